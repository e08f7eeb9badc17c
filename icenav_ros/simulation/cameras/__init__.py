"""A rig of overhead cameras for any channel, and the frames that it would take."""

from icenav_ros.simulation.cameras.renderer import Renderer
from icenav_ros.simulation.cameras.rig import build_rig

__all__ = ['Renderer', 'build_rig']
