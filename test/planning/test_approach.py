import math

import numpy as np
import pytest
import shapely

from icenav_ros.planning.approach.pilot import Pilot
from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import NoPathError, StuckError
from icenav_ros.world.ice import IceField
from icenav_ros.world.pose import Pose, ShipState, place, wrap_angle
from icenav_ros.world.settings import Settings

UP = math.pi / 2
TANK = Channel.straight(12, 76)
ANGLES = np.linspace(0, math.pi, 25)
U_BEND = Channel(10 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]), 5.0)
WATER = IceField.from_floes([])
SETTINGS = Settings()


def plan(channel, start, end, ice=WATER):
    pilot = Pilot(channel, Pose(*end), SETTINGS)
    return pilot.plan(ShipState(0.0, Pose(*start)), ice).trajectory


def swept(start, path):
    """Return the hull along a path, and all through each turn on the spot."""
    poses, heading = [], start[2]
    for here, there in zip(path.poses[:-1], path.poses[1:], strict=True):
        turn = wrap_angle(there[2] - heading)
        steps = np.linspace(0, turn, 2 + int(abs(turn) / 0.02))
        poses += [(*here[:2], heading + step) for step in steps]
        heading = there[2]
    return shapely.polygons(place(SETTINGS.vessel.hull(), np.array(poses)))


def metres_astern(path):
    moves, headings = np.diff(path.poses[:, :2], axis=0), path.poses[1:, 2]
    along = moves[:, 0] * np.cos(headings) + moves[:, 1] * np.sin(headings)
    np.testing.assert_allclose(np.abs(along), np.hypot(*moves.T), atol=1e-9)  # never sideways
    return -along[along < 0].sum()


def test_a_short_way_back_is_astern_and_a_long_one_is_turned_for():
    assert metres_astern(plan(TANK, (6, 6, UP), (6, 2, UP))) == pytest.approx(4)
    home = plan(TANK, (6, 72, UP), (6, 2, UP))
    assert metres_astern(home) < 1
    assert home.length == pytest.approx(70)


def test_where_the_ship_cannot_turn_it_backs_all_the_way_and_never_faces_about():
    canal = Channel.straight(1.5, 40)
    assert metres_astern(plan(canal, (0.75, 35, UP), (0.75, 2, UP))) == pytest.approx(33)
    with pytest.raises(NoPathError, match='no room'):
        plan(canal, (0.75, 35, UP), (0.75, 2, -UP))


@pytest.mark.parametrize('channel', [Channel.straight(6, 30), U_BEND])
def test_the_hull_stays_afloat_between_any_two_poses(channel):
    random = np.random.default_rng(1)

    def afloat():
        while True:
            pose = channel.poses_at(random.uniform([0], channel.length), random.uniform(-3, 3))[0]
            pose[2] += random.choice([0, math.pi, random.uniform(-3, 3)])
            hull = shapely.Polygon(place(SETTINGS.vessel.hull(), pose[None])[0])
            if channel.polygon.covers(hull.buffer(0.1)):
                return pose

    for _ in range(15):
        start, end = afloat(), afloat()
        path = plan(channel, start, end)
        assert path.poses[0, :2] == pytest.approx(start[:2])
        assert path.poses[-1] == pytest.approx(end)
        assert shapely.covers(channel.polygon, swept(start, path)).all()
        metres_astern(path)


def test_a_berth_along_the_wall_is_left_and_reached():
    start, end = (0.3, 20, UP), (11.7, 10, -UP)
    assert shapely.covers(TANK.polygon, swept(start, plan(TANK, start, end))).all()


def test_the_way_leads_round_the_ice():
    floe = shapely.Point(6, 12).buffer(1.5)
    ice = IceField.from_outlines([floe.exterior.coords], areal_density=10.8)
    start = (6, 22, -UP)
    path = plan(TANK, start, (6, 2, UP), ice)
    assert not shapely.intersects(floe.buffer(-0.15), swept(start, path)).any()
    assert path.length < 22


def test_a_route_is_kept_while_the_ship_is_on_it():
    pilot = Pilot(TANK, Pose(2, 2, 0), SETTINGS)
    path = pilot.plan(ShipState(0.0, Pose(9, 30, UP)), WATER).trajectory
    x, y, heading = path.poses[50]
    later = pilot.plan(ShipState(9.0, Pose(x + 0.1, y, heading)), WATER)
    assert later.unchanged
    assert later.length == pytest.approx(path.length - 5, abs=0.2)
    assert not pilot.plan(ShipState(10.0, Pose(x + 2, y, heading)), WATER).unchanged


def test_a_ship_that_makes_no_way_is_reported_unless_it_is_held():
    pilot, pose = Pilot(TANK, Pose(6, 2, UP), SETTINGS), Pose(6, 9, UP)
    for time in (0.0, 100.0, 200.0):
        pilot.plan(ShipState(time, pose), WATER, under_way=False)
    pilot.plan(ShipState(210.0, pose), WATER)
    for under_way in (True, False):
        with pytest.raises(StuckError):
            pilot.plan(ShipState(300.0, pose), WATER, under_way=under_way)
