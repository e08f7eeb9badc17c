import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from icenav_ros.planning.navigators import make_navigator
from icenav_ros.planning.shared.sight import within_sight
from icenav_ros.world.channel import Channel
from icenav_ros.world.ice import IceField
from icenav_ros.world.outlines import outlines_of
from icenav_ros.world.pose import Pose, ShipState
from icenav_ros.world.settings import Settings

SETTINGS, CHANNEL = Settings(), Channel.straight(12, 76)
STATE = ShipState(0.0, Pose(6, 10, math.pi / 2), surge=0.3)
OPEN_WATER = IceField.from_floes([])


def block(*bounds):
    return outlines_of(shapely.box(*bounds))[0]


def discs(radius, places):
    rings = map(shapely.get_coordinates, shapely.buffer(shapely.points(places), radius))
    return IceField.from_outlines(rings, areal_density=10.8)


def speeds_of(plan):
    poses, times = plan.trajectory.poses, plan.trajectory.times
    return np.hypot(*np.diff(poses[:, :2], axis=0).T) / np.diff(times)


def test_unseen_water_costs_what_the_seen_ice_suggests():
    def cost(ice):
        ice = replace(ice, unseen=(block(0, 20, 12, 76),))
        return make_navigator('lattice', CHANNEL, 72).plan(STATE, ice).cost - 20

    places = [(x, y) for x in (1.2, 3.6, 8.4, 10.8) for y in np.arange(1.2, 19, 2.4)]
    costs = [cost(ice) for ice in (OPEN_WATER, discs(0.6, places), discs(1.1, places))]
    assert 0 < costs[0] < costs[1] < costs[2] / 3


@pytest.mark.parametrize('name', ['lattice', 'predictive'])
def test_a_narrow_view_neither_stops_the_ship_nor_lures_it_out(name):
    fan = shapely.Polygon([(5, 8), (7, 8), (7, 11), (9, 18), (3, 18), (5, 11)])
    sides = [shapely.box(0, 0, 6, 76) - fan, shapely.box(6, 0, 12, 76) - fan]
    ice = replace(discs(0.5, [(6.2, 16)]), unseen=tuple(outlines_of(side)[0] for side in sides))
    plan = make_navigator(name, CHANNEL, 72).plan(STATE, ice)
    poses = plan.trajectory.poses
    assert poses[-1, 1] == pytest.approx(30, abs=0.1)
    assert shapely.contains_xy(fan, poses[poses[:, 1] < 17.5, :2]).all()
    assert speeds_of(plan)[0] == pytest.approx(0.3, rel=0.01)


@pytest.mark.parametrize('sight', [0.0, 0.6, 1.2, 5.0])
def test_the_ship_can_stop_within_its_sight_or_else_creeps(sight):
    ice = replace(OPEN_WATER, unseen=(block(0, 10.92 + sight, 12, 76),))
    speeds = speeds_of(make_navigator('straight', CHANNEL, 72).plan(STATE, ice))
    stopping = 2 * speeds[0] + speeds[0] ** 2 / (2 * 0.05)  # two periods, then 0.05 m/s^2
    assert speeds[-1] == pytest.approx(0.12, rel=0.01)
    assert stopping <= sight + 0.05 or speeds[0] == pytest.approx(0.12, rel=0.01)
    assert stopping >= sight - 0.2 or speeds[0] == pytest.approx(0.3, rel=0.01)


def test_stale_water_slows_the_ship_only_astern_and_a_speck_not_at_all():
    ahead = np.column_stack([np.full(31, 6.0), np.linspace(10, 13, 31), np.full(31, math.pi / 2)])
    speeds, stale = np.full(30, 0.15), replace(OPEN_WATER, stale=(block(0, 0, 12, 20),))
    speck = replace(OPEN_WATER, unseen=(block(5, 12, 7, 12.2),))
    assert within_sight(speeds, ahead, 0, stale, SETTINGS) == pytest.approx(0.15)
    assert within_sight(speeds, ahead, 0, speck, SETTINGS) == pytest.approx(0.15)
    assert within_sight(speeds, ahead[::-1], 30, stale, SETTINGS) == pytest.approx(0.06)


def test_a_path_of_no_length_keeps_its_speed():
    ice = replace(OPEN_WATER, unseen=(block(0, 20, 12, 76),))
    poses = np.tile([6.0, 10.0, math.pi / 2], (2, 1))
    assert within_sight(np.array([0.3]), poses, 0, ice, SETTINGS) == pytest.approx(0.3)
