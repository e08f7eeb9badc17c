"""Turns the graphs into descriptions for `ros2 launch`."""

from collections.abc import Callable, Mapping
from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from icenav_ros.nodes.launching import graph
from icenav_ros.nodes.launching.arguments import Given
from icenav_ros.nodes.launching.processes import Processes
from icenav_ros.nodes.launching.specs import USUAL_PORT, NodeSpec
from icenav_ros.planning.navigators import DEFAULT_NAVIGATOR, NAVIGATORS
from icenav_ros.world.settings import PRESETS
from icenav_ros.world.sources import Sources

_Arguments = Mapping[str, tuple[str | None, str]]  # name -> default (None if required), help
_WATCHING: _Arguments = {
    'namespace': ('', 'Namespace of the nodes, topics and services.'),
    'rviz': ('false', 'Whether to open rviz2. It stays open when the run ends.'),
    'follow': ('false', 'Whether rviz2 opens on the view that follows the ship.'),
    'view': ('false', 'Whether to serve a live page on 127.0.0.1.'),
    'port': ('', f'Of that page; 0 for any ({USUAL_PORT} if it is free).'),
}
_COMMON: _Arguments = {
    'settings': ('', 'YAML files that change the settings, parted by spaces.'),
    'set': ('', 'Single settings, parted by spaces, as in "planner.alpha=2 control.damping=1".'),
    'without': ('', 'Nodes to leave out, so that your own can take their place.'),
    **_WATCHING,
}
_LIVE: _Arguments = {
    'navigator': ('', f'{", ".join(NAVIGATORS)} or module:Class ({DEFAULT_NAVIGATOR}).'),
    'preset': ('', f'{", ".join(PRESETS)} (tank).'),
    'record': ('', 'A new folder for a rosbag2 of the run.'),
    'open_water': ('', 'Whether there is no ice, so that no cameras are needed (false).'),
    'compressed': ('false', 'Whether frames come as JPEG, for a bag a tenth of the size.'),
}
_FLAGS: _Arguments = {
    'publish_tf': ('', 'Whether to publish TF (true).'),
    'thruster_topics': ('', "Whether to publish each thruster's force and angle apart (false)."),
    'commands_ned': ('', 'Whether `wrench` and `cmd_vel` are forward-right-down (false).'),
}
_FRAMES: _Arguments = {
    'tf_parent': ('', 'The name in TF of the map (map).'),
    'tf_child': ('', 'The name in TF of the ship (base_link).'),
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

    def nodes(given: Given) -> list[NodeSpec]:
        return graph.tank_graph(
            given.settings(given['preset'] or 'tank'),
            field=given.path('field'),
            concentration=given.number('concentration', float) if given['concentration'] else None,
            seed=given.number('seed', int),
            navigator=given['navigator'] or DEFAULT_NAVIGATOR,
            speedup=given.number('speedup', float),
            record=given.path('record'),
            out=given.path('out'),
            compressed=given.flag('compressed'),
            open_water=given.flag('open_water'),
            port=given.port(),
        )

    return _describe({**arguments, **_LIVE, **_COMMON}, nodes, is_simulated=True)


def describe_vessel() -> LaunchDescription:
    """The autonomy nodes on a real vessel, or on what `ros2 bag play` publishes."""
    arguments = {
        'field': ('', 'A field file with the channel and the goal. Its floes are ignored.'),
        'rig': ('', 'A rig file, as `icenav calibrate` writes it. Not needed in open water.'),
        'params': ('', 'A ROS parameter file for the nodes. Launch arguments override it.'),
        'remap': ('', 'Topics, parted by spaces, as in "pose:=/mocap/pose imu:=/imu/data".'),
        'use_sim_time': ('', 'Whether to run on /clock, as under `ros2 bag play --clock` (false).'),
        **{
            name: ('', f'{about.description} ({about.default!r})')
            for name, about in Sources.model_fields.items()
        },
        **_FLAGS,
        **_FRAMES,
    }

    def nodes(given: Given) -> list[NodeSpec]:
        given.fill_from_parameters(('field', 'rig', 'open_water', 'navigator', 'use_sim_time'))
        texts = {name: given[name] for name in Sources.model_fields if given[name]}
        sources = Sources().updated(texts, source='launch arguments').model_dump(mode='json')
        controller = {
            **{name: sources[name] for name in texts},
            **{name: given.flag(name) for name in _FLAGS if given[name]},
            **{name: given[name] for name in _FRAMES if given[name]},
        }
        return graph.vessel_graph(
            given.settings(given.settings_in_parameters(given['preset'])),
            beneath=given.settings_in_parameters(),
            field=given.path('field'),
            rig=given.path('rig'),
            navigator=given['navigator'] or DEFAULT_NAVIGATOR,
            record=given.path('record'),
            controller=controller,
            remappings=given.words('remap'),
            open_water=given.flag('open_water'),
            compressed=given.flag('compressed'),
            use_sim_time=given.flag('use_sim_time'),
            port=given.port(),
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
        'sources': ('', 'How to read the poses, as in "pose_unit=mm pose_y_up=true".'),
        'rate': ('1.0', 'Speed of playing over that of recording.'),
        'loop': ('false', 'Whether to start again at the end.'),
        **_COMMON,
        'namespace': ('replay', _COMMON['namespace'][1]),
    }

    def nodes(given: Given) -> list[NodeSpec]:
        return graph.replay_graph(
            lambda recorded: given.settings(given['preset'] or recorded),
            bag=Path(given['bag']).expanduser(),
            navigator=given['navigator'],
            rate=given.number('rate', float),
            loop=given.flag('loop'),
            topics=given.words('topics'),
            field=given.path('field'),
            rig=given.path('rig'),
            sources=given.words('sources'),
            port=given.port(),
        )

    return _describe(arguments, nodes, is_simulated=True)


def describe_view() -> LaunchDescription:
    """The display and rviz2, for topics that come from elsewhere."""
    arguments = {
        **_WATCHING,
        'rviz': ('true', 'Whether to open rviz2. Closing it ends the launch.'),
        'use_sim_time': ('false', 'Whether rviz2 runs on /clock, which a bag that loops needs.'),
    }

    def nodes(given: Given) -> list[NodeSpec]:
        return graph.view_graph(given.port(), use_sim_time=given.flag('use_sim_time'))

    return _describe(arguments, nodes, is_simulated=False)


def _describe(
    arguments: _Arguments, nodes: Callable[[Given], list[NodeSpec]], *, is_simulated: bool
) -> LaunchDescription:
    def start(context: LaunchContext) -> list[Node]:
        given = Given({name: context.launch_configurations[name] for name in arguments})
        return Processes(nodes(given), given, is_simulated=is_simulated).actions

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])
