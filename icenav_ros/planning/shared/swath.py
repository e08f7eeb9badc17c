"""The swath of a path: the cells whose centres the footprint newly covers along it."""

import math
from typing import NamedTuple

import numpy as np

from icenav_ros.planning.shared.costmap import Grid, next_cell
from icenav_ros.world.arrays import Floats, Integers
from icenav_ros.world.compiled import leaf_kernel


class Sweeper(NamedTuple):
    """A footprint, and the scratch space for sweeping it over one grid many times."""

    footprint: Floats  # convex, anticlockwise
    visits: Integers  # for each cell, the last sweep that covered it
    sweeps: Integers  # one element: how many there have been
    spans: Integers  # for each row, the first column and the end column under the footprint


def make_sweeper(grid: Grid, footprint: Floats) -> Sweeper:
    """Return a sweeper that has covered nothing yet."""
    shape = grid.values.shape
    return Sweeper(
        footprint,
        np.zeros(shape, np.int32),
        np.zeros(1, np.int32),
        np.zeros((shape[0], 2), np.int64),
    )


@leaf_kernel
def swath_sum(grid: Grid, sweeper: Sweeper, poses: Floats, limit: float) -> float:
    """Return the sum of the swath's cells, each counted once, stopping early past `limit`.

    The cells under the first pose are left out: the ship is there already.
    """
    values, scale = grid.values, 1 / grid.cell_size
    footprint, visits, sweeps, spans = sweeper
    rows, columns = values.shape
    sweeps[0] += 1
    sweep = sweeps[0]
    total = 0.0
    for index in range(len(poses)):
        # From here on in cells, with their centres at whole numbers.
        x, y = (poses[index, 0] - grid.x) * scale - 0.5, (poses[index, 1] - grid.y) * scale - 0.5
        cos, sin = scale * math.cos(poses[index, 2]), scale * math.sin(poses[index, 2])
        x0 = x + cos * footprint[-1, 0] - sin * footprint[-1, 1]
        y0 = y + sin * footprint[-1, 0] + cos * footprint[-1, 1]
        bottom = top = row0 = next_cell(y0, rows)
        for corner in range(len(footprint)):
            x1 = x + cos * footprint[corner, 0] - sin * footprint[corner, 1]
            y1 = y + sin * footprint[corner, 0] + cos * footprint[corner, 1]
            row1 = next_cell(y1, rows)
            if row1 != row0:
                side = 1 if row1 > row0 else 0  # anticlockwise, rising edges are on the right
                slope = (x1 - x0) / (y1 - y0)
                for row in range(min(row0, row1), max(row0, row1)):
                    spans[np.uint64(row), side] = next_cell(x0 + (row - y0) * slope, columns)
                bottom, top = min(bottom, row1), max(top, row1)
            x0, y0, row0 = x1, y1, row1
        # Unsigned indices spare numba its test for negative ones.
        for line in range(np.uint64(bottom), np.uint64(top)):
            for cell in range(np.uint64(spans[line, 0]), np.uint64(spans[line, 1])):
                total += values[line, cell] if visits[line, cell] != sweep else 0.0
                visits[line, cell] = sweep
        if index == 0:
            total = 0.0
        elif total > limit:
            break
    return total
