"""Sailing one route through the pushing model, to see what becomes of the ice."""

import math

import numpy as np

from icenav_ros.planning.geometry.corridor import locate
from icenav_ros.planning.geometry.curves import Curve, sample
from icenav_ros.planning.predictive.beam import load_ice
from icenav_ros.planning.predictive.forecast import forecast
from icenav_ros.planning.predictive.model.bodies import COS, SIN, X, Y
from icenav_ros.planning.predictive.model.ice import still_ice
from icenav_ros.planning.predictive.model.pushing import sail
from icenav_ros.planning.shared.answers import Foresight
from icenav_ros.planning.shared.scene import Scene
from icenav_ros.world.pose import Pose, to_map

_STEPS_AT_ONCE = 4


def foresee(scene: Scene, curve: Curve) -> Foresight:
    """Return where the hull touches ice along a curve, and where the floes go."""
    world, now = forecast(scene)
    model, physics, corridor = world.model, world.model.physics, world.model.corridor
    ice = still_ice(model.bodies)
    load_ice(ice, now, 0)
    poses = sample(scene.local(curve.start), curve.arcs, corridor.step)
    period = curve.length / (len(poses) - 1) / physics.speed
    leg = locate(corridor.legs, *poses[0, :2])[0]
    sail(model, ice, poses[[0, 0]], leg, 0.0, 0.0, math.inf)
    load = 0.0
    for first in range(0, len(poses) - 1, _STEPS_AT_ONCE):
        part, time = poses[first : first + _STEPS_AT_ONCE + 1], first * period
        leg = locate(corridor.legs, *part[0, :2])[0]
        load += sail(model, ice, part, leg, time, period, math.inf)[0]

    floes, frame = scene.floes, scene.state.pose
    moved = np.sort(ice.disturbed[1 : ice.disturbed[0] + 1]) - 1
    ends = ice.states[moved + 1]
    outlines = (
        to_map(
            floes.vertices[floes.offsets[floe] : floes.offsets[floe + 1]] - floes.centroids[floe],
            Pose(end[X], end[Y], math.atan2(end[SIN], end[COS])),
        )
        for floe, end in zip(moved, ends, strict=True)
    )
    return Foresight(
        touches=to_map(ice.touches[np.isfinite(ice.touches[:, 0])], frame),
        floes=floes.indices[moved],
        origins=to_map(floes.centroids[moved], frame),
        destinations=to_map(ends[:, [X, Y]], frame),
        outlines=tuple(to_map(outline, frame) for outline in outlines),
        load=load,
    )
