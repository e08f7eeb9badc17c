"""How a channel is fitted into a window, with room for the words above and below it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.channel import Channel
from icenav_ros.world.pose import Pose, to_body, to_map

WINDOW = np.array([1180.0, 790.0])  # pixels that rviz2's own panels leave of its window
_ABOVE, _BELOW, _BESIDE = 130.0, 130.0, 20.0  # pixels


@dataclass(frozen=True)
class Framing:
    """The whole channel in `WINDOW`. As in a report, one that runs along y is turned a quarter."""

    centre: Pose  # of the channel; its heading points to the right of the window
    pixel: float  # m
    half_size: tuple[float, float]  # pixels, of the channel

    @classmethod
    def of(cls, channel: Channel) -> 'Framing':
        """Fit a channel."""
        low, high = channel.outline.min(axis=0), channel.outline.max(axis=0)
        x, y = ((low + high) / 2).tolist()
        centre = Pose(x, y, math.pi / 2 if high[1] - low[1] > high[0] - low[0] else 0.0)
        size = np.ptp(to_body(channel.outline, centre), axis=0)
        pixel = float(max(size / (WINDOW - [2 * _BESIDE, _ABOVE + _BELOW])))
        return cls(centre, pixel, tuple((size / pixel / 2).tolist()))

    def above(self, points: Sequence[tuple[float, float]]) -> Floats:
        """Return the map's points for pixels right of and up from the middle of the top edge."""
        return to_map(self.pixel * np.add(points, [0, self.half_size[1]]), self.centre)

    def below(self, points: Sequence[tuple[float, float]]) -> Floats:
        """Return the same for the middle of the bottom edge."""
        return to_map(self.pixel * np.add(points, [0, -self.half_size[1]]), self.centre)
