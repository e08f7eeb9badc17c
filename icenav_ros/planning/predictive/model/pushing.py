"""A ship pushing through floes, which push each other, jam on the banks, and throw it aside.

Each step moves everything, finds what then overlaps, and solves for the impulses that would have
kept it apart. Floes that those set moving may meet others, so that is repeated along the chain.
"""

import math

from icenav_ros.planning.geometry.corridor import hull_clearance
from icenav_ros.planning.predictive.model.blows import count_blow
from icenav_ros.planning.predictive.model.bodies import (
    BANK,
    BERTH,
    COS,
    DRAG,
    MASS,
    RADIUS,
    SHIP,
    SIN,
    SPIN,
    SPIN_DRAG,
    VX,
    VY,
    X,
    Y,
)
from icenav_ros.planning.predictive.model.contacts import move
from icenav_ros.planning.predictive.model.ice import EFFORT, ROWS, Ice, Model
from icenav_ros.planning.predictive.model.impulses import first_speed, solve
from icenav_ros.planning.predictive.model.meetings import count_pinches, meet_hull, meet_ice
from icenav_ros.planning.predictive.model.steering import ASIDE, SWAY, TURNED, YAW_RATE, steer
from icenav_ros.world.arrays import Floats
from icenav_ros.world.compiled import inline_kernel, leaf_kernel

# As shares of the ship's speed: the solver's tolerance, and a motion too slow to be passed on.
_TOLERANCE, _CREEP = 0.01, 0.03
_DOUBT = 2.0  # the ship may be thrown this many times as far as the model says


@leaf_kernel
def sail(
    model: Model, ice: Ice, poses: Floats, leg: int, time: float, period: float, limit: float
) -> None:
    """Take the ship along poses `period` seconds apart from `time` on, and fill in `ice.met`.

    The load is inf once it passes `limit`. With a period of 0 floes only make room for the hull.
    """
    physics, states, astray = model.physics, ice.states, ice.astray
    states[BANK, VX], states[BANK, VY] = -physics.current_x, -physics.current_y
    _list_near(model, ice, poses, time, period)
    met = ice.met[0]
    met['load'] = met['side'] = met['yaw'] = met['blow'] = met['risk'] = met['worst'] = 0.0
    met['bears'] = met['clearance'] = math.inf
    for step in range(1, len(poses)):
        now = time + step * period
        ice.counters[ROWS] = 0
        _place_ship(model, ice, poses, step, now, period)
        if not period:
            meet_hull(model, ice, period, True)
            continue
        for slot in range(1, ice.disturbed[0] + 1):
            _coast(model, ice, ice.disturbed[slot], period)
        _part(model, ice, leg, now, period)
        met['load'] += _load(model, ice, period)
        if met['load'] > limit:
            met['load'] = math.inf
            return
        aside, turned = _DOUBT * astray[ASIDE], _DOUBT * astray[TURNED]
        if abs(aside) + abs(turned) * physics.half_length > 0.1 * physics.half_beam:
            x = poses[step, 0] - aside * states[SHIP, SIN]
            y = poses[step, 1] + aside * states[SHIP, COS]
            thrown = hull_clearance(model.corridor, leg, (x, y, poses[step, 2] + turned))
            met['clearance'] = min(met['clearance'], thrown)


@inline_kernel
def _list_near(model: Model, ice: Ice, poses: Floats, time: float, period: float) -> None:
    physics, states, near = model.physics, ice.states, ice.near
    middle, traits = len(poses) // 2, model.bodies.traits
    now = time + middle * period
    x, y = poses[middle, 0] - physics.current_x * now, poses[middle, 1] - physics.current_y * now
    reach = physics.half_length + physics.half_beam + 1.5 * middle * period * physics.speed
    reach += abs(ice.astray[ASIDE]) + abs(physics.pivot + physics.middle) + abs(physics.keel)
    near[0] = 0
    for floe in range(1, len(states) - 1):
        dx, dy = states[floe, X] - x, states[floe, Y] - y
        if dx * dx + dy * dy < (reach + traits[floe, RADIUS] + traits[floe, BERTH]) ** 2:
            near[0] += 1
            near[near[0]] = floe
    ice.counters[EFFORT] += (len(states) + near[0] * len(poses)) // 8


@inline_kernel
def _place_ship(
    model: Model, ice: Ice, poses: Floats, step: int, time: float, period: float
) -> None:
    physics, states, astray = model.physics, ice.states, ice.astray
    rate = 1 / period if period else 0.0
    drift = physics.speed * astray[TURNED]
    steer(model.steering, astray, physics.speed, period)
    drift += astray[SWAY]
    heading = poses[step, 2] + astray[TURNED]
    cos, sin = states[SHIP, COS], states[SHIP, SIN] = math.cos(heading), math.sin(heading)
    x, y = poses[step, 0] + physics.pivot * cos, poses[step, 1] + physics.pivot * sin
    states[SHIP, X] = x - astray[ASIDE] * sin - physics.current_x * time
    states[SHIP, Y] = y + astray[ASIDE] * cos - physics.current_y * time
    turning = (poses[step, 2] - poses[step - 1, 2]) * rate
    drift += physics.pivot * turning
    vx, vy = (
        (poses[step, 0] - poses[step - 1, 0]) * rate,
        (poses[step, 1] - poses[step - 1, 1]) * rate,
    )
    states[SHIP, VX] = vx - drift * sin - physics.current_x
    states[SHIP, VY] = vy + drift * cos - physics.current_y
    states[SHIP, SPIN] = turning + astray[YAW_RATE]
    for axis in range(3):
        ice.placed[SHIP, axis] = states[SHIP, VX + axis]


