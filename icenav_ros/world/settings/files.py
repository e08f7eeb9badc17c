"""Settings files and command-line overrides."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from icenav_ros.world.documents import parse_yaml, read_yaml
from icenav_ros.world.errors import InputError
from icenav_ros.world.settings.model import Settings

FORMAT_VERSION = 1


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
        settings = settings_from_document(read_yaml(Path(path)), base=settings, source=path)
    if isinstance(overrides, Mapping):
        return settings.updated(overrides, source='overrides')
    return settings.updated(dict(map(_parse_override, overrides)), source='--set')


def settings_from_document(
    document: Any, *, source: object, base: Settings | None = None
) -> Settings:
    """Return `base`, or preset `tank`, changed by what a settings file holds."""
    if not isinstance(document, dict | None):
        raise InputError(f'{source}: should be a mapping of sections, such as "planner:"')
    changes = _flatten(document or {}, source)
    version = changes.pop('format_version', FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(f'{source}: format_version: {version!r} needs a newer icenav_ros')
    return (base or Settings()).updated(changes, source=source)


def settings_to_document(settings: Settings) -> dict[str, Any]:
    """Return what a settings file holds: every value, so that it needs no preset."""
    return {'format_version': FORMAT_VERSION, **settings.model_dump(mode='json')}


def _flatten(document: dict[Any, Any], source: object) -> dict[str, Any]:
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
