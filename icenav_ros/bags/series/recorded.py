"""A bag's poses, with its commands and loads beside them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from icenav_ros.bags.poses import pose_blocks
from icenav_ros.bags.recording import WRENCH, Recording
from icenav_ros.bags.series import loads
from icenav_ros.bags.series.splitting import find_runs
from icenav_ros.bags.streams import SLACK, Queue
from icenav_ros.bags.track import ShipTrack
from icenav_ros.study import series
from icenav_ros.study.runs.logs import Log
from icenav_ros.study.scores import task_columns
from icenav_ros.study.series import LOAD, POSE, SET_POINT, THRUST, VELOCITY, Table, named
from icenav_ros.world.arrays import Floats
from icenav_ros.world.errors import InputError
from icenav_ros.world.messages import SHIP_FRAME, read_time
from icenav_ros.world.settings import Settings
from icenav_ros.world.sources.frames import Transform, TransformBuffer

_TOPICS = {'cell': 'load_cell', 'truth': 'ground_truth/ice_load'}
_OUR_WRENCHES = re.compile(r'(^|/)(wrench|load_estimate|ice_load)$')
_OTHER_CLOCK = 1.0  # s by which stamps must differ from the poses' to be of another clock
_GAP = 5.0  # usual periods without a reading, after which nothing is known


class Resampler:
    """Reads pairs of a time of receipt in ns and a row of a stamp and values, as far as needed."""

    def __init__(self, entries: Iterable[tuple[int, list[float]]], width: int) -> None:
        self.has_other_clock = False  # so that the times of receipt were used
        self._queue = Queue((received, [received / 1e9, *row]) for received, row in entries)
        self._rows = np.empty((0, 2 + width))

    def held(self, received: Floats, times: Floats, timeout: float) -> Floats:
        """Return the mean, from each time to the next, of commands that lapse after `timeout`."""
        stamps, values = self._near(received, times)
        if not len(stamps):
            return np.zeros((len(times), values.shape[1]))
        spans = np.diff(stamps, append=np.inf).clip(max=timeout)[:, None]
        totals = np.cumsum(values * spans, axis=0) - values * spans
        edges = np.append(times, times[-1] + (times[-1] - times[-2] if len(times) > 1 else 1e-3))
        last = np.maximum(np.searchsorted(stamps, edges, 'right') - 1, 0)
        sums = totals[last] + values[last] * (edges - stamps[last])[:, None].clip(0, spans[last])
        return np.asarray(np.diff(sums, axis=0) / np.diff(edges)[:, None])

    def read(self, received: Floats, times: Floats) -> Floats:
        """Return the mean of readings round each time, or NaN where there are none."""
        stamps, values = self._near(received, times)
        if len(stamps) < 2 or len(times) < 2:
            return np.full((len(times), values.shape[1]), np.nan)
        edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
        knots = np.union1d(edges, stamps)
        lines = np.column_stack([np.interp(knots, stamps, column) for column in values.T])
        areas = (lines[1:] + lines[:-1]) / 2 * np.diff(knots)[:, None]
        sums = np.vstack([0 * areas[:1], np.cumsum(areas, axis=0)])[np.searchsorted(knots, edges)]
        means = np.diff(sums, axis=0) / np.diff(edges)[:, None]
        after = np.searchsorted(stamps, times).clip(1, len(stamps) - 1)
        away = np.minimum(np.abs(stamps[after] - times), np.abs(stamps[after - 1] - times))
        means[away > _GAP * np.median(np.diff(stamps))] = np.nan
        return np.asarray(means)

    def _near(self, received: Floats, times: Floats) -> tuple[Floats, Floats]:
        """Return the stamps and values of what came with some poses."""
        taken = list(self._queue.until(1e9 * received[-1] + SLACK))
        rows = np.vstack([self._rows, np.reshape(taken, (-1, self._rows.shape[1]))])
        self._rows = rows[rows[:, 0] >= received[-1] - SLACK / 1e9]
        rows = rows[(rows[:, 0] >= received[0] - SLACK / 1e9) & np.isfinite(rows).all(axis=1)]
        by_receipt = rows[:, 0] + np.median(times - received)
        is_other = np.abs(rows[:, 1] - by_receipt) > _OTHER_CLOCK
        self.has_other_clock |= bool(len(rows) and is_other.mean() > 0.5)
        stamps, order = np.unique(np.where(is_other, by_receipt, rows[:, 1]), return_index=True)
        return stamps, rows[order, 2:]


def read_bag(
    recording: Recording, settings: Settings, load: str = '', *, tells_of_poses: bool = True
) -> Log:
    """Return a bag's runs. `load` is cell, truth or estimate; by default the first that it has."""
    if not recording.pose_topic():
        raise recording.lacking([recording.POSE_NEED])
    reader = _Reader(recording, settings, load, tells_of_poses)
    columns = ['time_s', *POSE, *LOAD, *VELOCITY, *THRUST * reader.fits_vessel]
    columns += SET_POINT * any(span.set_point for span in reader.spans)
    columns += [*map(series.command_column, reader.names), 'steady']
    runs, name = [span.run for span in reader.spans], recording.bag.path.resolve().name
    return Log(name, runs, columns, reader.blocks, reader.words, settings, reader.notes)


