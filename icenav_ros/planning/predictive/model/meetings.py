"""Finding what has run into what in one step, and writing each contact down for the solver."""

import math
from typing import Any

from icenav_ros.planning.geometry.corridor import locate_near, nearest_obstacle
from icenav_ros.planning.predictive.model.blows import count_near_miss, most_impulse
from icenav_ros.planning.predictive.model.bodies import (
    BANK,
    BERTH,
    COS,
    MASS,
    OVERLAP,
    RADIUS,
    SHIP,
    SIN,
    SPIN,
    VX,
    VY,
    X,
    Y,
)
from icenav_ros.planning.predictive.model.cells import cells_round
from icenav_ros.planning.predictive.model.contacts import (
    Contact,
    extent,
    find_contact,
    leading_edge,
    move,
)
from icenav_ros.planning.predictive.model.ice import EFFORT, ROWS, VISIT, Ice, Model, disturb
from icenav_ros.planning.predictive.model.impulses import set_row
from icenav_ros.world.compiled import inline_kernel, leaf_kernel

_TEST_EFFORT = 8  # of a test for overlap, in updates of one row
_GLANCING = 0.6  # of their sliding and spinning may bring two floes together
_LEAST_CLOSING = 0.02  # of the ship's speed
_SLOP = 0.5  # of a step: floes may overlap so far, and a corner so near counts as a contact


@inline_kernel
def meet_hull(model: Model, ice: Ice, period: float, advanced: bool) -> None:
    """Add the hull's new contacts. With a period of 0, floes only make room for it."""
    bodies, physics, states, near = model.bodies, model.physics, ice.states, ice.near
    cos, sin = states[SHIP, COS], states[SHIP, SIN]
    visit = _visit(ice, SHIP)
    for slot in range(1, near[0] + 1):
        floe = near[slot]
        if not (advanced or ice.moved[floe]) or ice.visits[floe] == visit:
            continue
        dx, dy = states[floe, X] - states[SHIP, X], states[floe, Y] - states[SHIP, Y]
        along = dx * cos + dy * sin - physics.middle
        along = physics.middle + min(max(along, -physics.half_length), physics.half_length)
        dx -= along * cos - physics.keel * sin  # from the keel
        dy -= along * sin + physics.keel * cos
        berth = bodies.traits[floe, BERTH] if advanced and period else 0.0
        if dx * dx + dy * dy > (bodies.traits[floe, RADIUS] + physics.half_beam + berth) ** 2:
            continue
        ice.counters[EFFORT] += _TEST_EFFORT
        contact = find_contact(bodies.faces, bodies.corners, states, SHIP, floe, dx, dy, berth)
        depth, x, y = contact[2]
        if depth <= 0:
            if depth > -berth:
                spare = ice.rows[-1]
                set_row(spare, bodies.traits, states, SHIP, floe, contact[2], *contact[:2])
                count_near_miss(model, ice, spare, -depth, model.hull.position_error, 1.0, period)
            continue
        if math.isnan(ice.touches[floe, 0]):
            ice.touches[floe, 0], ice.touches[floe, 1] = x, y
        if period:
            _add(model, ice, SHIP, floe, contact, 0.0, period)
        else:
            disturb(ice, floe)
            move(states, floe, depth * contact[0], depth * contact[1], 0.0)


@leaf_kernel
def count_pinches(model: Model, ice: Ice, row: Any, period: float) -> None:
    """Count the near misses of heavier floes by one that the hull pushes.

    Caught between the two, it would pass the whole blow on. Its place is less sure than the hull's.
    """
    bodies, states, floe = model.bodies, ice.states, row['second']
    traits, spare, hull = bodies.traits, ice.rows[-1], model.hull
    error = hull.position_error + hull.pinch_error * traits[floe, RADIUS]
    for slot in range(1, ice.near[0] + 1):
        other = ice.near[slot]
        dx, dy = states[other, X] - states[floe, X], states[other, Y] - states[floe, Y]
        berth = traits[other, BERTH] * error / hull.position_error
        is_near = dx * dx + dy * dy < (traits[floe, RADIUS] + traits[other, RADIUS] + berth) ** 2
        if not (is_near and berth and traits[other, MASS] > 2 * traits[floe, MASS]):
            continue
        ice.counters[EFFORT] += _TEST_EFFORT
        contact = find_contact(bodies.faces, bodies.corners, states, floe, other, dx, dy, berth)
        # The less the two contacts face each other, the sooner the floe slips out.
        facing = contact[0] * row['x'] + contact[1] * row['y']
        if facing > 0:
            set_row(spare, traits, states, SHIP, other, contact[2], row['x'], row['y'])
            count_near_miss(model, ice, spare, max(-contact[2][0], 0.0), error, facing**2, period)


