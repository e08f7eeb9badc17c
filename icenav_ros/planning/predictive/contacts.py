"""Where two convex bodies overlap, and what a push there does to one."""

import math

from icenav_ros.planning.predictive.bodies import CORNERS, COS, SIN, SPIN, VX, VY, X, Y
from icenav_ros.world.arrays import Floats, Integers
from icenav_ros.world.compiled import leaf_kernel

Contact = tuple[float, float, float, float, float]  # depth; point x, y; normal x, y
_APART: Contact = (0.0, 0.0, 0.0, 0.0, 0.0)


@leaf_kernel
def extent(faces: Floats, states: Floats, body: int, dx: float, dy: float) -> float:
    """Return how far a body reaches in a direction, from the frame's origin."""
    cos, sin = states[body, COS], states[body, SIN]
    ahead, abeam = cos * dx + sin * dy, cos * dy - sin * dx
    furthest = -math.inf
    for corner in range(CORNERS):
        reach = ahead * faces[body, 0, corner] + abeam * faces[body, 1, corner]
        furthest = max(furthest, reach)
    return furthest + states[body, X] * dx + states[body, Y] * dy


@leaf_kernel
def furthest_corner(
    faces: Floats, states: Floats, body: int, dx: float, dy: float
) -> tuple[float, float]:
    """Return the corner of a body that lies furthest in a direction."""
    cos, sin = states[body, COS], states[body, SIN]
    ahead, abeam = cos * dx + sin * dy, cos * dy - sin * dx
    furthest, x, y = -math.inf, 0.0, 0.0
    for corner in range(CORNERS):
        reach = ahead * faces[body, 0, corner] + abeam * faces[body, 1, corner]
        if reach > furthest:
            furthest, x, y = reach, faces[body, 0, corner], faces[body, 1, corner]
    return states[body, X] + cos * x - sin * y, states[body, Y] + sin * x + cos * y


@leaf_kernel
def find_contact(
    faces: Floats, corners: Integers, states: Floats, first: int, second: int, dx: float, dy: float
) -> Contact:
    """Return the least overlap, with its normal from `first` to `second`; depth 0 if apart.

    (dx, dy) is a guess at a direction that separates them, which is tried first.
    """
    if extent(faces, states, first, dx, dy) + extent(faces, states, second, -dx, -dy) <= 0:
        return _APART
    least, normal_x, normal_y, on_first = math.inf, 0.0, 0.0, True
    for owner, other in ((first, second), (second, first)):
        cos, sin = states[owner, COS], states[owner, SIN]
        for face in range(corners[owner]):
            nx = cos * faces[owner, 2, face] - sin * faces[owner, 3, face]
            ny = sin * faces[owner, 2, face] + cos * faces[owner, 3, face]
            if (nx * dx + ny * dy > 0) != (owner == first):
                continue  # it faces away from the other body
            plane = faces[owner, 4, face] + states[owner, X] * nx + states[owner, Y] * ny
            depth = plane + extent(faces, states, other, -nx, -ny)
            if depth <= 0:
                return _APART
            if depth < least:
                least, normal_x, normal_y, on_first = depth, nx, ny, owner == first
    if least == math.inf:
        return _APART
    x, y = furthest_corner(faces, states, second if on_first else first, -normal_x, -normal_y)
    sign = 1.0 if on_first else -1.0
    return least, x, y, sign * normal_x, sign * normal_y


@leaf_kernel
def lever(states: Floats, body: int, contact: Contact) -> float:
    """Return the moment about a body's centre of a unit push along the contact's normal."""
    _, x, y, nx, ny = contact
    return (x - states[body, X]) * ny - (y - states[body, Y]) * nx


@leaf_kernel
def speed_along(states: Floats, body: int, contact: Contact) -> float:
    """Return how fast the body's point at the contact moves along the normal."""
    turning = states[body, SPIN] * lever(states, body, contact)
    return states[body, VX] * contact[3] + states[body, VY] * contact[4] + turning


@leaf_kernel
def give(traits: Floats, states: Floats, body: int, contact: Contact) -> float:
    """Return one over the mass that a push at the contact feels."""
    return traits[body, 1] + traits[body, 2] * lever(states, body, contact) ** 2


@leaf_kernel
def shove(
    traits: Floats, states: Floats, body: int, contact: Contact, amount: float, rate: float
) -> None:
    """Move a body by `amount` kg m along the normal, as if within the last 1 / `rate` seconds."""
    dx, dy = amount * traits[body, 1] * contact[3], amount * traits[body, 1] * contact[4]
    turn = amount * traits[body, 2] * lever(states, body, contact)
    states[body, VX] += dx * rate
    states[body, VY] += dy * rate
    states[body, SPIN] += turn * rate
    move(states, body, dx, dy, turn)


@leaf_kernel
def move(states: Floats, body: int, dx: float, dy: float, turn: float) -> None:
    """Shift a body, and turn it by a small angle."""
    scale = 1 / (1 + turn * turn / 4)
    cos, sin = (1 - turn * turn / 4) * scale, turn * scale
    old_cos, old_sin = states[body, COS], states[body, SIN]
    states[body, COS] = cos * old_cos - sin * old_sin
    states[body, SIN] = sin * old_cos + cos * old_sin
    states[body, X] += dx
    states[body, Y] += dy
