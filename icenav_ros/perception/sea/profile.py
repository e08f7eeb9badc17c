"""Profile `sea`: natural ice, from crumbs to sheets, and open water with none."""

import cv2
import numpy as np

from icenav_ros.perception.contrast import (
    PLAIN_ICE,
    PLAIN_WATER,
    Reading,
    is_featureless,
    is_plain_ice,
)
from icenav_ros.perception.exposure import despiked
from icenav_ros.perception.network import run
from icenav_ros.perception.raster import disc, outer_contours
from icenav_ros.perception.sea.masks import MAYBE_ICE, choose_floes
from icenav_ros.perception.sea.pyramid import FLOE, WATER, Pyramid
from icenav_ros.world.arrays import Mask
from icenav_ros.world.cameras.model import Pixels

_OCTAVES = (0, 1, 2, 3, 99)  # below the finest scale, whose maps say what a pixel is
# Among floes, water must be surer: the shares that floes cover, and the least chances there.
_SURELY_WATER = (0.0, 0.1), (0.88, 0.93)
_RUN = 2**13  # pixels that are judged at once, and stay in the cache
_BLUR = 3  # px at the finest scale
_PALEST = 0.8  # of the floes' brightness
_NO_WATER = 'its darkest parts are too pale to be surely water, and are marked unseen'


def segment_sea(grey: Pixels, seen: Mask, *, quick: bool = False) -> Reading:
    """Read the `seen` part of a picture. To be `quick`, use half the scales and never enlarge."""
    grey, free = despiked(grey), seen * np.uint8(255)
    if is_featureless(grey, seen):
        if seen.any() and is_plain_ice(float(np.median(grey[seen]))):
            return Reading(outer_contours(free), np.zeros_like(free), PLAIN_ICE)
        return Reading([], np.zeros_like(free), PLAIN_WATER)
    pyramid = Pyramid.of(grey, seen, *((1.0, 2.0, 1) if quick else (2.0, 2**0.5, 2)))
    floes, doubtful = choose_floes(pyramid, free)
    planes, shared = describe_pixels(pyramid, free)
    runs = np.array_split(planes.reshape(-1, planes.shape[2]), planes[..., 0].size // _RUN + 1)
    chances = [run('pixels', np.hstack([each, np.tile(shared, (len(each), 1))])) for each in runs]
    both = np.concatenate(chances).reshape(*planes.shape[:2], 2)
    water, ice = cv2.split(cv2.resize(both, grey.shape[::-1]))
    # The blur along each shore is neither, but hides nothing.
    blur = max(_BLUR * len(grey) / len(pyramid.levels[0].shade), 3)
    least = np.interp(1 - np.count_nonzero(free) / seen.sum(), *_SURELY_WATER)
    is_open, doubt = (free > 0) & (water > least) & (doubtful == 0), ''
    if floes and is_open.any() and _is_too_pale(grey[is_open], grey[seen & (free == 0)]):
        is_open, doubt = np.zeros_like(seen), _NO_WATER
    rest = cv2.morphologyEx(free * ~is_open, cv2.MORPH_OPEN, disc(blur))
    return Reading(floes, rest, doubt, np.count_nonzero(free * (ice > MAYBE_ICE)) / seen.sum())


def _is_too_pale(water: Pixels, floes: Pixels) -> bool:
    """Whether what looks like water may be the shadows and hollows of a sheet."""
    return bool(4 * len(floes) > len(water) and np.median(water) > _PALEST * np.median(floes))


def describe_pixels(pyramid: Pyramid, free: Pixels) -> tuple[Pixels, np.ndarray]:
    """Return the features of each pixel, and those that all share, given what is `free` of floes.

    Together they say whether a pixel is open water, or ice that is no floe, or cannot be told.
    """
    finest = pyramid.levels[0]
    size = min(finest.shade.shape, free.shape)[::-1]
    floes = cv2.resize(pyramid.seen * np.uint8(255) - free, size, interpolation=cv2.INTER_AREA)
    shade = cv2.convertScaleAbs(cv2.resize(finest.shade, size).clip(0), alpha=200)
    levels = map(pyramid.octave, _OCTAVES)
    maps = (cv2.resize(level.maps[kind], size) for level in levels for kind in (FLOE, WATER))
    planes = [*maps, shade, cv2.blur(floes, (9, 9)), cv2.blur(floes, (101, 101))]
    cover = 1 - np.count_nonzero(free) / np.count_nonzero(pyramid.seen)
    shared = [*pyramid.summary(), cover**0.5, cv2.mean(shade, floes)[0] / 200]
    return cv2.merge(planes), np.array(shared, np.float32)
