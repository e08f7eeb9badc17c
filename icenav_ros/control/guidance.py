"""The DP law's outer loop: the velocity that follows a path."""

import math

import numpy as np

from icenav_ros.control.estimation.tracks import Motion
from icenav_ros.control.legs import Leg
from icenav_ros.control.tuning import Tuning, clip
from icenav_ros.world.dynamics import Vector
from icenav_ros.world.pose import wrap_angle

# The ship has full speed within the first heading error, and turns on the spot beyond the second.
_ALIGNED, _MISALIGNED = math.radians(15), math.radians(60)
# Where a path passes the ship twice, each metre along it counts as this much further away.
_EARLINESS = 0.05
_MOST_CRAB = math.radians(45)
_INTEGRAL_GAIN = 0.1  # per ship length sailed; a quarter would be critically damped


class Crab:
    """How far a boat that cannot sway points off its course: integral line-of-sight guidance.

    It outlasts paths. A replan from the boat's own place hides the offset from the integral, so
    the sideslip that is seen is allowed for as well.
    """

    def __init__(self) -> None:
        self._slip = self._integral = 0.0  # m/s to port, and rad

    def angle(self, motion: Motion, off: float, speed: float, dt: float, tuning: Tuning) -> float:
        """Return the angle to the right, when `off` to the left of a path at a signed speed."""
        offset = off / tuning.length
        self._slip += min(tuning.position_gain * dt, 1.0) * (motion[4] - self._slip)
        sailed = abs(motion[3]) * dt / tuning.length
        # As in Borhaug's law, the integral all but stops while the boat is far from the path.
        self._integral += _INTEGRAL_GAIN * sailed * offset / (1 + (10 * offset) ** 2)
        self._integral = clip(self._integral, _MOST_CRAB / 4)
        slip = self._slip / math.copysign(max(abs(speed), 2 * tuning.creep), speed)
        return clip(math.atan(slip) + self._integral, _MOST_CRAB)


class PathFollower:
    """Follows legs by place, at the speed that their stamps give, and never chases lost time."""

    def __init__(self, legs: list[Leg], crab: Crab) -> None:
        self.cross_track = 0.0  # m, to the left of the path
        self.is_done = False  # whether the ship is at its end
        self._legs, self._crab = legs, crab
        self._index = 0
        self._progress: float | None = None  # m along the leg

    def velocity(self, time: float, motion: Motion, dt: float, tuning: Tuning) -> Vector:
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
        if remaining < tuning.length / 50:
            self.is_done = self._index + 1 == len(self._legs)
            if not self.is_done:
                self._index, self._progress = self._index + 1, 0.0

        way = -1.0 if leg.astern else 1.0
        approach = math.atan(off / tuning.length)
        speed = leg.speed[i] + share * (leg.speed[i + 1] - leg.speed[i])
        crab = 0.0 if tuning.limits[1] else self._crab.angle(motion, off, way * speed, dt, tuning)
        error = wrap_angle(course - approach - crab - heading + (math.pi if leg.astern else 0.0))
        speed = max(min(speed, tuning.position_gain * remaining), -tuning.creep)
        speed *= alignment(error)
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


def alignment(error: float) -> float:
    """Return the share of its speed that a ship keeps with an error of heading."""
    return min(max(_MISALIGNED - abs(error), 0.0) / (_MISALIGNED - _ALIGNED), 1.0)
