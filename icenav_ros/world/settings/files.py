"""Settings files and command-line overrides."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from icenav_ros.world.documents import parse_yaml, read_yaml
from icenav_ros.world.errors import InputError
from icenav_ros.world.settings.model import Settings

FORMAT_VERSION = 1
_WHOLE, _OTHER_SCALE = 100, 4.0  # settings in a file, and its ship's length over the base's
_NODES = ('simulator', 'perception', 'planner', 'controller', 'display')
_OF_ROS = ('use_sim_time', 'start_type_description_service', 'qos_overrides')
_ALSO_OPTIONS = ('concentration', 'open_water', 'patience', 'rig', 'seed', 'transport')
_log = logging.getLogger(__name__)


def load_settings(
    preset: str | Settings = 'tank',
    files: Iterable[Path | str] = (),
    overrides: Mapping[str, Any] | Iterable[str] = (),
) -> Settings:
    """Return a preset, or other settings, changed by YAML or JSON files, then by overrides.

    Overrides map dotted names to values, or are texts such as 'planner.alpha=2'.
    """
    settings = preset if isinstance(preset, Settings) else Settings.preset(preset)
    for path in files:
        if (document := read_yaml(Path(path))) is None:
            _log.warning('%s: holds no settings, so it changes nothing', path)
        settings = settings_from_document(document, base=settings, source=path)
    if isinstance(overrides, Mapping):
        return settings.updated(overrides, source='overrides')
    return settings.updated(dict(map(_parse_override, overrides)), source='--set')


def settings_from_document(
    document: Any, *, source: object, base: Settings | None = None
) -> Settings:
    """Return `base`, or preset `tank`, changed by a settings file or ROS parameter file."""
    if not isinstance(document, dict | None):
        raise InputError(f'{source}: should be a mapping of sections, such as "planner:"')
    if nodes := dict(_ros_nodes(document)):
        document, preset = _merged_parameters(nodes, source)
        base = Settings.preset(str(preset)) if preset else base
    changes = flatten(document or {}, source)
    version = changes.pop('format_version', FORMAT_VERSION)
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(f'{source}: format_version: {version!r} needs a newer icenav_ros')
    base = base or Settings()
    settings = base.updated(changes, source=source)
    scale = settings.vessel.length / base.vessel.length
    if len(changes) >= _WHOLE and scale > _OTHER_SCALE:
        # What has been added since a whole file was written has to suit its ship.
        settings = base.scaled(scale).updated(changes, source=source)
    return settings


def settings_to_document(settings: Settings) -> dict[str, Any]:
    """Return what a settings file holds: every value, so that it needs no preset."""
    return {'format_version': FORMAT_VERSION, **settings.model_dump(mode='json')}


def _ros_nodes(document: Any, prefix: str = '') -> Iterator[tuple[str, Any]]:
    """Yield the name and the parameters of each node in ROS's parameter YAML."""
    for key, value in document.items() if isinstance(document, dict) else ():
        if key == 'ros__parameters':
            yield prefix, value
        else:
            yield from _ros_nodes(value, f'{prefix}/{str(key).strip("/")}')


def _merged_parameters(nodes: dict[str, Any], source: object) -> tuple[dict[str, Any], Any]:
    """Return the settings among the parameters of the stack's nodes, and their preset."""
    shared: dict[str, Any] = {}
    own: dict[str, Any] = {}
    unused = []
    for node, parameters in nodes.items():
        name = node.rpartition('/')[2]
        if name not in ('*', '**', *_NODES):
            unused.append(f'the node {node}')
            continue
        if not isinstance(parameters, dict | None):
            raise InputError(f'{source}: {node}: ros__parameters should be a mapping')
        merged = own if name in _NODES else shared
        for key, value in flatten(parameters or {}, source).items():
            if (
                value is None
                or (value == '' and '.' not in key)
                or key.partition('.')[0] in _OF_ROS
            ):
                continue
            if not _is_meant_as_setting(key):
                unused.append(key)
            elif merged.setdefault(key, value) != value:
                raise InputError(f'{source}: {key}: is {merged[key]!r}, but {value!r} for {node}')
    if unused:
        _log.warning('%s: not settings, so not used here: %s', source, ', '.join(unused))
    settings = shared | own
    return settings, settings.pop('preset', None)


def _is_meant_as_setting(key: str) -> bool:
    """A setting's name without its section is a slip, which must not pass for a node's option."""
    leaves = {name.partition('.')[2] for name, _ in Settings.declared()} - set(_ALSO_OPTIONS)
    return '.' in key or key in ('preset', *leaves, *Settings.model_fields)


def flatten(document: dict[Any, Any], source: object) -> dict[str, Any]:
    """Return the values under dotted names, whether or not they stood in sections."""
    flat: dict[str, Any] = {}
    for key, value in document.items():
        if value is None and key in Settings.model_fields:
            continue  # a section whose lines are all commented out
        is_section = isinstance(value, dict)
        entries = {f'{key}.{name}': value[name] for name in value} if is_section else {key: value}
        for name, entry in entries.items():
            if name in flat:
                raise InputError(f'{source}: {name}: appears twice')
            flat[str(name)] = entry
    return flat


def _parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition('=')
    if not equals:
        raise InputError(f'--set: {text!r} should look like planner.alpha=2')
    return key.strip(), parse_yaml(value, source=f'--set: {key}')
