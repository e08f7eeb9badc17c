"""Profile `sea`: dense grey floes with thin dark gaps, in uneven light."""

import cv2
import numpy as np
from scipy import ndimage

from icenav_ros.perception.contrast import is_plain_ice
from icenav_ros.perception.raster import Contour, outer_contours
from icenav_ros.perception.sea.network import predict
from icenav_ros.world.arrays import Floats, Integers, Mask
from icenav_ros.world.camera import Pixels

_CORE_CHANCE = 0.6
_LEAST_SEED = 4  # px
_ICE_CHANCE = 0.5
_SMALLEST_AREA = 40  # px
_LEAST_CONFIDENCE = 0.65
_WIDE_PLAIN = 10_000  # px
_SQUARE = np.ones((7, 7), np.uint8)


def segment_sea(grey: Pixels, seen: Mask) -> list[Contour]:
    """Return the floes in the `seen` part of a picture."""
    smooth = cv2.medianBlur(grey, 5)
    steps = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, _SQUARE)
    if _is_featureless(steps > 14 + smooth // 16, seen):
        all_ice = is_plain_ice(float(np.median(grey[seen])))
        return outer_contours(seen.astype(np.uint8)) if all_ice else []
    chances = predict(grey, seen) * seen[..., None]
    _even_out_plains(chances, steps <= 3 + smooth // 64, seen)
    return _floes(chances)


def _floes(chances: Floats) -> list[Contour]:
    """Grow a floe from each core in the network's output, as far as the ice reaches."""
    from skimage.segmentation import watershed  # slow to import, and only this profile needs it

    height = chances.mean(axis=-1)
    # Brash passes for ice but has no interior, so asking for both keeps it off the floes' shores.
    is_floe = chances[..., :2].mean(axis=-1) > _ICE_CHANCE
    labels = watershed(-height, _seeds(chances), mask=is_floe)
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
    """Label the floes' cores, less those of a few pixels."""
    cores = ndimage.label(chances[..., 1:].mean(axis=-1) > _CORE_CHANCE)[0]
    return np.asarray(cores * (np.bincount(cores.ravel()) >= _LEAST_SEED)[cores])


def _even_out_plains(chances: Floats, plain: Mask, seen: Mask) -> None:
    """Make each wide plain all ice or all water, whichever the network makes of its rim.

    The network judges by edges, so far from any it can only guess.
    """
    plains, count = ndimage.label(plain & seen)
    rim = plains * cv2.dilate((seen & ~plain).astype(np.uint8), _SQUARE)
    votes = np.bincount(rim.ravel(), chances[..., 0].ravel() - _ICE_CHANCE, count + 1)
    is_wide = np.bincount(plains.ravel()) > _WIDE_PLAIN
    is_wide[0] = False
    wide = is_wide[plains]
    chances[wide] = (votes > 0)[plains[wide], None]


def _is_featureless(shores: Mask, seen: Mask) -> bool:
    """Whether there is only noise and shading, in which the network might imagine floes."""
    inside = cv2.erode(seen.astype(np.uint8), _SQUARE, iterations=2) > 0
    return bool(np.count_nonzero(inside & shores) < 50)
