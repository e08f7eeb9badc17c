import math
import time

import numpy as np
import pytest

pytest.importorskip('rclpy')

from geometry_msgs.msg import Quaternion
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from icenav_ros.msg import IceField, ThrusterCommand
from icenav_ros.nodes.controller import ControllerNode
from icenav_ros.nodes.plumbing.polling import LATCHED
from icenav_ros.nodes.plumbing.writing import header, path_message, stamp, stamped_pose
from icenav_ros.world.errors import InputError
from icenav_ros.world.messages import read_odometry, read_time
from icenav_ros.world.trajectory import Trajectory

MOORING = (3.0, 1.5, math.pi / 2)


class Bench:
    """A controller on a moored ship, with the clock in the test's hands."""

    def __init__(self, ros, field, **parameters):
        self.probe = ros(controller={'field': str(field), 'use_sim_time': True} | parameters)
        self.node = self.probe.host(ControllerNode())
        self.commands = self.probe.listen(ThrusterCommand, 'thrust')
        self.odometry = self.probe.listen(Odometry, 'odom')
        self.health = self.probe.diagnostics()
        self.time = 10.0

    def run(self, steps, pose=MOORING):
        """Return the forces after some steps."""
        for _ in range(steps):
            self.time += 0.02
            if pose:
                self.probe.send('pose', stamped_pose(self.time, pose))
            self.probe.send('/clock', Clock(clock=stamp(self.time)))
            self.probe.until(self._has_answered, 'thrust')
        return np.array(self.commands[-1].forces)

    def ahead(self, poses=50):
        along = 0.1 * np.arange(poses)
        rows = np.column_stack([0 * along + 3, 1.5 + along, 0 * along + math.pi / 2])
        return path_message(self.time, Trajectory(self.time + along / 0.3, rows))

    def set_off(self):
        self.run(30)
        self.probe.send('ice', IceField(header=header(self.time)))
        self.probe.send('path', self.ahead())
        return self.run(10)

    def call(self, service):
        return self.probe.call(Trigger, service)

    def reported(self):
        self.probe.until(lambda: self.health('controller').get('mode') == self.node._mode.value)
        return self.health('controller')

    def _has_answered(self):
        return self.commands and abs(read_time(self.commands[-1].header.stamp) - self.time) < 1e-6


@pytest.fixture
def bench(ros, field_file):
    return lambda **parameters: Bench(ros, field_file(), **parameters)


def test_the_ship_moves_only_while_armed_and_a_stop_is_latched(bench):
    ship = bench()
    assert not ship.set_off().any()
    assert ship.reported()['mode'] == 'disarmed'
    assert ship.call('arm').success
    assert (ship.run(5)[2:] > 0).all()
    assert ship.call('hold').success
    ship.run(1)
    assert ship.reported()['mode'] == 'holding'
    assert ship.call('stop').success
    refusal = ship.call('arm')
    assert not refusal.success
    assert 'reset' in refusal.message
    assert not ship.run(5).any()
    assert ship.call('reset').success
    assert not ship.run(5).any()
    assert ship.call('arm').success
    assert ship.run(5).any()
    ship.node.close()
    ship.probe.until(lambda: not any(ship.commands[-1].forces), 'zero thrust on the way out')


def _spoilt_pose(time, fault):
    message = stamped_pose(time - 5 * (fault == 'out of order'), MOORING)
    if fault == 'not finite':
        message.pose.position.x = math.nan
    elif fault == 'quaternion':
        message.pose.orientation = Quaternion(w=0.0)
    elif fault == 'frame':
        message.header.frame_id = 'odom'
    elif fault == 'future':
        message.header.stamp.sec += 1000
    elif fault == 'jump':
        message.pose.position.x += 1.0
    return message


@pytest.mark.parametrize(
    'fault', ['not finite', 'quaternion', 'frame', 'out of order', 'future', 'jump']
)
def test_bad_poses_are_named_once_and_end_in_zero_thrust(bench, capfd, fault):
    ship = bench(armed=True)
    assert ship.set_off().any()
    for _ in range(15):
        ship.probe.send('pose', _spoilt_pose(ship.time + 0.02, fault))
        forces = ship.run(1, pose=None)
    assert not forces.any()
    assert all(abs(each.pose.pose.position.x - 3) < 0.05 for each in ship.odometry)
    report = ship.reported()
    assert (report['mode'], report['level']) == ('pose_stale', 2)
    assert fault in report['message']
    assert 1 <= capfd.readouterr().err.count('rejected pose') <= 2
    assert ship.run(30).any()


