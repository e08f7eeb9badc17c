"""A beam of routes that grows one arc at a time, each with the ice as it would have left it."""

import math
from typing import NamedTuple

import numpy as np

from icenav_ros.planning.geometry.corridor import keeps_clear, locate_near
from icenav_ros.planning.geometry.curves import advance
from icenav_ros.planning.predictive.model.bodies import COS, RADIUS, SHIP, SIN, STATE_SIZE, X, Y
from icenav_ros.planning.predictive.model.ice import Ice, Model, disturb
from icenav_ros.planning.predictive.model.pushing import sail
from icenav_ros.planning.shared.costmap import Grid, next_cell
from icenav_ros.world.arrays import Floats, Integers
from icenav_ros.world.compiled import kernel, leaf_kernel

TIP = np.dtype(
    [
        *((name, float) for name in ('x', 'y', 'heading', 'offset', 'time')),
        *((name, float) for name in ('curvature', 'length')),  # of its last arc
        *((name, float) for name in ('load', 'blow')),  # on that arc, in J and N s
        ('peril', float),  # how far into the margin of a bank it may be thrown there, in margins
        ('cost', float),
        ('score', float),  # the cost, and what it will take to straighten up; inf for a dead end
        ('leg', np.int64),
        ('parent', np.int64),
        ('kept', bool),  # however much it costs
    ]
)
_MAX_ANGLE = 1.2  # rad off the channel's direction
_LANES = 12  # among which the beam is shared; each is half a turning radius wide
_ALIKE = 1 / 16  # of the turning radius: tips that would stay this close are as good as one


class Beam(NamedTuple):
    """The tips of some routes."""

    tips: np.ndarray  # of TIP
    disturbed: Integers  # for each, as `Ice.disturbed`
    states: Floats  # for each, `Ice.astray` and then the states of those floes


class World(NamedTuple):
    """All that stays the same during one search."""

    model: Model
    hazards: Grid  # the cost of a metre through unseen water
    alpha: float
    bank_weight: float  # how many times more a load counts right at a bank
    peril_weight: float  # m for each metre sailed with a peril of 1
    slack: float  # m: a route that costs this much more than the best is dropped
    most_disturbed: int  # floes that one route can have moved; any more return to rest


def empty_beam(size: int, disturbed: int) -> Beam:
    """Return room for `size` tips, each with up to `disturbed` floes off their rest state."""
    slots = disturbed + 1
    return Beam(
        np.zeros(size, TIP), np.zeros((size, slots), np.int64), np.empty((size, slots, STATE_SIZE))
    )


@leaf_kernel
def grow(
    world: World,
    ice: Ice,
    parents: Beam,
    children: Beam,
    station: float,
    poses: Floats,
) -> None:
    """Sail the children, whose parent and curvature are set, up to about `station`.

    A child whose length is set too sails exactly that. `poses` is scratch space.
    """
    corridor, legs = world.model.corridor, world.model.corridor.legs
    best = math.inf
    for index in range(len(children.tips)):
        child = children.tips[index]
        parent = parents.tips[child.parent]
        child.score = math.inf
        room = math.inf if child.kept else best + world.slack - parent.cost
        if room < 0:
            continue
        if child.length < 0:
            leg, here, _ = locate_near(legs, parent.leg, parent.x, parent.y)
            angle = _angle_off(legs, leg, parent.heading + child.curvature * (station - here) / 2)
            child.length = max(station - here, corridor.step) / math.cos(min(angle, _MAX_ANGLE))
        steps = min(max(math.ceil(child.length / corridor.step - 0.25), 1), len(poses) - 1)
        for step in range(steps + 1):
            poses[step, 0], poses[step, 1], poses[step, 2] = advance(
                (parent.x, parent.y, parent.heading), child.curvature, child.length * step / steps
            )
        child.x, child.y, child.heading = poses[steps, 0], poses[steps, 1], poses[steps, 2]
        leg, reached, _ = locate_near(legs, parent.leg, child.x, child.y)
        angle = _angle_off(legs, leg, child.heading)
        if angle > _MAX_ANGLE or not keeps_clear(corridor, leg, poses[1 : steps + 1], 0.0, 0.0):
            continue

        duration = child.length / world.model.physics.speed
        load_ice(ice, parents, child.parent)
        path = poses[: steps + 1]
        child.load, child.blow, clearance = sail(
            world.model, ice, path, leg, parent.time, duration / steps, room / world.alpha
        )
        _store_ice(world.model, ice, children, index)
        if child.load == math.inf:
            continue
        child.leg, child.time = leg, parent.time + duration
        child.offset = (child.y - legs[leg, 1]) * legs[leg, 2]
        child.offset -= (child.x - legs[leg, 0]) * legs[leg, 3]
        per_metre = 1 + _hazard(world.hazards, child.x, child.y)
        weight = world.alpha * (1 + world.bank_weight * _nearness_of_bank(world, child.offset))
        child.cost = parent.cost + per_metre * child.length + weight * child.load
        child.peril = max(1 - clearance / (corridor.margin + 1e-3 * corridor.step), 0.0)
        child.cost += world.peril_weight * min(child.peril, 3.0) ** 2 * child.length
        straighten = corridor.turning_radius * (angle - math.sin(angle))
        child.score = child.cost + straighten + station - reached
        best = min(best, child.cost)


