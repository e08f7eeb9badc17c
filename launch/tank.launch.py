"""Crosses the simulated tank. `--show-args` lists its arguments."""

from icenav_ros.nodes.launching import describe_tank

generate_launch_description = describe_tank
