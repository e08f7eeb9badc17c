"""The force of a blow, and the risk of one, given the errors of tracking and perception.

The force is that of crushing, by Popov's and Daley's energy method, up to what the floe can bear.
A floe that the hull just misses counts by the chance that the errors close the gap, which is
added up as the gap narrows: the rate of collision probability, as in Rice's formula.
"""

import math
from typing import Any

from icenav_ros.planning.objective import BLOW_POWER
from icenav_ros.planning.predictive.model.bodies import (
    AREA,
    BERTH,
    COS,
    MASS,
    SHIP,
    SIN,
    THICKNESS,
    Bodies,
)
from icenav_ros.planning.predictive.model.ice import Hull, Ice, Model
from icenav_ros.world.arrays import Floats
from icenav_ros.world.compiled import inline_kernel, leaf_kernel
from icenav_ros.world.ice_mechanics import (
    LEAST_WEDGING,
    bending_load,
    crushing_force,
    crushing_stiffness,
    splitting_load,
)

_FACING_AHEAD = 0.05  # a normal with more than this along the keel is the bow's
_LEAST_CLOSING = 0.02  # of the ship's speed; any slower is a push, and no blow
_PLOUGHING = 0.25  # the mean force while a floe breaks again and again, over that which breaks it
_WIDEST_BERTH = 4.0  # in position errors
_NEGLIGIBLE = 0.01  # of the hull's length: a cost that is not worth a berth


@leaf_kernel
def give_berths(bodies: Bodies, hull: Hull, speed: float, length: float) -> None:
    """Note for each floe the gap beyond which a near miss is not worth counting."""
    for floe in range(1, len(bodies.traits) - 1):
        mass = 1 / (1 / bodies.traits[floe, MASS] + 1 / hull.mass)
        energy = mass * (speed / 2) ** 2 / 2
        force = crushing_force(energy, _stiffness(bodies.traits, floe, hull))
        cost = hull.blow_weight * (force / hull.reference_blow) ** BLOW_POWER
        widths = math.log(max(cost / (_NEGLIGIBLE * length), 1.0))
        widths = _WIDEST_BERTH if 2 * force > hull.limit else min(widths, _WIDEST_BERTH)
        bodies.traits[floe, BERTH] = hull.position_error * widths


@inline_kernel
def most_impulse(model: Model, states: Floats, row: Any, period: float) -> float:
    """Return the level impulse that a floe can give the hull in one step before it breaks."""
    cos, bears = _bearing(model, states, row)
    return _PLOUGHING * bears * cos * period


@leaf_kernel
def count_blow(model: Model, ice: Ice, row: Any, period: float) -> None:
    """Add a contact of the hull, once it has been solved, to what the ship has met."""
    energy = row['impulse'] * row['closing'] / (2 + 2 * model.physics.restitution)
    _count(model, ice, row, 1.0, energy, min(row['impulse'] / period, model.hull.bollard_pull))


@leaf_kernel
def count_near_miss(
    model: Model, ice: Ice, row: Any, gap: float, error: float, share: float, period: float
) -> None:
    """Add a share of the chance that a floe, `gap` metres off, was hit in this step after all."""
    chance = math.exp(-gap / error) * (1 - math.exp(-row['closing'] * period / error)) / 2
    _count(model, ice, row, share * chance, 0.0, 0.0)


@leaf_kernel
def _count(model: Model, ice: Ice, row: Any, chance: float, energy: float, push: float) -> None:
    hull, met, states, closing = model.hull, ice.met[0], ice.states, row['closing']
    if closing < _LEAST_CLOSING * model.physics.speed:
        return
    cos, bears = _bearing(model, states, row)
    stiffness = _stiffness(model.bodies.traits, row['second'], hull)
    # Popov's effective mass. The model's ship holds its speed, but gives way to a blow.
    ahead = _ahead(states, row)
    mass = 1 / (1 / row['mass'] + ahead**2 / hull.mass)
    energy = min(max(energy, mass * closing**2 / 2), hull.mass * closing**2 / 2)
    surprise = mass * ((closing + hull.closing_error * model.physics.speed) ** 2 - closing**2) / 2
    worst = max(crushing_force((energy + surprise) * cos**2, stiffness), push)
    if bears > hull.limit:
        met['worst'] = max(met['worst'], worst)
    share = cos**2  # of the energy, that crushes
    splits_at = _splitting(model, row['second']) * 2 * hull.entrance / cos
    if hull.breaks_ice and ahead > hull.entrance and worst > splits_at:
        # The stem mostly pries the floe apart, and then each side of the bow meets one half.
        share *= (hull.entrance / ahead) ** 2 / 2
        worst = max(crushing_force((energy + surprise) * share, stiffness), push)
    met['risk'] += chance * (min(worst, bears) / hull.reference_blow) ** BLOW_POWER
    if chance == 1:
        force = max(crushing_force(energy * share, stiffness), push)
        if min(force, bears) > min(met['blow'], met['bears']):
            met['blow'], met['bears'] = force, bears


@inline_kernel
def _bearing(model: Model, states: Floats, row: Any) -> tuple[float, float]:
    """Return the cosine of the hull's slope at a contact, and the force that breaks the floe."""
    hull, floe = model.hull, row['second']
    if not hull.breaks_ice:
        return 1.0, math.inf
    slope = hull.bow_slope if _ahead(states, row) > _FACING_AHEAD else 0.0
    cos, thickness = math.cos(slope), model.bodies.traits[floe, THICKNESS]
    bends = bending_load(thickness, hull.flexural_strength) / math.sin(slope)
    return cos, min(_splitting(model, floe) / (LEAST_WEDGING * cos), bends)


@inline_kernel
def _splitting(model: Model, floe: int) -> float:
    thickness, area = model.bodies.traits[floe, THICKNESS], model.bodies.traits[floe, AREA]
    return splitting_load(thickness, model.hull.fracture_toughness, area)


@inline_kernel
def _ahead(states: Floats, row: Any) -> float:
    return float(row['x'] * states[SHIP, COS] + row['y'] * states[SHIP, SIN])


@inline_kernel
def _stiffness(traits: Floats, floe: int, hull: Hull) -> float:
    return crushing_stiffness(traits[floe, THICKNESS], hull.crushing_strength, hull.crushing_area)
