"""Putting a trajectory's poses at other distances or times."""

import math

import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.errors import InputError
from icenav_ros.world.trajectory import Trajectory, arc_lengths

_MAX_POSES = 10_000_000


def resample(
    trajectory: Trajectory, *, spacing: float | None = None, period: float | None = None
) -> Trajectory:
    """Return poses `spacing` metres or `period` seconds apart from the first, and then the last."""
    name, step = ('spacing', spacing) if period is None else ('period', period)
    if step is None or not (spacing is None or period is None):
        raise InputError('resample: give either a spacing or a period')
    if not 0 < step < math.inf:
        raise InputError(f'resample: {name} should be greater than 0, not {step}')
    times, poses = np.asarray(trajectory.times, float), np.asarray(trajectory.poses, float)
    along = arc_lengths(poses) if period is None else times - times[0]
    if not along[-1] / step < _MAX_POSES:
        raise InputError(f'resample: a {name} of {step:g} makes more than {_MAX_POSES:,} poses')
    wanted = step * np.arange(1, math.ceil(along[-1] / step - 1e-9))
    rows = np.arange(len(times))
    return _at(Trajectory(times, poses), np.r_[0, np.interp(wanted, along, rows), rows[-1]])


def subdivided(trajectory: Trajectory, step: float) -> Trajectory:
    """Return the same poses, with more between any that are over `step` metres apart."""
    gaps = np.diff(arc_lengths(trajectory.poses))
    firsts = np.r_[0, np.cumsum(np.maximum(np.ceil(gaps / step * (1 + 1e-9)), 1))]
    return _at(trajectory, np.interp(np.arange(firsts[-1] + 1), firsts, np.arange(len(firsts))))


def _at(trajectory: Trajectory, rows: Floats) -> Trajectory:
    x, y, headings = trajectory.poses.T
    times, *pose = (
        np.interp(rows, np.arange(len(x)), column)
        for column in (trajectory.times, x, y, np.unwrap(headings))
    )
    return Trajectory(times, np.column_stack(pose))
