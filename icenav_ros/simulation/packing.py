"""Spreading circles over a reach of a channel until they hardly overlap."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from icenav_ros.world.arrays import Floats, Integers
from icenav_ros.world.channel import Channel

_ROUNDS = 12  # of finding each circle's neighbours
_PUSHES = 10  # in each round
_MOMENTUM = 0.7
_SETBACK = 0.9  # the least distance from a centre to the edge of the reach, in radii


@dataclass(frozen=True)
class Reach:
    """The water between two stations."""

    channel: Channel
    first: float  # m
    last: float  # m

    @cached_property
    def polygon(self) -> shapely.Polygon:
        """Its outline."""
        centreline = shapely.LineString(self.channel.stretch(self.first, self.last))
        polygon = centreline.buffer(self.channel.width / 2, cap_style='flat')
        shapely.prepare(polygon)
        return polygon


def spread_circles(radii: Floats, reach: Reach, random: np.random.Generator) -> Floats:
    """Return centres for the circles, found by scattering them and pushing overlaps apart."""
    channel, count = reach.channel, len(radii)
    # Each gets a slice as long as its area needs, since pushing cannot even out a long channel.
    shares = (np.cumsum(radii**2) - radii**2 / 2) / (radii @ radii)
    stations = reach.first + shares * (reach.last - reach.first)
    centres = channel.poses_at(stations, random.uniform(-0.5, 0.5, count) * channel.width)[:, :2]
    moves = np.zeros((count, 2))
    for _ in range(_ROUNDS):
        first, second = neighbour_pairs(centres, 1.5 * radii)
        fence = _Fence(centres, _SETBACK * radii, reach)
        # The smaller circle of a pair gives way.
        yields = radii[second] ** 2 / (radii[first] ** 2 + radii[second] ** 2)
        apart = radii[first] + radii[second]
        for _ in range(_PUSHES):
            between = centres[second] - centres[first]
            distances = np.maximum(np.hypot(*between.T), 1e-9 * apart)
            overlaps = 0.5 * np.maximum(apart / distances - 1, 0)
            moves *= _MOMENTUM
            for axis in (0, 1):
                push = overlaps * between[:, axis]
                moves[:, axis] += np.bincount(second, push * (1 - yields), count)
                moves[:, axis] -= np.bincount(first, push * yields, count)
            moved = fence.keep_in(centres + moves)
            centres, moves = moved, moved - centres
    return centres


def neighbour_pairs(centres: Floats, radii: Floats) -> tuple[Integers, Integers]:
    """Return the indices of each pair of circles that overlap, in a fixed order."""
    boxes = shapely.box(*(centres.T - radii), *(centres.T + radii))
    first, second = shapely.STRtree(boxes).query(boxes)
    near = np.hypot(*(centres[first] - centres[second]).T) < radii[first] + radii[second]
    first, second = first[near & (first < second)], second[near & (first < second)]
    order = np.lexsort((second, first))
    return first[order], second[order]


class _Fence:
    """The edges of a reach, taken as straight near each centre."""

    def __init__(self, centres: Floats, setbacks: Floats, reach: Reach) -> None:
        self._stations = reach.channel.locate(centres)[0]
        poses = reach.channel.poses_at(self._stations)
        self._origins = poses[:, 0] + 1j * poses[:, 1]
        self._directions = np.exp(1j * poses[:, 2])
        self._ends = reach.first + setbacks - self._stations, reach.last - setbacks - self._stations
        self._half_widths = np.maximum(reach.channel.width / 2 - setbacks, 0)

    def keep_in(self, centres: Floats) -> Floats:
        local = (centres[:, 0] + 1j * centres[:, 1] - self._origins) / self._directions
        along = local.real.clip(*self._ends)
        across = local.imag.clip(-self._half_widths, self._half_widths)
        inside: Floats = (self._origins + (along + 1j * across) * self._directions).view(float)
        return inside.reshape(-1, 2)
