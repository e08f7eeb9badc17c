"""Steers a real vessel, once it is armed. `--show-args` lists its arguments."""

from icenav_ros.nodes.launching import describe_vessel

generate_launch_description = describe_vessel
