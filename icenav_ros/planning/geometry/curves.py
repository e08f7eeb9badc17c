"""Paths as chains of circular arcs.

An array of arcs has one row each: curvature in 1/m, positive to port, and length in m, negative
astern. It says nothing of where it starts, so it is the same in every frame.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.compiled import kernel, leaf_kernel
from icenav_ros.world.pose import Pose

Triple = tuple[float, float, float]  # a pose inside a kernel
ORIGIN: Triple = (0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Curve:
    """Arcs that start at a pose in the map."""

    start: Pose
    arcs: Floats

    @cached_property
    def length(self) -> float:
        """Length in metres."""
        return total_length(self.arcs)

    @cached_property
    def end(self) -> Pose:
        """The last pose."""
        return Pose(*end_of(triple(self.start), self.arcs))

    @cached_property
    def goes_astern(self) -> bool:
        """Whether the first arc is sailed backwards. No later one ever is."""
        return len(self.arcs) > 0 and bool(self.arcs[0, 1] < 0)

    def poses(self, step: float) -> Floats:
        """Return evenly spaced poses, less than `step` apart, from the start to the end."""
        return sample(triple(self.start), self.arcs, step)

    def then(self, onward: 'Curve') -> 'Curve':
        """Return this curve followed by one that starts at its end."""
        return Curve(self.start, np.vstack([self.arcs, onward.arcs]))

    def after(self, distance: float) -> 'Curve':
        """Return what is left after `distance` metres."""
        start = end_of(triple(self.start), portion(self.arcs, 0.0, distance))
        return Curve(Pose(*start), portion(self.arcs, distance, math.inf))


def triple(pose: Pose) -> Triple:
    """Return a pose as plain floats, so that no kernel is compiled a second time for it."""
    return float(pose[0]), float(pose[1]), float(pose[2])


@leaf_kernel
def advance(pose: Triple, curvature: float, distance: float) -> Triple:
    """Return the pose after `distance` along an arc."""
    x, y, heading = pose
    half_turn = 0.5 * curvature * distance
    chord = distance if abs(half_turn) < 1e-8 else distance * math.sin(half_turn) / half_turn
    bearing = heading + half_turn
    return x + chord * math.cos(bearing), y + chord * math.sin(bearing), bearing + half_turn


@leaf_kernel
def end_of(pose: Triple, arcs: Floats) -> Triple:
    """Return the pose after all the arcs."""
    for index in range(len(arcs)):
        pose = advance(pose, arcs[index, 0], arcs[index, 1])
    return pose


@leaf_kernel
def total_length(arcs: Floats) -> float:
    """Return the distance sailed, ahead or astern."""
    total = 0.0
    for index in range(len(arcs)):
        total += abs(arcs[index, 1])
    return total


@kernel
def portion(arcs: Floats, first: float, last: float) -> Floats:
    """Return the arcs between two distances from the start."""
    kept = np.empty((len(arcs), 2))
    count, reached = 0, 0.0
    for index in range(len(arcs)):
        length = abs(arcs[index, 1])
        overlap = min(reached + length, last) - max(reached, first)
        if overlap > 0:
            kept[count, 0] = arcs[index, 0]
            kept[count, 1] = math.copysign(overlap, arcs[index, 1])
            count += 1
        reached += length
    return kept[:count]


@kernel
def sample(pose: Triple, arcs: Floats, step: float) -> Floats:
    """Return two or more evenly spaced poses, less than `step` apart, along the arcs."""
    length = total_length(arcs)
    # The odd factor keeps round lengths away from the rounding edge, at any scale.
    gaps = int(length / step * 1.003) + 1
    poses = np.empty((gaps + 1, 3))
    index, reached = 0, 0.0
    for row in range(gaps + 1):
        distance = length * row / gaps
        while index < len(arcs) and distance >= reached + abs(arcs[index, 1]):
            pose = advance(pose, arcs[index, 0], arcs[index, 1])
            reached += abs(arcs[index, 1])
            index += 1
        here = pose
        if index < len(arcs):
            here = advance(pose, arcs[index, 0], math.copysign(distance - reached, arcs[index, 1]))
        poses[row, 0], poses[row, 1], poses[row, 2] = here
    return poses
