"""Perception run again on a bag's frames, with its moving cameras where they were."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from icenav_ros.bags.poses import poses_of
from icenav_ros.bags.recording import Recording
from icenav_ros.bags.replay.gaps import Gaps
from icenav_ros.bags.storage.reader import Record
from icenav_ros.bags.streams import SLACK, Lookup, Queue
from icenav_ros.perception.decoding import decode_compressed, decode_image
from icenav_ros.perception.onboard.carriers import placement_of
from icenav_ros.perception.onboard.pipeline import AnyPerception, make_perception
from icenav_ros.perception.stream import PerceptionStream
from icenav_ros.world.arrays import Floats
from icenav_ros.world.cameras.model import Camera, Frame
from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import InputError
from icenav_ros.world.ice import IceField
from icenav_ros.world.messages import read_ice, read_time
from icenav_ros.world.pose import Pose
from icenav_ros.world.settings import Settings
from icenav_ros.world.sources import SourceReader

_SETS_KEPT = 12
_log = logging.getLogger(__name__)
_KEPT = 1000


class Carrying:
    """Either as the run worked it out, or afresh from the IMU, the poses and TF."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._reader = SourceReader(recording.sources()[0], lenient=True)
        self._recorded = Lookup(self._carriers(), _KEPT)
        names = 'imu', 'pose', 'tf', 'tf_static'
        self._names = {topic: name for name in names if (topic := recording.topic(name))}
        self._inputs = Queue((r.received, r) for r in recording.bag.records(self._names))

    def as_recorded(self, frame: Frame, received: int) -> Frame:
        """Return a frame with the carrier that the run gave it, if it gave it one."""
        numbers = self._recorded.find((frame.camera, frame.time), received)
        return frame._replace(carrier=placement_of(numbers))

    def tell(self, stream: PerceptionStream, key: tuple[str, float], received: int) -> None:
        """Pass on what had come by the time of a frame, and what the frame must wait for."""
        inputs = self._inputs
        while inputs.head and inputs.head[0] <= received + SLACK * stream.is_early(*key):
            with suppress(InputError):
                self._take(inputs.take(), stream)

    def _take(self, record: Record, stream: PerceptionStream) -> None:
        message, name = self._recording.bag.decode(record), self._names[record.topic]
        read = self._reader.attitude if name == 'imu' else self._reader.lean
        if name.startswith('tf'):
            stream.carriers.buffer.take(message.transforms, static=name == 'tf_static')
        elif attitude := read(message, record.received / 1e9):
            stream.carriers.add_attitude(*attitude, by=name)

    def _carriers(self) -> Iterator[tuple[int, tuple[tuple[str, float], Floats]]]:
        for received, message in self._recording.entries('carriers'):
            p, q = message.transform.translation, message.transform.rotation
            numbers = np.array([p.x, p.y, p.z, q.x, q.y, q.z, q.w])
            if np.isfinite(numbers).all() and numbers[3:].any():
                yield received, ((message.child_frame_id, read_time(message.header.stamp)), numbers)


class IceObservation(NamedTuple):
    """The ice of a replay at one moment, and what the run had then."""

    received: int  # ns
    ice: IceField
    recorded: IceField | None


