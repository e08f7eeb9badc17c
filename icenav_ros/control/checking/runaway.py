"""Noticing a ship that gathers way against its own thrust."""

import math

from icenav_ros.control.tuning import Tuning
from icenav_ros.world.dynamics import Vector

_GAIN = 0.35  # of the cruising speed, or of the greatest yaw rate
_DISTANCE, _ANGLE = 0.06, math.radians(15)  # ship lengths, and rad
_SLOWING = 0.8  # of the peak


class Runaway:
    """A blow from ice is over at once, and the thrust then wins. A runaway lasts."""

    def __init__(self) -> None:
        self._spells = {axis: [math.inf, 0.0, 0.0] for axis in (0, 2)}  # least, peak, way made

    def watch(self, nu: Vector, thrust: Vector, dt: float, tuning: Tuning) -> bool:
        """Return whether the ship is running away in surge or in yaw."""
        found = False
        for axis, spell in self._spells.items():
            (least, peak, way), speed = spell, abs(nu[axis])
            if nu[axis] * thrust[axis] >= 0 or speed < _SLOWING * peak:
                least, peak, way = speed, 0.0, 0.0
            least, peak = min(least, speed), max(peak, speed)
            usual, far = (tuning.limits[2], _ANGLE) if axis else (tuning.cruise, _DISTANCE)
            if speed - least > _GAIN * usual:
                way += speed * dt / (1.0 if axis else tuning.length)
            self._spells[axis] = [least, peak, way]
            found |= way > far
        return found
