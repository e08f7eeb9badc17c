"""Finds the horizon in a frame, which tells the camera's tilt better than an IMU does."""

import itertools
import math

import cv2
import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.camera import Lens, Pixels, horizon_dip
from icenav_ros.world.sources.frames import Placement

_COLUMNS, _STRANDS = 40, 4  # places along the horizon, and the samples that are averaged at each
_FINEST = 0.0015  # rad between samples, however fine the frame
_LEAST_STEP = 0.05  # of the brightness, across the horizon
_LEAST_SHARE = 0.6  # of the places, which must lie on one line
_LEAST_SPAN = 0.25  # rad of horizon that must be in the frame
_TOLERANCE = 0.8  # samples off that line
_PAIRS = np.array(list(itertools.combinations(range(0, _COLUMNS, 4), 2)))


def levelled(plane: Pixels, lens: Lens, optical: Placement, reach: float) -> Placement | None:
    """Return the camera's place with its tilt put right, if a horizon lies within `reach` rad.

    That is the highest edge, if it is straight. A shore or a wall is not, unless it is dead ahead
    and square to the view, or so far off that it matters little.
    """
    position, rotation = optical
    step = max(1 / lens.matrix[4], _FINEST)
    heights = np.arange(reach + 4 * step, -reach - 4 * step, -step)
    dip = horizon_dip(position[2])
    bearings = _bearings_in_view(lens, rotation)
    if bearings is None:
        return None
    seen = _directions(bearings, heights[:, None] - dip) @ rotation
    pixels = lens.project(seen[..., :2] / seen[..., 2:]).astype(np.float32)
    if (blur := int(step * lens.matrix[4])) > 1:
        plane = cv2.blur(plane, (blur | 1, blur | 1))
    strip = cv2.remap(
        plane, pixels[..., 0], pixels[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
    )
    rows = _highest_edges(strip.reshape(len(heights), _COLUMNS, _STRANDS).mean(axis=2))
    middles = bearings.reshape(_COLUMNS, _STRANDS).mean(axis=1)
    lean = _line_through(middles, heights[0] - rows * step, _TOLERANCE * step)
    if lean is None or math.hypot(*lean) > 1.5 * reach:
        return None
    return Placement(position, cv2.Rodrigues(np.array([-lean[1], lean[0], 0.0]))[0] @ rotation)


def _directions(bearings: Floats, heights: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(np.cos(bearings), np.sin(bearings), np.tan(heights)), -1)


def _bearings_in_view(lens: Lens, rotation: Floats) -> Floats | None:
    """Return bearings spread over the part of the level that the frame shows."""
    ahead = math.atan2(rotation[1, 2], rotation[0, 2])
    bearings = ahead + np.linspace(-1.3, 1.3, 131)
    seen = _directions(bearings, np.zeros(1)) @ rotation
    rays = seen[:, :2] / np.maximum(seen[:, 2:], 1e-3)
    pixels = lens.project(rays)
    inside = (pixels > 2).all(axis=1) & (pixels < [lens.width - 3, lens.height - 3]).all(axis=1)
    shown = bearings[inside & (np.hypot(*rays.T) < lens.widest_ray)]
    if not len(shown) or shown[-1] - shown[0] < _LEAST_SPAN:
        return None
    return np.linspace(shown[0], shown[-1], _COLUMNS * _STRANDS)


def _highest_edges(strip: Floats) -> Floats:
    """Return the row of the first sharp edge down each column, or NaN."""
    rises = np.abs(strip[2:] - strip[:-2])
    least = max(_LEAST_STEP * float(strip.mean()), 7 * float(np.median(rises)), 2.0)
    before, here, after = rises[:-2], rises[1:-1], rises[2:]
    peaks = (here > least) & (here >= before) & (here > after)
    rows, columns = peaks.argmax(axis=0), np.arange(strip.shape[1])
    before, here, after = (each[rows, columns] for each in (before, here, after))
    between = (after - before) / np.maximum(2 * (2 * here - before - after), 1e-9)
    return np.where(peaks.any(axis=0), rows + 2 + between, np.nan)


def _line_through(bearings: Floats, heights: Floats, tolerance: float) -> Floats | None:
    """Return a and b of the `a cos(bearing) + b sin(bearing)` that most heights lie on."""
    terms = np.column_stack([np.cos(bearings), np.sin(bearings)])
    guesses = np.linalg.solve(terms[_PAIRS], heights[_PAIRS][..., None])[..., 0]
    near = np.abs(guesses @ terms.T - heights) < tolerance
    chosen = near[near.sum(axis=1).argmax()]
    if chosen.mean() < _LEAST_SHARE:
        return None
    return np.linalg.lstsq(terms[chosen], heights[chosen], rcond=None)[0]
