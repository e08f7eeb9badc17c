"""The ship and the floes as convex rigid bodies, in the flat arrays that the pushing model uses."""

import math
from typing import NamedTuple

import numpy as np

from icenav_ros.planning.shared.costmap import Shapes
from icenav_ros.world.arrays import Floats, Integers
from icenav_ros.world.compiled import kernel, leaf_kernel

CORNERS = 12
SHIP = 0  # its row; the floes follow
X, Y, COS, SIN, VX, VY, SPIN = range(7)  # the columns of a state
STATE_SIZE = 7
_DIRECTIONS = 32


class Bodies(NamedTuple):
    """Body 0 is the ship. Positions are in a frame that drifts with the water."""

    faces: Floats  # (N, 5, CORNERS): corner x, y; normal x, y, offset of the face that follows it
    corners: Integers  # how many of those are distinct; the last is repeated to fill the row
    traits: Floats  # (N, 4): radius, 1 / mass, 1 / inertia, k in dv/dt = -k |v| v
    rest: Floats  # (N, STATE_SIZE): where each lies until it is disturbed
    neighbours: Integers  # the floes that each could reach, one after another
    first_neighbour: Integers


@kernel
def make_bodies(
    hull: Floats, floes: Shapes, masses: Floats, centres: Floats, drag: float
) -> Bodies:
    """Return the ship, which nothing deflects, and the floes moved to `centres`."""
    count = len(masses) + 1
    faces, corners = np.empty((count, 5, CORNERS)), np.empty(count, np.int64)
    traits, rest = np.zeros((count, 4)), np.zeros((count, STATE_SIZE))
    for body in range(count):
        outline, x, y, floe = hull, 0.0, 0.0, body - 1
        if body != SHIP:
            outline = floes.vertices[floes.offsets[floe] : floes.offsets[body]]
            x, y = floes.centroids[floe, 0], floes.centroids[floe, 1]
            area, mass = floes.areas[floe], max(masses[floe], 1e-9)
            # Inertia and drag are those of a disc of the same area.
            traits[body, 0], traits[body, 1] = floes.radii[floe], 1 / mass
            traits[body, 2] = 2 * math.pi / (mass * area)
            traits[body, 3] = drag / math.sqrt(math.pi * area)
            rest[body, X], rest[body, Y] = centres[floe, 0], centres[floe, 1]
        rest[body, COS] = 1.0
        corners[body] = _write_faces(_convex_corners(outline), x, y, faces[body])
    neighbours, first_neighbour = _neighbours(rest, traits)
    return Bodies(faces, corners, traits, rest, neighbours, first_neighbour)


@kernel
def _convex_corners(outline: Floats) -> Floats:
    """Return up to `CORNERS` of an outline's points that best make its convex hull."""
    points = np.empty((_DIRECTIONS, 2))
    count, first, previous = 0, -1, -1
    for direction in range(_DIRECTIONS):
        angle = 2 * math.pi * (direction + 0.1) / _DIRECTIONS
        cos, sin = math.cos(angle), math.sin(angle)
        furthest, best = -math.inf, 0
        for index in range(len(outline)):
            reach = cos * outline[index, 0] + sin * outline[index, 1]
            if reach > furthest:
                furthest, best = reach, index
        if best != previous and best != first:
            points[count, 0], points[count, 1] = outline[best, 0], outline[best, 1]
            count, first, previous = count + 1, best if first < 0 else first, best
    for left in range(count, CORNERS, -1):
        for index in range(_flattest_corner(points[:left]), left - 1):
            points[index, 0], points[index, 1] = points[index + 1, 0], points[index + 1, 1]
    return points[: min(count, CORNERS)]


@leaf_kernel
def _flattest_corner(points: Floats) -> int:
    least, flattest = math.inf, 0
    for after in range(len(points)):
        x, y = points[after - 1, 0], points[after - 1, 1]
        area = (points[after, 0] - x) * (points[after - 2, 1] - y)
        area -= (points[after, 1] - y) * (points[after - 2, 0] - x)
        if area < least:
            least, flattest = area, (after - 1) % len(points)
    return flattest


@leaf_kernel
def _write_faces(points: Floats, x: float, y: float, faces: Floats) -> int:
    for face in range(CORNERS):
        here = min(face, len(points) - 1)
        after = (here + 1) % len(points)
        dx, dy = points[after, 0] - points[here, 0], points[after, 1] - points[here, 1]
        length = math.hypot(dx, dy)
        faces[0, face], faces[1, face] = points[here, 0] - x, points[here, 1] - y
        faces[2, face], faces[3, face] = dy / length, -dx / length
        faces[4, face] = faces[0, face] * faces[2, face] + faces[1, face] * faces[3, face]
    return len(points)


@kernel
def _neighbours(rest: Floats, traits: Floats) -> tuple[Integers, Integers]:
    """List the floes that each would touch if either moved by the smaller one's radius."""
    listed, first = [SHIP], np.ones(len(rest) + 1, np.int64)
    for body in range(1, len(rest)):
        for other in range(1, len(rest)):
            reach = traits[body, 0] + traits[other, 0] + min(traits[body, 0], traits[other, 0])
            dx, dy = rest[other, X] - rest[body, X], rest[other, Y] - rest[body, Y]
            if other != body and dx * dx + dy * dy < reach * reach:
                listed.append(other)
        first[body + 1] = len(listed)
    return np.array(listed), first
