"""The values of launch arguments, which are all text, as what they stand for."""

import shlex
from functools import cached_property
from pathlib import Path
from typing import Any

from icenav_ros.nodes.launching.specs import NO_PAGE, page_port
from icenav_ros.world.documents import read_yaml
from icenav_ros.world.errors import InputError
from icenav_ros.world.settings import Settings, load_settings
from icenav_ros.world.settings.files import flatten


class Given(dict[str, str]):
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

    def flag(self, name: str) -> bool:
        if self[name].lower() not in ('true', 'false', '1', '0', ''):
            raise InputError(f'{name}: should be true or false, not {self[name]!r}')
        return self[name].lower() in ('true', '1')

    def settings(self, base: str | Settings) -> Settings:
        whole = self.path('settings')  # one file may have spaces in its name
        files = [whole] if whole and whole.is_file() else map(Path, self.words('settings'))
        return load_settings(base, [file.expanduser() for file in files], self.words('set'))

    def port(self) -> int:
        if self['port']:
            return page_port(self.number('port', int))
        return page_port(None) if self.flag('view') else NO_PAGE

    def fill_from_parameters(self, names: tuple[str, ...]) -> None:
        """Take those of `names` that were not given from the file `params`, whichever node's."""
        for name in names:
            self[name] = self[name] or self._parameter(name)

    def settings_in_parameters(self, preset: str = '') -> Settings:
        """Return what a node makes of the file `params`, with `preset` in place of the file's."""
        file = self._parameter('settings')
        changes = {
            name: value
            for each in self._parameters
            for name, value in flatten(each, self['params']).items()
            if '.' in name and not name.startswith('qos_overrides.')
        }
        base = load_settings(preset or self._parameter('preset') or 'tank', [file] if file else [])
        return base.updated(changes, source=self['params'])

    def _parameter(self, name: str) -> str:
        values = {str(each[name]) for each in self._parameters if name in each}
        if len(values) > 1:
            raise InputError(f'{self["params"]}: {name}: should be the same for every node')
        return next(iter(values), '')

    @cached_property
    def _parameters(self) -> list[dict[str, Any]]:
        if not (file := self.path('params')):
            return []
        if not (found := _parameters_in(read_yaml(file))):
            raise InputError(f'{file}: has no ros__parameters; settings go in settings:=')
        return found


def _parameters_in(document: Any) -> list[dict[str, Any]]:
    if not isinstance(document, dict):
        return []
    if isinstance(own := document.get('ros__parameters'), dict):
        return [own]
    return [found for part in document.values() for found in _parameters_in(part)]
