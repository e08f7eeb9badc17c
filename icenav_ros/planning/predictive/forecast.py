"""Setting the pushing model up from what perception reports."""

import math
from functools import lru_cache

import numpy as np

from icenav_ros.planning.objective import Objective
from icenav_ros.planning.predictive.beam import Beam, World, empty_beam
from icenav_ros.planning.predictive.drift import above_noise, estimate_drift
from icenav_ros.planning.predictive.model.blows import give_berths
from icenav_ros.planning.predictive.model.bodies import (
    AREA,
    INERTIA,
    MASS,
    RADIUS,
    SHIP,
    THICKNESS,
    VX,
    VY,
    make_bodies,
)
from icenav_ros.planning.predictive.model.cells import sort_into_cells
from icenav_ros.planning.predictive.model.fuel import Propulsion, propulsion_of
from icenav_ros.planning.predictive.model.ice import Hull, Model, Physics
from icenav_ros.planning.predictive.model.steering import Axis, Steering
from icenav_ros.planning.shared.scene import Scene
from icenav_ros.planning.shared.voyage import padded_hull
from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings import Settings

_LINKS, _SWEEPS = 6, 8
_DETAIL = 0.02  # of the ship's beam
_DISTURBED_RANGE = 48, 384


def forecast(scene: Scene) -> tuple[World, Beam]:
    """Return the model, and a beam of one tip whose ice is the ice now."""
    settings, floes = scene.settings, scene.floes
    predictive = settings.predictive
    coasts = predictive.ice_motion == 'drifting'
    banks = predictive.ice_at_banks == 'stops' or (predictive.ice_at_banks == 'auto' and coasts)
    drift = estimate_drift(scene, banks=banks)
    own = drift.of_floes()
    through_water = above_noise(drift.velocities - own, scene)
    if not coasts:
        through_water[:] = 0.0
    most_disturbed = _most_disturbed(scene)

    # Floes at the ship are moved step by step. The others are put where they will be met.
    gaps = np.hypot(*floes.centroids.T) - floes.radii - scene.voyage.hull_radius
    moving = np.flatnonzero(through_water.any(axis=1) & (gaps < scene.voyage.hull_radius))
    moving = moving[np.argsort(gaps[moving])][: most_disturbed // 2]
    waits = np.maximum(gaps, 0.0) / scene.speed
    waits[moving] = 0.0
    # The model's frame moves with most of the ice that the ship will meet next.
    soon = np.argsort(np.abs(floes.stations - scene.station - 2 * scene.voyage.hull_radius))
    soon = soon[: max(len(soon) // 4, 1)]
    current = drift.current * (2 * own[soon].any(axis=1).sum() > len(soon))
    centres = floes.centroids + drift.carried(waits) - current * waits[:, None]
    centres += through_water * _coasting_times(scene, through_water, waits)[:, None]
    through_water += own - current

    hull, (pivot, ship_mass, ship_inertia), steering, blows, propulsion = _ship(settings)
    masses = scene.ice.masses[floes.indices]
    bodies = make_bodies(
        hull - [pivot, 0.0],
        floes,
        masses * (1 + settings.ice.added_mass),
        centres,
        settings.ice.drag,
        _DETAIL * settings.vessel.beam,
        predictive.floe_padding,
    )
    bodies.traits[1:-1, AREA] = floes.areas
    bodies.traits[1:-1, THICKNESS] = np.maximum(masses / floes.areas / settings.ice.density, 1e-9)
    half_length, half_beam = (np.ptp(hull, axis=0) / 2).tolist()
    is_thrown = predictive.deflection and coasts
    inertia = (ship_mass, ship_inertia) if is_thrown else math.inf
    bodies.traits[SHIP, [MASS, INERTIA]], bodies.traits[SHIP, RADIUS] = inertia, half_length
    physics = Physics(
        speed=scene.speed,
        current_x=float(current[0]),
        current_y=float(current[1]),
        coasts=coasts,
        banks=banks,
        links=_LINKS if predictive.chains else 1,
        hull_friction=settings.ice.ship_friction,
        ice_friction=settings.ice.friction,
        sweeps=_SWEEPS,
        restitution=settings.ice.restitution,
        half_length=half_length,
        half_beam=half_beam,
        pivot=pivot,
        middle=settings.vessel.hull_centre[0] - pivot,
        keel=settings.vessel.hull_centre[1],
    )
    hazards = scene.hazards()
    hazards.values[:] *= scene.weight * 2 * half_beam / hazards.cell_size**2
    corridor = scene.corridor._replace(step=predictive.step)

    now = empty_beam(1, most_disturbed)
    now.states[0, 0] = 0.0
    slots = slice(1, len(moving) + 1)
    now.disturbed[0, 0], now.disturbed[0, slots] = len(moving), moving + 1
    now.states[0, slots] = bodies.rest[moving + 1]
    now.states[0, slots, VX : VY + 1] = through_water[moving]
    objective = Objective.of(settings, scene.speed)
    give_berths(bodies, blows, scene.speed, settings.vessel.length)
    model = Model(bodies, sort_into_cells(bodies), physics, steering, blows, corridor)
    weights = predictive.bank_weight, predictive.peril_weight, predictive.slack
    return World(model, hazards, objective, propulsion, *weights, most_disturbed), now


@lru_cache(maxsize=8)
def _ship(
    settings: Settings,
) -> tuple[Floats, tuple[float, float, float], Steering, Hull, Propulsion]:
    """Return what follows from the settings alone."""
    outline = padded_hull(settings.vessel, settings.predictive.hull_padding)
    return outline, _inertia(settings), _helm(settings), _hull(settings), propulsion_of(settings)


def _hull(settings: Settings) -> Hull:
    objective = Objective.of(settings)
    vessel, ice, predictive = settings.vessel, settings.ice, settings.predictive
    pulls = (t.ahead * (1.0 if t.slew_rate else abs(math.cos(t.angle))) for t in vessel.thrusters())
    stem = np.diff(vessel.hull()[:2], axis=0)[0] if vessel.hull_y[0] == 0 else np.array([0.0, 1.0])
    return Hull(
        mass=float(vessel.matrices()[0][0, 0]),
        bollard_pull=float(sum(pulls)),
        bow_slope=vessel.bow_slope,
        entrance=float(abs(stem[1]) / np.hypot(*stem)),
        breaks_ice=predictive.ice_breaks,
        crushing_strength=ice.crushing_strength,
        crushing_area=ice.crushing_area,
        flexural_strength=ice.flexural_strength,
        fracture_toughness=ice.fracture_toughness,
        position_error=predictive.position_error,
        closing_error=predictive.closing_error,
        pinch_error=predictive.pinch_error,
        reference_blow=objective.reference_blow,
        blow_weight=objective.per_blow / predictive.time_weight,
        limit=predictive.force_limit / predictive.limit_margin or math.inf,
    )


def _inertia(settings: Settings) -> tuple[float, float, float]:
    """Return how far ahead of the pose the centre of mass lies, and the mass and inertia there."""
    matrix = settings.vessel.matrices()[0]
    mass = float(matrix[1, 1])
    pivot = float(matrix[1, 2] + matrix[2, 1]) / (2 * mass)
    return pivot, mass, float(matrix[2, 2]) - mass * pivot**2


def _helm(settings: Settings) -> Steering:
    """Return the ship's response. Sway and yaw share the thrusters, so each has half of them."""
    vessel = settings.vessel
    forces = [
        thruster.ahead / len(places)
        for thruster, places in zip(vessel.thrusters(), vessel.command_places(), strict=True)
        for _ in places
    ]
    _, force, moment = np.abs(vessel.thrust_matrix()) @ forces / 2
    force = force or moment / vessel.length  # with no side thrust it steers back
    masses, dampings, _ = (each.diagonal().tolist() for each in vessel.matrices())
    return Steering(
        settings.control.bandwidth,
        Axis(float(force / masses[1]), vessel.max_sway, masses[1] / dampings[1]),
        Axis(float(moment / masses[2]), vessel.max_yaw_rate, masses[2] / dampings[2]),
    )


def _most_disturbed(scene: Scene) -> int:
    """Return room for the floes that the ship moves at once: the smaller they are, the more."""
    areas, vessel = scene.floes.areas, scene.settings.vessel
    under_hull = vessel.length * vessel.beam / areas.mean() if len(areas) else 0.0
    least, most = _DISTURBED_RANGE
    return min(least + 12 * int(under_hull), most)


def _coasting_times(scene: Scene, velocities: Floats, waits: Floats) -> Floats:
    """Return how long each floe would take at its present speed to go as far as it coasts."""
    # One that has gone about its own radius has most likely met another.
    speeds = np.hypot(*velocities.T)
    return waits / (1 + speeds * waits / scene.floes.radii)
