"""How far the ship strays from its paths."""

import math

import numpy as np
import shapely

from icenav_ros.world.arrays import Floats
from icenav_ros.world.pose import Pose
from icenav_ros.world.trajectory import Trajectory


class TrackingErrors:
    """The mean distance from the present path, and the same with what replans have forgiven.

    A path that starts at the ship puts the error back to zero. The drift carries it over, and
    lets it fade as the ship sails on by about its own length.
    """

    def __init__(self, ship_length: float) -> None:
        self._length = ship_length
        self._path: shapely.LineString | None = None
        self._forgiven = 0.0
        self._last: Floats = np.zeros((0, 2))
        self._path_sum, self._drift_sum, self._count = 0.0, 0.0, 0

    @property
    def from_path(self) -> float:
        """The first of the two, in metres."""
        return self._path_sum / max(self._count, 1)

    @property
    def drift(self) -> float:
        """The second."""
        return self._drift_sum / max(self._count, 1)

    def follow(self, trajectory: Trajectory | None, ship: Pose) -> None:
        """Take the path that the ship follows from where it is now, if any."""
        points = np.empty((0, 2)) if trajectory is None else trajectory.poses[:, :2]
        old, here = self._path, np.array([ship[:2]])
        is_path = len(points) > 1 and np.isfinite(points).all()
        self._path = new = shapely.LineString(points) if is_path else None
        if old is None or new is None:
            self._forgiven, self._last = 0.0, here
        else:
            self._forgiven += float(_offsets(old, here)[0] - _offsets(new, here)[0])

    def add(self, points: Floats) -> None:
        """Take the (N, 2) places where the ship has been since."""
        if self._path is None or not len(points):
            return
        self._path_sum += float(shapely.distance(self._path, shapely.points(points)).sum())
        steps = np.hypot(*np.diff(points, axis=0, prepend=self._last).T)
        carried = self._forgiven * np.exp(-steps.cumsum() / self._length)
        self._drift_sum += float(np.abs(_offsets(self._path, points) + carried).sum())
        self._forgiven, self._last = float(carried[-1]), points[-1:]
        self._count += len(points)


def _offsets(path: shapely.LineString, points: Floats) -> Floats:
    """Return how far points are to the left of a path."""
    along, step = path.project(shapely.points(points)), 1e-4 * path.length
    behind, ahead = (
        shapely.get_coordinates(path.interpolate(np.clip(along + side * step, 0, math.inf)))
        for side in (-1, 1)
    )
    (ux, uy), (dx, dy) = (ahead - behind).T, (points - behind).T
    return np.asarray((ux * dy - uy * dx) / np.maximum(np.hypot(ux, uy), 1e-300))