def test_bad_paths_and_imu_readings_never_become_thrust(bench):
    ship = bench(armed=True)
    ship.run(30)
    ship.probe.send('ice', IceField(header=header(ship.time)))
    paths = [ship.ahead(1), ship.ahead(0), ship.ahead(), ship.ahead(), ship.ahead()]
    paths[2].poses[7].pose.position.y = math.inf
    paths[3].header.frame_id = 'base_link'
    paths[4].poses[3].pose.orientation = Quaternion(w=0.0)
    for path in paths:
        reading = Imu(header=header(ship.time, 'base_link'))
        reading.angular_velocity.z = math.nan
        ship.probe.send('imu', reading)
        ship.probe.send('path', path)
        assert np.abs(ship.run(3)).max() < 0.01
    ship.probe.until(lambda: ship.health('controller').get('rejected path') == '5')
    assert ship.reported()['rejected imu'] == '5'
    assert ship.reported()['mode'] == 'no_path'


def test_the_goal_moves_but_not_out_of_the_channel(bench):
    ship = bench()
    goals = ship.probe.listen(Float64, 'goal', LATCHED)
    ship.probe.until(lambda: goals)
    for y in (7.0, 40.0, math.nan):
        ship.probe.send('goal_pose', stamped_pose(ship.time, (1.0, y, 0.0)))
        ship.run(2)
    ship.probe.until(lambda: ship.health('controller').get('rejected goal_pose') == '2')
    assert [goal.data for goal in goals] == [10.0, 7.0]


def test_parameters_change_live_once_they_are_checked(bench):
    ship = bench(armed=True)
    assert ship.set_off().any()
    for name, value, reason in [
        ('control.damping', -1.0, 'control.damping'),
        ('control.bandwidth', 'fast', 'control.bandwidth'),
        ('control.rate', 10.0, 'read-only'),
        ('vessel.mass', 1.0, 'read-only'),
        ('use_sim_time', False, 'cannot change'),
    ]:
        result = ship.probe.set_parameter('controller', name, value)
        assert not result.successful
        assert reason in result.reason
    assert ship.probe.set_parameter('controller', 'control.pose_timeout', 1).successful
    assert ship.run(25, pose=None).any()
    assert not ship.run(30, pose=None).any()


def test_time_jumping_back_drops_the_path_and_takes_the_new_poses(bench):
    ship = bench(armed=True)
    assert ship.set_off().any()
    ship.time = 1.0
    ship.run(30, pose=(2.0, 4.0, 1.0))
    assert ship.reported()['mode'] == 'no_path'
    assert 'rejected pose' not in ship.reported()
    assert read_odometry(ship.odometry[-1]).pose == pytest.approx((2, 4, 1), abs=0.01)


def test_a_north_east_down_pose_comes_out_in_the_map(bench):
    ship = bench(pose_ned=True, pose_origin=[3.0, 0.0, 0.0])
    ship.run(30, pose=(5.0, 1.0, 0.1))
    assert read_odometry(ship.odometry[-1]).pose == pytest.approx((4, 5, 1.47), abs=0.01)


def test_the_ship_is_on_tf(bench):
    tf2_msgs = pytest.importorskip('tf2_msgs.msg', reason='tf2_msgs has no wheel')
    ship = bench()
    heard = ship.probe.listen(tf2_msgs.TFMessage, '/tf')
    ship.run(30)
    (found,) = heard[-1].transforms
    assert (found.header.frame_id, found.child_frame_id) == ('map', 'base_link')
    assert found.transform.translation.y == pytest.approx(MOORING[1], abs=0.01)


def test_on_the_wall_clock_commands_flow_with_no_input(ros, field_file):
    probe = ros(controller={'field': str(field_file())})
    probe.host(ControllerNode())
    commands = probe.listen(ThrusterCommand, 'thrust')
    probe.until(lambda: len(commands) > 20)
    stamps = [read_time(command.header.stamp) for command in commands]
    assert stamps[-1] == pytest.approx(time.time(), abs=30)
    assert np.diff(stamps).mean() > 0.019
    assert not any(force for command in commands for force in command.forces)


@pytest.mark.parametrize(
    ('parameters', 'message'),
    [
        ({'control.dampng': 1.0}, "did you mean 'control.damping'"),
        ({'armed': 'yes please'}, 'armed'),
        ({'pose_origin': [1.0]}, 'x, y and rotation'),
        ({'field': 'missing.json'}, 'missing.json'),
    ],
)
def test_bad_parameters_are_named(ros, parameters, message):
    ros(controller=parameters)
    with pytest.raises(InputError, match=message):
        ControllerNode()
