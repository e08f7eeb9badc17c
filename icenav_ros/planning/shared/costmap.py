"""The kinetic energy that the ship loses by entering each cell (the paper's section III-B)."""

import math
from typing import NamedTuple

import numpy as np

from icenav_ros.planning.geometry.corridor import Corridor, gap_to_goal_line, locate
from icenav_ros.planning.geometry.curves import Triple
from icenav_ros.world.arrays import Floats, Integers
from icenav_ros.world.compiled import kernel, leaf_kernel


class Grid(NamedTuple):
    """Square cells in the frame of a plan. Cell [row, column] has its low corner at (x, y)."""

    values: Floats
    x: float
    y: float
    cell_size: float


class Shapes(NamedTuple):
    """The polygons that reach into a corridor, in its frame."""

    indices: Integers  # among all that were given
    vertices: Floats
    offsets: Integers
    centroids: Floats
    radii: Floats  # of the bounding circle round the centroid
    areas: Floats
    stations: Floats


def head_on_loss(ice_mass: Floats, ship_mass: float, model: str) -> Floats:
    """Return the joules that a ship at 1 m/s loses in a head-on inelastic collision."""
    total = ship_mass + ice_mass
    if model == 'printed':
        return ice_mass**2 / (2 * total)
    return ice_mass * ship_mass * (ice_mass + 2 * ship_mass) / (2 * total**2)


@kernel
def find_shapes(
    vertices: Floats, offsets: Integers, frame: Triple, corridor: Corridor, reach: float
) -> Shapes:
    """Measure the map polygons that come within `reach` of the corridor's origin and its water."""
    cos, sin = math.cos(frame[2]), math.sin(frame[2])
    count = 0
    indices, starts = np.empty(len(offsets), np.int64), np.zeros(len(offsets), np.int64)
    local, centroids = np.empty((len(vertices), 2)), np.empty((len(offsets), 2))
    radii, areas, stations = np.empty(len(offsets)), np.empty(len(offsets)), np.empty(len(offsets))
    for index in range(len(offsets) - 1):
        outline = vertices[offsets[index] : offsets[index + 1]]
        if len(outline) < 3 or _misses_square(outline, frame[0], frame[1], reach):
            continue
        moved = local[starts[count] : starts[count] + len(outline)]
        for corner in range(len(outline)):
            dx, dy = outline[corner, 0] - frame[0], outline[corner, 1] - frame[1]
            moved[corner, 0], moved[corner, 1] = cos * dx + sin * dy, cos * dy - sin * dx
        x, y, radius, area = _measure(moved)
        _, station, distance = locate(corridor.legs, x, y)
        if area > 0 and distance - radius < corridor.half_width:
            indices[count], starts[count + 1] = index, starts[count] + len(outline)
            centroids[count, 0], centroids[count, 1] = x, y
            radii[count], areas[count], stations[count] = radius, area, station
            count += 1
    return Shapes(
        indices[:count],
        local[: starts[count]],
        starts[: count + 1],
        centroids[:count],
        radii[:count],
        areas[:count],
        stations[:count],
    )


@kernel
def paint(grid: Grid, shapes: Shapes, peaks: Floats, taper: float, corridor: Corridor) -> None:
    """Raise each cell whose centre is in a shape to `peak * (1 - taper * (q / r)^2)`.

    q is the distance to the shape's centroid and r its radius. Cells further past the goal than
    the bow reaches stay free, so that a motion is not charged for running on beyond the line.
    """
    values, size = grid.values, grid.cell_size
    crossed = np.zeros((values.shape[0], values.shape[1] + 1), np.bool_)
    for shape in range(len(peaks)):
        x0, y0, radius = shapes.centroids[shape, 0], shapes.centroids[shape, 1], shapes.radii[shape]
        near_goal = shapes.stations[shape] + radius > corridor.goal
        outline = shapes.vertices[shapes.offsets[shape] : shapes.offsets[shape + 1]]
        bottom, top, left, right = _mark_crossings(grid, outline, crossed)
        covers_a_centre = False
        for row in range(bottom, top):
            y = grid.y + (row + 0.5) * size
            inside = False
            for column in range(left, right + 1):
                inside ^= crossed[row, column]
                crossed[row, column] = False
                if not inside:
                    continue
                covers_a_centre = True
                x = grid.x + (column + 0.5) * size
                if not (near_goal and gap_to_goal_line(corridor, x, y) < -corridor.hull_radius):
                    share = 1 - taper * ((x - x0) ** 2 + (y - y0) ** 2) / radius**2
                    values[row, column] = max(values[row, column], peaks[shape] * share)
        row, column = math.floor((y0 - grid.y) / size), math.floor((x0 - grid.x) / size)
        if not covers_a_centre and 0 <= row < values.shape[0] and 0 <= column < values.shape[1]:
            values[row, column] = max(values[row, column], peaks[shape])


@leaf_kernel
def next_cell(position: float, count: int) -> int:
    """Return the first of the cells centred on 0 to `count` - 1 at or past a position."""
    return min(max(math.ceil(position), 0), count)


@leaf_kernel
def _mark_crossings(grid: Grid, outline: Floats, crossed: Floats) -> tuple[int, int, int, int]:
    """Toggle the cells at which each row of centres enters or leaves the outline."""
    rows, columns = grid.values.shape
    x, y, scale = grid.x + grid.cell_size / 2, grid.y + grid.cell_size / 2, 1 / grid.cell_size
    bottom, top, left, right = rows, 0, columns, 0
    for corner in range(len(outline)):
        x0, y0 = (outline[corner - 1, 0] - x) * scale, (outline[corner - 1, 1] - y) * scale
        x1, y1 = (outline[corner, 0] - x) * scale, (outline[corner, 1] - y) * scale
        for row in range(next_cell(min(y0, y1), rows), next_cell(max(y0, y1), rows)):
            column = next_cell(x0 + (row - y0) * (x1 - x0) / (y1 - y0), columns)
            crossed[row, column] = not crossed[row, column]
            bottom, top = min(bottom, row), max(top, row + 1)
            left, right = min(left, column), max(right, column)
    return bottom, top, left, right


@leaf_kernel
def _misses_square(outline: Floats, x: float, y: float, reach: float) -> bool:
    left, right, bottom, top = math.inf, -math.inf, math.inf, -math.inf
    for corner in range(len(outline)):
        left, right = min(left, outline[corner, 0]), max(right, outline[corner, 0])
        bottom, top = min(bottom, outline[corner, 1]), max(top, outline[corner, 1])
    return max(left - x, x - right, bottom - y, y - top) > reach


@leaf_kernel
def _measure(outline: Floats) -> tuple[float, float, float, float]:
    """Return a polygon's centroid, its greatest distance from that, and its area."""
    twice_area, x, y = 0.0, 0.0, 0.0
    for corner in range(len(outline)):
        x0, y0 = outline[corner - 1, 0], outline[corner - 1, 1]
        x1, y1 = outline[corner, 0], outline[corner, 1]
        cross = x0 * y1 - x1 * y0
        twice_area += cross
        x += (x0 + x1) * cross
        y += (y0 + y1) * cross
    x, y = x / (3 * twice_area), y / (3 * twice_area)
    furthest = 0.0
    for corner in range(len(outline)):
        furthest = max(furthest, (outline[corner, 0] - x) ** 2 + (outline[corner, 1] - y) ** 2)
    return x, y, math.sqrt(furthest), abs(twice_area) / 2
