"""`icenav identify`: a vessel file from a recorded run."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from icenav_ros.bags.identify import findings
from icenav_ros.bags.identify.findings import comparison
from icenav_ros.bags.identify.samples import Samples, read_commands
from icenav_ros.bags.poses import read_poses, track_of
from icenav_ros.bags.storage.reader import Bag
from icenav_ros.bags.track import ShipTrack
from icenav_ros.cli import inputs
from icenav_ros.cli.bag import SourceRules, TopicRules
from icenav_ros.cli.options import (
    AsJson,
    Figures,
    Overrides,
    SettingsFiles,
    print_json,
    print_summary,
)
from icenav_ros.study import series
from icenav_ros.study.pages import Picture
from icenav_ros.study.plots import png_of
from icenav_ros.world.arrays import Floats
from icenav_ros.world.errors import InputError
from icenav_ros.world.files.output import (
    atomic_path,
    new_run_folder,
    numbered_run_folder,
    write_text,
)
from icenav_ros.world.settings import Settings


def identify(
    path: Annotated[Path, typer.Argument(metavar='BAG', help='A bag, or a CSV file.')],
    *,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar='PATH',
            show_default='runs/identify-N',
            help='A new .yaml file, or a new folder.',
        ),
    ] = None,
    preset: inputs.BasePreset = None,
    files: SettingsFiles = None,
    overrides: Overrides = None,
    rules: TopicRules = None,
    sources: SourceRules = None,
    columns: inputs.ColumnRules = None,
    figures: Figures = '',
    as_json: AsJson = False,
) -> None:
    """Fit a vessel's model to a bag's thrust and poses. Where the thrusters are must be known."""
    is_file = out is not None and out.suffix.lower() in ('.yaml', '.yml')
    for each in (out, out.with_suffix('.png')) if out and is_file else ():
        if each.exists():
            raise InputError(f'{each}: exists, and is never overwritten; name a new file')
    reading = inputs.Reading(preset, files, overrides, rules, sources, columns)
    settings, track, commands = (_from_table if inputs.is_table(path) else _from_bag)(path, reading)
    try:
        samples = Samples.of(track, *commands, settings.vessel)
    except InputError as error:
        raise InputError(f'{path}: {error}') from error
    found = findings.identify(samples, settings.vessel)
    if not (out and is_file):
        out = new_run_folder(out) if out else numbered_run_folder(Path('runs'), 'identify')
        out /= 'vessel.yaml'
    with atomic_path(out.with_suffix('.png')) as scratch:
        scratch.write_bytes(png_of(comparison(found)))
    if figures:
        Picture(out.stem, lambda _: comparison(found)).save(out.parent, figures)
    if not found.objections:
        write_text(out, found.vessel_file())
    document = found.to_document() | {
        'vessel_file': None if found.objections else str(out),
        'plot': str(out.with_suffix('.png')),
    }
    if as_json:
        print_json(document)
    else:
        print_summary(_in_words(document))
    for objection in found.objections:
        typer.echo(f'icenav: no vessel file was written, since {objection}', err=True)
    if found.objections:
        raise typer.Exit(1)


def _from_bag(
    path: Path, reading: inputs.Reading
) -> tuple[Settings, ShipTrack, tuple[Floats, Floats]]:
    with Bag(path) as bag:
        recording = reading.measured(bag)
        settings = reading.settings(recording.settings('controller'))
        commands = read_commands(recording, settings.vessel)
        return settings, read_poses(recording, settings).track, commands


def _from_table(
    path: Path, reading: inputs.Reading
) -> tuple[Settings, ShipTrack, tuple[Floats, Floats]]:
    log = reading.table(path)
    names = log.settings.vessel.command_names()
    if absent := [name for name in names if series.command_column(name) not in log.columns]:
        raise InputError(
            f'{path}: has no column for the thrust of {", ".join(absent)}; give the vessel with '
            f'--settings, and each force as in --column {absent[0]}=NAME'
        )
    table = series.joined(log.blocks())
    for note in log.notes:
        typer.echo(f'icenav: {path}: {note}', err=True)
    rows = series.stacked(table, ('time_s', *series.POSE))
    forces = series.stacked(table, [series.command_column(name) for name in names])
    is_given = np.isfinite(forces).all(axis=1)
    if not is_given.any():
        raise InputError(f'{path}: no row has a force for every thruster')
    track = track_of(rows.tolist(), log.settings)
    return log.settings, track, (rows[is_given, 0], forces[is_given])


def _in_words(found: dict[str, Any]) -> dict[str, str]:
    mass = found['mass_matrix']
    return {
        'inertia': f'{mass[0][0]:g} kg ahead, {mass[1][1]:g} kg aside, {mass[2][2]:g} kg m^2',
        'delay and lag': f'{found["delay_s"]:g} s and {found["thruster_lag_s"]:g} s',
        **{
            f'  {name}': f'{abs(strength):.0%} of the median, '
            f'{abs(strength) * found["astern_factors"][name]:.0%} astern'
            + ', REVERSED'
            * (name in found['reversed'])
            for name, strength in found['strengths'].items()
        },
        'explained': ', '.join(f'{axis} {share:.0%}' for axis, share in found['explained'].items()),
        'not determined': '; '.join(found['undetermined']) or 'nothing',
        'vessel file': found['vessel_file'] or 'none',
        'plot': found['plot'],
    }
