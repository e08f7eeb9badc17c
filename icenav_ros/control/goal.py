"""Noticing when the goal line is crossed, without locating the ship at every step."""

import math

from icenav_ros.world.channel import Channel

# On the inside of a bend the station grows faster than the distance sailed.
_MAX_STATION_RATE = 10.0


class GoalLine:
    """The line across a channel at one station."""

    def __init__(self, channel: Channel, station: float) -> None:
        self.station = station
        self._channel = channel
        self._x, self._y, self._slack = 0.0, 0.0, -1.0

    def is_behind(self, x: float, y: float) -> bool:
        """Whether a point is on the line or past it."""
        if math.hypot(x - self._x, y - self._y) < self._slack:
            return False
        remaining = self.station - self._channel.station(x, y)
        self._x, self._y, self._slack = x, y, remaining / _MAX_STATION_RATE
        return remaining <= 0
