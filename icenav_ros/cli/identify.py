"""`icenav identify`: a vessel file from a recorded run."""

from pathlib import Path
from typing import Annotated, Any

import typer

from icenav_ros.bags.identify import findings
from icenav_ros.bags.identify.plot import comparison
from icenav_ros.bags.identify.samples import Samples, read_commands
from icenav_ros.bags.poses import read_poses
from icenav_ros.bags.recording import Recording
from icenav_ros.bags.storage.reader import Bag
from icenav_ros.cli.bag import BagPath, SourceRules, TopicRules
from icenav_ros.cli.options import AsJson, Overrides, SettingsFiles, print_json, print_summary
from icenav_ros.study.plots import png_of
from icenav_ros.world.errors import InputError
from icenav_ros.world.output import atomic_path, new_run_folder, numbered_run_folder, write_text
from icenav_ros.world.settings import load_settings


def identify(
    path: BagPath,
    *,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar='PATH',
            show_default='runs/identify-N',
            help='A new .yaml file, or a new folder.',
        ),
    ] = None,
    preset: Annotated[
        str | None, typer.Option(show_default='as recorded', help='The vessel to start from.')
    ] = None,
    files: SettingsFiles = None,
    overrides: Overrides = None,
    rules: TopicRules = None,
    sources: SourceRules = None,
    as_json: AsJson = False,
) -> None:
    """Fit a vessel's model to a bag's thrust and poses. Where the thrusters are must be known."""
    is_file = out is not None and out.suffix.lower() in ('.yaml', '.yml')
    for each in (out, out.with_suffix('.png')) if out and is_file else ():
        if each.exists():
            raise InputError(f'{each}: exists, and is never overwritten; name a new file')
    with Bag(path) as bag:
        recording = Recording(bag, rules or (), sources or ())
        # The controller's `odom` rests on the very model that is in question.
        if measured := recording.topic('pose'):
            recording.mapped.setdefault('pose', measured)
        base = preset or recording.settings('controller')
        settings = load_settings(base, files or (), overrides or ())
        commands = read_commands(recording, settings.vessel)
        track = read_poses(recording, settings).track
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
