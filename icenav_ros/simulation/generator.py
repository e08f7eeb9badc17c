"""Seeded fields of random convex floes, in a straight or curved channel."""

import math

import numpy as np
import shapely
from scipy.special import ndtr, ndtri

from icenav_ros.simulation.packing import Reach, neighbour_pairs, spread_circles
from icenav_ros.world.arrays import Floats
from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import InputError
from icenav_ros.world.field import Field
from icenav_ros.world.field_file import MAX_FLOES
from icenav_ros.world.outlines import outlines_of, signed_area
from icenav_ros.world.settings import Settings
from icenav_ros.world.settings.simulation import SimulationSettings

MAX_CONCENTRATION = 0.85
_TOLERANCE = 0.01  # of the concentration
_ATTEMPTS = 20
_PACKING = 0.85  # the share of a plane that circles of mixed sizes can cover
# By concentration, the circles' area over the water's that gives a little more ice than needed.
# Above `_PACKING` the circles overlap, and their floes are cut to fit.
_CROWDING = (0.5, 0.7, 0.85), (0.82, 1.2, 1.9)
_VERTICES = (10, 20)
_ASPECTS = (0.65, 0.95)  # a floe's breadth over its length
_GAP = 0.04  # between floes, as a share of the least radius


def generate_field(
    concentration: float, seed: int, settings: Settings, channel: Channel | None = None
) -> Field:
    """Return a field whose ice covers `concentration` of the water between its open ends.

    Circles are packed, a convex polygon is put in each, and floes are then left out at random,
    so that up to 0.5 their sizes do not depend on the concentration.
    """
    if not 0 <= concentration <= MAX_CONCENTRATION:
        raise InputError(
            f'concentration: should be from 0 to {MAX_CONCENTRATION}, not {concentration:g}'
        )
    if seed < 0:
        raise InputError(f'seed: should be 0 or more, not {seed}')
    simulation = settings.simulation
    channel = channel or Channel.straight(simulation.channel_width, simulation.channel_length)
    reach = ice_reach(channel, simulation)
    random = np.random.default_rng([seed, round(1e6 * concentration)])
    start = channel.pose_at(simulation.start_room, random.uniform(-0.25, 0.25) * channel.width)
    floes = _floes(concentration, reach, simulation, random) if concentration else []
    return Field(channel, start, channel.length - simulation.goal_room, tuple(floes))


def ice_reach(channel: Channel, settings: SimulationSettings) -> Reach:
    """Return the part of a channel that generated ice lies in."""
    near, far = settings.open_water
    needed = max(near + far + 2 * settings.floe_radii[0], settings.start_room + settings.goal_room)
    if channel.length <= needed:
        raise InputError(
            f'channel: {channel.length:g} m is too short; simulation.open_water, start_room and '
            f'goal_room need over {needed:g} m'
        )
    return Reach(channel, near, channel.length - far)


def _floes(
    concentration: float, reach: Reach, settings: SimulationSettings, random: np.random.Generator
) -> list[Floats]:
    water = reach.polygon.area
    crowding = float(np.interp(concentration, *_CROWDING))
    for _ in range(_ATTEMPTS):
        floes = _dense_pack(crowding, reach, settings, random)
        kept, area = [], 0.0
        for index in random.permutation(len(floes)):
            floe_area = signed_area(floes[index])
            if area + floe_area <= (concentration + _TOLERANCE / 4) * water:
                kept.append(floes[index])
                area += floe_area
            if area >= (concentration - _TOLERANCE / 10) * water:
                break
        if area >= (concentration - _TOLERANCE / 2) * water:
            return kept
        crowding *= 1.1
    raise InputError(
        f'concentration: {concentration:g} cannot be met in this channel with '
        f'simulation.floe_radii {list(settings.floe_radii)}; try smaller floes'
    )


