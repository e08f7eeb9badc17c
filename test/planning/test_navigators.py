import math
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

from icenav_ros.api import (
    NAVIGATORS,
    Channel,
    Floe,
    IceField,
    InputError,
    NoPathError,
    Pose,
    Settings,
    ShipState,
    StuckError,
    load_settings,
    make_navigator,
)
from icenav_ros.world.pose import place

TANK, UP = Channel.straight(12, 76), math.pi / 2
OPEN_WATER = IceField.from_floes([])
SETTINGS = Settings()


def plan(name, pose, ice=OPEN_WATER, channel=TANK, goal=72.0, settings=SETTINGS):
    return make_navigator(name, channel, goal, settings).plan(ShipState(0.0, Pose(*pose)), ice)


def block(left, bottom, right, top):
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top)], float)


def ice_of(*outlines):
    return IceField.from_outlines(outlines, areal_density=10.8)


def turning(poses):
    return np.abs(np.diff(poses[:, 2])).sum()


@pytest.mark.parametrize('name', NAVIGATORS)
def test_every_path_is_sailable_from_any_pose(kit, name):
    random = np.random.default_rng(1)
    for seed in range(25):
        pose = random.uniform([1.1, 1.5, -math.pi], [10.9, 20, math.pi]).tolist()
        result = plan(name, pose, kit.scattered_ice(seed, TANK))
        poses = result.trajectory.poses
        kit.assert_sailable(poses, TANK, SETTINGS)
        assert poses[0] == pytest.approx(pose)
        assert poses[-1, 1] == pytest.approx(pose[1] + 20, abs=1e-4)
        assert np.ptp(poses[:, 2]) < 2 * math.pi  # no loop
        assert (np.diff(result.trajectory.times) > 0).all()


@pytest.mark.parametrize('name', NAVIGATORS)
@pytest.mark.parametrize(
    'pose', [(0.21, 10, UP), (0.3, 10, UP + 0.05), (11.7, 10, UP), (11.0, 10, 0.0), (6, 2, -UP)]
)
def test_gets_away_from_a_wall(kit, name, pose):
    poses = plan(name, pose).trajectory.poses
    kit.assert_sailable(poses, TANK, SETTINGS)
    assert poses[:, 1].min() > 0.9
    assert poses[-1, 1] == pytest.approx(pose[1] + 20, abs=1e-4)


@pytest.mark.parametrize('name', NAVIGATORS)
@pytest.mark.parametrize('heading', [UP, 1.0, 2.4])
def test_centimetres_from_the_goal_it_just_crosses(name, heading):
    result = plan(name, (6, 71.97, heading), ice_of(block(4, 71, 8, 74)))
    assert result.length == pytest.approx(0.03 / math.sin(heading), rel=0.02)


def test_past_the_goal_it_stays():
    assert plan('lattice', (6, 72.1, UP)).trajectory.poses.tolist() == [[6, 72.1, UP]] * 2


@pytest.mark.parametrize('heading', [UP, 0.4, 2.0, -UP, -2.5])
def test_in_open_water_the_path_is_the_shortest_there_is(heading):
    off = abs((heading - UP + math.pi) % math.tau - math.pi)
    assert plan('lattice', (6, 10, heading)).length == pytest.approx(
        20 + 2 * (off - math.sin(off)), abs=0.01
    )


@pytest.mark.parametrize('name', ['skeleton', 'lattice', 'predictive'])
def test_takes_the_gap(name):
    poses = plan(
        name, (4, 2, UP), ice_of(block(0, 12, 7.5, 14), block(10, 12, 12, 14))
    ).trajectory.poses
    assert 7.7 < np.interp(13, poses[:, 1], poses[:, 0]) < 9.8


@pytest.mark.parametrize('name', ['skeleton', 'lattice', 'predictive'])
def test_unseen_water_is_not_taken_for_open(name):
    ice = replace(OPEN_WATER, unseen=(block(0, 10, 7, 18),))
    poses = plan(name, (6, 2, UP), ice).trajectory.poses
    assert np.interp(14, poses[:, 1], poses[:, 0]) > 6.9


def test_a_ship_at_rest_still_minds_the_ice_and_straight_does_not():
    ice = ice_of(block(5, 10, 7, 12))
    assert plan('lattice', (6, 2, UP), ice).cost < plan('straight', (6, 2, UP), ice).cost
    assert plan('straight', (6, 2, UP), ice).trajectory.poses[:, 0] == pytest.approx(6)


def test_skeleton_erodes_its_way_through_a_solid_sheet():
    poses = plan('skeleton', (6, 2, UP), ice_of(block(-1, 0, 13, 40))).trajectory.poses
    assert poses[-1, 1] == pytest.approx(22, abs=1e-4)


