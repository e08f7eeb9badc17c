"""A boat to rehearse docs/real-tank.md with. It imports nothing of icenav_ros.

It sends Odometry on /boat/mocap, in the frame `mocap`, and takes one of three kinds of command.
Its model is not the one in any preset.
"""

import argparse
import math
from collections import deque
from contextlib import suppress
from functools import partial

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped, Wrench
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64

MASS = np.array([[115.0, 0, 0], [0, 160, 4], [0, 4, 30]])  # kg and kg m^2, with added mass
DAMPING, QUADRATIC_DAMPING = np.array([10.0, 45, 14]), np.array([18.0, 90, 20])
THRUSTERS = {  # the surge force, sway force and yaw moment of one newton
    'bow_tunnel': (0, 1, 0.7),
    'stern_tunnel': (0, 1, -0.7),
    'port_propeller': (1, 0, -0.1),
    'starboard_propeller': (1, 0, 0.1),
}
LAG, DELAY, TIMEOUT = 0.25, 0.08, 0.5  # s
NOISE = np.array([0.002, 0.002, 0.002])  # m, m and rad


class Boat(Node):
    """Call `keep_time` often, or `advance` once in each `period` of another clock."""

    def __init__(self, options: argparse.Namespace) -> None:
        super().__init__('boat', namespace='boat')
        self.period, self.commands = 1 / options.rate, 0
        self._eta, self._nu, self._tau = np.array(options.start), np.zeros(3), np.zeros(3)
        self._forces: dict[str, np.ndarray] = {}
        self._velocity: np.ndarray | None = None
        self._time = self._silence = 0.0
        self._random = np.random.default_rng(0)
        self._on_the_way = deque([np.zeros(3)] * round(DELAY / self.period))
        self._odometry = self.create_publisher(Odometry, 'mocap', qos_profile_sensor_data)
        if options.takes == 'wrench':
            self.create_subscription(Wrench, 'wrench', self._take_wrench, 1)
        elif options.takes == 'cmd_vel':
            self.create_subscription(TwistStamped, 'cmd_vel', self._take_velocity, 1)
        for name in THRUSTERS if options.takes == 'thrusters' else ():
            take = partial(self._take_force, name, -1 if name == options.reversed else 1)
            self.create_subscription(Float64, f'thrusters/{name}/force', take, 1)

    def keep_time(self) -> None:
        """Advance to the present, since a timer drops its ticks on a busy machine."""
        now = self.get_clock().now().nanoseconds / 1e9
        self._time = max(self._time, now - TIMEOUT)
        while self._time + self.period <= now:
            self._time += self.period
            self.advance(self._time)

    def advance(self, time: float) -> None:
        """Move on by one period, and send the pose with `time` as its stamp."""
        dt, nu = self.period, self._nu
        drag = (DAMPING + QUADRATIC_DAMPING * np.abs(nu)) * nu
        wanted = sum(self._forces.values(), np.zeros(3))
        if self._velocity is not None:  # the boat's own autopilot
            wanted = drag + 1.5 * MASS @ (self._velocity - nu)
        # A driver must not go on with the last command when its sender has died.
        self._on_the_way.append(wanted * (self._silence < TIMEOUT))
        self._silence += dt
        self._tau += (self._on_the_way.popleft() - self._tau) * (1 - math.exp(-dt / LAG))
        (u, v, r), (px, py, _) = nu, MASS @ nu
        coriolis = np.array([-py * r, px * r, py * u - px * v])
        self._nu = nu + dt * np.linalg.solve(MASS, self._tau - drag - coriolis)
        u, v, r = (nu + self._nu) / 2
        cos, sin = math.cos(self._eta[2] + r * dt / 2), math.sin(self._eta[2] + r * dt / 2)
        self._eta += dt * np.array([u * cos - v * sin, u * sin + v * cos, r])
        self._send(time)

    def _send(self, time: float) -> None:
        message, (x, y, heading) = Odometry(), self._random.normal(self._eta, NOISE).tolist()
        header, pose = message.header, message.pose.pose
        header.frame_id = 'mocap'
        header.stamp.sec, header.stamp.nanosec = divmod(round(time * 1e9), 10**9)
        pose.position.x, pose.position.y = x, y
        pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
        self._odometry.publish(message)

    def _take_wrench(self, message: Wrench) -> None:
        self._forces['all'] = np.array([message.force.x, message.force.y, message.torque.z])
        self._note_command()

    def _take_velocity(self, message: TwistStamped) -> None:
        twist = message.twist
        self._velocity = np.array([twist.linear.x, twist.linear.y, twist.angular.z])
        self._note_command()

    def _take_force(self, name: str, sign: int, message: Float64) -> None:
        self._forces[name] = sign * message.data * np.array(THRUSTERS[name])
        self._note_command()

    def _note_command(self) -> None:
        self._silence, self.commands = 0.0, self.commands + 1


def parse_options() -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--takes', choices=['wrench', 'thrusters', 'cmd_vel'], default='wrench')
    parser.add_argument('--reversed', choices=list(THRUSTERS), help='with --takes thrusters')
    parser.add_argument('--start', type=float, nargs=3, default=[6.0, 5.0, math.pi / 2])
    parser.add_argument('--rate', type=float, default=50.0, help='of the poses, in Hz')
    return parser.parse_args()


if __name__ == '__main__':
    options = parse_options()
    rclpy.init(args=[])
    boat = Boat(options)
    boat.create_timer(boat.period, boat.keep_time)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(boat)
