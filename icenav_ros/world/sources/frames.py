"""Rigid motions in three dimensions, and a tree of them as TF sends it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.errors import InputError

_MAX_FRAMES = 10_000


class Placement(NamedTuple):
    """Where one frame lies in another."""

    position: Floats  # (3,)
    rotation: Floats  # (3, 3), whose columns are the frame's axes

    @classmethod
    def read(cls, point: Any, quaternion: Any) -> 'Placement':
        """Return what a Point or Vector3 and a Quaternion say."""
        if not math.isfinite(point.x + point.y):
            raise InputError('a pose is not finite')
        height = point.z if math.isfinite(point.z) else 0.0  # a planar tracker may give none
        return cls(np.array([point.x, point.y, height]), read_rotation(quaternion))

    @classmethod
    def afloat(cls, pose: Sequence[float], roll: float = 0.0, pitch: float = 0.0) -> 'Placement':
        """Return the frame of a ship at an x, y and heading, whose origin is on the water."""
        x, y, heading = pose
        return cls(np.array([x, y, 0.0]), turned((roll, pitch, heading)))

    def then(self, inner: 'Placement') -> 'Placement':
        """Return the placement of a frame that lies at `inner` in this one."""
        return Placement(
            self.position + self.rotation @ inner.position, self.rotation @ inner.rotation
        )

    def inverse(self) -> 'Placement':
        """Return where the outer frame lies in the inner one."""
        return Placement(-self.position @ self.rotation, self.rotation.T)


def read_rotation(quaternion: Any) -> Floats:
    """Return the matrix of a geometry_msgs/Quaternion."""
    # scipy's Rotation would add a third of a second to the start of the controller.
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    norm = math.hypot(x, y, z, w)
    if not math.isfinite(norm):
        raise InputError('a pose is not finite')
    if not 0.5 < norm < 2:
        raise InputError(f'a quaternion has length {norm:.3g}, not 1')
    rows = [
        [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z],
    ]
    return np.array(rows) / norm**2


def turned(angles: Sequence[float]) -> Floats:
    """Return the matrix of a roll, a pitch and a yaw about the fixed x, y and z, as in URDF."""
    (cr, cp, cy), (sr, sp, sy) = np.cos(angles), np.sin(angles)
    roll = np.array([[1, 0, 0], [0, cr, -sr], [0, sr, cr]])
    pitch = np.array([[cp, 0, sp], [0, 1, 0], [-sp, 0, cp]])
    return np.array([[cy, -sy, 0], [sy, cy, 0], [0, 0, 1]]) @ pitch @ roll


def angles_of(rotation: Floats) -> tuple[float, float, float]:
    """Return the roll, pitch and yaw that `turned` takes. Straight up or down, the roll is 0."""
    level = math.hypot(rotation[0, 0], rotation[1, 0])
    pitch = math.atan2(-rotation[2, 0], level)
    if level < 1e-7:
        return 0.0, pitch, math.atan2(-rotation[0, 1], rotation[1, 1])
    roll = math.atan2(rotation[2, 1], rotation[2, 2])
    return roll, pitch, math.atan2(rotation[1, 0], rotation[0, 0])


class _Link(NamedTuple):
    parent: str
    message: Any  # a TransformStamped
    is_static: bool


class FrameTree:
    """The latest transform to each frame."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def take(self, transforms: Sequence[Any], *, static: bool) -> None:
        """Note the transforms of a TFMessage."""
        for each in transforms:
            child = each.child_frame_id.lstrip('/')
            if child in self._links or len(self._links) < _MAX_FRAMES:
                self._links[child] = _Link(each.header.frame_id.lstrip('/'), each, static)

    def mover(self, frame: str) -> Any:
        """Return the nearest transform above a frame that is not static, or None."""
        return next((link.message for link in self._chain(frame) if not link.is_static), None)

    def root(self, frame: str) -> str:
        """Return the frame at the top of a frame's tree."""
        chain = self._chain(frame)
        return chain[-1].parent if chain else frame

    def locate(self, frame: str, reference: str) -> Placement:
        """Return where `frame` lies in `reference`."""
        if (root := self.root(frame)) != self.root(reference):
            raise InputError(
                f'TF leads from {frame!r} to {root[:80]!r}, not to {reference!r}; set pose_frame'
            )
        return self._in_root(reference).inverse().then(self._in_root(frame))

    def _in_root(self, frame: str) -> Placement:
        placement = Placement(np.zeros(3), np.eye(3))
        for link in self._chain(frame):
            step = link.message.transform
            placement = Placement.read(step.translation, step.rotation).then(placement)
        return placement

    def _chain(self, frame: str) -> list[_Link]:
        chain: list[_Link] = []
        while link := self._links.get(frame):
            if len(chain) == len(self._links):
                raise InputError(f'TF has a loop through {frame[:80]!r}')
            chain.append(link)
            frame = link.parent
        return chain
