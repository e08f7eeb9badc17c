"""What a fit says of the ship, how well it foretells data that it never saw, and what it cannot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import yaml
from matplotlib.figure import Figure
from numpy.typing import NDArray

from icenav_ros.bags.identify.fit import DAMPING, DELAY, LAG, MASSES, Fit, Model
from icenav_ros.bags.identify.samples import Samples
from icenav_ros.study.palette import INK, colour_of
from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings.files import FORMAT_VERSION
from icenav_ros.world.settings.vessel import VesselSettings

AXES = 'surge', 'sway', 'yaw'
_STRETCHES, _HELD_OUT = 20, (2, 7, 12, 17)
_WELL_EXPLAINED = 0.7  # of the variance of the velocities that were left out
_NOISE_ALLOWANCE = 2.5  # times the noise's variance, since a prediction starts from a noisy value
_WEAKEST = 0.2  # of the median thruster; a weaker one seems dead
# The standard deviations beyond which a value counts as not determined; the last is in beats.
_MASS_DOUBT, _DAMPING_DOUBT, _STRENGTH_DOUBT, _TIME_DOUBT = 0.1, 0.4, 0.09, 0.04
_MASS_UNKNOWN = 0.35
_LABELS = 'surge, m/s', 'sway, m/s', 'yaw rate, rad/s'


@dataclass(frozen=True, eq=False)
class Findings:
    """A vessel identified from a run."""

    guess: VesselSettings
    model: Model
    samples: Samples
    held_out: list[slice]
    predicted: Floats  # the velocities in those stretches, from thrust alone; else NaN
    explained: list[float]  # the share of their variance, by axis
    undetermined: list[str]
    objections: list[str]  # why the model is not to be sailed with

    @property
    def reversed(self) -> list[str]:
        """The thrusters that push against their stated direction."""
        pairs = zip(self.guess.thruster_names, self.model.strengths, strict=True)
        return [name for name, strength in pairs if strength < -_WEAKEST]

    def to_document(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        model, names = self.model, self.guess.thruster_names
        return {
            'mass_matrix': _rounded(model.mass),
            'damping': _rounded(model.linear),
            'quadratic_damping': _rounded(np.diag(model.quadratic.clip(0))),
            'coriolis': model.coriolis,
            'reversed': self.reversed,
            'strengths': dict(zip(names, _rounded(model.strengths), strict=True)),
            'astern_factors': dict(zip(names, _rounded(model.astern), strict=True)),
            'delay_s': round(max(model.delay, 0.0), 3),
            'thruster_lag_s': round(max(model.lag, 0.0), 3),
            'explained': dict(zip(AXES, _rounded(np.array(self.explained)), strict=True)),
            'undetermined': self.undetermined,
            'objections': self.objections,
        }

    def vessel_file(self) -> str:
        """Return a settings file with the whole vessel."""
        found = self.to_document()
        vessel = self.guess.model_dump(mode='json') | {
            **{name: found[name] for name in ('mass_matrix', 'damping', 'quadratic_damping')},
            'coriolis': found['coriolis'],
            'thruster_strengths': list(found['strengths'].values()),
            'thruster_delay': found['delay_s'],
            'thruster_lag': found['thruster_lag_s'],
        }
        notes = ['Written by `icenav identify`.']
        notes += [f'Not determined by the data: {each}' for each in self.undetermined]
        document = {'format_version': FORMAT_VERSION, 'vessel': vessel}
        body = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=100)
        return ''.join(f'# {" ".join(note.split())}\n' for note in notes) + body


def identify(samples: Samples, guess: VesselSettings) -> Findings:
    """Fit four fifths of a run, and try the model on the rest."""
    edges = np.linspace(0, len(samples.heading), _STRETCHES + 1).astype(int)
    held_out = [slice(edges[index], edges[index + 1]) for index in _HELD_OUT]
    used = np.ones(len(samples.heading), dtype=bool)
    used[np.r_[tuple(held_out)]] = False
    fit = Fit(samples, guess, used)
    model = fit.model
    is_tried = samples.is_usable & ~used
    predicted = _predicted(model, samples, tau := fit.thrust(model), held_out)
    misses = np.square(np.where(is_tried, predicted - samples.nu, 0.0)).sum(axis=1)
    misses, spreads = misses / np.maximum(is_tried.sum(axis=1), 1), samples.nu.var(axis=1) + 1e-30
    jolts = samples.acceleration - model.acceleration(samples.nu, samples.heading, tau)
    noise = _NOISE_ALLOWANCE * samples.velocity_noise(jolts) ** 2
    undetermined, objections = _doubts(fit, samples, guess, used)
    # Sway is left out for a boat that cannot drive it: its little sway may be mostly noise.
    for axis in (0, 1, 2) if np.linalg.matrix_rank(guess.thrust_matrix()) == 3 else (0, 2):
        if not misses[axis] < (1 - _WELL_EXPLAINED) * spreads[axis] + noise[axis]:
            objections.append(
                f'the model does not foretell the {AXES[axis]}: are thrusters swapped or elsewhere '
                'than stated, or was the ship touched?'
            )
    explained = (np.nan_to_num(1 - misses / spreads).clip(0) * is_tried.any(axis=1)).tolist()
    return Findings(guess, model, samples, held_out, predicted, explained, undetermined, objections)


def _predicted(model: Model, samples: Samples, tau: Floats, stretches: list[slice]) -> Floats:
    """Sail the model by thrust alone. It takes the measured velocity where that is not usable."""
    predicted = np.full_like(samples.nu, np.nan)
    steps = np.array([each.start for each in stretches])
    nu, most = samples.nu[:, steps], 3 * np.abs(samples.nu).max(axis=1, keepdims=True)
    for _ in range(max(each.stop - each.start for each in stretches)):
        predicted[:, steps] = nu = np.where(samples.is_usable[:, steps], nu, samples.nu[:, steps])
        change = model.acceleration(nu, samples.heading[steps], tau[:, steps]) * samples.dt
        nu, steps = np.clip(nu + change, -most, most), steps + 1
    return predicted


def _doubts(
    fit: Fit, samples: Samples, guess: VesselSettings, used: NDArray[np.bool_]
) -> tuple[list[str], list[str]]:
    covariance, undetermined, objections = fit.covariance, [], []
    spread = np.sqrt(covariance.diagonal())
    for axis, mass, damping in zip(AXES, spread[MASSES], spread[DAMPING], strict=True):
        if mass > _MASS_UNKNOWN and axis != 'sway':
            objections.append(f'the ship hardly moved in {axis}, beside the noise of its poses')
        if mass > _MASS_DOUBT:
            undetermined.append(f'the inertia in {axis} (give or take {mass:.0%})')
        if damping > _DAMPING_DOUBT:
            undetermined.append(f'how the damping in {axis} divides into linear and quadratic')
    both = np.sqrt(covariance[DELAY : LAG + 1, DELAY : LAG + 1].sum())
    if both > _TIME_DOUBT * samples.beat:
        undetermined.append(f'the delay and the lag (their sum to {both:.2f} s)')
    elif spread[DELAY] > _TIME_DOUBT * samples.beat:
        undetermined.append('how much is delay and how much lag; their sum is known')
    loads = np.abs(samples.ahead + samples.astern)[:, used].max(axis=1)
    for thruster, places, strength, doubt in zip(
        *(guess.thrusters(), guess.command_places()),
        *(fit.model.strengths, spread[fit.strengths]),
        strict=True,
    ):
        if loads[places].max() < 0.02 * thruster.ahead:
            objections.append(f'{thruster.name} was never used, so even its sign is unknown')
        elif abs(strength) < _WEAKEST:
            objections.append(f'{thruster.name} seems dead')
        elif doubt > _STRENGTH_DOUBT:
            undetermined.append(f'the strength of {thruster.name}')
    return undetermined, objections


def _rounded(values: Floats) -> Any:
    rounded = np.vectorize(lambda value: float(f'{value:.4g}') + 0.0)(values)
    return np.where(np.abs(values) < 1e-7, 0.0, rounded).tolist()


def comparison(findings: Findings) -> Figure:
    """Return a row of panels for each axis, and a column for each stretch."""
    samples, figure = findings.samples, Figure(figsize=(11, 6.5), dpi=120, layout='constrained')
    grid = figure.subplots(3, len(findings.held_out), sharex='col', sharey='row')
    for axis, row in enumerate(grid):
        for panel, stretch in zip(row, findings.held_out, strict=True):
            times = np.arange(stretch.start, stretch.stop) * samples.dt
            predicted = np.where(samples.is_usable[axis], findings.predicted[axis], np.nan)
            panel.plot(times, samples.nu[axis, stretch], color=INK, linewidth=1, label='measured')
            panel.plot(times, predicted[stretch], '--', color=colour_of('track'), label='predicted')
            panel.grid(alpha=0.25)
        row[0].set_ylabel(f'{_LABELS[axis]}\n{findings.explained[axis]:.0%} explained')
    figure.supxlabel('time in the run, s', fontsize=10)
    figure.suptitle('Predicted from thrust alone, on data left out of the fit', x=0.01, ha='left')
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc='lower right', ncols=2)
    return figure
