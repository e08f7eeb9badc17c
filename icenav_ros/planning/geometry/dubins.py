"""Shortest paths for a ship that cannot turn tighter than a radius (Dubins, 1957)."""

import math

import numpy as np

from icenav_ros.planning.geometry.curves import Triple
from icenav_ros.world.arrays import Floats
from icenav_ros.world.compiled import kernel, leaf_kernel

# Lattice poses often lie exactly on a turning circle. Rounding must not turn that into a loop.
_TOLERANCE = 1e-7


@kernel
def shortest_path(start: Triple, end: Triple, radius: float) -> Floats:
    """Return the three arcs of the shortest path between two poses."""
    arcs = np.empty((3, 2))
    shortest = math.inf
    for first in (1.0, -1.0):
        x0, y0 = _turning_centre(start, first, radius)
        for last in (1.0, -1.0):
            x1, y1 = _turning_centre(end, last, radius)
            gap, bearing = math.hypot(x1 - x0, y1 - y0), math.atan2(y1 - y0, x1 - x0)
            if gap < _TOLERANCE:
                bearing = start[2]
            for middle in (0.0, -first):
                leave, span, join = _link(first, middle, last, gap, bearing)
                lead, tail = _turn(first * (leave - start[2])), _turn(last * (end[2] - join))
                if lead + span + tail < shortest - _TOLERANCE:
                    shortest = lead + span + tail
                    arcs[0, 0], arcs[0, 1] = first / radius, lead * radius
                    arcs[1, 0], arcs[1, 1] = middle / radius, span * radius
                    arcs[2, 0], arcs[2, 1] = last / radius, tail * radius
    return arcs


@leaf_kernel
def distance_to_line(gap: float, angle: float, radius: float) -> float:
    """Return the length of the shortest path to an infinite line: the paper's Theorem III.1.

    The line is `gap` away, and the ship points `angle` (0 to pi) away from straight at it.
    Measured like this, the theorem's four quadrants are one case.
    """
    if gap <= 0:
        return 0.0
    gained_in_turn = radius * math.sin(angle)
    if gap >= gained_in_turn:
        return radius * angle + gap - gained_in_turn
    return radius * (angle - math.asin((gained_in_turn - gap) / radius))


@leaf_kernel
def _turning_centre(pose: Triple, side: float, radius: float) -> tuple[float, float]:
    x, y, heading = pose
    return x / radius - side * math.sin(heading), y / radius + side * math.cos(heading)


@leaf_kernel
def _link(first: float, middle: float, last: float, gap: float, bearing: float) -> Triple:
    """Join two unit circles: the heading on leaving one, the length, the heading on the other."""
    if middle == 0 and first == last:
        return bearing, gap, bearing
    if middle == 0 and gap >= 2 - _TOLERANCE:
        span = math.sqrt(gap * gap - 4) if gap > 2 + 1e-12 else 0.0
        heading = bearing + first * math.atan2(2.0, span)
        return heading, span, heading
    if middle != 0 and first == last and gap < 4:
        swing = math.acos(gap / 4) + math.pi / 2
        return bearing + first * swing, 2 * swing, bearing - first * swing
    return 0.0, math.inf, 0.0


@leaf_kernel
def _turn(angle: float) -> float:
    angle %= 2 * math.pi
    return 0.0 if angle > 2 * math.pi - _TOLERANCE else angle
