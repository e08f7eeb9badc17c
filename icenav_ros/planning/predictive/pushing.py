"""A fast model of a ship pushing through floes, which push each other and jam on the banks.

It is position-based: each step moves everything, then parts what overlaps. Only the floes that
have been disturbed are moved, so the state of the ice is a short list.
"""

import math
from typing import NamedTuple

import numpy as np

from icenav_ros.planning.geometry.corridor import Corridor, locate_near
from icenav_ros.planning.predictive.bodies import COS, SHIP, SIN, SPIN, VX, VY, Bodies, X, Y
from icenav_ros.planning.predictive.contacts import (
    find_contact,
    furthest_corner,
    give,
    move,
    shove,
    speed_along,
)
from icenav_ros.world.arrays import Floats, Integers, Mask
from icenav_ros.world.compiled import leaf_kernel

_ROUNDS = 3  # of parting in one step: the length of a chain that feels a push at once


class Physics(NamedTuple):
    """What the model assumes."""

    speed: float  # m/s, of the ship over the ground
    current_x: float  # m/s
    current_y: float
    coasts: bool  # floes drift on and meet the banks, or else stop at once and pass them
    chains: bool
    hull_friction: float
    half_length: float  # m
    half_beam: float


class Ice(NamedTuple):
    """The model's working state."""

    states: Floats  # of every body
    disturbed: Integers  # how many floes are off their rest state, then which
    near: Integers  # how many floes the ship could touch on this arc, then which
    moved: Mask  # for each body, whether it has moved since its neighbours were last looked at
    touches: Floats  # for each, where the hull first met it, or NaN


def still_ice(bodies: Bodies, most_disturbed: int) -> Ice:
    """Return the state in which no floe has been disturbed."""
    count = len(bodies.rest)
    lists = np.zeros(most_disturbed + 1, np.int64), np.zeros(count, np.int64)
    return Ice(bodies.rest.copy(), *lists, np.zeros(count, bool), np.full((count, 2), np.nan))


@leaf_kernel
def sail(
    bodies: Bodies,
    physics: Physics,
    corridor: Corridor,
    ice: Ice,
    poses: Floats,
    leg: int,
    time: float,
    period: float,
    limit: float,
) -> tuple[float, float]:
    """Take the ship through poses `period` seconds apart from `time` on.

    Return the load in J, inf once it passes `limit`, and the greatest impulse in one step. With a
    period of 0 the floes only make room for the hull.
    """
    states, disturbed, traits = ice.states, ice.disturbed, bodies.traits
    rate = 1 / period if period else 0.0
    _list_near(bodies, physics, ice, poses, time, period)
    load, blow = 0.0, 0.0
    for step in range(1, len(poses)):
        now = time + step * period
        states[SHIP, X] = poses[step, 0] - physics.current_x * now
        states[SHIP, Y] = poses[step, 1] - physics.current_y * now
        states[SHIP, COS], states[SHIP, SIN] = math.cos(poses[step, 2]), math.sin(poses[step, 2])
        states[SHIP, VX] = (poses[step, 0] - poses[step - 1, 0]) * rate - physics.current_x
        states[SHIP, VY] = (poses[step, 1] - poses[step - 1, 1]) * rate - physics.current_y
        states[SHIP, SPIN] = (poses[step, 2] - poses[step - 1, 2]) * rate
        for slot in range(1, disturbed[0] + 1):
            _coast(traits, states, disturbed[slot], period if physics.coasts else -1.0)
            ice.moved[disturbed[slot]] = physics.coasts
        pushed = 0.0
        for attempt in range(_ROUNDS):
            work, amount = _push_with_hull(bodies, physics, ice, rate, attempt == 0)
            load, pushed = load + work, pushed + amount
            if not (period and physics.chains):
                break
            if not _pass_pushes_on(bodies, physics, corridor, ice, leg, now, period):
                break
        blow = max(blow, pushed * rate)
        if load > limit:
            return math.inf, blow
    return load, blow


@leaf_kernel
def _list_near(
    bodies: Bodies, physics: Physics, ice: Ice, poses: Floats, time: float, period: float
) -> None:
    states, near = ice.states, ice.near
    middle = len(poses) // 2
    now = time + middle * period
    x, y = poses[middle, 0] - physics.current_x * now, poses[middle, 1] - physics.current_y * now
    reach = physics.half_length + physics.half_beam + 1.5 * middle * period * physics.speed
    near[0] = 0
    for floe in range(1, len(states)):
        dx, dy = states[floe, X] - x, states[floe, Y] - y
        if dx * dx + dy * dy < (reach + bodies.traits[floe, 0]) ** 2:
            near[0] += 1
            near[near[0]] = floe


@leaf_kernel
def _coast(traits: Floats, states: Floats, floe: int, period: float) -> None:
    """Let a floe drift against quadratic drag; with a negative period, stop it."""
    vx, vy, spin = states[floe, VX], states[floe, VY], states[floe, SPIN]
    kept = 0.0
    if period >= 0:
        kept = 1 / (1 + traits[floe, 3] * math.sqrt(vx * vx + vy * vy) * period)
        move(states, floe, kept * vx * period, kept * vy * period, kept * spin * period)
    states[floe, VX], states[floe, VY], states[floe, SPIN] = kept * vx, kept * vy, kept * spin


