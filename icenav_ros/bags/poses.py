"""The ship's states in a bag, through the adapter that reads poses live. Nothing goes unsaid."""

import logging
import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from icenav_ros.bags.track import Track
from icenav_ros.world.errors import InputError
from icenav_ros.world.field_file import MAX_COORDINATE
from icenav_ros.world.messages import SHIP_FRAME, read_odometry
from icenav_ros.world.pose import Pose, ShipState
from icenav_ros.world.settings import Settings
from icenav_ros.world.sources import Sighting, SourceReader, Sources, doubts_about

if TYPE_CHECKING:
    from icenav_ros.bags.recording import Recording

_CAUSES = 5  # for leaving poses out, that are told apart
_GAP = 10.0  # usual periods without a pose that are worth a word, if over a second too
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Poses:
    """Each state with when it was logged, and what was assumed or left out to get them."""

    entries: list[tuple[int, ShipState]]
    track: Track
    warnings: list[str]


@dataclass(frozen=True)
class _Reading:
    received: list[int]  # ns
    sightings: list[Sighting]
    left_out: Counter[str]
    notes: list[str]


def read_poses(recording: 'Recording', settings: Settings) -> Poses:
    """Return the controller's recorded odometry, or else states made from the bag's poses."""
    topic = recording.pose_topic()
    if topic is None:
        raise recording.lacking([recording.POSE_NEED])
    if recording.has_own_odometry:
        poses = _own_odometry(recording, topic, settings)
    else:
        poses = _measured(recording, topic, settings)
    for warning in poses.warnings:
        _log.warning('%s: %s', recording.bag.path, warning)
    return poses


def _own_odometry(recording: 'Recording', topic: str, settings: Settings) -> Poses:
    entries, left_out = [], Counter[str]()
    for received, message in recording.entries('odom'):
        try:
            state = read_odometry(message)
            entries.append((received, replace(state, pose=_bounded(state.pose))))
        except InputError as error:
            left_out[str(error)] += 1
    _refuse_none(recording, topic, entries, left_out)
    track = _track([(state.time, *state.pose) for _, state in entries], settings)
    return Poses([entries[i] for i in track.kept], track, _losses(topic, track, left_out))


def _measured(recording: 'Recording', topic: str, settings: Settings) -> Poses:
    sources, chosen = recording.sources()
    field, notes = recording.field(), []
    if topic == recording.topic('tf') and not sources.pose_tf:
        sources = sources.updated({'pose_tf': SHIP_FRAME})
    reading = _read(recording, topic, sources)
    _refuse_none(recording, topic, reading.sightings, reading.left_out)
    times = [each.time for each in reading.sightings]
    if len(set(times)) < len(times) / 2 and 'stamp_on_arrival' not in chosen:
        notes.append('the stamps stand still, so the times of recording are used')
        sources = sources.updated({'stamp_on_arrival': True})
        reading = _read(recording, topic, sources)
    doubts = doubts_about(reading.sightings, sources, field.channel if field else None)
    for doubt in doubts:
        text = doubt.text.replace('(', '(--source ').replace(':=', '=')
        is_taken = _is_free(doubt.changes, chosen)
        notes.append(f'{text}; they are {"read so" if is_taken else "read as you chose"}')
        sources = sources.updated(doubt.changes if is_taken else {})
    if doubts:
        reading = _read(recording, topic, sources)
        _refuse_none(recording, topic, reading.sightings, reading.left_out)
    track = _track([(each.time, *each.pose) for each in reading.sightings], settings)
    entries = [
        (reading.received[index], ShipState(time, Pose(*pose), *velocity))
        for index, (time, *pose), velocity in zip(
            track.kept, track.rows.tolist(), track.velocities().tolist(), strict=True
        )
    ]
    notes = [f'{topic}: {note}' for note in (*notes, *reading.notes)]
    return Poses(entries, track, notes + _losses(topic, track, reading.left_out))


def _is_free(changes: Collection[str], chosen: Collection[str]) -> bool:
    return not any(name in chosen for name in changes)


def _read(recording: 'Recording', topic: str, sources: Sources) -> _Reading:
    bag, field = recording.bag, recording.field()
    reader = SourceReader(sources, field.datum if field else None, lenient=True)
    is_tf, is_fix = topic == recording.topic('tf'), bag.topics[topic].type.endswith('NavSatFix')
    for message in recording.messages('tf_static') if is_tf else ():
        reader.take_static(message)
    reading = _Reading([], [], Counter(), [])
    imu = recording.topic('imu') if is_fix else None
    for record in bag.records({topic, imu or topic}):
        message, arrived = bag.decode(record), record.received / 1e9
        try:
            if record.topic == imu:
                reader.imu(message, arrived)
            elif sighting := reader.pose(message, arrived):
                _bounded(sighting.pose)
                reading.sightings.append(sighting)
                reading.received.append(record.received)
        except InputError as error:
            reading.left_out[str(error)] += record.topic == topic
    if is_tf and not reading.sightings:
        cause = f'none moves the frame {sources.pose_tf!r}; name it, as in --source pose_tf=boat'
        reading.left_out[cause] += bag.topics[topic].count
    reading.notes.extend(sorted(reader.notes))
    return reading


def _bounded(pose: Pose) -> Pose:
    # Wide enough for millimetres, whose unit is found out later.
    if not math.hypot(pose.x, pose.y) < 1000 * MAX_COORDINATE:
        raise InputError('it is impossibly far away')
    return pose


def _track(rows: list[tuple[float, ...]], settings: Settings) -> Track:
    return Track.of(np.array(rows), settings.control.jump_distance, 2 * settings.vessel.max_surge)


def _refuse_none(
    recording: 'Recording', topic: str, usable: Collection[object], left_out: Counter[str]
) -> None:
    if not usable:
        causes = '; '.join(cause for cause, _ in (+left_out).most_common(_CAUSES))
        raise InputError(
            f'{recording.bag.path}: {topic}: has no usable pose: {causes or "no stamp"}'
        )


def _losses(topic: str, track: Track, left_out: Counter[str]) -> list[str]:
    left_out = left_out + track.left_out
    total, times = len(track.kept) + left_out.total(), track.rows[:, 0]
    told = left_out.most_common(_CAUSES)
    if others := left_out.total() - sum(count for _, count in told):
        told.append(('other causes', others))
    lines = [f'{count} of {total} poses are left out: {cause}' for cause, count in told]
    spans = np.diff(times)
    if len(spans) and spans.max() > max(_GAP * np.median(spans), 1.0):
        since = times[spans.argmax()] - times[0]
        lines.append(f'the longest gap, of {spans.max():.1f} s, begins {since:.1f} s into the run')
    if jumps := [leg.start for leg in track.legs[1:]]:
        distance = math.dist(*track.rows[jumps[0] - 1 : jumps[0] + 1, 1:3])
        what = 'the clock goes back' if spans[jumps[0] - 1] < 0 else f'by {distance:.3g} m'
        lines.append(
            f'the track jumps {len(jumps)} time{"s" * (len(jumps) > 1)}, which adds no length; '
            f'first {times[jumps[0] - 1] - times[0]:.1f} s into the run ({what})'
        )
    return [f'{topic}: {line}' for line in lines]
