"""A study's trials, and the folder that keeps them so that a killed study can resume."""

import json
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from icenav_ros.simulation.generator import generate_field
from icenav_ros.study.trial import run_trial
from icenav_ros.world.arrays import Floats
from icenav_ros.world.channel import Channel
from icenav_ros.world.documents import read_json
from icenav_ros.world.errors import InputError
from icenav_ros.world.field import Field
from icenav_ros.world.output import new_run_folder, write_json
from icenav_ros.world.pose import wrap_angle
from icenav_ros.world.settings import Settings, settings_to_document
from icenav_ros.world.settings.files import settings_from_document

FORMAT_VERSION = 1

Row = dict[str, Any]  # one trial's results, as its file holds them


class Trial(NamedTuple):
    """One navigator on one generated field."""

    concentration: float
    seed: int
    navigator: str

    @classmethod
    def of(cls, row: Row) -> 'Trial':
        """Return the trial that a row reports."""
        return cls(*(row[key] for key in cls._fields))


@dataclass(frozen=True)
class Setup:
    """What all trials of a study share."""

    preset: str
    settings: Settings
    channel: Channel | None = None  # instead of the straight one of the settings

    def field(self, concentration: float, seed: int) -> Field:
        """Return the field that every navigator gets for a concentration and a seed."""
        return generate_field(concentration, seed, self.settings, self.channel)

    def run(self, trial: Trial) -> Row:
        """Run a trial. Whatever goes wrong in it, the answer is a row."""
        began = time.process_time()
        try:
            field = self.field(trial.concentration, trial.seed)
            result = run_trial(field, trial.navigator, self.settings, trial.seed)
            row = result.to_document() | _detours(field.channel, result.track)
            json.dumps(row, allow_nan=False)
        except Exception as error:  # noqa: BLE001
            return failed_row(trial, f'{type(error).__name__}: {error}')
        return {**trial._asdict(), **row, 'cpu_s': time.process_time() - began}

    def to_document(self) -> dict[str, Any]:
        """Return everything that decides the results."""
        channel = self.channel and {
            'width': self.channel.width,
            'centreline': self.channel.centreline.tolist(),
        }
        return {
            'format_version': FORMAT_VERSION,
            'preset': self.preset,
            'settings': settings_to_document(self.settings),
            'channel': channel,
        }


def failed_row(trial: Trial, reason: str) -> Row:
    """Return the row of a trial that could not be run to its end."""
    return {
        **trial._asdict(),
        'format_version': FORMAT_VERSION,
        'reached_goal': False,
        'outcome': 'error',
        'reason': reason,
    }


class StudyFolder:
    """A folder with one file for each finished trial, all made with the same setup."""

    def __init__(self, path: Path, setup: Setup) -> None:
        self.path = path
        if (path / 'setup.json').exists():
            _refuse_other_setup(path / 'setup.json', setup)
        else:
            write_json(new_run_folder(path) / 'setup.json', setup.to_document())
        self.rows = {Trial.of(row): row for row in map(_read_row, path.glob('trials/[!.]*.json'))}

    def unfinished(self, trials: Iterable[Trial]) -> list[Trial]:
        """Return the trials still to run. One that ended in an error is tried again."""
        return [t for t in trials if t not in self.rows or self.rows[t]['outcome'] == 'error']

    def add(self, row: Row) -> None:
        """Store a trial's results."""
        trial = Trial.of(row)
        name = f'{trial.concentration}-{trial.seed:04}-{trial.navigator}.json'
        write_json(self.path / 'trials' / name, row)
        self.rows[trial] = row


def _detours(channel: Channel, track: Floats) -> dict[str, float]:
    """Measure what a loop leaves in a track: ground given up, and a bow turned far round."""
    stations, _ = channel.locate(track[:, 1:3])
    turned = wrap_angle(track[:, 3] - channel.poses_at(stations)[:, 2])
    return {
        'setback_m': float(np.max(np.maximum.accumulate(stations) - stations)),
        'heading_off_max_rad': float(np.abs(turned).max()),
    }


def _read_row(file: Path) -> Row:
    row = _read_versioned(file)
    kinds = {'concentration': float, 'seed': int, 'navigator': str, 'outcome': str}
    for key, kind in kinds.items():
        if not isinstance(row.get(key), kind):
            raise InputError(f'{file}: {key}: missing or damaged; delete the file to run it again')
    return row


def _read_versioned(file: Path) -> dict[str, Any]:
    document = read_json(file)
    if not isinstance(document, dict) or 'format_version' not in document:
        raise InputError(f'{file}: not written by `icenav study`')
    if document['format_version'] != FORMAT_VERSION:
        raise InputError(f'{file}: format_version: needs a newer icenav_ros')
    return document


def _refuse_other_setup(file: Path, setup: Setup) -> None:
    stored = _read_versioned(file)
    before: Mapping[str, Any] = settings_from_document(stored.get('settings'), source=file).flat()
    differences = [
        f'{key} was {before[key]}, not {value}'
        for key, value in setup.settings.flat().items()
        if before[key] != value
    ]
    if differences and stored.get('preset') != setup.preset:
        differences = [f'the preset was {stored.get("preset")}, not {setup.preset}']
    if stored.get('channel') != setup.to_document()['channel']:
        differences.append('the channel was another')
    if differences:
        raise InputError(
            f'{file.parent}: holds a study with other settings ({"; ".join(differences[:3])}); '
            'repeat its options to resume it, or name a new folder'
        )
