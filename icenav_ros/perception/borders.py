"""Finds the flat dark border that rectifying or mapping leaves round a picture."""

import cv2
import numpy as np

from icenav_ros.perception.raster import SQUARE
from icenav_ros.world.arrays import Mask
from icenav_ros.world.cameras.model import Pixels

_PATCH = np.ones((5, 5), np.uint8)


def in_view(grey: Pixels) -> Mask:
    """Return false for a border: one dark level, round one convex view that has texture.

    Drawn or underexposed water is flat too, but lies round many floes, or a plain one.
    """
    everything = np.ones(grey.shape, bool)
    smooth = cv2.medianBlur(grey, 3)
    frame = np.concatenate([smooth[0], smooth[-1], smooth[:, 0], smooth[:, -1]])
    level = int(np.quantile(frame, 0.02))
    flat = cv2.morphologyEx((smooth == level).astype(np.uint8), cv2.MORPH_OPEN, _PATCH)
    flat = np.pad(flat, 1, constant_values=1)
    cv2.floodFill(flat, None, (0, 0), (2,))
    rest = (flat[1:-1, 1:-1] != 2).astype(np.uint8)
    contours, _ = cv2.findContours(rest, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    if rest.all() or not contours:
        return everything
    hull = cv2.convexHull(np.concatenate(contours))
    view = cv2.fillConvexPoly(np.zeros_like(rest), hull, (1,))
    inner = smooth[cv2.erode(rest, _PATCH, iterations=2) > 0]
    if len(inner) < 100 or rest.sum() < 0.75 * view.sum():
        return everything
    darkest, dark, bright = np.quantile(inner[:: len(inner) // 10**5 + 1], [0.002, 0.02, 0.98])
    if darkest < level or bright - dark < 0.25 * (bright - level):
        return everything
    beside = smooth[(rest > 0) & (cv2.erode(rest, _PATCH, iterations=2) == 0)]
    if np.quantile(beside, 0.75) < level + 3:  # only the darkest band of shaded water
        return everything
    # The pixels along the border are mixed with it.
    return np.asarray(cv2.erode(rest, SQUARE) > 0)
