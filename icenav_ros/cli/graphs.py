"""What the commands that join a running graph share."""

import importlib.util
from typing import Annotated

import typer

from icenav_ros.world.errors import InputError

Namespace = Annotated[
    str | None, typer.Option(help='Of the nodes.', show_default='that of the only controller')
]
Patience = Annotated[
    float, typer.Option(min=0, help='Seconds to wait for nodes that are starting.')
]


def need_ros(command: str) -> None:
    """Raise `InputError` where the package was installed without its nodes."""
    if not (importlib.util.find_spec('rclpy') and importlib.util.find_spec('icenav_ros.msg')):
        raise InputError(f'{command} needs ROS 2, which this install lacks; see docs/install.md')
