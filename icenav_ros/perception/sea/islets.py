"""Finds the floes that are too small or too dim for the network, but lie alone in open water."""

import cv2
import numpy as np

from icenav_ros.perception.raster import (
    Contour,
    disc,
    outer_contours,
    pixel_count,
    region_mask,
    window_round,
)
from icenav_ros.world.arrays import Mask
from icenav_ros.world.camera import Pixels

_WIDEST, _LEAST_AREA = 25, 20  # px at the finest scale
_LEAST_RISE = 0.15  # of the way from water to ice
_LEAST_WATER = 0.6  # share of what is round it
_LEAST_SOLIDITY = 0.85


def find_islets(shade: np.ndarray, is_water: Mask, free: Pixels, scale: float) -> list[Contour]:
    """Return compact bright spots in `free`, and clear them from it."""
    levels = cv2.convertScaleAbs(np.maximum(shade, 0), alpha=200)
    side, near = 2 * int(_WIDEST / scale / 2) + 1, 2 * int(4 / scale) + 1
    rise = cv2.morphologyEx(levels, cv2.MORPH_TOPHAT, np.ones((side, side), np.uint8))
    peaks = cv2.dilate(cv2.blur(rise, (3, 3)), np.ones((near, near), np.uint8))
    spots = ((rise > peaks // 2) & (peaks > 200 * _LEAST_RISE)).astype(np.uint8)
    islets, ring = [], disc(near)
    for contour in outer_contours(spots & free):
        area = pixel_count(contour)
        if area < max(_LEAST_AREA / scale**2, 6):
            continue
        if cv2.contourArea(contour) < _LEAST_SOLIDITY * cv2.contourArea(cv2.convexHull(contour)):
            continue
        window = window_round(contour, near, shade.shape)
        mask = region_mask([contour], window)
        around = cv2.dilate(mask, ring) > mask
        if free[window][around].all() and is_water[window][around].mean() > _LEAST_WATER:
            free[window] &= ~mask
            islets.append(contour)
    return islets
