"""Evens out exposure and light, so that water and ice have the same values in every frame.

A small network says which pixels of a thumbnail are ice, and may find none. The levels of ice and
water are spread from the pixels that it is sure of, and each pixel of the frame is placed between
them (matting). That needs neither even light nor any particular share of ice.
"""

from typing import NamedTuple

import cv2
import numpy as np

from icenav_ros.perception.contrast import PLAIN_ICE, is_plain_ice
from icenav_ros.perception.network import predict
from icenav_ros.perception.raster import SQUARE
from icenav_ros.world.arrays import Floats, Mask
from icenav_ros.world.cameras.model import Pixels

WATER, DOUBTFUL, ICE, OVEREXPOSED = 0, 90, 200, 255

_CLIPPED = 250
_LEAST_DARK = 0.01  # share of a view
_LEAST_RISE, _DIMMEST = 15, 0.4  # from water to ice: grey levels, and a share of the usual rise
_SURELY_WATER, _LIKELY_ICE, _SURELY_ICE = 40, 110, 220  # chances, of 255
_ACROSS, _MOST_SHRUNK, _CELL = 90, 4, 8  # px of the thumbnail; times; px of it with one level
DARK_ICE = (
    'its bright part surrounds dark pieces; if they are the ice, set perception.ice_shade to dark '
    'or give perception.empty_tank'
)


class Contrast(NamedTuple):
    """A frame on the scale from `WATER` to `ICE`, and what is in doubt about that scale."""

    pixels: Pixels
    doubt: str = ''


class Levels:
    """The light in one view. It is read again only when a frame shows what it does not explain."""

    def __init__(self) -> None:
        self._small: Pixels = np.empty(0, np.uint8)
        self._doubt = ''

    def contrast(self, white: Pixels, seen: Pixels) -> Contrast:
        """Rescale `white`. Clipped pixels are `OVEREXPOSED`, and what may be dim ice `DOUBTFUL`."""
        scale = 1 / min(max(min(white.shape) // _ACROSS, 1), _MOST_SHRUNK)
        small, shown = (
            cv2.resize(each, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
            for each in (white, seen)
        )
        inside = shown == shown.max()
        if self._doubt or small.shape != self._small.shape or self._is_surprised(small, inside):
            self._read(small, inside)
            self._planes = [cv2.resize(each, white.shape[::-1]) for each in self._maps]
        water, ice, dim = self._planes
        contrast = cv2.divide(cv2.subtract(white, water), cv2.subtract(ice, water), scale=ICE)
        # The network may add to what brightness shows, but never hides any of it.
        contrast = cv2.threshold(cv2.max(contrast, dim), OVEREXPOSED - 1, 0, cv2.THRESH_TRUNC)[1]
        glare = cv2.threshold(white, self._clipped - 1, OVEREXPOSED, cv2.THRESH_BINARY)[1]
        return Contrast(cv2.max(contrast, glare) & seen, self._doubt)

    def _is_surprised(self, small: Pixels, inside: Mask) -> bool:
        """Whether a patch has changed to what is neither water nor ice, or dim ice has moved."""
        water, ice, dim = self._maps
        is_ice = cv2.absdiff(small, ice) < cv2.subtract(ice, water) // 6
        is_water = (cv2.absdiff(small, water) < _LEAST_RISE) & (dim == 0)
        is_new = inside & ~is_ice & ~is_water & (cv2.absdiff(small, self._small) > _LEAST_RISE / 2)
        return bool(cv2.erode(is_new.view(np.uint8), SQUARE).any())

    def _read(self, small: Pixels, inside: Mask) -> None:
        chances, dark_pieces = predict('tank', features_of(small, inside))
        water, ice, doubt = _levels(small, inside, chances)
        is_dark = np.mean(dark_pieces[inside] > _LIKELY_ICE) > _LEAST_DARK
        self._small, self._doubt = small, DARK_ICE if is_dark else doubt
        # Glare is clipped at the frame's top level, wherever later changes have put that.
        top = int(small[inside].max())
        self._clipped = min(round(0.98 * top), _CLIPPED) if top > 1.15 * ice.max() else _CLIPPED
        # A whole patch must be dim, for every shore is.
        is_dim = (chances > _LIKELY_ICE) & (small < (water + 2 * ice) / 3)
        dim = cv2.morphologyEx(is_dim * np.uint8(DOUBTFUL), cv2.MORPH_OPEN, SQUARE)
        self._maps = water.astype(np.uint8), ice.astype(np.uint8), cv2.dilate(dim, SQUARE)


def _levels(small: Pixels, inside: Mask, chances: Pixels) -> tuple[Floats, Floats, str]:
    """Return coarse maps of the grey levels of water and of ice, and any doubt about them."""
    # A pixel on a shore is a mixture, so the purest beside it stands for it.
    darkest, brightest = cv2.erode(small, SQUARE), cv2.dilate(small, SQUARE)
    is_water = (chances < _SURELY_WATER) & inside
    rises = brightest - (water := _spread(darkest, is_water))
    if (is_ice := (chances > _SURELY_ICE) & (rises > _LEAST_RISE)).any():
        # What is far brighter than most ice is glare, and what is far dimmer may be paint.
        usual = np.quantile(rises[is_ice], 0.85)
        ice = _spread(water + np.minimum(rises, usual), is_ice & (rises > _DIMMEST * usual))
        # Were a floe mistaken for water, it would raise that level and hide itself.
        middle = (ice + np.quantile(darkest[is_water], 0.25)) / 2
        water = np.minimum(water, _spread(darkest, is_water & (darkest < middle)))
        return water, np.maximum(ice, water + _LEAST_RISE), ''
    plain = np.full(small.shape, np.median(small[inside]))
    if is_plain_ice(plain[0, 0]):
        return plain / 3, plain, PLAIN_ICE
    return plain, np.maximum(plain + 150, ICE), ''


def features_of(small: Pixels, inside: Mask) -> np.ndarray:
    """Return the network's input: brightness, also against the usual and the brightest; unseen."""
    logs = np.log(np.arange(256, dtype=np.float32) + 10)
    counts = np.cumsum(np.bincount(small[inside], minlength=256))
    middle, top = logs[np.searchsorted(counts, np.array([0.5, 0.99]) * counts[-1])]
    level = cv2.LUT(small, logs)
    return np.stack([*(2 * (level - each) * inside for each in (logs[80], middle, top)), ~inside])


def _spread(values: np.ndarray, known: Mask) -> Floats:
    """Return means of what is `known` round each pixel, reaching further where little is."""
    if not known.any():
        return np.full(values.shape, OVEREXPOSED, np.float32)
    sums = cv2.merge([(values * known).astype(np.float32), known.astype(np.float32)])
    cells = cv2.resize(
        sums, [side // _CELL + 1 for side in values.shape[::-1]], interpolation=cv2.INTER_AREA
    )
    blurred = 1e-4 * cells.mean(axis=(0, 1))
    for sigma, share in ((1.0, 1.0), (5.0, 0.02)):
        blurred = blurred + share * cv2.GaussianBlur(cells, (0, 0), sigma)
    return np.asarray(cv2.resize(blurred[..., 0] / blurred[..., 1], values.shape[::-1]))