class _Reader:
    def __init__(self, recording: Recording, settings: Settings, load: str, tells: bool) -> None:
        self._recording, self._settings, self._tells_of_poses = recording, settings, tells
        self.notes: list[str] = []
        self.spans, self._field = find_runs(recording, settings), recording.field()
        wanted, first = settings.vessel.command_names(), next(recording.messages('thrust'), None)
        given = list(first.names) if first else []
        if first and not given:
            count = len(first.forces)
            given = wanted if count == len(wanted) else [str(place) for place in range(count)]
        self.fits_vessel = sorted(given) == sorted(wanted)
        self.names = wanted if self.fits_vessel else given
        lacks = {
            kind: '' if recording.topic(name) else f'the bag has no {name}; map one with --topic'
            for kind, name in _TOPICS.items()
        }
        lacks['estimate'] = (
            'the bag has neither thrust nor load_cell'
            if first is None
            else f'the thrust is for {given}, not {wanted}; give the vessel with --settings'
        ) * (not self.fits_vessel)
        self.origin, self.words = loads.chosen_origin(load, lacks)
        self._note_assumptions()

    def blocks(self) -> Iterator[Table]:
        blocks = self._measured()
        return loads.with_estimate(blocks, self._settings) if self.origin == 'estimate' else blocks

    def _note_assumptions(self) -> None:
        recording = self._recording
        if (
            self.origin == 'estimate'
            and not recording.has_settings
            and self._settings == Settings()
        ):
            self.notes.append(
                'the bag holds no settings, so the load is that of the vessel of preset tank; '
                'give yours with --settings'
            )
        for topic in recording.bag.topics.values() if self.origin != 'cell' else ():
            if topic.count and topic.type == WRENCH and not _OUR_WRENCHES.search(topic.name):
                self.notes.append(
                    f'{topic.name} is not used; if it is a load cell, add '
                    f'--topic load_cell:={topic.name}'
                )

    def _measured(self) -> Iterator[Table]:
        commands = Resampler(self._commands(), len(self.names))
        readings = Resampler(self._wrenches(), 3)
        notes = self.notes if self._tells_of_poses else []
        for received, track in pose_blocks(self._recording, self._settings, loads.BLOCK, notes):
            for table in legs_of(track, {'received': received}):
                at = table.pop('received'), table['time_s']
                if self.names:
                    forces = commands.held(*at, self._settings.vessel.command_timeout)
                    table.update(named([*map(series.command_column, self.names)], forces))
                if self.origin in _TOPICS:
                    table.update(named(LOAD, readings.read(*at)))
                table.update(self._run_columns(at[0], table))
                yield loads.with_thrust(table, self._settings) if self.fits_vessel else table
        for name, each in (('thrust', commands), ('the load', readings)):
            if each.has_other_clock:
                self.notes.append(
                    f"{name} is not stamped by the poses' clock, so the times of recording are used"
                )

    def _run_columns(self, received: np.ndarray, table: Table) -> Table:
        columns = {name: np.full(len(received), np.nan) for name in SET_POINT}
        columns |= {'run': np.zeros(len(received)), 'steady': np.zeros(len(received))}
        rows, channel = (
            series.stacked(table, ('time_s', *POSE)),
            self._field.channel if self._field else None,
        )
        for number, span in enumerate(self.spans, 1):
            if (own := (span.first <= received) & (received < span.last)).any():
                columns['run'][own] = number
                for name, values in task_columns(
                    rows[own], channel, span.icy, span.set_point
                ).items():
                    columns[name][own] = values
        return columns

    def _commands(self) -> Iterator[tuple[int, list[float]]]:
        for received, message in self._recording.entries('thrust'):
            forces = dict(zip(message.names or self.names, message.forces, strict=False))
            row = [forces.get(name, np.nan) for name in self.names]
            yield received, [read_time(message.header.stamp), *row]

    def _wrenches(self) -> Iterator[tuple[int, list[float]]]:
        mounts: dict[str, Transform | None] = {'': None, SHIP_FRAME: None}
        entries = self._recording.entries(_TOPICS[self.origin]) if self.origin in _TOPICS else ()
        for received, message in entries:
            force, torque = ([v.x, v.y, v.z] for v in (message.wrench.force, message.wrench.torque))
            if (frame := message.header.frame_id.lstrip('/')) not in mounts:
                mounts[frame] = self._mount(frame)
            if mount := mounts[frame]:
                force = list(mount.rotation @ force)
                torque = list(mount.rotation @ torque + np.cross(mount.position, force))
            yield received, [read_time(message.header.stamp), force[0], force[1], torque[2]]

    def _mount(self, frame: str) -> Transform | None:
        tree = TransformBuffer()
        with suppress(InputError):
            for message in self._recording.messages('tf_static'):
                tree.take(message.transforms, static=True)
            return tree.lookup(frame, SHIP_FRAME)
        self.notes.append(
            f"/tf_static does not place the load cell's frame {frame[:80]!r}, so it is taken for "
            f'{SHIP_FRAME}'
        )
        return None


def legs_of(track: ShipTrack, beside: dict[str, Any]) -> Iterator[Table]:
    """Yield a table for each leg of a track, with columns that have a row for each pose given."""
    table = named(('time_s', *POSE), track.rows) | named(VELOCITY, track.velocities())
    table |= series.rows_of(beside, track.kept)
    for leg in track.legs:
        own = series.rows_of(table, leg)
        yield own | {'jump': np.full(len(own['time_s']), float(leg.start > 0))}
