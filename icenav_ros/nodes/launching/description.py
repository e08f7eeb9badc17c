"""Turns the graphs into descriptions for `ros2 launch`."""

import os
import shlex
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from icenav_ros.nodes.launching import graph
from icenav_ros.nodes.launching.graph import NodeSpec
from icenav_ros.planning.navigators import DEFAULT_NAVIGATOR, NAVIGATORS
from icenav_ros.world.errors import InputError
from icenav_ros.world.settings import PRESETS, Settings, load_settings

_Arguments = Mapping[str, tuple[str | None, str]]  # name -> default (None if required), help
_COMMON: _Arguments = {
    'settings': ('', 'YAML files that change the settings, parted by spaces.'),
    'set': ('', 'Single settings, parted by spaces, as in "planner.alpha=2 control.damping=1".'),
    'namespace': ('', 'Namespace of the nodes, topics and services.'),
    'rviz': ('false', 'Whether to open rviz2.'),
}
_LIVE: _Arguments = {
    'navigator': (DEFAULT_NAVIGATOR, f'{", ".join(NAVIGATORS)}.'),
    'preset': ('tank', f'{", ".join(PRESETS)}.'),
    'record': ('', 'A new folder for a rosbag2 of the run.'),
}


def describe_tank() -> LaunchDescription:
    """The simulator and the autonomy nodes, until the run ends."""
    arguments = {
        'field': ('', 'A field file, in place of a random field.'),
        'concentration': ('', f'Share of ice in a random field ({graph.DEFAULT_CONCENTRATION}).'),
        'seed': ('0', 'Seed of everything random.'),
        'speedup': ('1.0', 'Simulated seconds per second, if the machine keeps up.'),
        'out': ('', 'A new folder for the result and picture (runs/tank-N).'),
    }

    def nodes(given: _Given) -> list[NodeSpec]:
        return graph.tank_graph(
            given.settings(given['preset']),
            field=given.path('field'),
            concentration=given.number('concentration', float) if given['concentration'] else None,
            seed=given.number('seed', int),
            navigator=given['navigator'],
            speedup=given.number('speedup', float),
            record=given.path('record'),
            out=given.path('out'),
        )

    return _describe({**arguments, **_LIVE, **_COMMON}, nodes, is_simulated=True)


def describe_vessel() -> LaunchDescription:
    """The autonomy nodes on a real vessel."""
    arguments = {
        'field': (None, 'A field file with the channel and the goal. Its floes are ignored.'),
        'rig': (None, 'A rig file, as `icenav calibrate` writes it.'),
        'pose_frame': ('map', 'The frame_id that a pose must have.'),
        'pose_origin': ('0 0 0', "x, y and rotation of the pose's frame in the map."),
        'pose_ned': ('false', 'Whether the pose is north-east-down.'),
        'imu_frame': ('base_link', 'The frame_id that the IMU must have.'),
        'imu_ned': ('false', 'Whether the IMU is forward-right-down.'),
        'remap': ('', 'Topics, parted by spaces, as in "pose:=/mocap/pose imu:=/imu/data".'),
    }

    def nodes(given: _Given) -> list[NodeSpec]:
        sources = {
            **{name: given[name] for name in ('pose_frame', 'imu_frame')},
            **{name: given.flag(name) for name in ('pose_ned', 'imu_ned')},
            'pose_origin': given.numbers('pose_origin'),
        }
        return graph.vessel_graph(
            given.settings(given['preset']),
            field=Path(given['field']).expanduser(),
            rig=Path(given['rig']).expanduser(),
            navigator=given['navigator'],
            record=given.path('record'),
            sources=sources,
            remappings=given.words('remap'),
        )

    return _describe({**arguments, **_LIVE, **_COMMON}, nodes, is_simulated=False)


