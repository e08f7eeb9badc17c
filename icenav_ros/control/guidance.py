"""The DP law's outer loop: the velocity that follows a path, or holds a station."""

import math

import numpy as np

from icenav_ros.control.allocation import Vector
from icenav_ros.control.legs import Leg
from icenav_ros.control.tuning import Tuning, clip
from icenav_ros.world.pose import wrap_angle

Motion = tuple[float, float, float, float, float, float]  # x, y, heading, surge, sway, yaw rate

# The ship has full speed within the first heading error, and turns on the spot beyond the second.
_ALIGNED, _MISALIGNED = math.radians(15), math.radians(60)
# Where a path passes the ship twice, each metre along it counts as this much further away.
_EARLINESS = 0.05


class PathFollower:
    """Follows legs by place, at the speed that their stamps give, and never chases lost time."""

    def __init__(self, legs: list[Leg]) -> None:
        self.cross_track = 0.0  # m, to the left of the path
        self._legs = legs
        self._index = 0
        self._progress: float | None = None  # m along the leg

    def velocity(self, time: float, motion: Motion, tuning: Tuning) -> Vector:
        """Return the wanted surge, sway and yaw rate."""
        x, y, heading, surge, _, _ = motion
        if self._progress is None:
            self._progress = self._join(time, x, y)
        leg = self._legs[self._index]
        last = len(leg.x) - 1
        place = min(max(self._progress / leg.step, 0.0), last)
        i = min(int(place), last - 1)
        share = place - i
        course = leg.course[i] + share * (leg.course[i + 1] - leg.course[i])
        dx = x - leg.x[i] - share * (leg.x[i + 1] - leg.x[i])
        dy = y - leg.y[i] - share * (leg.y[i + 1] - leg.y[i])
        cos, sin = math.cos(course), math.sin(course)
        self.cross_track = off = cos * dy - sin * dx
        # Half a step towards the nearest point: a whole one swings to and fro far outside a bend.
        self._progress = place * leg.step + 0.5 * (cos * dx + sin * dy)
        remaining = last * leg.step - self._progress
        if remaining < tuning.length / 50 and self._index + 1 < len(self._legs):
            self._index, self._progress = self._index + 1, 0.0

        way = -1.0 if leg.astern else 1.0
        approach = math.atan(off / tuning.length)
        error = wrap_angle(course - approach - heading + (math.pi if leg.astern else 0.0))
        speed = leg.speed[i] + share * (leg.speed[i + 1] - leg.speed[i])
        speed = max(min(speed, tuning.position_gain * remaining), -tuning.creep)
        if abs(error) > _ALIGNED:
            speed *= max(_MISALIGNED - abs(error), 0.0) / (_MISALIGNED - _ALIGNED)
        sideways = -clip(tuning.position_gain * off, tuning.limits[1]) * math.cos(approach)
        cos, sin = way * math.cos(error), way * math.sin(error)

        # The velocity loop lags, so the curvature is read from that much further on.
        made_good = max(way * surge, 0.0)
        ahead = min(place + made_good / (tuning.velocity_gain * leg.step), last)
        j = min(int(ahead), last - 1)
        curvature = leg.curvature[j] + (ahead - j) * (leg.curvature[j + 1] - leg.curvature[j])
        return (
            speed * cos - sideways * sin,
            clip(speed * sin + sideways * cos, tuning.limits[1]),
            clip(made_good * curvature + tuning.position_gain * error, tuning.limits[2]),
        )

    def _join(self, time: float, x: float, y: float) -> float:
        """Choose the leg that is due, and return how far along it the ship is."""
        while self._index + 1 < len(self._legs) and self._legs[self._index].end_time < time:
            self._index += 1
        leg = self._legs[self._index]
        if math.hypot(x - leg.x[0], y - leg.y[0]) < leg.step:
            return 0.0
        along = leg.step * np.arange(len(leg.x))
        distances = np.hypot(np.array(leg.x) - x, np.array(leg.y) - y)
        return float(along[(distances + _EARLINESS * along).argmin()])


class StationKeeper:
    """Brakes, and then holds the pose in which the ship came to rest."""

    def __init__(self) -> None:
        self._station: Vector | None = None

    def velocity(self, motion: Motion, tuning: Tuning) -> Vector:
        """Return the wanted surge, sway and yaw rate."""
        x, y, heading, surge, sway, _ = motion
        if self._station is None:
            if math.hypot(surge, sway) > tuning.creep:
                return 0.0, 0.0, 0.0
            self._station = x, y, heading
        dx, dy = self._station[0] - x, self._station[1] - y
        cos, sin, gain = math.cos(heading), math.sin(heading), tuning.position_gain
        return (
            clip(gain * (cos * dx + sin * dy), 2 * tuning.creep),
            clip(gain * (cos * dy - sin * dx), tuning.limits[1]),
            clip(gain * wrap_angle(self._station[2] - heading), tuning.limits[2]),
        )
