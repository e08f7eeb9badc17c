"""Turning a trajectory into legs that the ship can follow, ahead or astern."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from icenav_ros.control.tuning import Tuning
from icenav_ros.world.arrays import Floats
from icenav_ros.world.field_file import MAX_COORDINATE
from icenav_ros.world.pose import wrap_angle
from icenav_ros.world.trajectory import Trajectory, arc_lengths

_STEPS_PER_LENGTH = 20
_MAX_STEPS = 20_000
_SAME_PLACE = 1e-5  # ship lengths
_ASTERN_COSINE = -0.7


@dataclass(frozen=True, slots=True)
class Leg:
    """A stretch sailed one way, at equal steps. Lists, since they are read one item at a time."""

    step: float  # m
    x: list[float]
    y: list[float]
    course: list[float]  # rad, the direction of travel, unwrapped
    curvature: list[float]  # 1/m
    speed: list[float]  # m/s
    astern: bool
    end_time: float  # s

    @property
    def length(self) -> float:
        """Length in metres."""
        return self.step * (len(self.x) - 1)


def fault_in(trajectory: Trajectory, ship_length: float) -> str | None:
    """Return why a trajectory cannot be followed, or None if it can."""
    times, poses = trajectory.times, trajectory.poses
    if len(times) < 2:
        return 'it has only one pose' if len(times) else 'it is empty'
    if times.ndim != 1 or poses.shape != (len(times), 3):
        return 'it needs an x, a y and a heading for each time'
    if not (np.abs(poses).max() < MAX_COORDINATE and np.isfinite(times).all()):
        return 'a value is NaN or impossibly large'
    durations, moves = np.diff(times), np.diff(arc_lengths(poses)) > _SAME_PLACE * ship_length
    if (durations < 0).any() or (durations[moves] == 0).any():
        return "its poses' stamps, which give the speed, do not increase"
    return None


def split_into_legs(trajectory: Trajectory, tuning: Tuning, *, runs_out: bool) -> list[Leg]:
    """Return the legs between reversals. One that `runs_out` goes on far enough to stop in."""
    times, poses = trajectory.times, trajectory.poses
    distances = arc_lengths(poses)
    moved = np.diff(distances, prepend=-np.inf) > _SAME_PLACE * tuning.length
    times, poses = times[moved], poses[moved]
    if runs_out:
        times, poses = _with_run_out(times, poses, tuning)
    if len(times) < 2:
        return []
    moves = poses[1:, :2] - poses[:-1, :2]
    courses = np.arctan2(moves[:, 1], moves[:, 0])
    facing = np.maximum(np.cos(courses - poses[1:, 2]), np.cos(courses - poses[:-1, 2]))
    astern = facing < _ASTERN_COSINE
    bounds = [0, *(np.flatnonzero(astern[1:] != astern[:-1]) + 1).tolist(), len(astern)]
    return [
        _leg(times[first : last + 1], poses[first : last + 1], bool(astern[first]), tuning)
        for first, last in pairwise(bounds)
    ]


def _with_run_out(times: Floats, poses: Floats, tuning: Tuning) -> tuple[Floats, Floats]:
    x, y, heading = poses[-1].tolist()
    speed, course = tuning.creep, heading
    if len(times) > 1:
        dx, dy = x - poses[-2, 0], y - poses[-2, 1]
        speed = min(math.hypot(dx, dy) / (times[-1] - times[-2]), tuning.limits[0])
        if math.hypot(dx, dy) > tuning.length / 100:
            course = math.atan2(dy, dx)
    room = tuning.length / 2 + speed**2 / (2 * tuning.braking)
    end = [x + room * math.cos(course), y + room * math.sin(course), heading]
    return np.append(times, times[-1] + room / speed), np.vstack([poses, end])


def _leg(times: Floats, poses: Floats, astern: bool, tuning: Tuning) -> Leg:
    distances = arc_lengths(poses)
    count = min(max(round(_STEPS_PER_LENGTH * distances[-1] / tuning.length), 2), _MAX_STEPS)
    step = float(distances[-1]) / count
    along = step * np.arange(count + 1)
    x, y, stamps = (np.interp(along, distances, column) for column in (*poses.T[:2], times))
    course = _smooth_course(np.arctan2(y[1:] - y[:-1], x[1:] - x[:-1]))
    curvature = (course[2:] - course[:-2]) / (2 * step)
    durations = np.maximum(stamps[1:] - stamps[:-1], step / tuning.limits[0])
    speed = step / np.concatenate([durations, durations[-1:]])
    turnable = tuning.limits[2] / np.maximum(np.abs(curvature), 1e-9 / tuning.length)
    speed = np.minimum(speed, np.maximum(turnable, tuning.creep))
    speed[-1] = min(speed[-1], tuning.creep)
    # Slow down early enough for everything ahead.
    spent = 2 * tuning.braking * along
    speed = np.sqrt(np.maximum(np.minimum.accumulate((speed**2 + spent)[::-1])[::-1] - spent, 0))
    return Leg(
        step=step,
        x=x.tolist(),
        y=y.tolist(),
        course=course[1:-1].tolist(),
        curvature=curvature.tolist(),
        speed=speed.tolist(),
        astern=astern,
        end_time=float(times[-1]),
    )


def _smooth_course(courses: Floats) -> Floats:
    """Return the mean course of the four steps round each point, and of one more at each end.

    The yaw rate cannot jump, so a turn has to begin a little before the path's does.
    """
    turns = wrap_angle(courses[1:] - courses[:-1])
    first, last = turns[:2].mean(), turns[-2:].mean()
    unwrapped = np.cumsum(
        np.concatenate([[courses[0] - 3 * first], [first] * 3, turns, [last] * 3])
    )
    return np.convolve(unwrapped, np.full(4, 0.25), 'valid')
