"""The four nodes, each in its own process."""

import json
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip('rclpy')

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image, Imu
from std_msgs.msg import String
from std_srvs.srv import Trigger

from icenav_ros.launching.graph import tank_graph
from icenav_ros.launching.runner import Runner
from icenav_ros.msg import IceField, ThrusterCommand
from icenav_ros.nodes.plumbing.feeds import image_topic
from icenav_ros.nodes.plumbing.polling import LATCHED
from icenav_ros.nodes.plumbing.writing import stamped_pose
from icenav_ros.simulation.cameras import build_rig
from icenav_ros.world.maps.field_file import load_field
from icenav_ros.world.messages import peek_time, read_odometry
from icenav_ros.world.settings import load_settings


def _finish(probe, runner, out, lines):
    probe.until(lambda: runner.processes['simulator'].poll() is not None, 'the end of the run')
    assert runner.processes['simulator'].returncode == 0, lines
    result = json.loads((out / 'result.json').read_text())
    assert (result['reached_goal'], result['wall_contacts']) == (True, 0)
    return result


def test_round_a_bend_at_the_stated_rates(ros, field_file, small_rig, tmp_path):
    angles = np.linspace(0, 1.1, 12)
    bend = np.column_stack([15 - 12 * np.cos(angles), 12 * np.sin(angles)]).tolist()
    floe = [[4.2, 6.0], [5.2, 5.8], [5.4, 6.8], [4.4, 7.0]]
    channel = {'width': 6.0, 'centreline': bend}
    file = field_file(channel=channel, goal_y=None, goal_station=11.0, floes=[floe])
    specs = tank_graph(
        load_settings(overrides=small_rig), field=file, speedup=50, out=tmp_path / 'out'
    )
    probe, lines = ros(), []
    specs[0].parameters['wait_for'].append('probe')
    truth = probe.listen(Odometry, 'ground_truth/odom', 1)
    rated = {'imu': Imu, 'thrust': ThrusterCommand, 'odom': Odometry, 'pose': PoseStamped}
    heard = {
        topic: probe.listen(kind, topic, 5000, raw=True)
        for topic, kind in ({'ice': IceField, 'path': PathMessage} | rated).items()
    }
    with Runner(specs, lambda *line: lines.append(line)) as runner:
        probe.until(lambda: heard['path'], 'a path')
        for topic in ('ground_truth/odom', 'ground_truth/ice', 'ground_truth/field'):
            readers = probe.node.get_subscriptions_info_by_topic(topic)
            assert {reader.node_name for reader in readers} <= {'probe'}
        result = _finish(probe, runner, tmp_path / 'out', lines)

    assert not [line for line in lines if not line[1].startswith('INFO')]
    assert result['floes_hit'] == 0
    assert read_odometry(truth[-1]).speed < 0.03
    for topic, messages in heard.items():
        stamps = np.array([peek_time(message) for message in messages])
        # The clock lets `ice` fall two periods behind, so a busy machine skips some sets.
        rate = 1 / (np.median if topic == 'ice' else np.mean)(np.diff(stamps[stamps > 3]))
        assert rate == pytest.approx(50 if topic in rated else 1, rel=0.05), topic


class Cables:
    """Passes the nodes' inputs on, but for those that are cut."""

    def __init__(self, probe, cameras):
        self.inputs = {
            'perception': dict.fromkeys(cameras, Image),
            'planner': {'odom': Odometry, 'ice': IceField},
            # The clock goes the same way, so that it cannot overtake the pose.
            'controller': {'path': PathMessage, 'imu': Imu, 'pose': PoseStamped, 'clock': Clock},
        }
        self.cut, self._probe, self._heard = set(), probe, {}
        self._out = {
            topic: probe.node.create_publisher(kind, f'cable/{topic}', 10)
            for kinds in self.inputs.values()
            for topic, kind in kinds.items()
        }

    def route(self, spec):
        rules = tuple((f'/{topic}', f'/cable/{topic}') for topic in self.inputs.get(spec.name, ()))
        return replace(spec, remappings=rules)

    def plug_in(self):
        outs = self._out.values()
        self._probe.until(lambda: all(out.get_subscription_count() for out in outs), 'the nodes')
        for topic, out in self._out.items():
            self._heard[topic] = self._probe.listen(out.msg_type, topic, raw=True)
        self._probe.periodic.append(self._pass_on)

    def _pass_on(self):
        for topic, messages in self._heard.items():
            for message in [] if topic in self.cut else messages:
                self._out[topic].publish(message)
            messages.clear()


def test_the_ship_is_safe_and_recovers_when_inputs_are_cut_and_nodes_are_killed(
    ros, field_file, tmp_path
):
    rig = {'cameras.count': 6, 'cameras.width': 320, 'cameras.height': 240}
    settings = load_settings(overrides=rig | {'simulation.stall_time': 1e5})
    file = field_file(length=40.0)
    cameras = [image_topic(c.name, 'raw') for c in build_rig(load_field(file).channel, settings)]
    specs = tank_graph(settings, field=file, speedup=10, out=tmp_path / 'out')
    specs[0].parameters.update(wait_for=['probe'], patience=2.0)
    probe, lines = ros(), []
    cables = Cables(probe, cameras)
    modes = probe.listen(String, 'mode', LATCHED)
    truth = probe.listen(Odometry, 'ground_truth/odom', 1)
    commands = probe.listen(ThrusterCommand, 'thrust', 1)
    health = probe.diagnostics()

    def ship():
        return read_odometry(truth[-1])

    def await_mode(*names):
        probe.until(lambda: modes and modes[-1].data in names, f'the mode {names}')

    def await_way():
        modes.clear()
        await_mode('tracking')
        probe.until(lambda: ship().surge > 0.15, 'the ship to gather way')

    def await_rest():
        probe.until(lambda: ship().speed < 0.02, 'the ship to stop')

    with Runner([cables.route(spec) for spec in specs], lambda *line: lines.append(line)) as runner:
        cables.plug_in()
        await_way()

        cables.cut, since = {'imu'}, ship().time
        probe.until(lambda: ship().time > since + 3)
        await_mode('tracking')

        cables.cut = {'pose'}
        await_mode('pose_stale')
        since = ship().time
        probe.until(lambda: ship().time > since + 3 and not any(commands[-1].forces), 'zero thrust')
        cables.cut = set()
        await_mode('disarmed')
        assert probe.call(Trigger, 'arm').success
        await_way()

        for topics in (['path'], ['ice'], ['odom'], cameras):
            cables.cut = set(topics)
            await_mode('path_stale', 'ice_stale')
            probe.until(lambda: health('controller').get('level') == 2, 'a diagnostic')
            await_rest()
            cables.cut = set()
            await_way()

        for name in ('perception', 'planner', 'controller'):
            runner.processes[name].kill()
            await_rest()
            runner.start(name)
            await_way()

        goal = ship().pose.y + 2
        probe.send('goal_pose', stamped_pose(0.0, (3.0, goal, 0.0)))
        result = _finish(probe, runner, tmp_path / 'out', lines)

    assert result['track'][-1][2] == pytest.approx(goal, abs=0.2)
    assert not any('Traceback' in text for _, text in lines)
    assert [process.returncode for process in runner.processes.values()] == [0] * len(specs)
