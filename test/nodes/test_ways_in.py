"""`icenav tank` and `ros2 launch`, run as a user runs them."""

import json
import shutil
import signal
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from icenav_ros.launching.domains import claim_domain
from icenav_ros.simulation.cameras import build_rig
from icenav_ros.world.cameras.rig_file import rig_to_document
from icenav_ros.world.maps.field_file import load_field
from icenav_ros.world.settings import load_settings

CONTRACT = {
    *('reached_goal', 'time_s', 'length_m', 'energy_loss_j', 'impulse_ns', 'peak_force_n'),
    *('tracking_error_m', 'wall_contacts', 'plan_ms_mean', 'plan_ms_max', 'track'),
}
TIMEOUT = 300
PARAMETER_FILES = Path(__file__).parents[2] / 'config' / 'params'
INCLUDING = """
from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import PushRosNamespace, SetRemap
from launch_ros.substitutions import FindPackageShare

def generate_launch_description():
    file = PathJoinSubstitution([FindPackageShare('icenav_ros'), 'launch', 'vessel.launch.py'])
    vessel = IncludeLaunchDescription(file, launch_arguments=[('params', 'boat.yaml')])
    place = [PushRosNamespace('fleet/a'), SetRemap('pose', '/mocap')]
    return LaunchDescription([GroupAction([*place, vessel])])
"""
READING = """
from icenav_ros.api import make_navigator

def Reading(channel, goal, settings):
    return make_navigator(open('name.txt').read(), channel, goal, settings)
"""
needs_ros2 = pytest.mark.skipif(not shutil.which('ros2'), reason='`ros2` is not on the PATH')


@contextmanager
def _running(command, folder):
    pipes = {'stdout': subprocess.PIPE, 'stderr': subprocess.PIPE, 'text': True}
    with psutil.Popen(list(map(str, command)), cwd=folder, **pipes) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for each in [*process.children(recursive=True), process]:
                    each.kill()


@pytest.fixture
def tank(domain, field_file, small_rig, tmp_path):
    changes = [word for name, value in small_rig.items() for word in ('--set', f'{name}={value}')]
    command = [sys.executable, '-m', 'icenav_ros.cli', 'tank', '--field', field_file(), *changes]
    return lambda *more: _running([*command, *more], tmp_path)


def _read_until(stream, words):
    text = ''
    while words not in text:
        line = stream.readline()
        assert line, text
        text += line
    return text