@kernel
def select(tips: np.ndarray, order: Integers, width: int, radius: float) -> Integers:
    """Return the kept tips, and others up to `width`, from `order`, which lists the best first.

    The cheapest tips tend to be alike and to meet the same floe next. So none may be close to one
    already chosen, and each lane of the channel has only its share until all lanes have had theirs.
    """
    chosen, taken = np.empty(len(tips), np.int64), np.zeros(len(tips), np.bool_)
    count = 0
    fair_share, alike = max(width // _LANES, 1), _ALIKE * radius
    for share, near in ((fair_share, alike), (width, alike), (width, alike / 4)):
        for index in order:
            tip = tips[index]
            if taken[index] or tip.score == math.inf or (count >= width and not tip.kept):
                continue
            in_lane = 0
            for slot in range(count):
                other = tips[chosen[slot]]
                apart = abs(tip.offset - other.offset)
                turned = abs(tip.heading - other.heading) * radius / 2
                bent = abs(tip.curvature - other.curvature) * radius * radius / 16
                # Lanes are told by where the tips are heading, or none would make for a far one.
                ahead = abs(tip.offset - other.offset + (tip.heading - other.heading) * radius)
                in_lane += width if apart + turned + bent < near else ahead < radius / 4
                if in_lane >= share:
                    break
            if in_lane < share or tip.kept:
                chosen[count], taken[index] = index, True
                count += 1
    return chosen[:count]


@leaf_kernel
def _angle_off(legs: Floats, leg: int, heading: float) -> float:
    along = math.cos(heading) * legs[leg, 2] + math.sin(heading) * legs[leg, 3]
    return math.acos(min(max(along, -1.0), 1.0))


@leaf_kernel
def _nearness_of_bank(world: World, offset: float) -> float:
    """Return 1 at a bank, falling to 0 where the hull is three quarters of its length from it."""
    physics = world.model.physics
    room = world.model.corridor.half_width - abs(offset + physics.keel) - physics.half_beam
    return max(1 - room / (1.5 * physics.half_length), 0.0)


@leaf_kernel
def _hazard(grid: Grid, x: float, y: float) -> float:
    rows, columns = grid.values.shape
    row = next_cell((y - grid.y) / grid.cell_size - 1, rows - 1)
    return float(grid.values[row, next_cell((x - grid.x) / grid.cell_size - 1, columns - 1)])


@leaf_kernel
def load_ice(ice: Ice, beam: Beam, tip: int) -> None:
    """Make ice that is at rest into that of a tip."""
    for column in range(len(ice.astray)):
        ice.astray[column] = beam.states[tip, 0, column]
    for slot in range(1, beam.disturbed[tip, 0] + 1):
        floe = beam.disturbed[tip, slot]
        disturb(ice, floe)
        for column in range(STATE_SIZE):
            ice.states[floe, column] = beam.states[tip, slot, column]


@leaf_kernel
def _store_ice(model: Model, ice: Ice, beam: Beam, tip: int) -> None:
    """Keep the disturbed floes that are not yet astern, and put all back at rest."""
    states, rest, kept = ice.states, model.bodies.rest, 0
    for column in range(len(ice.astray)):
        beam.states[tip, 0, column] = ice.astray[column]
    for slot in range(1, ice.disturbed[0] + 1):
        floe = ice.disturbed[slot]
        ahead = (states[floe, X] - states[SHIP, X]) * states[SHIP, COS]
        ahead += (states[floe, Y] - states[SHIP, Y]) * states[SHIP, SIN]
        # One that is dropped returns to its rest state, which must be astern as well.
        rested = (rest[floe, X] - states[SHIP, X]) * states[SHIP, COS]
        rested += (rest[floe, Y] - states[SHIP, Y]) * states[SHIP, SIN]
        front = max(ahead, rested) + model.bodies.traits[floe, RADIUS] - model.physics.middle
        if front > -model.physics.half_length and kept + 1 < beam.disturbed.shape[1]:
            kept += 1
            beam.disturbed[tip, kept] = floe
            for column in range(STATE_SIZE):
                beam.states[tip, kept, column] = states[floe, column]
        ice.moved[floe] = ice.is_disturbed[floe] = False
        for column in range(STATE_SIZE):
            states[floe, column] = rest[floe, column]
    beam.disturbed[tip, 0], ice.disturbed[0] = kept, 0
