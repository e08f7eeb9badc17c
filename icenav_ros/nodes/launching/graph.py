"""The one description of each graph, which the launch files and `icenav tank` both start.

It needs no ROS, and checks its input before any process is started.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from icenav_ros.planning.navigators import DEFAULT_NAVIGATOR, make_navigator
from icenav_ros.world.camera_files import load_rig
from icenav_ros.world.errors import InputError
from icenav_ros.world.field_file import load_field
from icenav_ros.world.output import new_run_folder, numbered_run_folder
from icenav_ros.world.settings import Settings

DEFAULT_CONCENTRATION = 0.3
PROGRESS = '% of the way'  # follows the number in the simulator's log
_RESTARTS = 3

Verdict = Literal['end', 'restart', 'go_on']


@dataclass(frozen=True)
class NodeSpec:
    """One process of a graph. Its name is that of the executable and of the node."""

    name: str
    parameters: dict[str, Any]
    role: Literal['essential', 'autonomy', 'optional'] = 'autonomy'
    remappings: tuple[tuple[str, str], ...] = ()

    def verdict(self, exit_code: int, restarts: int) -> Verdict:
        """Return what becomes of the graph when this process has exited."""
        if self.role != 'autonomy':
            return 'end' if self.role == 'essential' else 'go_on'
        if exit_code == 0:
            return 'go_on'  # somebody stopped it, perhaps to start another in its place
        return 'end' if exit_code == 2 or restarts >= _RESTARTS else 'restart'


def tank_graph(
    settings: Settings,
    *,
    field: Path | None = None,
    concentration: float | None = None,
    seed: int = 0,
    navigator: str = DEFAULT_NAVIGATOR,
    speedup: float = 1.0,
    record: Path | None = None,
    out: Path | None = None,
) -> list[NodeSpec]:
    """Return the simulator, then the autonomy nodes, and make the folders that they write to."""
    from icenav_ros.simulation.generator import generate_field

    check_speedup(speedup)
    if field and concentration is not None:
        raise InputError(
            'give a field or a concentration, not both; `icenav field --channel` fills a channel'
        )
    if not 0 <= seed < 2**63:
        raise InputError(f'seed: should be from 0 to 2^63 - 1, not {seed}')
    share = DEFAULT_CONCENTRATION if concentration is None else concentration
    chosen = load_field(field) if field else generate_field(share, seed, settings)
    make_navigator(navigator, chosen.channel, chosen.goal, settings)
    if record and out and out.resolve().is_relative_to(record.resolve()):
        raise InputError(f'{record}: the bag needs a folder of its own, such as {out / "bag"}')
    folder = new_run_folder(out) if out else None
    recorder = _recorder(record, 'essential')
    folder = folder or numbered_run_folder(Path('runs'), 'tank')
    common = _changed(settings) | {'use_sim_time': True}
    others = [*_autonomy(common, navigator, controller={'armed': True}), *recorder]
    simulator = {
        **({'field': _absolute(field)} if field else {'concentration': float(share)}),
        'seed': seed,
        'speedup': float(speedup),
        'out': _absolute(folder),
        'wait_for': [spec.name for spec in others],
    }
    return [NodeSpec('simulator', _changed(settings) | simulator, 'essential'), *others]


def vessel_graph(
    settings: Settings,
    *,
    field: Path,
    rig: Path,
    navigator: str = DEFAULT_NAVIGATOR,
    record: Path | None = None,
    sources: Mapping[str, Any] | None = None,
    remappings: Sequence[str] = (),
) -> list[NodeSpec]:
    """Return the autonomy nodes on the wall clock, disarmed. No recorder's fault stops them.

    `sources` are the controller's parameters that say how to read the pose and the IMU.
    """
    rules = tuple(map(_remapping, remappings))
    chosen = load_field(field)
    load_rig(rig)
    make_navigator(navigator, chosen.channel, chosen.goal, settings)
    common = _changed(settings) | {'field': _absolute(field)}
    autonomy = _autonomy(
        common, navigator, controller=dict(sources or {}), perception={'rig': _absolute(rig)}
    )
    return [replace(spec, remappings=rules) for spec in [*autonomy, *_recorder(record, 'optional')]]


def replay_graph(
    adjust: Callable[[Settings], Settings],
    *,
    bag: Path,
    navigator: str = '',
    rate: float = 1.0,
    loop: bool = False,
    topics: Sequence[str] = (),
    field: Path | None = None,
    rig: Path | None = None,
) -> list[NodeSpec]:
    """Return the player, perception and the planner, on a clock and a TF tree of their own.

    `adjust` makes the settings from the recorded ones. There is no controller, so nothing can
    command a thruster.
    """
    from icenav_ros.bags.recording import Recording
    from icenav_ros.bags.replay.rerun import check_inputs
    from icenav_ros.bags.storage.reader import Bag

    check_speedup(rate, 'rate')
    with Bag(bag) as opened:
        recording = Recording(opened, topics)
        settings, navigator = adjust(recording.settings()), navigator or recording.navigator()
        chosen = check_inputs(recording, recording.field(field), recording.rig(rig))
    make_navigator(navigator, chosen.channel, chosen.goal, settings)
    common = _changed(settings) | {'use_sim_time': True}
    common |= {'field': _absolute(field)} if field else {}
    player = {'bag': _absolute(bag), 'rate': float(rate), 'loop': loop}
    player |= {'topics': list(topics)} if topics else {}
    specs = [
        NodeSpec('player', player, 'essential'),
        *_autonomy(common, navigator, perception={'rig': _absolute(rig)} if rig else {}),
    ]
    private = tuple((f'/{topic}', topic) for topic in ('clock', 'diagnostics', 'tf', 'tf_static'))
    return [replace(spec, remappings=private) for spec in specs]


def check_speedup(speedup: float, name: str = 'speedup') -> float:
    """Return a ratio of simulated time to wall time, if it is one."""
    if not 0 < speedup < math.inf:
        raise InputError(f'{name}: should be a number above 0, not {speedup}')
    return speedup


def local_discovery(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the variables that keep DDS on this machine, unless a range has been chosen."""
    if 'ROS_AUTOMATIC_DISCOVERY_RANGE' in environment:
        return {}
    if environment.get('ROS_DISTRO') == 'humble':
        return {'ROS_LOCALHOST_ONLY': '1'}
    return {'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST'}


def _remapping(rule: str) -> tuple[str, str]:
    old, _, new = rule.partition(':=')
    if not (old and new):
        raise InputError(f'remap: {rule!r} should look like pose:=/mocap/pose')
    return old, new


def _autonomy(
    common: dict[str, Any],
    navigator: str,
    *,
    controller: dict[str, Any] | None = None,
    perception: dict[str, Any] | None = None,
) -> list[NodeSpec]:
    return [
        NodeSpec('perception', common | (perception or {})),
        NodeSpec('planner', common | {'navigator': navigator}),
        *([] if controller is None else [NodeSpec('controller', common | controller)]),
    ]


def _recorder(folder: Path | None, role: Literal['essential', 'optional']) -> list[NodeSpec]:
    if folder is None:
        return []
    return [NodeSpec('recorder', {'folder': _absolute(new_run_folder(folder))}, role)]


def _changed(settings: Settings) -> dict[str, Any]:
    """Return the settings as parameters, leaving out those that a node has by default."""
    defaults = Settings().flat()
    return {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in settings.flat().items()
        if value != defaults[name]
    }


def _absolute(path: Path) -> str:
    return str(path.resolve())