def _await_end(processes):
    def is_running(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 60
    while any(map(is_running, processes)):
        assert time.monotonic() < deadline, 'a node was left running'
        time.sleep(0.1)


def test_a_run_survives_a_crash_reaches_the_goal_and_prints_only_json(tank, field_file, tmp_path):
    field_file(floes=[[[2.4, 6], [3.5, 7], [3.5, 6], [2.4, 7]]])
    with tank('--speedup', 20, '--json', '--view', '--port', 0) as process:
        address = (said := _read_until(process.stderr, 'watch the run at')).split()[-1]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as page:
            assert b'Follow the ship' in page.read()
        said += _read_until(process.stderr, 'of the way')
        next(node for node in process.children() if 'planner' in node.cmdline()).kill()
        output, errors = process.communicate(timeout=TIMEOUT)
    assert process.returncode == 0, errors
    assert 'starting it again' in errors
    assert said.count('crosses itself') == 1
    result = json.loads(output)
    assert result.keys() >= CONTRACT
    assert (result['reached_goal'], result['wall_contacts']) == (True, 0)
    assert result['track'][-1][2] >= 10
    assert (tmp_path / 'runs' / 'tank-001' / 'track.png').is_file()


def test_a_navigator_of_one_s_own_finds_its_files_in_the_working_directory(tank, tmp_path):
    (tmp_path / 'mine.py').write_text(READING)
    (tmp_path / 'name.txt').write_text('straight')
    with tank('--navigator', 'mine:Reading', '--speedup', 20) as process:
        errors = process.communicate(timeout=TIMEOUT)[1]
    assert process.returncode == 0, errors


@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_under_way_leaves_nothing_running(tank, number):
    with tank('--navigator', 'straight') as process:
        _read_until(process.stderr, 'of the way')
        nodes = process.children()
        process.send_signal(number)
        output, errors = process.communicate(timeout=TIMEOUT)
    assert len(nodes) == 5
    _await_end(nodes)
    assert 'Traceback' not in errors
    if number != signal.SIGKILL:
        assert process.returncode == 128 + number
        assert 'interrupted' in output


def test_ctrl_c_while_the_nodes_start_leaves_nothing_behind(tank, tmp_path):
    with tank() as process:
        while len(nodes := process.children()) < 5:
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert not ''.join(process.communicate(timeout=TIMEOUT)).strip()
    _await_end(nodes)
    assert process.returncode == 130
    assert not any((tmp_path / 'runs').iterdir())


@pytest.mark.parametrize(
    ('arguments', 'message'),
    [
        (['--field', 'missing.json'], 'missing.json'),
        (['--concentration', 0.99], 'concentration'),
        (['--field', 'field.json', '--concentration', 0.2], 'not both'),
        (['--navigator', 'latice'], "did you mean 'lattice'"),
        (['--speedup', 0], 'speedup'),
        (['--speedup', 'nan'], 'speedup'),
        (['--set', 'planner.alfa=1'], 'planner.alpha'),
        (['--field', 'field.json', '--out', '.'], 'never overwritten'),
        (['--field', 'field.json', '--record', '.'], 'never overwritten'),
        (['--field', 'field.json', '--out', 'run', '--record', 'run'], 'a folder of its own'),
    ],
)
def test_bad_input_is_refused_before_anything_starts(
    domain, icenav, field_file, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(field_file().parent)
    exit_code, output, errors = icenav('tank', *arguments)
    assert (exit_code, output) == (2, '')
    assert message in errors
    assert not (tmp_path / 'runs').exists()


def test_two_runs_never_share_a_domain(domain, icenav):
    with claim_domain([domain]):
        exit_code, _, errors = icenav('tank')
        with claim_domain([domain, 101]) as other:
            assert other == 101
    assert exit_code == 2
    assert 'ROS_DOMAIN_ID' in errors


@needs_ros2
def test_ros2_launch_takes_the_ship_to_the_goal_and_ends(domain, field_file, small_rig, tmp_path):
    changes = ' '.join(f'{name}={value}' for name, value in small_rig.items())
    launch = ['ros2', 'launch', 'icenav_ros', 'tank.launch.py', 'namespace:=basin']
    arguments = [f'field:={field_file()}', f'set:={changes}', 'speedup:=20', 'out:=run']
    with _running([*launch, *arguments, 'record:=run/bag'], tmp_path) as process:
        output = ''.join(process.communicate(timeout=TIMEOUT))
    assert process.returncode == 0, output
    assert 'ERROR' not in output
    assert json.loads((tmp_path / 'run' / 'result.json').read_text())['reached_goal']

    replay = ['ros2', 'launch', 'icenav_ros', 'replay.launch.py', 'bag:=run/bag']
    with _running(replay, tmp_path) as process:
        output = ''.join(process.communicate(timeout=TIMEOUT))
    assert process.returncode == 0, output
    assert 'at most 0 m apart' in output


@needs_ros2
def test_a_vessel_starts_disarmed_in_its_namespace_and_ends_on_ctrl_c(ros, field_file, tmp_path):
    from std_msgs.msg import String
    from std_srvs.srv import Trigger

    from icenav_ros.nodes.plumbing.polling import LATCHED

    field, rig = field_file(), tmp_path / 'rig.json'
    cameras = build_rig(load_field(field).channel, load_settings(overrides={'cameras.count': 2}))
    rig.write_text(json.dumps(rig_to_document(cameras)))
    launch = ['ros2', 'launch', 'icenav_ros', 'vessel.launch.py', f'field:={field}', f'rig:={rig}']
    probe = ros()
    modes = probe.listen(String, 'ship/mode', LATCHED)
    place = ['namespace:=ship', 'remap:=pose:=/mocap', 'pose_origin:=6 38 0', 'pose_ned:=true']
    with _running([*launch, *place], tmp_path) as process:
        assert probe.until(lambda: modes)[0].data == 'disarmed'
        assert probe.call(Trigger, 'ship/arm').success
        probe.until(lambda: modes[-1].data == 'pose_stale')
        assert probe.node.count_subscribers('/mocap') == 1
        nodes = process.children()
        process.send_signal(signal.SIGINT)
        output = ''.join(process.communicate(timeout=TIMEOUT))
    _await_end(nodes)
    assert output.count('finished cleanly') == 4, output


@needs_ros2
def test_a_respawned_node_keeps_the_namespace_and_remaps_of_an_including_file(
    ros, field_file, tmp_path
):
    from geometry_msgs.msg import PoseStamped

    (tmp_path / 'boat.yaml').write_text(
        f'/**: {{ros__parameters: {{field: "{field_file(floes=[])}", open_water: true}}}}'
    )
    (tmp_path / 'fleet.launch.py').write_text(INCLUDING)
    probe = ros()

    def listeners():
        found = probe.node.get_subscriptions_info_by_topic('/mocap')
        return {tuple(each.endpoint_gid): each.node_namespace for each in found}

    with _running(['ros2', 'launch', 'fleet.launch.py'], tmp_path) as process:
        probe.node.create_publisher(PoseStamped, '/mocap', 1)
        first = probe.until(listeners, 'the controller')
        nodes = {node.cmdline()[1].rpartition('/')[2]: node for node in process.children()}
        assert nodes.keys() == {'planner', 'controller', 'display'}
        nodes['controller'].kill()
        probe.until(lambda: '/fleet/a' in [v for k, v in listeners().items() if k not in first])
        assert probe.node.count_subscribers('/pose') == 0
        nodes['planner'].terminate()  # on purpose, so it stays down
        _await_end([nodes['planner']])
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        output = ''.join(process.communicate(timeout=TIMEOUT))
    assert (output.count('process started'), output.count('finished cleanly')) == (4, 3), output


@needs_ros2
@pytest.mark.parametrize('file', sorted(PARAMETER_FILES.glob('*.yaml')), ids=lambda file: file.stem)
def test_ros2_launch_s_arguments_beat_a_shipped_file(ros, field_file, tmp_path, file):
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    wanted = {
        'pose_frame': 'mocap',
        'pose_y_up': False,
        'pose_ned': True,
        'commands_ned': True,
        'thruster_topics': True,
        'publish_tf': True,
        'open_water': True,
        'use_sim_time': False,
    }
    (tmp_path / 'empty.yaml').touch()
    arguments = [f'{name}:={value}' for name, value in wanted.items()]
    arguments += ['pose_origin:=1 2 3', 'set:=control.probe_share=0.07', 'navigator:=straight']
    arguments += [f'params:={file}', f'field:={field_file()}', 'settings:=empty.yaml']
    wanted |= {'pose_origin': [1, 2, 3], 'control.probe_share': 0.07}
    probe = ros()

    def values(node, names):
        probe.until(lambda: probe.node.count_publishers(f'/wiring/{node}'), f'the {node}')
        answer = probe.call(GetParameters, f'{node}/get_parameters', names=list(names))
        return dict(zip(names, map(parameter_value_to_python, answer.values), strict=True))

    with _running(
        ['ros2', 'launch', 'icenav_ros', 'vessel.launch.py', *arguments], tmp_path
    ) as run:
        assert values('controller', wanted) == wanted
        assert values('planner', ['navigator']) == {'navigator': 'straight'}
        run.send_signal(signal.SIGINT)
        assert 'holds no settings' in ''.join(run.communicate(timeout=TIMEOUT))


@needs_ros2
def test_ros2_launch_names_a_bad_argument(domain, tmp_path):
    with _running(['ros2', 'launch', 'icenav_ros', 'tank.launch.py', 'seed:=x'], tmp_path) as run:
        output = ''.join(run.communicate(timeout=TIMEOUT))
    assert run.returncode == 1
    assert "seed: should be a whole number, not 'x'" in output
    assert 'Traceback' not in output