def _dense_pack(
    crowding: float, reach: Reach, settings: SimulationSettings, random: np.random.Generator
) -> list[Floats]:
    least = settings.floe_radii[0]
    radii = _radii(crowding * reach.polygon.area, settings, random)
    cores = radii * math.sqrt(_PACKING / crowding)
    centres = spread_circles(cores, reach, random)
    floes = [
        centre + radius * _shape(random) for centre, radius in zip(centres, radii, strict=True)
    ]
    _part(floes, centres, radii, cores, _GAP * least)
    polygons = np.array([shapely.Polygon(floe) for floe in floes if len(floe) > 2], dtype=object)
    ashore = ~shapely.covers(reach.polygon, polygons)
    floes = [floe for floe in floes if len(floe) > 2]
    for index in np.flatnonzero(ashore):
        afloat = outlines_of(polygons[index] & reach.polygon)
        floes[index] = afloat[0] if afloat else floes[index][:0]
        polygons[index] = shapely.Polygon(floes[index])
    whole = shapely.minimum_bounding_radius(polygons) >= least
    whole &= shapely.area(polygons) >= least**2
    return [floes[index] for index in np.flatnonzero(whole)]


def _radii(area: float, settings: SimulationSettings, random: np.random.Generator) -> Floats:
    """Draw radii until their circles have the given area."""
    least, greatest = settings.floe_radii
    shares = random.random(min(math.ceil(area / (math.pi * least**2)), 2 * MAX_FLOES))
    if settings.floe_sizes == 'uniform':
        radii = least + shares * (greatest - least)
    else:
        median, spread = settings.floe_median_radius, settings.floe_spread
        low, high = ndtr(np.log(np.array(settings.floe_radii) / median) / spread)
        radii = median * np.exp(spread * ndtri(low + shares * (high - low)))
        radii = radii.clip(least, greatest)
    count = int(np.searchsorted(np.cumsum(math.pi * radii**2), area)) + 1
    if count > MAX_FLOES:
        raise InputError(f'simulation.floe_radii: would give over {MAX_FLOES:,} floes')
    return radii[:count]


def _shape(random: np.random.Generator) -> Floats:
    """Return a convex polygon that just fits the unit circle: random points of an ellipse."""
    count = random.integers(_VERTICES[0], _VERTICES[1] + 1)
    angles = np.sort([0.0, math.pi, *random.uniform(0, math.tau, count - 2)])
    points = np.cos(angles) + 1j * random.uniform(*_ASPECTS) * np.sin(angles)
    turned: Floats = (points * np.exp(1j * random.uniform(0, math.tau))).view(float)
    return turned.reshape(-1, 2)


def _part(floes: list[Floats], centres: Floats, radii: Floats, cores: Floats, gap: float) -> None:
    """Cut back floes whose circles overlap, each to its own side of a line between the two."""
    first, second = neighbour_pairs(centres, radii + gap / 2)
    between = centres[second] - centres[first]
    distances = np.maximum(np.hypot(*between.T), gap)
    lines = (distances**2 + cores[first] ** 2 - cores[second] ** 2) / (2 * distances)
    for a, b, normal, line in zip(first, second, between / distances[:, None], lines, strict=True):
        if min(len(floes[a]), len(floes[b])) < 3:
            continue
        ahead_a, ahead_b = (floes[a] - centres[a]) @ normal, (floes[b] - centres[a]) @ normal
        tip_a, tip_b = ahead_a.max() + gap / 2, ahead_b.min() - gap / 2
        if tip_a > tip_b:
            cut = min(max(line, tip_b), tip_a)
            floes[a] = _clip(floes[a], ahead_a - (cut - gap / 2))
            floes[b] = _clip(floes[b], (cut + gap / 2) - ahead_b)


def _clip(polygon: Floats, beyond: Floats) -> Floats:
    """Return the part of a convex polygon where `beyond`, given at its vertices, is negative."""
    if beyond.max() < 1e-9 * -beyond.min():
        return polygon
    rows = list(zip(*polygon.T.tolist(), beyond.tolist(), strict=True))
    kept = []
    for (x, y, here), (next_x, next_y, there) in zip(rows, rows[1:] + rows[:1], strict=True):
        if here < 0:
            kept.append((x, y))
        if (here < 0) != (there < 0):
            share = here / (here - there)
            kept.append((x + share * (next_x - x), y + share * (next_y - y)))
    return np.array(kept).reshape(-1, 2)
