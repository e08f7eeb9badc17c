"""Steers a ship through broken ice. The public Python API is `icenav_ros.api`."""

from pkgutil import extend_path

__version__ = '0.3.0'

# Run from a checkout, this folder would otherwise hide the installed, generated `icenav_ros.msg`.
__path__ = extend_path(__path__, __name__)
