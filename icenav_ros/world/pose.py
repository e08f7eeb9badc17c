"""Where the ship is and how it moves."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from icenav_ros.world.arrays import Floats

_Angle = TypeVar('_Angle', float, Floats)


class Pose(NamedTuple):
    """A position in metres and a heading in radians, anticlockwise from +x."""

    x: float
    y: float
    heading: float


@dataclass(frozen=True, slots=True)
class ShipState:
    """The ship's pose in the map, and its velocity along and across its own hull."""

    time: float  # s
    pose: Pose
    surge: float = 0.0  # m/s, ahead
    sway: float = 0.0  # m/s, to port
    yaw_rate: float = 0.0  # rad/s

    @property
    def speed(self) -> float:
        """Speed over ground in m/s."""
        return math.hypot(self.surge, self.sway)


def wrap_angle(angle: _Angle) -> _Angle:
    """Return the same direction in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


def rotation(heading: float) -> Floats:
    """Return the matrix that turns a column vector anticlockwise by `heading`."""
    cos, sin = math.cos(heading), math.sin(heading)
    return np.array([[cos, -sin], [sin, cos]])


def to_map(points: Floats, pose: Pose) -> Floats:
    """Return the map positions of (N, 2) points given in the frame of `pose`."""
    return points @ rotation(pose.heading).T + np.array([pose.x, pose.y])


def to_body(points: Floats, pose: Pose) -> Floats:
    """Return (N, 2) map points in the frame of `pose`: x ahead, y to port."""
    return (points - np.array([pose.x, pose.y])) @ rotation(pose.heading)


def place(points: Floats, poses: Floats) -> Floats:
    """Return (N, 2) body points at each of (M, 3) poses, as an (M, N, 2) array."""
    cos, sin = np.cos(poses[:, 2:]), np.sin(poses[:, 2:])
    x, y = points.T
    return np.stack([poses[:, :1] + cos * x - sin * y, poses[:, 1:2] + sin * x + cos * y], axis=-1)
