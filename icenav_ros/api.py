"""The public Python API. It needs no ROS. Every other module is private and may change."""

from icenav_ros.planning.navigators import NAVIGATORS, Navigator, Plan, make_navigator
from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import InputError, NoPathError, StuckError
from icenav_ros.world.field import Field
from icenav_ros.world.field_file import load_field
from icenav_ros.world.ice import Floe, IceField
from icenav_ros.world.pose import Pose, ShipState
from icenav_ros.world.settings import PRESETS, Settings, load_settings
from icenav_ros.world.trajectory import Trajectory

__all__ = [
    'NAVIGATORS',
    'PRESETS',
    'Channel',
    'Field',
    'Floe',
    'IceField',
    'InputError',
    'Navigator',
    'NoPathError',
    'Plan',
    'Pose',
    'Settings',
    'ShipState',
    'StuckError',
    'Trajectory',
    'load_field',
    'load_settings',
    'make_navigator',
]
