"""All sections together, their presets, and Froude scaling."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic.fields import FieldInfo

from icenav_ros.world.errors import InputError
from icenav_ros.world.settings.base import declaration_of
from icenav_ros.world.settings.control import ControlSettings
from icenav_ros.world.settings.perception import CameraSettings, PerceptionSettings
from icenav_ros.world.settings.planner import PlannerSettings
from icenav_ros.world.settings.predictive import PredictiveSettings
from icenav_ros.world.settings.simulation import IceSettings, SimulationSettings
from icenav_ros.world.settings.vessel import VesselSettings
from icenav_ros.world.validation import Strict, suggestion, validate

PRESETS = ('tank', 'paper', 'full_scale')
_FULL_SCALE = 76.2 / 1.84  # the supply vessel's length over the model's


class Settings(Strict):
    """The settings of one run. Immutable: `updated` returns a changed copy."""

    vessel: VesselSettings = VesselSettings()
    ice: IceSettings = IceSettings()
    planner: PlannerSettings = PlannerSettings()
    predictive: PredictiveSettings = PredictiveSettings()
    control: ControlSettings = ControlSettings()
    perception: PerceptionSettings = PerceptionSettings()
    cameras: CameraSettings = CameraSettings()
    simulation: SimulationSettings = SimulationSettings()

    @classmethod
    def preset(cls, name: str) -> 'Settings':
        """Return one of `PRESETS`."""
        if name not in PRESETS:
            raise InputError(f'preset: {name!r} is unknown; {suggestion(name, PRESETS)}')
        base = cls()._scaled_values(_FULL_SCALE) if name == 'full_scale' else {}
        presets = {key: declaration_of(info).presets for key, info in cls.declared()}
        stated = {key: values[name] for key, values in presets.items() if name in values}
        return cls().updated(base | stated, source=f'preset {name}')

    @classmethod
    def declared(cls) -> Iterator[tuple[str, FieldInfo]]:
        """Yield each setting's dotted name, such as 'planner.alpha', and its declaration."""
        for section, section_info in cls.model_fields.items():
            for name, info in type(section_info.default).model_fields.items():
                yield f'{section}.{name}', info

    def flat(self) -> dict[str, Any]:
        """Return every value by its dotted name."""
        return {f'{section}.{name}': value for section, values in self for name, value in values}

    def updated(self, changes: Mapping[str, Any], *, source: object = 'settings') -> 'Settings':
        """Return a checked copy with values changed by dotted name. `source` names the cause."""
        document = self.model_dump()
        for key, value in changes.items():
            section, _, name = key.partition('.')
            if name not in document.get(section, ()):
                raise InputError(f'{source}: {key}: unknown setting; {self._nearest(key)}')
            is_lone_item = isinstance(document[section][name], tuple) and type(value) in (
                int,
                float,
            )
            document[section][name] = [value] if is_lone_item else value
        return validate(Settings, document, source=source)

    def scaled(self, factor: float) -> 'Settings':
        """Return the Froude-similar settings for a ship `factor` times as long."""
        return self.updated(self._scaled_values(factor))

    def _scaled_values(self, factor: float) -> dict[str, Any]:
        values, scaled = self.flat(), {}
        for key, info in self.declared():
            if power := declaration_of(info).froude_power:
                value, gain = values[key], factor**power
                scaled[key] = (
                    [gain * x for x in value] if isinstance(value, tuple) else gain * value
                )
        return scaled

    def _nearest(self, key: str) -> str:
        keys = list(self.flat())
        in_other_section = [each for each in keys if each.endswith(f'.{key.rpartition(".")[2]}')]
        if in_other_section:
            return f'did you mean {in_other_section[0]!r}?'
        hint = suggestion(key, keys)
        return hint if hint.endswith('?') else '`icenav settings` lists them all'
