"""Profile `sea`: natural ice, from crumbs to sheets, in uneven light."""

import cv2
import numpy as np

from icenav_ros.perception.contrast import PLAIN_ICE, Reading, is_plain_ice
from icenav_ros.perception.exposure import despiked, noise_of
from icenav_ros.perception.raster import disc, outer_contours
from icenav_ros.perception.sea.islets import find_islets
from icenav_ros.perception.sea.network import WATER, predict, stretched
from icenav_ros.perception.sea.relief import Relief
from icenav_ros.perception.sea.scales import resized, resized_mask, scales_for
from icenav_ros.perception.sea.tones import straightened
from icenav_ros.perception.sea.voting import Proposals, elect
from icenav_ros.world.arrays import Mask
from icenav_ros.world.camera import Pixels

_WATER_SCALES = 3  # the finest, which decide where water is open
_BRIGHTEST_WATER = 0.55  # of the way from the darkest to the brightest; above is cloud or glare
_PALEST_WATER = 0.8  # of the brightness of the ice
_NO_WATER = 'its darkest parts are too pale to be surely water, and are marked unseen'
_SQUARE = np.ones((7, 7), np.uint8)


def segment_sea(grey: Pixels, seen: Mask, *, quick: bool = False) -> Reading:
    """Read the `seen` part of a picture. To be `quick`, use half the scales and never enlarge."""
    grey, free = despiked(grey), seen * np.uint8(255)
    if _is_featureless(grey, seen):
        if seen.any() and is_plain_ice(float(np.median(grey[seen]))):
            return Reading(outer_contours(free), np.zeros_like(free), PLAIN_ICE)
        return Reading([], np.zeros_like(free))
    shade = straightened(stretched(grey, seen), seen)
    finest, step = (1.0, 2.0) if quick else (2.0, 2**0.5)
    scales = scales_for(shade, seen, finest, step)
    proposals: list[Proposals] = []
    water, share = np.zeros_like(grey), 1 / min(len(scales), _WATER_SCALES)
    for index, scale in enumerate(scales):
        chances = predict(resized(shade, scale), resized_mask(seen, scale))
        proposals.append(Proposals(chances, proposals[-1] if proposals else None))
        if index < _WATER_SCALES:
            cv2.scaleAdd(cv2.resize(chances[WATER], grey.shape[::-1]), share, water, water)
    relief = Relief(shade, seen, scales[0])
    floes = elect(proposals, step, relief, free)
    is_water, doubt = (water > 127) & (free > 0) & (shade < _BRIGHTEST_WATER), ''
    is_water |= relief.like(is_water) & (free > 0)
    if is_water.any() and _is_too_pale(grey, is_water, seen):
        is_water, doubt = np.zeros_like(seen), _NO_WATER
    floes += find_islets(shade, is_water, free, scales[0])
    # The blur along each shore is neither, but hides nothing.
    rest = cv2.morphologyEx(free * ~is_water, cv2.MORPH_OPEN, disc(max(5 / scales[0], 3)))
    return Reading(*relief.mend(floes, rest), doubt)


def _is_too_pale(grey: Pixels, is_water: Mask, seen: Mask) -> bool:
    """Whether what looks like water may be the shadows and hollows of unbroken ice."""
    brightest = cv2.medianBlur(grey, 5)[seen]
    ice = np.quantile(brightest[:: len(brightest) // 10**6 + 1], 0.999)
    return bool(np.median(grey[is_water]) > _PALEST_WATER * ice)


def _is_featureless(grey: Pixels, seen: Mask) -> bool:
    """Whether there is only noise and shading, in which the network might imagine floes."""
    inside = cv2.erode(seen.astype(np.uint8), _SQUARE, iterations=2)
    smooth = cv2.medianBlur(grey, 5)
    darkest, brightest, *_ = cv2.minMaxLoc(smooth, inside)
    least = max(5 + 2 * noise_of(grey, seen), 0.1 * (brightest - darkest))
    steps = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, _SQUARE)
    return bool(np.count_nonzero((inside > 0) & (steps > least)) < 50)
