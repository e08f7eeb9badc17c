"""`icenav perceive`: a field file from an overhead photograph."""

import dataclasses
import logging
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import typer

from icenav_ros.cli import options
from icenav_ros.perception.contrast import UnusableFrameError
from icenav_ros.perception.decoding import read_picture
from icenav_ros.perception.overlays import draw_sighting, save_overlay
from icenav_ros.perception.photograph import field_through, read_photograph
from icenav_ros.world.errors import InputError
from icenav_ros.world.field_file import field_to_document
from icenav_ros.world.outlines import signed_area
from icenav_ros.world.output import write_json

_SCALES = (1e-5, 100.0)  # m/px
_log = logging.getLogger(__name__)


def perceive(
    image: Annotated[Path, typer.Argument(help='An overhead picture: PNG, JPEG or TIFF.')],
    metres_per_pixel: Annotated[float, typer.Option(help='The side of a pixel on the water.')],
    profile: Annotated[
        Literal['tank', 'sea'] | None,
        typer.Option(help='tank (default): white pieces on darker water. sea: grey natural pack.'),
    ] = None,
    along: Annotated[
        Literal['x', 'y'], typer.Option(help='Sail up the picture (y) or to its right (x).')
    ] = 'y',
    out: Annotated[Path | None, typer.Option(metavar='FILE', help='Write the field here.')] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar='PNG', help='Draw the floes over the picture.')
    ] = None,
    preset: options.Preset = 'tank',
    settings_files: options.SettingsFiles = None,
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
) -> None:
    """Turn an overhead photograph into a field file, with x right and y up from its corner."""
    settings = options.resolve_settings(preset, settings_files, overrides)
    if profile is not None:
        settings = settings.updated({'perception.profile': profile})
    if not _SCALES[0] <= metres_per_pixel <= _SCALES[1]:
        raise InputError(
            f'--metres-per-pixel: should be from {_SCALES[0]:g} to {_SCALES[1]:g}, '
            f'not {metres_per_pixel:g}'
        )
    if image.resolve() in [path.resolve() for path in (out, plot) if path]:
        raise InputError(f'{image}: would be overwritten; name another file for the output')
    pixels = read_picture(image)
    try:
        sighting = read_photograph(pixels, metres_per_pixel, settings)
    except UnusableFrameError as error:
        raise InputError(f'{image}: unusable: {error}') from error
    decimals = 3 - int(np.floor(np.log10(metres_per_pixel)))
    sighting = dataclasses.replace(sighting, floes=[f.round(decimals) for f in sighting.floes])
    field = field_through(sighting, settings, along)
    if (blind := 1 - sighting.seen.mean()) > 0.01:
        _log.warning(
            '%s: %.0f%% of it has no data, and so no floes in the field', image, 100 * blind
        )
    if plot:
        save_overlay(plot, draw_sighting(pixels, sighting, field, settings.vessel.hull()))
    if out:
        write_json(out, field_to_document(field))
    if as_json:
        options.print_json(field_to_document(field))
        return
    in_view = sighting.width * sighting.height * (1 - blind)
    options.print_summary(
        {
            'water': f'{sighting.width:.2f} x {sighting.height:.2f} m',
            'floes': len(field.floes),
            'concentration': f'{sum(map(signed_area, field.floes)) / in_view:.2f}',
            'field': out or 'not saved; add --out FILE or --json',
        }
    )
