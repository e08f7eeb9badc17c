"""Setting the pushing model up from what perception reports."""

import numpy as np

from icenav_ros.planning.predictive.beam import Beam, World, empty_beam
from icenav_ros.planning.predictive.bodies import VX, VY, make_bodies
from icenav_ros.planning.predictive.pushing import Physics
from icenav_ros.planning.shared.scene import Scene
from icenav_ros.planning.shared.voyage import padded_hull
from icenav_ros.world.arrays import Floats
from icenav_ros.world.pose import rotation

# Tracked velocities under this share of the ship's speed are taken for noise.
_NOISE_SHARE = 0.02
_FLOES_FOR_A_CURRENT = 5
_DISTURBED_RANGE = 24, 256


def forecast(scene: Scene) -> tuple[World, Beam]:
    """Return the model, and a beam of one tip whose ice is the ice now."""
    settings, floes = scene.settings, scene.floes
    predictive = settings.predictive
    coasts = predictive.ice_motion == 'drifting'
    current, through_water = _velocities(scene)
    if not coasts:
        through_water[:] = 0.0
    most_disturbed = _most_disturbed(scene)

    # Floes at the ship are moved step by step. The others are put where they will be met.
    gaps = np.hypot(*floes.centroids.T) - floes.radii - scene.voyage.hull_radius
    moving = np.flatnonzero(through_water.any(axis=1) & (gaps < scene.voyage.hull_radius))
    moving = moving[np.argsort(gaps[moving])][: most_disturbed // 2]
    waits = np.maximum(gaps, 0.0) / scene.speed
    waits[moving] = 0.0
    centres = (
        floes.centroids + through_water * _coasting_times(scene, through_water, waits)[:, None]
    )

    hull = padded_hull(settings.vessel, predictive.hull_padding)
    bodies = make_bodies(hull, floes, scene.ice.masses[floes.indices], centres, settings.ice.drag)
    half_length, half_beam = np.abs(hull).max(axis=0).tolist()
    physics = Physics(
        speed=scene.speed,
        current_x=float(current[0]),
        current_y=float(current[1]),
        coasts=coasts,
        chains=predictive.chains,
        hull_friction=settings.ice.ship_friction,
        half_length=half_length,
        half_beam=half_beam,
    )
    hazards = scene.hazards()
    hazards.values[:] *= scene.weight * 2 * half_beam / hazards.cell_size**2
    corridor = scene.corridor._replace(step=predictive.step)

    now = empty_beam(1, most_disturbed)
    slots = slice(1, len(moving) + 1)
    now.disturbed[0, 0], now.disturbed[0, slots] = len(moving), moving + 1
    now.states[0, slots] = bodies.rest[moving + 1]
    now.states[0, slots, VX : VY + 1] = through_water[moving]
    weights = predictive.alpha, predictive.bank_weight, predictive.slack
    return World(bodies, physics, corridor, hazards, *weights, most_disturbed), now


def _most_disturbed(scene: Scene) -> int:
    """Return room for the floes that the ship moves at once: the smaller they are, the more."""
    areas, vessel = scene.floes.areas, scene.settings.vessel
    under_hull = vessel.length * vessel.beam / areas.mean() if len(areas) else 0.0
    least, most = _DISTURBED_RANGE
    return min(least + 4 * int(under_hull), most)


def _velocities(scene: Scene) -> tuple[Floats, Floats]:
    """Return the current, which most floes share, and each floe's velocity through the water."""
    velocities = scene.ice.velocities[scene.floes.indices] @ rotation(scene.state.pose.heading)
    velocities = np.nan_to_num(velocities, posinf=0, neginf=0) * scene.settings.predictive.drift
    current = np.zeros(2)
    if len(velocities) >= _FLOES_FOR_A_CURRENT:
        current = np.median(velocities, axis=0)
        current *= np.hypot(*current) > _NOISE_SHARE * scene.speed
    through_water = velocities - current
    return current, through_water * (np.hypot(*through_water.T) > _NOISE_SHARE * scene.speed)[
        :, None
    ]


def _coasting_times(scene: Scene, velocities: Floats, waits: Floats) -> Floats:
    """Return how long each floe would take at its present speed to go as far as it coasts."""
    # One that has gone about its own radius has most likely met another.
    speeds = np.hypot(*velocities.T)
    return waits / (1 + speeds * waits / scene.floes.radii)