@inline_kernel
def _coast(model: Model, ice: Ice, floe: int, period: float) -> None:
    """Let a floe drift against quadratic drag, or stop it."""
    states, traits = ice.states, model.bodies.traits
    vx, vy, spin = 0.0, 0.0, 0.0
    if model.physics.coasts:
        vx, vy, spin = states[floe, VX], states[floe, VY], states[floe, SPIN]
        kept = 1 / (1 + traits[floe, DRAG] * math.sqrt(vx * vx + vy * vy) * period)
        vx, vy, spin = (
            kept * vx,
            kept * vy,
            spin / (1 + traits[floe, SPIN_DRAG] * abs(spin) * period),
        )
        move(states, floe, vx * period, vy * period, spin * period)
    states[floe, VX], states[floe, VY], states[floe, SPIN] = vx, vy, spin
    ice.placed[floe, 0], ice.placed[floe, 1], ice.placed[floe, 2] = vx, vy, spin
    rim = abs(vx) + abs(vy) + abs(spin) * traits[floe, RADIUS] / 2
    ice.moved[floe] = rim > _CREEP * model.physics.speed


@inline_kernel
def _part(model: Model, ice: Ice, leg: int, time: float, period: float) -> None:
    """Find contacts and solve them, until the push has reached the end of its chain."""
    physics, states, counters = model.physics, ice.states, ice.counters
    for link in range(physics.links):
        known = counters[ROWS]
        meet_hull(model, ice, period, link == 0)
        for slot in range(1, ice.disturbed[0] + 1 if physics.links > 1 else 0):
            floe = ice.disturbed[slot]
            if ice.moved[floe]:
                ice.moved[floe] = False
                ahead = (states[floe, X] - states[SHIP, X]) * states[SHIP, COS]
                ahead += (states[floe, Y] - states[SHIP, Y]) * states[SHIP, SIN]
                ahead += model.bodies.traits[floe, RADIUS]
                is_astern = ahead < physics.middle - physics.half_length
                if not (is_astern and physics.coasts):  # what it meets will not trouble the ship
                    meet_ice(model, ice, floe, leg, time, period)
        if counters[ROWS] == known:
            break
        sweeps = solve(
            ice.rows[: counters[ROWS]], states, _TOLERANCE * physics.speed, physics.sweeps
        )
        counters[EFFORT] += sweeps * counters[ROWS]
        for slot in range(ice.disturbed[0] + 1):
            _follow_impulses(model, ice, ice.disturbed[slot] if slot else SHIP, period)


@inline_kernel
def _follow_impulses(model: Model, ice: Ice, body: int, period: float) -> None:
    """Put a body where its new velocity would have brought it."""
    states, placed = ice.states, ice.placed
    vx, vy = states[body, VX] - placed[body, 0], states[body, VY] - placed[body, 1]
    spin = states[body, SPIN] - placed[body, 2]
    rim = abs(vx) + abs(vy) + abs(spin) * model.bodies.traits[body, RADIUS] / 2
    if rim == 0:
        return
    ice.moved[body] = rim > _CREEP * model.physics.speed
    for axis in range(3):
        placed[body, axis] = states[body, VX + axis]
    if body == SHIP:
        sway = vy * states[SHIP, COS] - vx * states[SHIP, SIN]
        ice.astray[SWAY] += sway
        ice.astray[ASIDE] += sway * period
        ice.astray[YAW_RATE] += spin
        ice.astray[TURNED] += spin * period
    move(states, body, vx * period, vy * period, spin * period)


@inline_kernel
def _load(model: Model, ice: Ice, period: float) -> float:
    """Count the hull's contacts in the step that has been solved, and return their load."""
    physics, states, met, work = model.physics, ice.states, ice.met[0], 0.0
    for index in range(ice.counters[ROWS]):
        row = ice.rows[index]
        if row['first'] == SHIP and row['impulse']:
            work += row['impulse'] * (row['first_speed'] + first_speed(row, states)) / 2
            abeam = row['y'] * states[SHIP, COS] - row['x'] * states[SHIP, SIN]
            met['side'] += row['impulse'] * abeam
            met['yaw'] += row['impulse'] * row['first_lever']
            if not row['friction']:
                count_blow(model, ice, row, period)
                if model.hull.pinch_error:
                    count_pinches(model, ice, row, period)
    if physics.coasts:
        return max(work, 0.0)
    momentum = 0.0
    for slot in range(1, ice.disturbed[0] + 1):
        floe = ice.disturbed[slot]
        speed = math.sqrt(states[floe, VX] ** 2 + states[floe, VY] ** 2)
        momentum += model.bodies.traits[floe, MASS] * speed
    # Mass times distance, as the work of a force that would stop the ice in a ship's length.
    return momentum * period * physics.speed**2 / (4 * physics.half_length)
