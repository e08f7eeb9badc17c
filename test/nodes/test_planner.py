import math

import numpy as np
import pytest

pytest.importorskip('rclpy')

from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Path
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from icenav_ros.msg import PlanReport
from icenav_ros.nodes.planner.node import PlannerNode
from icenav_ros.nodes.plumbing.polling import LATCHED, best_effort
from icenav_ros.nodes.plumbing.writing import (
    header,
    ice_message,
    odometry_message,
    pose_message,
    stamp,
)
from icenav_ros.planning.navigators import make_navigator
from icenav_ros.world.maps.field_file import load_field
from icenav_ros.world.messages import read_path
from icenav_ros.world.pose import ShipState
from icenav_ros.world.settings import Settings


class Desk:
    def __init__(self, ros, file, **parameters):
        self.field = load_field(file)
        self.ice = self.field.ice(Settings().ice.areal_density)
        basics = {'field': str(file), 'use_sim_time': True, 'navigator': 'lattice'}
        probe = self.probe = ros(planner=basics | parameters)
        probe.host(PlannerNode())
        self.paths, self.reports = (
            probe.listen(Path, 'path'),
            probe.listen(PlanReport, 'plan_report'),
        )
        self.health = probe.diagnostics()

    def offer(self, time, ice=None):
        self.probe.send('/clock', Clock(clock=stamp(time)))
        self.probe.send('odom', odometry_message(ShipState(time, self.field.start)))
        if ice is not False:
            message = ice or ice_message(self.ice)
            message.header.stamp = stamp(time)
            self.probe.send('ice', message)
        self.probe.spin()

    def plan(self, time, ice=None):
        self.offer(time, ice)
        self.probe.until(lambda: self.paths and self.paths[-1].header.stamp == stamp(time))
        return read_path(self.paths[-1])


@pytest.fixture
def desk(ros, field_file):
    return lambda **parameters: Desk(ros, field_file(), **parameters)


def test_the_path_is_the_one_planned_without_ros(desk):
    planner = desk()
    field = planner.field
    navigator = make_navigator('lattice', field.channel, field.goal)
    expected = navigator.plan(ShipState(3.0, field.start), planner.ice)
    path = planner.plan(3.0)
    np.testing.assert_allclose(path.poses, expected.trajectory.poses, atol=1e-9)
    np.testing.assert_allclose(path.times, expected.trajectory.times, atol=1e-8)
    assert planner.reports[-1].cost == pytest.approx(expected.cost)


def test_the_navigator_its_settings_and_the_goal_change_live(desk):
    planner = desk()
    assert np.ptp(planner.plan(1.0).poses[:, 0]) > 0.3
    assert 'lattice' in planner.probe.set_parameter('planner', 'navigator', 'latice').reason
    assert not planner.probe.set_parameter('planner', 'planner.alpha', -1.0).successful
    assert planner.probe.set_parameter('planner', 'navigator', 'straight').successful
    assert np.ptp(planner.plan(2.0).poses[:, 0]) < 0.01
    assert planner.probe.set_parameter('planner', 'planner.horizon', 5).successful
    assert planner.plan(3.0).poses[-1, 1] == pytest.approx(6.5, abs=0.1)
    planner.probe.publisher(Float64, 'goal', LATCHED).publish(Float64(data=4.0))
    assert planner.plan(4.0).poses[-1, 1] == pytest.approx(4.0, abs=0.1)


def test_bad_ice_is_not_planned_on_and_a_jump_back_starts_afresh(desk):
    planner = desk()
    planner.plan(10.0)
    spoilt = [ice_message(planner.ice) for _ in range(4)]
    spoilt[0].floes[0].outline.x[1] = math.nan
    spoilt[1].floes[0].outline.y.pop()
    spoilt[2].floes[1].mass = -1.0
    spoilt[3].header.frame_id = 'camera'
    for time, message in enumerate(spoilt, start=11):
        planner.offer(float(time), message)
    planner.probe.until(lambda: planner.health('planner').get('rejected ice') == '4')
    planner.plan(15.0)
    planner.plan(1.0)
    assert [report.sequence for report in planner.reports] == [0, 1, 0]


@pytest.mark.parametrize(('period', 'plans'), [(0.5, 12), (1.0, 6), (2.0, 3)])
def test_plans_keep_their_own_period(desk, period, plans):
    planner = desk(**{'planner.period': period})
    for half in range(2, 14):
        planner.offer(half / 2, ice=False if half % 2 else None)
    assert len(planner.paths) == plans


def test_in_open_water_plans_follow_the_clock_and_ice_is_an_error(desk):
    planner = desk(open_water=True)
    for half in range(2, 10):
        planner.offer(half / 2, ice=False)
    assert [read_path(path).times[0] for path in planner.paths] == [1, 2, 3, 4]
    assert np.ptp(planner.plan(5.0).poses[:, 0]) < 0.01
    planner.probe.until(lambda: 'open_water is set' in planner.health('planner')['message'])


def test_a_destination_takes_the_place_of_the_goal_line_until_it_is_withdrawn(desk):
    planner = desk()
    orders = planner.probe.publisher(PoseArray, 'destination', LATCHED)
    orders.publish(PoseArray(header=header(0.0), poses=[pose_message((5, 3, 0.5))]))
    assert planner.plan(1.0).poses[-1] == pytest.approx((5, 3, 0.5))
    orders.publish(PoseArray(header=header(0.0)))
    assert planner.plan(2.0).poses[-1, 1] == pytest.approx(10, abs=0.1)
    planner.probe.until(lambda: planner.reports)
    assert planner.reports[0].sequence == 0


def test_best_effort_ice_is_planned_on(desk):
    planner = desk()
    planner.probe.publisher(type(ice_message(planner.ice)), 'ice', best_effort(1))
    assert len(planner.plan(1.0)) > 2


def test_ice_with_no_odometry_is_explained_in_the_log(desk, capfd, monkeypatch):
    monkeypatch.setattr('icenav_ros.nodes.plumbing.health._COMPLAINT_PERIOD', 0.2)
    planner, times = desk(), iter(range(1, 10_000))

    def is_explained():
        now, ice = next(times), ice_message(planner.ice)
        ice.header.stamp = stamp(now)
        planner.probe.send('/clock', Clock(clock=stamp(now)))
        planner.probe.send('ice', ice)
        return 'from `pose`, and nothing publishes /odom' in capfd.readouterr().err

    planner.probe.until(is_explained)
