"""The example boat on a clock of its own, which runs as fast as the stack answers."""

import os
import runpy
import time
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from icenav_ros.msg import ThrusterCommand

example = runpy.run_path(str(Path(__file__).parents[2] / 'examples' / 'boat.py'))
options = example['parse_options']()
rclpy.init(args=[])
boat, executor = example['Boat'](options), SingleThreadedExecutor()
executor.add_node(boat)
clock = boat.create_publisher(Clock, '/clock', 10)
per_step = len(example['THRUSTERS']) if options.takes == 'thrusters' else 1
now, by_hand = 1.0, 0.0


def note_manual(message):
    global by_hand  # noqa: PLW0603
    by_hand = Time.from_msg(message.header.stamp).nanoseconds / 1e9


def is_answered(commands):
    """`icenav commission` must keep up too, for as long as it takes part."""
    lags = by_hand and now - by_hand > 1.5 * boat.period and manual.get_publisher_count()
    return boat.commands >= commands and not lags


manual = boat.create_subscription(ThrusterCommand, '/ship/manual_thrust', note_manual, 1)
parent = os.getppid()
while os.getppid() == parent:  # so that a test that is killed leaves no boat
    now += boat.period
    boat.advance(now)
    awaited = boat.commands + per_step
    end = time.monotonic() + (0.5 if boat.commands else boat.period)
    clock.publish(Clock(clock=Time(nanoseconds=round(now * 1e9)).to_msg()))
    while not is_answered(awaited) and time.monotonic() < end:
        executor.spin_once(timeout_sec=0.05)
