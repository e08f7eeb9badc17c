"""Reads ROS messages by their attributes, so rclpy's objects and a bag's serve alike."""

import math
import struct
from typing import Any

import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.errors import InputError
from icenav_ros.world.ice import Floe, IceField
from icenav_ros.world.pose import Pose, ShipState
from icenav_ros.world.trajectory import Trajectory

MAP_FRAME = 'map'
SHIP_FRAME = 'base_link'
_NANOSECONDS = 1_000_000_000


def read_time(stamp: Any) -> float:
    """Return a builtin_interfaces/Time in seconds."""
    return _seconds(stamp.sec, stamp.nanosec)


def split_time(time: float) -> tuple[int, int]:
    """Return whole seconds and nanoseconds. A time from `read_time` survives this exactly."""
    whole = math.floor(time)
    carry, nanoseconds = divmod(round((time - whole) * _NANOSECONDS), _NANOSECONDS)
    return whole + carry, nanoseconds


def peek_time(serialised: bytes) -> float:
    """Return the stamp of a serialised message that starts with a header, reading no more."""
    return _seconds(*_Cursor(serialised).take('iI', 4))


def check_frame(message: Any, frame: str) -> None:
    """Raise `InputError` unless the message's header names `frame`."""
    _check_frame_id(message.header.frame_id, frame)


def read_pose(pose: Any) -> Pose:
    """Return a geometry_msgs/Pose as seen from above, whatever its roll and pitch."""
    position, q = pose.position, pose.orientation
    return _from_above(position.x, position.y, position.z, q.x, q.y, q.z, q.w)


def read_odometry(message: Any) -> ShipState:
    """Return the state in a nav_msgs/Odometry."""
    twist = message.twist.twist
    velocity = float(twist.linear.x), float(twist.linear.y), float(twist.angular.z)
    if not math.isfinite(sum(velocity)):
        raise InputError('a velocity is not finite')
    return ShipState(read_time(message.header.stamp), read_pose(message.pose.pose), *velocity)


def read_imu(message: Any) -> tuple[float, float, float]:
    """Return a sensor_msgs/Imu's yaw rate, and its accelerations ahead and to port (or zeros)."""
    if message.angular_velocity_covariance[0] == -1:
        raise InputError('it has no angular velocity')
    if message.linear_acceleration_covariance[0] == -1:
        return message.angular_velocity.z, 0.0, 0.0
    return message.angular_velocity.z, message.linear_acceleration.x, message.linear_acceleration.y


def read_path(message: Any) -> Trajectory:
    """Return a nav_msgs/Path, whose poses' stamps give the times."""
    return Trajectory(
        np.array([read_time(pose.header.stamp) for pose in message.poses], dtype=float),
        np.array([read_pose(pose.pose) for pose in message.poses], dtype=float).reshape(-1, 3),
    )


def parse_path(serialised: bytes) -> Trajectory:
    """Return a serialised nav_msgs/Path in the map frame.

    Making the thousand objects of a deserialised one would hold a 50 Hz loop up for a whole step.
    """
    cursor, times, poses = _Cursor(serialised), [], []
    _check_frame_id(cursor.header()[1].decode(errors='replace'), MAP_FRAME)
    for _ in range(cursor.take('I', 4)[0]):
        times.append(cursor.header()[0])
        poses.append(_from_above(*cursor.take('7d', 8)))
    return Trajectory(np.array(times, dtype=float), np.array(poses, dtype=float).reshape(-1, 3))


def read_ice(message: Any) -> IceField:
    """Return an icenav_ros/IceField."""
    ice = IceField.from_floes(
        map(_read_floe, message.floes),
        time=read_time(message.header.stamp),
        unseen=[_read_outline(outline) for outline in message.unseen],
        stale=[_read_outline(outline) for outline in message.stale],
    )
    numbers = (ice.vertices, ice.masses, ice.velocities, *ice.unseen, *ice.stale)
    if not all(np.isfinite(array).all() for array in numbers):
        raise InputError('an outline, mass or velocity is not finite')
    if (ice.masses < 0).any():
        raise InputError('a floe has a negative mass')
    return ice


class _Cursor:
    """Reads CDR: a preamble of four bytes, and after it each value aligned to its size."""

    def __init__(self, serialised: bytes) -> None:
        self._order = '<' if serialised[1] & 1 else '>'
        self._body, self._offset = memoryview(serialised)[4:], 0

    def take(self, layout: str, alignment: int) -> tuple[Any, ...]:
        layout, start = self._order + layout, self._offset + -self._offset % alignment
        self._offset = start + struct.calcsize(layout)
        if self._offset > len(self._body):
            raise InputError('it is cut short')
        return struct.unpack_from(layout, self._body, start)

    def header(self) -> tuple[float, bytes]:
        whole, nanoseconds, length = self.take('iII', 4)
        return _seconds(whole, nanoseconds), self.take(f'{length}s', 1)[0].rstrip(b'\0')


def _check_frame_id(found: str, wanted: str) -> None:
    if found.lstrip('/') != wanted:
        raise InputError(f'its frame is {found[:80]!r}, not {wanted!r}')


def _from_above(x: float, y: float, _: float, qx: float, qy: float, qz: float, qw: float) -> Pose:
    norm = math.hypot(qx, qy, qz, qw)
    if not math.isfinite(x + y + norm):
        raise InputError('a pose is not finite')
    if not 0.5 < norm < 2:
        raise InputError(f'a quaternion has length {norm:.3g}, not 1')
    heading = math.atan2(2 * (qw * qz + qx * qy), qw**2 + qx**2 - qy**2 - qz**2)
    return Pose(float(x), float(y), heading)


def _read_floe(floe: Any) -> Floe:
    velocity = np.array([floe.velocity.x, floe.velocity.y])
    return Floe(int(floe.id), _read_outline(floe.outline), float(floe.mass), velocity)


def _read_outline(outline: Any) -> Floats:
    if not len(outline.x) == len(outline.y) >= 3:
        raise InputError(f'an outline has {len(outline.x)} x and {len(outline.y)} y values')
    return np.column_stack([np.asarray(outline.x), np.asarray(outline.y)])


def _seconds(whole: int, nanoseconds: int) -> float:
    return (int(whole) * _NANOSECONDS + int(nanoseconds)) / _NANOSECONDS
