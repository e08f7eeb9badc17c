"""Where the ship, or whatever else carries a camera, was at the stamp of a frame."""

import bisect
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from icenav_ros.world.arrays import Floats
from icenav_ros.world.errors import InputError
from icenav_ros.world.messages import MAP_FRAME, SHIP_FRAME, read_time
from icenav_ros.world.pose import Pose
from icenav_ros.world.sources.frames import Placement

_MAX_FRAMES, _MAX_SAMPLES, _MAX_DEPTH = 1000, 20_000, 64
# In periods of perception: how long samples are kept, and how far one serves on its own.
_KEPT, _NEAR = 5.0, 0.03
_LONGEST_GAP, _LONGEST_GAP_IN_ROLL = 1.1, 0.3
_TILTED_BY = 'imu', 'pose'  # the first that tells of a moment is believed


class _History:
    """Placements in time, to be read between samples."""

    def __init__(self, period: float, longest_gap: float = _LONGEST_GAP) -> None:
        self._period, self._longest_gap = period, longest_gap * period
        self._times: list[float] = []
        self._placements: list[Placement] = []

    def add(self, time: float, placement: Placement) -> None:
        times, kept = self._times, _KEPT * self._period
        if times and time < times[-1] - kept:  # the clock has jumped back
            del times[:], self._placements[:]
        at = bisect.bisect(times, time)
        if not at or times[at - 1] != time:
            times.insert(at, time)
            self._placements.insert(at, placement)
        old = max(bisect.bisect(times, times[-1] - kept), len(times) - _MAX_SAMPLES)
        del times[:old], self._placements[:old]

    def lags(self, time: float) -> bool:
        """Whether samples have been coming, and have not reached `time` yet."""
        return bool(self._times) and 1e-6 < time - self._times[-1] < self._longest_gap

    def at(self, time: float) -> Placement | None:
        times, later = self._times, bisect.bisect(self._times, time)
        if 0 < later < len(times) and times[later] - times[later - 1] <= self._longest_gap:
            share = (time - times[later - 1]) / (times[later] - times[later - 1])
            first = self._placements[later - 1]
            shift, turn = first.inverse().then(self._placements[later])
            part = Rotation.from_rotvec(share * Rotation.from_matrix(turn).as_rotvec())
            return first.then(Placement(share * shift, part.as_matrix()))
        beside = range(max(later - 1, 0), min(later + 1, len(times)))
        near = (index for index in beside if abs(times[index] - time) <= _NEAR * self._period)
        return next((self._placements[index] for index in near), None)


class Carriers:
    """The ship's frame follows its pose, roll and pitch, and any other frame follows TF.

    A frame that TF hangs on the ship's rolls with it, though TF's own `base_link` lies level.
    """

    def __init__(self, period: float) -> None:
        self._period = period
        self._static: dict[str, tuple[str, Placement]] = {}
        self.forget()

    def forget(self) -> None:
        """Start on a new clock."""
        self._poses = _History(self._period)
        self._attitudes = {by: _History(self._period, _LONGEST_GAP_IN_ROLL) for by in _TILTED_BY}
        self._moving: dict[str, tuple[str, _History]] = {}
        self.taken_for_level = False  # whether the last ship that was asked for had no attitude

    def add_pose(self, time: float, pose: Pose) -> None:
        """Note where the ship was."""
        self._poses.add(time, Placement.afloat(pose))

    def add_attitude(self, time: float, roll: float, pitch: float, by: str = 'imu') -> None:
        """Note how the ship lay, by its `imu` or its `pose`."""
        if math.isfinite(time + roll + pitch):
            self._attitudes[by].add(time, Placement.afloat((0.0, 0.0, 0.0), roll, pitch))

    def add_transforms(self, transforms: Iterable[Any], *, static: bool) -> None:
        """Note the transforms of a TFMessage."""
        for each in transforms:
            child, parent = each.child_frame_id.lstrip('/'), each.header.frame_id.lstrip('/')
            is_known = child in self._static or child in self._moving
            if not is_known and len(self._static) + len(self._moving) >= _MAX_FRAMES:
                continue
            if not math.isfinite(each.transform.translation.z):
                raise InputError('a transform is not finite')
            placement = Placement.read(each.transform.translation, each.transform.rotation)
            if static:
                self._static[child] = parent, placement
                continue
            if self._moving.get(child, ('',))[0] != parent:
                self._moving[child] = parent, _History(self._period)
            self._moving[child][1].add(read_time(each.header.stamp), placement)

    def lags(self, frame: str, time: float) -> bool:
        """Whether it is worth waiting for a later sample before asking for `locate`."""
        links = self._links(frame, lambda each: each.at(time) or each.lags(time)) or []
        return any(isinstance(link, _History) and link.lags(time) for link in links)

    def locate(self, frame: str, time: float) -> Floats | None:
        """Return a frame's x, y, z and quaternion in the map, as a message holds them, or None."""
        if (links := self._links(frame, lambda each: each.at(time))) is None:
            return None
        placement = Placement(np.zeros(3), np.eye(3))
        for link in links:
            step = link.at(time) if isinstance(link, _History) else link
            if link in self._attitudes.values():
                self.taken_for_level = step is None
            elif step is None:
                return None
            placement = step.then(placement) if step else placement
        return np.append(placement.position, Rotation.from_matrix(placement.rotation).as_quat())

    def _links(
        self, frame: str, serves: Callable[[_History], object]
    ) -> list[Placement | _History] | None:
        """Return the steps from a frame up to the map, if they lead there."""
        links: list[Placement | _History] = []
        while frame not in (MAP_FRAME, SHIP_FRAME):
            link = self._moving.get(frame) or self._static.get(frame)
            if link is None or len(links) > _MAX_DEPTH:
                return None
            frame = link[0]
            links.append(link[1])
        if frame == MAP_FRAME:
            return links
        attitudes = next(filter(serves, self._attitudes.values()), self._attitudes['imu'])
        return [*links, attitudes, self._poses]


def placement_of(numbers: Floats | None) -> Placement | None:
    """Return what `Carriers.locate` has given, also by way of a message."""
    if numbers is None:
        return None
    return Placement(numbers[:3], Rotation.from_quat(numbers[3:]).as_matrix())