def test_the_path_flips_only_for_a_real_gain():
    def side(navigator, half_size, towards):
        """Plan round an island, with a floe in the gap on one side of it."""
        x, walls = 6 + towards * 1.5, [(0, 4), (5, 7), (8, 12)]
        floe = block(x - half_size, 13 - half_size, x + half_size, 13 + half_size)
        ice = ice_of(*(block(left, 12, right, 14) for left, right in walls), floe)
        poses = navigator.plan(ShipState(0.0, Pose(6, 2, UP)), ice).trajectory.poses
        return np.sign(np.interp(13, poses[:, 1], poses[:, 0]) - 6)

    navigator = make_navigator('lattice', TANK, 72)
    assert side(make_navigator('lattice', TANK, 72), 0.3, -1) == 1
    assert side(navigator, 0.3, 1) == -1
    assert side(navigator, 0.3, -1) == -1
    assert side(navigator, 1.0, -1) == 1


def test_speed_follows_the_table():
    settings = load_settings(
        overrides={'planner.speed_concentrations': [0, 1], 'planner.speeds': [0.4, 0.2]}
    )
    half = ice_of(*(block(x, y, x + 1, y + 2) for x in range(0, 12, 2) for y in range(0, 76, 2)))
    for ice, speed in ((OPEN_WATER, 0.4), (half, 0.3)):
        result = plan('straight', (6, 10, UP), ice, settings=settings)
        assert result.length / result.trajectory.times[-1] == pytest.approx(speed, rel=0.02)


@pytest.mark.parametrize('name', NAVIGATORS)
@pytest.mark.parametrize('factor', [45.0, 0.37])
def test_a_froude_scaled_copy_gives_the_scaled_plan(kit, name, factor):
    ice = kit.scattered_ice(3, TANK)
    small = plan(name, (5.3, 2.1, 1.4), ice).trajectory
    scaled_ice = replace(ice, vertices=ice.vertices * factor, masses=ice.masses * factor**3)
    channel, pose = Channel.straight(12 * factor, 76 * factor), (5.3 * factor, 2.1 * factor, 1.4)
    large = plan(name, pose, scaled_ice, channel, 72 * factor, SETTINGS.scaled(factor)).trajectory
    assert large.poses / [factor, factor, 1] == pytest.approx(small.poses, abs=1e-4)
    assert large.times == pytest.approx(small.times * math.sqrt(factor), rel=1e-4)


@pytest.mark.parametrize('name', NAVIGATORS)
@pytest.mark.parametrize(('radius', 'width'), [(8, 10), (3, 5), (6, 1.6)])
def test_follows_a_half_circle_between_its_banks(kit, name, radius, width):
    channel = kit.bend(radius, width)
    goal, ice = channel.length - 3, kit.scattered_ice(0, channel, count=int(2 * width))
    navigator, state = make_navigator(name, channel, goal), ShipState(0.0, channel.pose_at(2))
    while channel.station(*state.pose[:2]) < goal:
        trajectory = navigator.plan(state, ice).trajectory
        kit.assert_sailable(trajectory.poses, channel, SETTINGS)
        ahead = min(30, len(trajectory) - 1)
        state = ShipState(trajectory.times[ahead], Pose(*trajectory.poses[ahead]), 0.3)
        assert state.time < 1.5 * channel.length / 0.3


def test_a_bend_too_tight_is_refused_with_where_and_why(kit):
    with pytest.raises(
        InputError, match=r'bend at \([01]\.\d, 1[12]\.\d\).* too tight.*180 degrees'
    ):
        make_navigator('lattice', kit.bend(radius=0.9, width=1.6), 24)


def test_no_path_in_a_channel_narrower_than_the_ship():
    with pytest.raises(NoPathError):
        plan('lattice', (0.15, 2, UP), channel=Channel.straight(0.3, 76))


def test_a_beset_ship_backs_off_tries_elsewhere_and_gives_up_in_the_end():
    navigator, ice = make_navigator('lattice', TANK, 72), ice_of(block(0, 10.9, 12, 14))
    held = [navigator.plan(ShipState(t, Pose(6, 10, UP)), ice) for t in range(22)]
    assert [each.backing_off for each in held] == [False] * 20 + [True] * 2
    assert held[-1].trajectory.poses[-1, 1] == pytest.approx(7, abs=0.8)
    first, again = (
        each.plan(ShipState(40, Pose(6, 7, UP)), ice).trajectory.poses
        for each in (make_navigator('lattice', TANK, 72), navigator)
    )
    assert abs(np.interp(11.3, again[:, 1], again[:, 0]) - 6) > 0.5
    assert first[-1, 1] == pytest.approx(again[-1, 1], abs=1e-4)
    with pytest.raises(StuckError, match='4 back-offs'):
        [navigator.plan(ShipState(t, Pose(6, 10, UP)), ice) for t in range(41, 400)]
    assert not navigator.plan(ShipState(400, Pose(6, 15, UP)), ice).backing_off


