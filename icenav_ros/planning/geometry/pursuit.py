"""Turning a line of points into arcs that the ship can sail, by pure pursuit."""

import math

import numpy as np

from icenav_ros.planning.geometry.corridor import Corridor, locate, locate_near, past_goal
from icenav_ros.planning.geometry.curves import Triple, advance
from icenav_ros.world.arrays import Floats
from icenav_ros.world.compiled import kernel


@kernel
def pursue(corridor: Corridor, pose: Triple, line: Floats, look_ahead: float) -> Floats:
    """Return the arcs of a ship that steers for the point `look_ahead` away on the line.

    The line's points are close together and run on past the goal. The arcs end just past the
    goal too, unless the ship cannot follow the line.
    """
    radius = corridor.turning_radius
    step = radius / 10
    span = 4 * math.pi * radius
    for index in range(1, len(line)):
        span += 2 * math.hypot(
            line[index, 0] - line[index - 1, 0], line[index, 1] - line[index - 1, 1]
        )
    arcs = np.empty((math.ceil(span / step), 2))
    leg, target = locate(corridor.legs, pose[0], pose[1])[0], 0
    for count in range(len(arcs)):
        x, y, heading = pose
        leg, station, _ = locate_near(corridor.legs, leg, x, y)
        if past_goal(corridor, x, y, station) >= 0:
            return arcs[:count]
        while (
            target < len(line) - 1
            and math.hypot(line[target, 0] - x, line[target, 1] - y) < look_ahead
        ):
            target += 1
        dx, dy = line[target, 0] - x, line[target, 1] - y
        bearing = math.atan2(dy, dx) - heading
        curvature = 2 * math.sin(bearing) / math.hypot(dx, dy)
        if math.cos(bearing) < 0 or abs(curvature) > 1 / radius:
            curvature = math.copysign(1 / radius, curvature)
        arcs[count, 0], arcs[count, 1] = curvature, step
        pose = advance(pose, curvature, step)
    return arcs
