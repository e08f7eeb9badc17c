"""The swath of a path: the cells whose centres the footprint newly covers along it."""

import math
from typing import NamedTuple

import numpy as np

from icenav_ros.planning.costmap import Grid, first_cell_from
from icenav_ros.world.arrays import Floats, Integers
from icenav_ros.world.compiled import kernel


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


@kernel
def swath_sum(grid: Grid, sweeper: Sweeper, poses: Floats, limit: float) -> float:
    """Return the sum of the swath's cells, each counted once, stopping early past `limit`.

    The cells under the first pose are left out: the ship is there already.
    """
    values, size = grid.values, grid.cell_size
    footprint, visits, sweeps, spans = sweeper
    rows, columns = values.shape
    sweeps[0] += 1
    sweep = sweeps[0]
    total = 0.0
    for index in range(len(poses)):
        x, y, heading = poses[index, 0], poses[index, 1], poses[index, 2]
        cos, sin = math.cos(heading), math.sin(heading)
        bottom, top = rows, 0
        x0 = x + cos * footprint[-1, 0] - sin * footprint[-1, 1]
        y0 = y + sin * footprint[-1, 0] + cos * footprint[-1, 1]
        row0 = first_cell_from(y0, grid.y, size, rows)
        for corner in range(len(footprint)):
            x1 = x + cos * footprint[corner, 0] - sin * footprint[corner, 1]
            y1 = y + sin * footprint[corner, 0] + cos * footprint[corner, 1]
            row1 = first_cell_from(y1, grid.y, size, rows)
            side = 1 if row1 > row0 else 0  # going anticlockwise, rising edges are on the right
            slope = (x1 - x0) / (y1 - y0)
            for row in range(min(row0, row1), max(row0, row1)):
                edge_x = x0 + (grid.y + (row + 0.5) * size - y0) * slope
                spans[row, side] = first_cell_from(edge_x, grid.x, size, columns)
            bottom, top = min(bottom, row1), max(top, row1)
            x0, y0, row0 = x1, y1, row1
        for row in range(bottom, top):
            for column in range(spans[row, 0], spans[row, 1]):
                if visits[row, column] != sweep:
                    visits[row, column] = sweep
                    total += values[row, column]
        if index == 0:
            total = 0.0
        elif total > limit:
            break
    return total
