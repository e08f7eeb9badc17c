"""The DP law's outer loop: the velocity that takes a pose nearby, and holds it."""

import math

from icenav_ros.control.estimation.tracks import Motion
from icenav_ros.control.guidance import alignment
from icenav_ros.control.tuning import Tuning, clip
from icenav_ros.world.dynamics import ZERO, Vector
from icenav_ros.world.pose import Pose, wrap_angle

# In ship lengths: how near counts as there, and how far a boat that cannot sway is blown aside
# before it turns to the weather.
_THERE, _TETHER = 0.03, 0.12
_THERE_ANGLE = math.radians(2)
_TRIES = 3


class StationKeeper:
    """Holds a given pose, or brakes and then holds the one in which the ship came to rest.

    A boat that cannot sway swings round the station as on a mooring, and so lies head to the
    weather.
    """

    def __init__(self, station: Pose | None = None) -> None:
        self.station = station
        self.is_there = station is None
        self._is_moored = self._is_closing = False
        self._tries = 0

    def velocity(self, motion: Motion, tuning: Tuning) -> Vector:
        """Return the wanted surge, sway and yaw rate."""
        x, y, heading, surge, sway, _ = motion
        can_sway, gain = bool(tuning.limits[1]), tuning.position_gain
        is_slow = math.hypot(surge, sway * can_sway) <= tuning.creep
        if self.station is None:
            if not is_slow:
                return ZERO
            self.station = Pose(x, y, heading)
        dx, dy = self.station.x - x, self.station.y - y
        cos, sin = math.cos(heading), math.sin(heading)
        ahead, port = cos * dx + sin * dy, cos * dy - sin * dx
        turn, distance = wrap_angle(self.station.heading - heading), math.hypot(dx, dy)
        if not self.is_there and not self._is_closing and abs(turn) < _THERE_ANGLE and is_slow:
            self.is_there = distance < _THERE * tuning.length
            if not (can_sway or self.is_there) and abs(port) > _THERE / 2 * tuning.length:
                self._tries += 1
                self.is_there = self._tries > _TRIES  # the weather lets it come no nearer
                self._is_closing = not self.is_there
        self._is_moored |= self.is_there and not can_sway and abs(port) > _TETHER * tuning.length
        if self._is_moored:
            turn = math.atan2(port, ahead)
            ahead = (distance - _TETHER * tuning.length) * max(math.cos(turn), 0.0)
        elif self._is_closing:  # bow or stern first, whichever is nearer
            self._is_closing = distance > _THERE / 3 * tuning.length
            turn = math.remainder(math.atan2(port, ahead), math.pi)
            ahead = math.copysign(distance + _THERE * tuning.length, ahead) * alignment(turn)
        return (
            clip(gain * ahead, (2 if self.is_there and not self._is_moored else 4) * tuning.creep),
            clip(gain * port, tuning.limits[1]),
            clip(gain * turn, tuning.limits[2]),
        )