def describe_replay() -> LaunchDescription:
    """Perception and the planner on what a bag holds, in a namespace apart from any vessel's."""
    arguments = {
        'bag': (None, 'A rosbag2 folder or file.'),
        'navigator': ('', 'Another navigator than the recorded one.'),
        'preset': ('', 'A preset in place of the recorded settings.'),
        'field': ('', 'A field file, if the bag has none.'),
        'rig': ('', 'A rig file, if the bag has none.'),
        'topics': ('', 'The bag\'s names for topics, as in "pose:=/mocap/odom".'),
        'rate': ('1.0', 'Speed of playing over that of recording.'),
        'loop': ('false', 'Whether to start again at the end.'),
        **_COMMON,
        'namespace': ('replay', _COMMON['namespace'][1]),
    }

    def nodes(given: _Given) -> list[NodeSpec]:
        return graph.replay_graph(
            lambda recorded: given.settings(given['preset'] or recorded),
            bag=Path(given['bag']).expanduser(),
            navigator=given['navigator'],
            rate=given.number('rate', float),
            loop=given.flag('loop'),
            topics=given.words('topics'),
            field=given.path('field'),
            rig=given.path('rig'),
        )

    return _describe(arguments, nodes, is_simulated=True)


class _Given(dict[str, str]):
    """The launch arguments' values."""

    def path(self, name: str) -> Path | None:
        return Path(self[name]).expanduser() if self[name] else None

    def words(self, name: str) -> list[str]:
        try:
            return shlex.split(self[name])
        except ValueError as error:
            raise InputError(f'{name}: {error}') from error

    def number(self, name: str, kind: type) -> Any:
        try:
            return kind(self[name])
        except ValueError as error:
            wanted = 'a whole number' if kind is int else 'a number'
            raise InputError(f'{name}: should be {wanted}, not {self[name]!r}') from error

    def numbers(self, name: str) -> list[float]:
        words = self[name].strip('[]').replace(',', ' ').split()
        return [_Given({name: word}).number(name, float) for word in words]

    def flag(self, name: str) -> bool:
        if self[name].lower() not in ('true', 'false', '1', '0'):
            raise InputError(f'{name}: should be true or false, not {self[name]!r}')
        return self[name].lower() in ('true', '1')

    def settings(self, base: str | Settings) -> Settings:
        whole = self.path('settings')  # one file may have spaces in its name
        files = [whole] if whole and whole.is_file() else map(Path, self.words('settings'))
        return load_settings(base, [file.expanduser() for file in files], self.words('set'))


def _describe(
    arguments: _Arguments, nodes: Callable[[_Given], list[NodeSpec]], *, is_simulated: bool
) -> LaunchDescription:
    def start(context: LaunchContext) -> list[Node]:
        given = _Given({name: context.launch_configurations[name] for name in arguments})
        with_rviz, specs = given.flag('rviz'), nodes(given)
        environment = graph.local_discovery(os.environ) if is_simulated else {}
        place = {'namespace': given['namespace'] or None, 'additional_env': environment}
        actions = [_node(spec, place) for spec in specs]
        return [*actions, _rviz(specs[-1], place, is_simulated)] if with_rviz else actions

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _node(spec: NodeSpec, place: dict[str, Any], restarts: int = 0) -> Node:
    def on_exit(event: ProcessExited, context: LaunchContext) -> list[Any]:
        verdict = spec.verdict(event.returncode, restarts)
        if context.is_shutdown or verdict == 'go_on':
            return []
        if verdict == 'restart':
            return [_node(spec, place, restarts + 1)]
        if event.returncode:  # the only way to make `ros2 launch` exit with an error
            raise RuntimeError(f'the {spec.name} ended the run with exit code {event.returncode}')
        return [Shutdown(reason=f'the {spec.name} has finished')]

    return Node(
        package='icenav_ros',
        executable=spec.name,
        parameters=[spec.parameters],
        remappings=list(spec.remappings),
        output='screen',
        on_exit=on_exit,
        sigterm_timeout='30',  # the simulator draws its picture on the way out
        **place,
    )


def _rviz(like: NodeSpec, place: dict[str, Any], is_simulated: bool) -> Node:
    config = Path(get_package_share_directory('icenav_ros'), 'config', 'icenav.rviz')
    return Node(
        package='rviz2',
        executable='rviz2',
        arguments=['--display-config', str(config)],
        parameters=[{'use_sim_time': is_simulated}],
        remappings=list(like.remappings),
        **place,
    )
