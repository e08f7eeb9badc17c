"""How far a replay's floes and paths are from the recorded ones."""

import numpy as np
import shapely

from icenav_ros.world.arrays import Floats
from icenav_ros.world.ice import IceField
from icenav_ros.world.trajectory import Trajectory, arc_lengths

_STAMP_ROUNDING = 1e-6  # s: a double holds a wall-clock stamp to a quarter of this


def same_ice(one: IceField, other: IceField) -> bool:
    """Whether all outlines, ids, masses and velocities are equal, to the last bit."""
    names = ('vertices', 'offsets', 'ids', 'masses', 'velocities')
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)


def ice_difference(one: IceField, other: IceField) -> float:
    """Return the area that is ice in only one field, as a share of what is ice in either."""
    if same_ice(one, other):
        return 0.0
    first, second = (
        shapely.union_all([shapely.make_valid(shapely.Polygon(each)) for each in ice.outlines])
        for ice in (one, other)
    )
    either = first.union(second).area
    return float(first.symmetric_difference(second).area / either) if either else 0.0


def same_path(one: Trajectory, other: Trajectory) -> bool:
    """Whether all positions are equal to the last bit, and are passed at the same times."""
    return np.array_equal(one.poses[:, :2], other.poses[:, :2]) and np.allclose(
        one.times, other.times, rtol=0, atol=_STAMP_ROUNDING
    )


def path_deviation(one: Trajectory, other: Trajectory) -> float | None:
    """Return the greatest distance between points equally far along two paths, if both exist."""
    if not (len(one) and len(other)):
        return None
    distances = np.linspace(0, min(one.length, other.length), max(len(one), len(other)))
    gaps = _points_at(one, distances) - _points_at(other, distances)
    return float(np.hypot(*gaps).max())


def _points_at(path: Trajectory, distances: Floats) -> Floats:
    along = arc_lengths(path.poses)
    return np.array([np.interp(distances, along, path.poses[:, axis]) for axis in (0, 1)])
