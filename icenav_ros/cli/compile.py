"""`icenav compile`: what the first run would otherwise wait for."""

import gc

import typer

from icenav_ros.control.autopilot import warm_up
from icenav_ros.planning.navigators import DEFAULT_NAVIGATOR, make_navigator
from icenav_ros.world.channel import Channel
from icenav_ros.world.settings import Settings


def compile() -> None:  # noqa: A001 - the command's name
    """Compile the planner and the controller now, into a cache, so that the first run need not."""
    settings = Settings()
    channel = Channel.straight(
        settings.simulation.channel_width, settings.simulation.channel_length
    )
    gc.set_threshold(100_000)  # the compiler keeps most of what it makes
    typer.echo('Compiling the planner and the controller.', err=True)
    make_navigator(DEFAULT_NAVIGATOR, channel, channel.length / 2, settings).warm_up()
    warm_up()
    typer.echo('They are compiled.', err=True)
