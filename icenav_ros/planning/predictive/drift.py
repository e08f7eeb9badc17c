"""The current, from the floes that are free to show it, and how far it will carry each.

Ice that has piled on a bank lies still in any current, so the median of all floes will not do.
"""

import math
from typing import NamedTuple

import numpy as np

from icenav_ros.planning.geometry.corridor import Corridor, bank_distance
from icenav_ros.planning.shared.scene import Scene
from icenav_ros.world.arrays import Floats
from icenav_ros.world.compiled import leaf_kernel
from icenav_ros.world.pose import rotation

# Tracked velocities under this share of the ship's speed are taken for noise.
_NOISE_SHARE = 0.02
_FLOES_FOR_A_CURRENT = 5
_PACKING = 0.8  # floes slide past each other until they lie like discs of this share of their radii
_STRIDES = 16
_ONSHORE = 0.1  # the sine of the least angle at which a current holds ice on a bank


class Drift(NamedTuple):
    """In the scene's frame."""

    current: Floats  # m/s
    velocities: Floats  # of the floes, over the ground
    runs: Floats  # m that each can drift until it lies on a bank, or on ice that does

    def of_floes(self) -> Floats:
        """Return the velocity that the current gives each floe now."""
        is_carried = np.hypot(*self.velocities.T) > np.hypot(*self.current) / 2
        return np.asarray(self.current * (is_carried | (self.runs > 0))[:, None])

    def carried(self, waits: Floats) -> Floats:
        """Return how far the current moves each floe in its own time."""
        runs = np.where(self.of_floes().any(axis=1), self.runs, 0.0)
        times = np.minimum(waits, runs / max(math.hypot(*self.current), 1e-30))
        return np.asarray(self.current * times[:, None])


def above_noise(velocities: Floats, scene: Scene) -> Floats:
    """Return velocities with those that may be noise set to 0."""
    sizes = np.linalg.norm(velocities, axis=-1, keepdims=True)
    return np.asarray(velocities * (sizes > _NOISE_SHARE * scene.speed))


def estimate_drift(scene: Scene, *, banks: bool) -> Drift:
    """Return the median velocity of the floes that have room to go where the moving ones go."""
    floes = scene.floes
    velocities = scene.ice.velocities[floes.indices] @ rotation(scene.state.pose.heading)
    velocities = np.nan_to_num(velocities, posinf=0, neginf=0) * scene.settings.predictive.drift
    still = Drift(np.zeros(2), velocities, np.full(len(velocities), math.inf))
    moving = velocities[above_noise(velocities, scene).any(axis=1)]
    if len(moving) < _FLOES_FOR_A_CURRENT or not (guess := np.median(moving, axis=0)).any():
        return still
    runs, radii = still.runs, np.sqrt(floes.areas / math.pi)
    if banks:
        x, y = (guess / math.hypot(*guess)).tolist()
        runs = free_runs(floes.centroids, radii, (x, y), scene.corridor)
    is_free = runs > radii
    if is_free.sum() < _FLOES_FOR_A_CURRENT:
        return still
    current = above_noise(np.median(velocities[is_free], axis=0), scene)
    is_piled = ~is_free & (velocities @ current < current @ current / 2)
    return Drift(current, velocities, np.where(is_piled, 0.0, runs))


def free_runs(
    centres: Floats, radii: Floats, way: tuple[float, float], corridor: Corridor
) -> Floats:
    """Return how far each disc goes along a unit vector before it lies on a bank or on the pile."""
    along = centres[:, 0] * way[0] + centres[:, 1] * way[1]
    across = centres[:, 1] * way[0] - centres[:, 0] * way[1]
    order, runs = np.argsort(-along), np.empty(len(radii))
    _pile_up(np.column_stack([centres, along, across, radii])[order], way, corridor, runs)
    return runs[np.argsort(order)]


@leaf_kernel
def _pile_up(discs: Floats, way: tuple[float, float], corridor: Corridor, runs: Floats) -> None:
    """Fill in the runs of discs, the foremost first, each of x, y, along, across and radius."""
    for floe in range(len(discs)):
        along, across, radius = discs[floe, 2], discs[floe, 3], discs[floe, 4]
        run = _run_to_bank(corridor, discs[floe, 0], discs[floe, 1], radius, way)
        for other in range(floe):
            reach = (_PACKING * (radius + discs[other, 4])) ** 2 - (across - discs[other, 3]) ** 2
            if reach > 0:
                run = min(run, max(discs[other, 2] - along - math.sqrt(reach), 0.0) + runs[other])
        runs[floe] = run


@leaf_kernel
def _run_to_bank(
    corridor: Corridor, x: float, y: float, radius: float, way: tuple[float, float]
) -> float:
    """Return inf for a disc that is carried along the banks."""
    run, room = 0.0, bank_distance(corridor, x, y) - radius
    for _ in range(_STRIDES):
        stride = max(room, corridor.half_width / 4)
        further = bank_distance(corridor, x + (run + stride) * way[0], y + (run + stride) * way[1])
        closed = room + radius - further
        if closed > max(room, _ONSHORE * stride):
            return run + stride * max(room, 0.0) / closed
        run, room = run + stride, further - radius
    return math.inf