@leaf_kernel
def _push_with_hull(
    bodies: Bodies, physics: Physics, ice: Ice, rate: float, advanced: bool
) -> tuple[float, float]:
    """Push floes out of the hull; return the load, and the mass times distance moved."""
    states, near, traits = ice.states, ice.near, bodies.traits
    cos, sin = states[SHIP, COS], states[SHIP, SIN]
    load, pushed = 0.0, 0.0
    for slot in range(1, near[0] + 1):
        floe = near[slot]
        if not (advanced or ice.moved[floe]):
            continue
        dx, dy = states[floe, X] - states[SHIP, X], states[floe, Y] - states[SHIP, Y]
        along = min(max(dx * cos + dy * sin, -physics.half_length), physics.half_length)
        dx, dy = dx - along * cos, dy - along * sin  # from the keel
        if dx * dx + dy * dy > (traits[floe, 0] + physics.half_beam) ** 2:
            continue
        contact = find_contact(bodies.faces, bodies.corners, states, SHIP, floe, dx, dy)
        if contact[0] > 0:
            amount = contact[0] / give(traits, states, floe, contact)
            pushed += amount
            if math.isnan(ice.touches[floe, 0]):
                ice.touches[floe, 0], ice.touches[floe, 1] = contact[1], contact[2]
            if _disturb(ice.disturbed, floe):
                shove(traits, states, floe, contact, amount, rate)
                ice.moved[floe] = True
            if physics.coasts:  # the impulse times the hull's speed along it, and friction's work
                closing = max(speed_along(states, SHIP, contact), 0.0)
                load += amount * rate * (closing + physics.hull_friction * physics.speed)
            else:  # mass times distance, as the work of a force that stops it in a ship's length
                load += amount * physics.speed**2 / (4 * physics.half_length)
    return load, pushed


@leaf_kernel
def _pass_pushes_on(
    bodies: Bodies,
    physics: Physics,
    corridor: Corridor,
    ice: Ice,
    leg: int,
    time: float,
    period: float,
) -> bool:
    """Part moving floes from their neighbours and the banks; return whether any had met one.

    Only this step's approach is undone, since outlines as seen may overlap from the start.
    """
    states, disturbed, traits = ice.states, ice.disturbed, bodies.traits
    met = False
    slot = 0
    while slot < disturbed[0]:
        slot += 1
        floe = disturbed[slot]
        moved, ice.moved[floe] = ice.moved[floe], False
        if not moved or abs(states[floe, VX]) + abs(states[floe, VY]) < 0.03 * physics.speed:
            continue
        ahead = (states[floe, X] - states[SHIP, X]) * states[SHIP, COS]
        if ahead + (states[floe, Y] - states[SHIP, Y]) * states[SHIP, SIN] < -physics.half_length:
            continue  # what it meets now will not trouble the ship
        for index in range(bodies.first_neighbour[floe], bodies.first_neighbour[floe + 1]):
            other = bodies.neighbours[index]
            dx, dy = states[other, X] - states[floe, X], states[other, Y] - states[floe, Y]
            if dx * dx + dy * dy > (traits[floe, 0] + traits[other, 0]) ** 2:
                continue
            approach = (states[floe, VX] - states[other, VX]) * dx
            if approach + (states[floe, VY] - states[other, VY]) * dy <= 0:
                continue
            contact = find_contact(bodies.faces, bodies.corners, states, floe, other, dx, dy)
            closing = speed_along(states, floe, contact) - speed_along(states, other, contact)
            depth = min(contact[0], closing * period)
            if depth > 0.01 * physics.speed * period and _disturb(disturbed, other):
                both = give(traits, states, floe, contact) + give(traits, states, other, contact)
                shove(traits, states, floe, contact, -depth / both, 1 / period)
                shove(traits, states, other, contact, depth / both, 1 / period)
                met = ice.moved[floe] = ice.moved[other] = True
        if physics.coasts and _stop_at_bank(
            bodies, physics, corridor, states, floe, leg, time, period
        ):
            met = ice.moved[floe] = True
    return met


@leaf_kernel
def _stop_at_bank(
    bodies: Bodies,
    physics: Physics,
    corridor: Corridor,
    states: Floats,
    floe: int,
    leg: int,
    time: float,
    period: float,
) -> bool:
    legs, traits = corridor.legs, bodies.traits
    x, y = states[floe, X] + physics.current_x * time, states[floe, Y] + physics.current_y * time
    leg, _, distance = locate_near(legs, leg, x, y)
    if distance + traits[floe, 0] < corridor.half_width:
        return False
    side = math.copysign(1.0, (y - legs[leg, 1]) * legs[leg, 2] - (x - legs[leg, 0]) * legs[leg, 3])
    nx, ny = -side * legs[leg, 3], side * legs[leg, 2]
    x, y = furthest_corner(bodies.faces, states, floe, nx, ny)
    ashore = (
        (x - states[floe, X]) * nx + (y - states[floe, Y]) * ny + distance - corridor.half_width
    )
    contact = (ashore, x, y, nx, ny)
    depth = min(ashore, speed_along(states, floe, contact) * period)
    if depth > 0:
        shove(
            traits, states, floe, contact, -depth / give(traits, states, floe, contact), 1 / period
        )
    return depth > 0


@leaf_kernel
def _disturb(disturbed: Integers, floe: int) -> bool:
    """List a floe as disturbed; return False if there is no room, and it must stay put."""
    for slot in range(1, disturbed[0] + 1):
        if disturbed[slot] == floe:
            return True
    if disturbed[0] == len(disturbed) - 1:
        return False
    disturbed[0] += 1
    disturbed[disturbed[0]] = floe
    return True