def test_after_backing_off_another_floe_is_pushed_than_the_one_that_jammed():
    ice = ice_of(block(0, 10.9, 4, 14), block(4, 10.9, 7, 12), block(7, 10.9, 12, 14))
    navigator = make_navigator('lattice', TANK, 72)
    assert [navigator.plan(ShipState(t, Pose(6.5, 10, UP)), ice) for t in range(22)][-1].backing_off
    poses = navigator.plan(ShipState(80, Pose(6.5, 7, UP)), ice).trajectory.poses
    assert not 4 < np.interp(11.5, poses[:, 1], poses[:, 0]) < 7


@pytest.mark.parametrize(
    ('ice', 'under_way'), [(OPEN_WATER, True), (ice_of(block(0, 10.9, 12, 14)), False)]
)
def test_lying_still_is_not_being_beset(ice, under_way):
    navigator = make_navigator('straight', TANK, 72)
    states = (ShipState(t, Pose(6, 10, UP)) for t in range(0, 300, 5))
    assert not any(navigator.plan(state, ice, under_way=under_way).backing_off for state in states)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="did you mean 'lattice'"):
        make_navigator('latice', TANK, 72)
    with pytest.raises(InputError, match='not finite'):
        plan('lattice', (math.nan, 2, UP))
    with pytest.raises(InputError, match='mass'):
        plan('lattice', (6, 2, UP), IceField.from_floes([Floe(0, block(1, 5, 2, 6), math.nan)]))
    with pytest.raises(InputError, match=r'cell_size.*limit'):
        make_navigator('lattice', Channel.straight(5000, 9000), 72)


def test_the_documented_example_runs_without_rclpy():
    root = Path(__file__).parents[2]
    example = re.search(r'```python\n(.*?)```', (root / 'docs/api.md').read_text(), re.DOTALL)[1]
    check = "\nimport sys\nassert state.pose.y >= 72 and 'rclpy' not in sys.modules"
    subprocess.run([sys.executable, '-c', example + check], check=True, cwd=root)


@pytest.mark.parametrize('name', ['skeleton', 'lattice', 'predictive'])
@pytest.mark.parametrize('gap', [0.05, 0.2, 0.26, 0.31, 0.36, 0.5])
def test_no_start_beside_a_wall_rams_a_floe_that_it_could_pass(kit, name, gap):
    for side, turned in ((1, 0.0), (-1, 0.0), (1, 0.02), (-1, -0.01)):
        start = (6 + side * (6 - SETTINGS.vessel.beam / 2 - gap), 3, UP + side * turned)
        floe = shapely.Point(6 + side * 5.2, 13).buffer(0.78, 4)
        poses = plan(name, start, ice_of(floe.exterior.coords)).trajectory.poses
        kit.assert_sailable(poses, TANK, SETTINGS)
        hulls = shapely.polygons(place(SETTINGS.vessel.hull(), poses))
        assert not shapely.intersects(hulls, floe.buffer(-0.2)).any()  # a cell's worth of grazing


@pytest.mark.parametrize('name', NAVIGATORS)
@pytest.mark.parametrize('centre', [(0.9, 0.0), (-0.9, 0.0), (0.4, 0.6)])
def test_it_is_the_hull_that_keeps_clear_wherever_the_pose_lies_on_it(kit, name, centre):
    settings = SETTINGS.updated({'vessel.hull_centre': centre})
    wall = [shapely.box(0, 12, 4.3, 13), shapely.box(5.7, 12, 12, 13)]
    ice = ice_of(*(each.exterior.coords for each in wall))
    for x in (0.5, 6.0, 11.5):
        state = ShipState(0.0, Pose(x + centre[1], 2, UP))
        poses = make_navigator(name, TANK, 72, settings).plan(state, ice).trajectory.poses
        kit.assert_sailable(poses, TANK, settings)
        if name != 'straight' and x == 6:
            hulls = shapely.polygons(place(settings.vessel.hull(), poses))
            assert not shapely.intersects(hulls, shapely.union_all(wall).buffer(-0.1)).any()


@pytest.mark.parametrize('name', ['lattice', 'predictive'])
def test_pushed_towards_a_wall_it_drops_a_turn_that_would_swing_the_stern_into_it(kit, name):
    navigator = make_navigator(name, TANK, 72)
    ice = ice_of(shapely.box(9.5, 6.5, 12, 12).exterior.coords)
    first = navigator.plan(ShipState(0.0, Pose(11.3, 3, UP), 0.3), ice).trajectory.poses
    assert first[:20, 2].max() > UP + 0.4
    pushed = ShipState(0.1, Pose(11.6, 3, UP), 0.3)
    poses = navigator.plan(pushed, ice).trajectory.poses
    kit.assert_sailable(poses - poses[0] + pushed.pose, TANK, SETTINGS)
