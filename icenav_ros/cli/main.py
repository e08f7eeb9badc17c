"""Finds the subcommand, and turns failures into messages and exit codes."""

import importlib.util
import logging
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from icenav_ros import __version__
from icenav_ros.world.errors import InputError, NoPathError

# Each is the name of a module here, and of the function in it (or it has a typer `app`).
_COMMANDS = (
    *('tank', 'field', 'plan', 'trial', 'study'),
    *('check', 'commission', 'identify', 'view'),
    *('perceive', 'calibrate', 'bag', 'replay', 'report', 'settings'),
)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run `icenav`. Exits with 2 for bad input and 1 if no path leads to the goal."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    logging.basicConfig(format='icenav: %(message)s')
    # Importing every command takes seconds, so only the help does it.
    names = [name for name in arguments[:1] if name in _COMMANDS] or _COMMANDS
    names = [name for name in names if importlib.util.find_spec(f'icenav_ros.cli.{name}')]
    try:
        _build_app([] if arguments == ['--version'] else names)(arguments, prog_name='icenav')
    except (InputError, NoPathError) as error:
        typer.echo(f'icenav: {error}', err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        typer.echo(f'icenav {__version__}')
        raise typer.Exit


def _icenav(
    version: Annotated[
        bool, typer.Option('--version', callback=_print_version, help='Print the version.')
    ] = False,
) -> None:
    """Steer a ship through broken ice."""


def _build_app(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={'help_option_names': ['-h', '--help']},
    )
    app.callback()(_icenav)
    for name in names:
        module = importlib.import_module(f'icenav_ros.cli.{name}')
        if hasattr(module, 'app'):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(getattr(module, name))
    return app
