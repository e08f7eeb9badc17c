"""A graph's processes under `ros2 launch`: which are respawned, and when the launch ends."""

import os
import signal
from collections import Counter
from functools import partial
from typing import Any

from launch import LaunchContext
from launch.actions import EmitEvent, LogInfo, Shutdown
from launch.events import matches_action
from launch.events.process import ProcessExited, SignalProcess
from launch_ros.actions import Node

from icenav_ros.nodes.launching.arguments import Given
from icenav_ros.nodes.launching.specs import RESTARTS, NodeSpec, local_discovery
from icenav_ros.world.errors import InputError

_RESPAWN_DELAY = 0.5  # s, in which a shutdown forestalls the respawn


class Processes:
    """All are made at once, so that each keeps the namespace and remaps of an including file."""

    def __init__(self, specs: list[NodeSpec], given: Given, *, is_simulated: bool) -> None:
        left_out = given.words('without') if 'without' in given else []
        if unknown := set(left_out) - {spec.name for spec in specs}:
            raise InputError(f'without: this graph has no node {min(unknown)!r}')
        self._is_watched, self._is_only_a_view = given.flag('rviz'), len(specs) == 1
        self._ending: tuple[str, int] | None = None  # the node that ended the run, and its code
        self._exits: Counter[str] = Counter()
        self._file = given.path('params') if 'params' in given else None
        self._place = {
            'namespace': given['namespace'] or None,
            'additional_env': local_discovery(os.environ) if is_simulated else {},
        }
        specs = [*specs, _rviz(specs[0], given)] if self._is_watched else specs
        self._nodes = {spec.name: self._node(spec) for spec in specs if spec.name not in left_out}
        self.actions = list(self._nodes.values())

    def _node(self, spec: NodeSpec) -> Node:
        is_autonomy = spec.role == 'autonomy'
        return Node(
            package='icenav_ros',
            executable=spec.name,
            parameters=[*([self._file] if self._file and is_autonomy else []), spec.parameters],
            remappings=list(spec.remappings),
            output='screen',
            on_exit=partial(self._on_exit, spec),
            respawn=spec.is_restarted,
            respawn_delay=_RESPAWN_DELAY,
            respawn_max_retries=RESTARTS,
            sigterm_timeout='30',  # the simulator draws its picture on the way out
            **self._place,
        )

    def _on_exit(self, spec: NodeSpec, event: ProcessExited, context: LaunchContext) -> list[Any]:
        verdict = spec.verdict(event.returncode, self._exits[spec.name])
        self._exits[spec.name] += 1
        if context.is_shutdown:
            return []
        if spec.name == 'rviz':
            self._is_watched = False
            return self._end() if self._ending or self._is_only_a_view else []
        if verdict != 'end' or self._ending:
            return []
        self._ending = spec.name, event.returncode
        if not (self._is_watched and spec.name in ('simulator', 'player') and event.returncode < 2):
            return self._end()
        actions = [LogInfo(msg='the run is over; close rviz2, or press Ctrl-C')]
        if recorder := self._nodes.get('recorder'):
            stop = SignalProcess(
                signal_number=signal.SIGINT, process_matcher=matches_action(recorder)
            )
            actions.append(EmitEvent(event=stop))
        return actions

    def _end(self) -> list[Any]:
        name, exit_code = self._ending or ('window', 0)
        if exit_code:  # the only way to make `ros2 launch` exit with an error
            raise RuntimeError(f'the {name} ended the run with exit code {exit_code}')
        return [Shutdown(reason=f'the {name} has finished')]


def _rviz(first: NodeSpec, given: Given) -> NodeSpec:
    # On /clock, rviz2 starts over when a bag does. Elsewhere the wall clock serves it better.
    may_loop = first.name == 'player' or first.parameters.get('use_sim_time', False)
    parameters = {'follow': given.flag('follow'), 'use_sim_time': may_loop}
    rules = tuple(rule for rule in first.remappings if not rule[0].startswith('__'))
    return NodeSpec('rviz', parameters, 'optional', rules)