@inline_kernel
def meet_ice(model: Model, ice: Ice, floe: int, leg: int, time: float, period: float) -> None:
    """Add the new contacts of a floe that has moved."""
    cells, states, traits = model.cells, ice.states, model.bodies.traits
    x, y, radius = states[floe, X], states[floe, Y], traits[floe, RADIUS]
    visit = _visit(ice, floe)
    for slot in range(1, ice.disturbed[0] + 1):
        other = ice.disturbed[slot]
        dx, dy = states[other, X] - x, states[other, Y] - y
        # One that has moved too, and is yet to be dealt with, will find this contact itself.
        is_near = dx * dx + dy * dy < (radius + traits[other, RADIUS]) ** 2
        if is_near and ice.visits[other] != visit and not ice.moved[other]:
            _meet_floe(model, ice, floe, other, period)
    bottom, top, left, right = cells_round(cells, x, y, radius)
    for row in range(bottom, top):
        first = row * cells.columns
        for slot in range(cells.first[first + left], cells.first[first + right]):
            other = cells.floes[slot]
            if ice.visits[other] == visit or ice.is_disturbed[other]:
                continue
            ice.visits[other] = visit
            dx, dy = states[other, X] - x, states[other, Y] - y
            if dx * dx + dy * dy < (radius + traits[other, RADIUS]) ** 2:
                _meet_floe(model, ice, floe, other, period)
    if model.physics.banks:
        _meet_banks(model, ice, floe, leg, time, period)


@inline_kernel
def _visit(ice: Ice, body: int) -> int:
    """Begin a search for a body's contacts, by marking those that it has already."""
    ice.counters[VISIT] += 1
    visit = ice.visits[body] = ice.counters[VISIT]
    for index in range(ice.counters[ROWS]):
        first, second = ice.rows[index]['first'], ice.rows[index]['second']
        if body in (first, second):
            ice.visits[first + second - body] = visit
    ice.counters[EFFORT] += 4 + (ice.counters[ROWS] + ice.disturbed[0]) // 8
    return int(visit)


@inline_kernel
def _meet_floe(model: Model, ice: Ice, floe: int, other: int, period: float) -> None:
    bodies, states = model.bodies, ice.states
    dx, dy = states[other, X] - states[floe, X], states[other, Y] - states[floe, Y]
    vx, vy = states[floe, VX] - states[other, VX], states[floe, VY] - states[other, VY]
    rims = abs(states[floe, SPIN]) * bodies.traits[floe, RADIUS]
    rims += abs(states[other, SPIN]) * bodies.traits[other, RADIUS]
    # The most that they can close at, unless they touch far off the line between their centres.
    closing = vx * dx + vy * dy + _GLANCING * abs(vx * dy - vy * dx)
    closing = closing / math.sqrt(dx * dx + dy * dy) + _GLANCING * rims
    if not closing > _LEAST_CLOSING * model.physics.speed:
        return
    ice.counters[EFFORT] += _TEST_EFFORT
    contact = find_contact(bodies.faces, bodies.corners, states, floe, other, dx, dy, 0.0)
    if contact[2][0] > 0:
        allowed = min(bodies.traits[floe, OVERLAP], bodies.traits[other, OVERLAP])
        allowed += _SLOP * model.physics.speed * period
        _add(model, ice, floe, other, contact, allowed, period)


@inline_kernel
def _meet_banks(model: Model, ice: Ice, floe: int, leg: int, time: float, period: float) -> None:
    if ice.visits[BANK] == ice.visits[floe]:
        return
    bodies, physics, corridor, states = model.bodies, model.physics, model.corridor, ice.states
    legs = corridor.legs
    x, y = states[floe, X] + physics.current_x * time, states[floe, Y] + physics.current_y * time
    leg, _, distance = locate_near(legs, leg, x, y)
    side = math.copysign(1.0, (y - legs[leg, 1]) * legs[leg, 2] - (x - legs[leg, 0]) * legs[leg, 3])
    bank = corridor.half_width - distance, -side * legs[leg, 3], side * legs[leg, 2]
    for room, nx, ny in (bank, nearest_obstacle(corridor, x, y)):
        if room > bodies.traits[floe, RADIUS]:
            continue
        ashore = extent(bodies.faces, bodies.corners, states, floe, nx, ny) - room
        ashore -= states[floe, X] * nx + states[floe, Y] * ny
        if ashore > 0:
            ends = leading_edge(bodies.faces, bodies.corners, states, floe, nx, ny, ashore)
            _add(model, ice, floe, BANK, (nx, ny, ends[0], ends[1]), math.inf, period)


@inline_kernel
def _add(
    model: Model, ice: Ice, first: int, second: int, contact: Contact, allowed: float, period: float
) -> None:
    """Add rows that undo this step's approach, and any overlap deeper than is `allowed`."""
    physics, traits, rows, count = model.physics, model.bodies.traits, ice.rows, ice.counters[ROWS]
    nx, ny = contact[0], contact[1]
    friction = physics.hull_friction if first == SHIP else physics.ice_friction
    for point in (contact[2], contact[3]):
        if count + 2 >= len(rows) or point[0] < -_SLOP * physics.speed * period:
            break
        row = rows[count]
        set_row(row, traits, ice.states, first, second, point, nx, ny)
        now = row['parting']
        row['parting'] = max(min(now + point[0] / period, 0.0), now + (point[0] - allowed) / period)
        if physics.coasts and point[0] > 0:  # a blow gives all its speed, however late in the step
            row['parting'] = max(row['parting'], -physics.restitution * now)
        if first == SHIP:
            row['most'] = most_impulse(model, ice.states, row, period)
        count += 1
        if friction:
            set_row(rows[count], traits, ice.states, first, second, point, -ny, nx)
            rows[count]['parting'], rows[count]['friction'] = 0.0, friction
            count += 1
    ice.counters[ROWS] = count
    if second != BANK:
        disturb(ice, second)
