"""The brightness of a frame, and what brightness alone can tell."""

from typing import NamedTuple

import cv2
import numpy as np

from icenav_ros.perception.exposure import noise_of
from icenav_ros.perception.raster import SQUARE, Contour
from icenav_ros.world.arrays import Mask
from icenav_ros.world.cameras.model import Pixels

PLAIN_ICE = 'it shows no shore, and is taken for ice because it is bright'
PLAIN_WATER = 'it shows no ice to compare with, and is taken for water because it is dark'

# Grey levels, for where no edge gives anything to compare with.
_BLACK, _SURELY_WATER, _SURELY_ICE = 10, 100, 135


class UnusableFrameError(Exception):
    """A frame from which nothing can be told. The message says why."""


class Reading(NamedTuple):
    """What a profile makes of a picture."""

    floes: list[Contour]
    unexplained: Pixels  # not 0 where it is neither a floe nor open water
    doubt: str = ''
    brash: float = 0.0  # the share of the view that is ice, but no floe


def whiteness(pixels: Pixels) -> Pixels:
    """Return the least of the colour channels, which is low for dyed water and painted markings."""
    if pixels.ndim == 2:
        return pixels
    blue, green, red = cv2.split(pixels)
    return cv2.min(cv2.min(blue, green), red)


def greyscale(pixels: Pixels) -> Pixels:
    """Return the brightness of grey or BGR pixels."""
    return pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)


def refuse_black(pixels: Pixels, seen: Mask | None = None) -> None:
    """Raise `UnusableFrameError` if there is no light in a frame."""
    if seen is not None and not seen.any():
        raise UnusableFrameError('it has no data')
    step = max(max(pixels.shape) // 64, 1)
    if np.mean(pixels[::step, ::step] > _BLACK) < 0.002:
        raise UnusableFrameError('the frame is black')


def is_featureless(grey: Pixels, seen: Mask) -> bool:
    """Whether there is only noise and shading, in which the network might imagine floes."""
    inside = cv2.erode(seen.astype(np.uint8), SQUARE, iterations=6)
    smooth = cv2.medianBlur(grey, 5)
    darkest, brightest, *_ = cv2.minMaxLoc(smooth, inside)
    least = max(5 + 2 * noise_of(grey, seen), 0.1 * (brightest - darkest))
    steps = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, SQUARE, iterations=3)
    return bool(np.count_nonzero((inside > 0) & (steps > least)) < 50)


def is_plain_ice(level: float) -> bool:
    """Return whether a featureless view of this grey level is ice, or else water."""
    if _SURELY_WATER < level < _SURELY_ICE:
        raise UnusableFrameError('the frame is a featureless grey, which could be ice or water')
    return level >= _SURELY_ICE