class Sensing:
    """The two ways to group a bag's frames into sets. Bad frames are skipped, as on the graph."""

    def __init__(
        self,
        recording: Recording,
        cameras: Sequence[Camera],
        channel: Channel,
        settings_at: Callable[[int], Settings],
        gaps: Gaps,
    ) -> None:
        self._recording, self._bag, self._gaps = recording, recording.bag, gaps
        self._cameras, self._channel, self._settings_at = cameras, channel, settings_at
        self._names = recording.camera_topics(cameras)
        self._info_names = recording.camera_topics(cameras, 'camera_info')
        self._infos = Queue((r.received, r) for r in self._bag.records(self._info_names))
        self._latest_infos: dict[str, Record] = {}
        self._complained: set[str] = set()
        self._carrying = Carrying(recording) if any(each.mount for each in cameras) else None

    def as_recorded(self) -> Iterator[IceObservation]:
        """Repeat each call of the run, from the frames and the pose that its result names."""
        used = {key for message in self._recording.messages('ice') for key in _frame_keys(message)}
        frames = Lookup(
            ((received, (key, image)) for received, key, image in self._images() if key in used),
            keep=_SETS_KEPT * len(self._cameras),
        )
        perception = None
        for received, message in self._recording.entries('ice'):
            if perception is None or message.sequence == 0:
                settings = self._settings_at(received)
                perception = make_perception(self._cameras, self._channel, settings)
                self._set_lenses(perception, received, again=True)
            self._set_lenses(perception, received)
            time, keys = read_time(message.header.stamp), _frame_keys(message)
            self._gaps.follow('ice', message.sequence, time)
            found = [self._frame(key, frames.find(key, received)) for key in keys]
            if lost := [name for (name, _), frame in zip(keys, found, strict=True) if not frame]:
                cameras = f'camera {lost[0]}' + f' and {len(lost) - 1} more' * (len(lost) > 1)
                self._gaps.note('image_raw', time, f'the frame of {cameras} at {time:.1f} s')
            if self._carrying:
                found = [self._carrying.as_recorded(each, received) for each in filter(None, found)]
            if any(found):
                ship = Pose(*message.ship_pose.tolist()) if len(message.ship_pose) == 3 else None
                ice = perception.process(filter(None, found), ship)
                yield IceObservation(received, ice, read_ice(message))

    def by_stamps(self) -> Iterator[IceObservation]:
        """Group the frames afresh, as the perception node would."""
        recorded = Lookup(
            ((at, (read_time(m.header.stamp), m)) for at, m in self._recording.entries('ice')),
            keep=_SETS_KEPT,
        )
        for received, ice in self._streamed():
            message = recorded.find(ice.time, received)
            yield IceObservation(received, ice, message and read_ice(message))

    def _streamed(self) -> Iterator[tuple[int, IceField]]:
        settings = self._settings_at(0)
        stream = PerceptionStream(self._cameras, self._channel, settings)
        states = Queue(poses_of(self._recording).entries)
        received, known_until = 0, -math.inf
        for received, key, image in self._images():
            while states.head and states.head[0] <= received + (
                SLACK if known_until < key[1] else 0
            ):
                state = states.take()
                stream.add_pose(known_until := state.time, state.pose)
            if stream.wants(*key) and (frame := self._frame(key, image)):
                self._set_lenses(stream.perception, received)
                if self._carrying:
                    self._carrying.tell(stream, key, received)
                if (ice := stream.add_frame(frame)) is not None:
                    yield received, ice
        if (ice := stream.flush()) is not None:
            yield received, ice

    def _images(self) -> Iterator[tuple[int, tuple[str, float], Any]]:
        for record in self._bag.records(self._names):
            with self._skipping(record.topic):
                image = self._bag.decode(record)
                key = self._names[record.topic], read_time(image.header.stamp)
                yield record.received, key, image

    def _frame(self, key: tuple[str, float], image: Any) -> Frame | None:
        with self._skipping(f'camera {key[0]}'):
            if image is None:
                raise InputError(f'the run used a frame at {key[1]:.2f} s that is not in the bag')
            if not hasattr(image, 'encoding'):
                return Frame(*key, decode_compressed(image.data))
            layout = image.encoding, image.width, image.height, image.step, image.is_bigendian
            return Frame(*key, decode_image(*layout, image.data))
        return None

    def _set_lenses(self, perception: AnyPerception, received: int, *, again: bool = False) -> None:
        news = {record.topic: record for record in self._infos.until(received)}
        self._latest_infos |= news
        for topic, record in (self._latest_infos if again else news).items():
            with self._skipping(topic):
                perception.set_info(self._info_names[topic], self._bag.decode(record))

    @contextmanager
    def _skipping(self, source: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if source not in self._complained:
                self._complained.add(source)
                _log.warning('%s: skipped: %s', source, error)


def _frame_keys(ice: Any) -> list[tuple[str, float]]:
    return list(zip(ice.cameras, map(read_time, ice.frame_stamps), strict=False))
