"""Replacing stretches of a lattice path with Dubins shortcuts (after Botros and Smith)."""

import math

import numpy as np

from icenav_ros.planning.geometry.corridor import (
    Corridor,
    arcs_keep_clear,
    gap_to_goal_line,
    locate,
)
from icenav_ros.planning.geometry.curves import (
    ORIGIN,
    Triple,
    advance,
    end_of,
    portion,
    sample,
    total_length,
)
from icenav_ros.planning.geometry.dubins import shortest_path
from icenav_ros.planning.shared.costmap import Grid
from icenav_ros.planning.shared.swath import Sweeper, swath_sum
from icenav_ros.world.arrays import Floats
from icenav_ros.world.compiled import kernel, leaf_kernel

# A shortcut passes over at most 16 waypoints, and on a long path down to 5, to keep to a budget.
_MAX_SKIP, _MIN_SKIP, _BUDGET = 16, 5, 400
_WAYPOINTS_PER_RADIUS = 1.3


@kernel
def shortcut(
    corridor: Corridor, grid: Grid, sweeper: Sweeper, arcs: Floats, weight: float
) -> Floats:
    """Return the cheapest path through waypoints on `arcs`, joined as they are or by shortcuts.

    The path starts at the origin and ends on the goal line, and its end may slide along that.
    Costs are taken on coarse samples, so the caller checks that the result is no dearer.
    """
    length = total_length(arcs)
    last = max(math.ceil(_WAYPOINTS_PER_RADIUS * length / corridor.turning_radius), 1)
    gap, step = length / last, max(grid.cell_size, corridor.step)
    skip = min(max(_BUDGET // last, _MIN_SKIP), _MAX_SKIP)
    waypoints = [ORIGIN]
    costs = np.zeros(last + 1)
    sources = np.zeros(last + 1, np.int64)
    links = [arcs]
    for end in range(1, last + 1):
        link = portion(arcs, (end - 1) * gap, end * gap)
        waypoints.append(end_of(waypoints[end - 1], link))
        energy = swath_sum(grid, sweeper, sample(waypoints[end - 1], link, step), math.inf)
        costs[end], sources[end] = costs[end - 1] + gap + weight * energy, end - 1
        links.append(link)
        for start in range(max(end - skip, 0), end):
            here = waypoints[start]
            for slides in range(2 if end == last else 1):
                target = _square_crossing(corridor, here) if slides else waypoints[end]
                link = shortest_path(here, target, corridor.turning_radius)
                saving = costs[end] - costs[start] - total_length(link)
                if saving <= 1e-9 * gap or not total_length(link) <= (end - start) * gap:
                    continue
                saving -= weight * swath_sum(
                    grid, sweeper, sample(here, link, step), saving / weight
                )
                if saving > 1e-9 * gap and arcs_keep_clear(corridor, here, link):
                    costs[end], sources[end], links[end] = costs[end] - saving, start, link

    joined = np.empty((len(arcs) + 4 * last, 2))
    first, end = len(joined), last
    while end > 0:
        for index in range(len(links[end]) - 1, -1, -1):
            first -= 1
            joined[first, 0], joined[first, 1] = links[end][index, 0], links[end][index, 1]
        end = sources[end]
    return joined[first:]


@leaf_kernel
def _square_crossing(corridor: Corridor, pose: Triple) -> Triple:
    """Return where the ship meets the goal line if it turns square to it at once."""
    turn = (corridor.goal_line[2] - pose[2] + math.pi) % (2 * math.pi) - math.pi
    radius = corridor.turning_radius
    squared = advance(pose, math.copysign(1 / radius, turn), abs(turn) * radius)
    hair = 1e-7 * radius  # so that rounding leaves it on the far side
    crossing = advance(
        squared, 0.0, max(gap_to_goal_line(corridor, squared[0], squared[1]), 0.0) + hair
    )
    # In a bend the infinite line also runs through water that is not the goal.
    if locate(corridor.legs, crossing[0], crossing[1])[1] < corridor.goal:
        return advance(crossing, 0.0, 1e6 * radius)
    return crossing
