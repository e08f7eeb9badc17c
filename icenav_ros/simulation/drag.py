"""Quadratic water drag on the floes."""

import math

import numpy as np
import shapely

from icenav_ros.simulation.current import WATER_DENSITY
from icenav_ros.world.arrays import Floats, Integers
from icenav_ros.world.compiled import leaf_kernel


class Drag:
    """Says which floes to slow, and to what.

    Touching a body from Python is slow and wakes it, so the drag on a floe is saved up until it
    changes its speed by `least_change`. None is lost.
    """

    def __init__(
        self,
        polygons: Floats,
        masses: Floats,
        gyradii: Floats,
        coefficient: float,
        least_change: float,
    ) -> None:
        # Averaged over all directions, a shape is as wide as its hull's perimeter over pi.
        widths = shapely.length(shapely.convex_hull(polygons)) / math.pi
        drafts = masses / shapely.area(polygons) / WATER_DENSITY
        force = 0.5 * WATER_DENSITY * coefficient * drafts * widths  # at 1 m/s
        torque = force * widths**3 / 32  # at 1 rad/s, on a plate of that width
        self._floes = np.column_stack([force / masses, torque / (masses * gyradii**2), gyradii])
        self._least_change = least_change
        self._owed = np.zeros((len(masses), 3))
        self._changes = np.zeros((len(masses), 4))

    def act(
        self, motions: Floats, rows: Integers, water: Floats, duration: float
    ) -> list[list[float]]:
        """Return the index, velocity and spin of each floe that is due to be slowed.

        Floe `i` has the velocity and spin `motions[3 * rows[i]:][:3]`, in `water[i]`.
        """
        count = _slow(
            motions,
            rows,
            water,
            self._floes,
            duration,
            self._least_change,
            self._owed,
            self._changes,
        )
        changes: list[list[float]] = self._changes[:count].tolist()
        return changes


@leaf_kernel
def _slow(
    motions: Floats,
    rows: Integers,
    water: Floats,
    floes: Floats,
    duration: float,
    least_change: float,
    owed: Floats,
    changes: Floats,
) -> int:
    count = 0
    for i in range(len(rows)):
        vx, vy, spin = motions[3 * rows[i]], motions[3 * rows[i] + 1], motions[3 * rows[i] + 2]
        through_x, through_y = vx - water[i, 0], vy - water[i, 1]
        # dv/dt = -k |v| v takes v to v / (1 + k |v| t).
        decay = floes[i, 0] * math.sqrt(through_x**2 + through_y**2) * duration
        spin_decay = floes[i, 1] * abs(spin) * duration
        owed[i, 0] += through_x * decay / (1 + decay)
        owed[i, 1] += through_y * decay / (1 + decay)
        owed[i, 2] += spin * spin_decay / (1 + spin_decay)
        if owed[i, 0] ** 2 + owed[i, 1] ** 2 + (floes[i, 2] * owed[i, 2]) ** 2 > least_change**2:
            changes[count, 0] = i
            for axis in range(3):
                changes[count, axis + 1] = motions[3 * rows[i] + axis] - owed[i, axis]
                owed[i, axis] = 0.0
            count += 1
    return count
