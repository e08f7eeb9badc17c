"""Profile `sea`: dense grey floes with thin dark gaps, in uneven light."""

import cv2
import numpy as np
from scipy import ndimage

from icenav_ros.perception.contrast import is_plain_ice
from icenav_ros.perception.raster import Contour, outer_contours
from icenav_ros.perception.sea_network import predict
from icenav_ros.world.arrays import Floats, Integers, Mask
from icenav_ros.world.camera import Pixels

_SEED_LEVELS = (0.9, 0.8, 0.65, 0.5)
_LEAST_SEED = 4  # px
_ICE_CHANCE = 0.5
_SMALLEST_AREA = 40  # px
_LEAST_CONFIDENCE = 0.6


def segment_sea(grey: Pixels, seen: Mask) -> list[Contour]:
    """Return the floes in the `seen` part of a picture."""
    if _is_featureless(grey, seen):
        all_ice = is_plain_ice(float(np.median(grey[seen])))
        return outer_contours(seen.astype(np.uint8)) if all_ice else []
    return floes_from_chances(predict(grey, seen) * seen[..., None])


def floes_from_chances(chances: Floats) -> list[Contour]:
    """Grow a floe from each peak of the network's output, as far as the ice reaches."""
    from skimage.segmentation import watershed  # slow to import, and only this profile needs it

    height = chances.mean(axis=-1)
    labels = watershed(-height, _seeds(chances), mask=chances[..., 0] > _ICE_CHANCE)
    floes = []
    for label, window in enumerate(ndimage.find_objects(labels), 1):
        if window is None:
            continue
        mask = labels[window] == label
        if mask.sum() >= _SMALLEST_AREA and height[window][mask].mean() > _LEAST_CONFIDENCE:
            contours = outer_contours(mask.astype(np.uint8), (window[1].start, window[0].start))
            floes.append(max(contours, key=len))
    return floes


def _seeds(chances: Floats) -> Integers:
    """Label the cores: each region over a level, unless it holds a core from a higher level."""
    core = chances[..., 1:].mean(axis=-1)
    seeds = np.zeros(core.shape, bool)
    for level in _SEED_LEVELS:
        regions, count = ndimage.label(core > level)
        is_new = np.bincount(regions.ravel(), minlength=count + 1) >= _LEAST_SEED
        is_new[regions[seeds]] = is_new[0] = False
        seeds |= is_new[regions]
    return np.asarray(ndimage.label(seeds)[0])


def _is_featureless(grey: Pixels, seen: Mask) -> bool:
    """Whether there is only noise and shading, in which the network might imagine floes."""
    smooth = cv2.medianBlur(grey, 5)
    square = np.ones((7, 7), np.uint8)
    inside = cv2.erode(seen.astype(np.uint8), square, iterations=2) > 0
    steps = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, square)
    return bool(np.count_nonzero(inside & (steps > 14 + smooth // 16)) < 50)
