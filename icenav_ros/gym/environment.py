"""`IceNav-v0`: a trial that a policy steps. docs/learning.md describes it."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from icenav_ros.control.events import Mode
from icenav_ros.gym.actions import Actions
from icenav_ros.gym.observations import FLOE_VALUES, SHIP_VALUES, Observation, Observer, Sight
from icenav_ros.gym.reward import Ledger
from icenav_ros.planning.navigators import Maker, load_navigator, make_navigator
from icenav_ros.simulation.generator import MAX_CONCENTRATION, generate_field
from icenav_ros.study.trial import RunningTrial
from icenav_ros.world.errors import InputError, NoPathError
from icenav_ros.world.field import Field
from icenav_ros.world.pose import to_map
from icenav_ros.world.settings import Settings, load_settings
from icenav_ros.world.settings.control import ControlSettings

# Studies count their seeds up from 0, so a policy is never judged on a field that it has seen.
_FIELD_SEEDS = 2**24, 2**31
_STEPS_PER_ACTION = 8
_RENDERED = 384  # px
_WATER, _LIGHT_ICE, _HEAVY_ICE = (24, 58, 92), (150, 190, 215), (255, 255, 255)
_LAND, _HULL = (120, 104, 84), (235, 90, 40)


class IceNavEnv(gymnasium.Env[Observation, np.ndarray]):
    """One episode is one crossing of a new field."""

    metadata = {'render_modes': ['rgb_array'], 'render_fps': 10}  # noqa: RUF012

    def __init__(
        self,
        preset: str | Settings = 'tank',
        concentration: float | tuple[float, float] = 0.3,
        *,
        settings_files: Iterable[Path | str] = (),
        overrides: Mapping[str, Any] | None = None,
        coarse: bool = True,
        teacher: str | Maker | None = None,
        render_mode: str | None = None,
        **sight: Any,
    ) -> None:
        if render_mode not in (None, *self.metadata['render_modes']):
            raise InputError(f"render_mode: should be None or 'rgb_array', not {render_mode!r}")
        self.render_mode, self._sight = render_mode, Sight(**sight)
        self._concentrations = _span_of(concentration)
        self._teacher_name = teacher and load_navigator(teacher)
        self.settings = load_settings(preset, settings_files, overrides or {})
        if coarse and self.settings.control.rate == load_settings(preset).control.rate:
            self.settings = _coarsened(self.settings)
        self.action_space = spaces.Box(-1, 1, (2,))
        pixels, floes = self._sight.pixels, self._sight.floes
        ice: spaces.Space[Any] = spaces.Box(0, 255, (pixels, pixels, 3), np.uint8)
        if self._sight.observation == 'vectors':
            ice = spaces.Box(-1, 1, (floes, FLOE_VALUES))
        parts: Any = spaces.Dict(ice=ice, ship=spaces.Box(-1, 1, (SHIP_VALUES,)))
        self.observation_space = parts

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start a crossing. The `options` may give a `field`, or the `field_seed` of one."""
        super().reset(seed=seed)
        options, settings = options or {}, self.settings
        if unknown := options.keys() - {'field', 'field_seed'}:
            raise InputError(f'options: takes field and field_seed, not {min(unknown)!r}')
        field_seed = int(options.get('field_seed', self.np_random.integers(*_FIELD_SEEDS)))
        concentration = self.np_random.uniform(*self._concentrations)
        field: Field = options.get('field') or generate_field(concentration, field_seed, settings)
        self.trial = RunningTrial(field, settings, field_seed)
        self._observer = Observer(field.channel, field.goal, settings, self._sight)
        self._actions, self._ledger = Actions(field.channel, settings), Ledger(self.trial)
        if self._teacher_name:
            self._teacher = make_navigator(self._teacher_name, field.channel, field.goal, settings)
        return self._observe(), {'field_seed': field_seed, **self._advice()}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Sail one `planner.period`."""
        trial = self.trial
        trajectory = self._actions.trajectory(action, trial.state)
        if not self._outcome():
            trial.step(trajectory)
        outcome = self._outcome()
        reward, info = self._ledger.settle(failed=outcome not in ('', 'goal', 'timeout'))
        info |= {'outcome': outcome, **self._advice()}
        if outcome:
            figures = vars(trial.result()).items()
            info['metrics'] = {name: float(x) for name, x in figures if isinstance(x, int | float)}
            info['reason'] = trial.autopilot.fault or trial.reason
        return self._observe(), reward, outcome not in ('', 'timeout'), outcome == 'timeout', info

    def render(self) -> Any:
        """Return the ship and the ice round it as they truly are, with the bow up."""
        if self.render_mode is None:
            return None
        tank, pose = self.trial.tank, self.trial.true_state.pose
        forbidden, mass, ice = (
            self._observer.picture(pose, tank.ice(), _RENDERED).T[..., None] / 255
        )
        colours = _LIGHT_ICE + np.subtract(_HEAVY_ICE, _LIGHT_ICE) * np.sqrt(mass)
        colours = np.where(ice, colours, _WATER)
        colours = (colours + (_LAND - colours) * forbidden).transpose(1, 0, 2)
        hull = np.zeros((_RENDERED, _RENDERED), np.uint8)
        self._observer.paint(hull, to_map(tank.vessel.hull(), pose), pose, 1)
        colours[hull > 0] = _HULL
        return colours.astype(np.uint8, order='C')

    def _observe(self) -> Observation:
        return self._observer.observe(self.trial.state, self.trial.ice)

    def _outcome(self) -> str:
        """Return the trial's, unless there is a fault, or the hull is at a wall."""
        trial = self.trial
        if trial.outcome != 'goal' and trial.autopilot.fault:
            return 'fault'
        is_held_off = trial.outcome == 'stuck' and trial.autopilot.mode is Mode.WALL_AHEAD
        contacts = trial.tank.tally.wall_contacts + trial.tank.tally.obstacle_contacts
        return 'wall' if contacts or is_held_off else trial.outcome or ''

    def _advice(self) -> dict[str, Any]:
        if not self._teacher_name:
            return {}
        try:
            trajectory = self._teacher.plan(self.trial.state, self.trial.ice).trajectory
        except NoPathError:
            trajectory = None
        return {'teacher': self._actions.following(trajectory, self.trial.state).astype(np.float32)}


def _span_of(concentration: Any) -> tuple[float, float]:
    try:
        low, high = np.broadcast_to(np.asarray(concentration, float), 2).tolist()
    except (ValueError, TypeError):
        low = high = math.nan
    if not 0 <= low <= high <= MAX_CONCENTRATION:
        raise InputError(
            f'concentration: should be from 0 to {MAX_CONCENTRATION}, or a rising pair of such, '
            f'not {concentration!r}'
        )
    return low, high


def _coarsened(settings: Settings) -> Settings:
    """Return settings with fewer control steps. Ice that breaks keeps its own time step.

    There is no test signal either, unless a fault is simulated or the signal has been set.
    """
    control, simulation = settings.control, settings.simulation
    least = max(4 * control.damping * control.bandwidth, 1.5 / control.pose_timeout)
    rate = min(max(_STEPS_PER_ACTION / settings.planner.period, least), control.rate)
    substeps = simulation.substeps
    if simulation.ice_model == 'breaking':
        substeps = min(math.ceil(substeps * control.rate / rate), 100)
    changes = {'control.rate': rate, 'simulation.substeps': substeps}
    if not settings.truth.faults and control.probe_share == ControlSettings().probe_share:
        changes['control.probe_share'] = 0.0
    return settings.updated(changes)
