"""Feeds a bag to perception and the planner. `--show-args` lists its arguments."""

from icenav_ros.nodes.launching import describe_replay

generate_launch_description = describe_replay
