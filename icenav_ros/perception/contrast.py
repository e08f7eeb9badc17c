"""Evens out exposure and light, so that water and ice have the same values in every frame.

The levels of ice and water are read either side of the sharp edges in a frame and spread between
them. Unlike a histogram, that needs neither even light nor any particular share of ice.
"""

import cv2
import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.camera import Pixels

WATER, ICE, OVEREXPOSED = 0, 200, 255

# Grey levels of the frame.
_BLACK, _CLIPPED = 10, 250
_SURELY_WATER, _SURELY_ICE = 100, 135  # where no edge gives anything to compare with
_EDGE_RATIO, _EDGE_STEP = 1.45, 22  # ice is at least water * ratio + step
_SAMPLES_ACROSS, _CELL = 120, 8
_SQUARE = np.ones((3, 3), np.uint8)


class UnusableFrameError(Exception):
    """A frame from which nothing can be told. The message says why."""


def whiteness(pixels: Pixels) -> Pixels:
    """Return the least of the colour channels, which is low for dyed water and painted markings."""
    if pixels.ndim == 2:
        return pixels
    blue, green, red = cv2.split(pixels)
    return cv2.min(cv2.min(blue, green), red)


def greyscale(pixels: Pixels) -> Pixels:
    """Return the brightness of grey or BGR pixels."""
    return pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)


def refuse_black(pixels: Pixels) -> None:
    """Raise `UnusableFrameError` if there is no light in a frame."""
    step = max(max(pixels.shape) // 64, 1)
    if np.mean(pixels[::step, ::step] > _BLACK) < 0.002:
        raise UnusableFrameError('the frame is black')


def is_plain_ice(level: float) -> bool:
    """Return whether a featureless view of this grey level is ice, or else water."""
    if _SURELY_WATER < level < _SURELY_ICE:
        raise UnusableFrameError('the frame is a featureless grey, which could be ice or water')
    return level >= _SURELY_ICE


def ice_contrast(white: Pixels, seen: Pixels) -> Pixels:
    """Return `white` rescaled to `WATER` and `ICE`, with clipped pixels as `OVEREXPOSED`."""
    water, ice = (
        cv2.resize(level, white.shape[::-1]) for level in _levels(white, seen).astype(np.uint8)
    )
    contrast = cv2.divide(cv2.subtract(white, water), cv2.subtract(ice, water), scale=ICE)
    contrast = cv2.threshold(contrast, OVEREXPOSED - 1, 0, cv2.THRESH_TRUNC)[1]
    clipped = cv2.threshold(white, _CLIPPED - 1, OVEREXPOSED, cv2.THRESH_BINARY)[1]
    return cv2.bitwise_and(cv2.max(contrast, clipped), seen)


def _levels(white: Pixels, seen: Pixels) -> Floats:
    """Return coarse maps of the grey levels of water and of ice."""
    step = int(np.clip(min(white.shape) // _SAMPLES_ACROSS, 1, 3))
    inside = cv2.erode(np.ascontiguousarray(seen[::step, ::step]), _SQUARE, iterations=3) > 0
    sample = cv2.medianBlur(np.ascontiguousarray(white[::step, ::step]), 3)
    sample = cv2.morphologyEx(sample, cv2.MORPH_OPEN, _SQUARE)  # glitter is not ice
    dark, bright = cv2.erode(sample, _SQUARE), cv2.dilate(sample, _SQUARE)
    edges = inside & (bright > cv2.convertScaleAbs(dark, alpha=_EDGE_RATIO, beta=_EDGE_STEP))
    rows, cols = np.divmod(np.flatnonzero(edges)[::3], edges.shape[1])
    water = cv2.erode(dark, _SQUARE)[rows, cols].astype(np.float32)
    ice = cv2.dilate(bright, _SQUARE)[rows, cols].astype(np.float32)
    values = sample[inside] if inside.any() else sample.ravel()
    weights = _shore_weights(water, ice, values)
    if not weights.any():
        plain = float(np.median(values[::7]))
        levels = (plain / 3, plain) if is_plain_ice(plain) else (plain, 1.5 * plain + 100)
        return np.reshape(levels, (2, 1, 1))
    shape = (sample.shape[0] // _CELL + 1, sample.shape[1] // _CELL + 1)
    cells = rows // _CELL * shape[1] + cols // _CELL
    sums = [np.bincount(cells, weights * v, shape[0] * shape[1]) for v in (water, ice, 1)]
    return _spread(np.stack(sums, axis=-1).reshape(*shape, 3).astype(np.float32))


def _shore_weights(water: Floats, ice: Floats, values: Pixels) -> Floats:
    """Return how far each edge can be trusted to run between water and ice: 0 for not at all."""
    if len(ice) < 6:
        return np.zeros(len(ice))
    exposed = ice[ice < _CLIPPED]
    typical = exposed if len(exposed) > max(40, 0.3 * len(ice)) else ice
    brightest = np.sort(typical)[int(0.9 * len(typical))]
    if brightest < _SURELY_ICE:
        commonest = np.median(values[::7])
        if brightest < 1.9 * commonest and np.mean(values[::7] < 0.6 * commonest) < 0.12:
            return np.zeros(len(ice))  # markings on the floor of an empty tank
    strength = (np.minimum(ice, brightest) - water) / brightest
    return np.where(ice > 0.5 * brightest, strength**4, 0) * np.where(ice < _CLIPPED, 1, 0.05)


def _spread(sums: Floats) -> Floats:
    """Return weighted means near each cell, reaching further where edges are few."""
    blurred = 1e-4 * sums.mean(axis=(0, 1))
    for sigma, share in ((1.5, 1.0), (5.0, 0.05)):
        blurred = blurred + share * cv2.GaussianBlur(sums, (0, 0), sigma)
    return np.moveaxis(blurred[..., :2] / blurred[..., 2:], -1, 0)
