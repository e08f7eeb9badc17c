"""Profile `tank`: white floes on darker water, with glare and markings on the floor."""

from collections.abc import Sequence

import cv2
import numpy as np

from icenav_ros.perception.raster import (
    SQUARE,
    Contour,
    disc,
    filled,
    outer_contours,
    pixel_count,
    region_mask,
    window_round,
)
from icenav_ros.perception.tank.levels import DOUBTFUL, ICE, OVEREXPOSED
from icenav_ros.perception.tank.repeats import Pattern
from icenav_ros.perception.tank.splitting import Region, regions_of, split_region
from icenav_ros.world.cameras.model import Pixels

_PALEST_ICE = 0.68 * ICE
_SOFT_EDGE, _SHARP_EDGE = 0.3 * ICE, 0.65 * ICE  # rises over 3 px; a halo's is gentle
_BRASH = 0.25  # share of the water


def ice_mask(contrast: Pixels) -> Pixels:
    """Return 255 for the pixels nearer to ice than to water."""
    return cv2.threshold(contrast, ICE // 2, 255, cv2.THRESH_BINARY)[1]


def segment_tank(
    contrast: Pixels, smallest: float, largest_glint: float, known: Sequence[Contour] = ()
) -> list[Contour]:
    """Return the floes in a `Contrast`, but for those `known`. Widths are in px."""
    mask = ice_mask(contrast)
    for contour in known:
        cv2.fillPoly(mask, [contour], (0,))
    mask = cv2.morphologyEx(mask, cv2.MORPH_OPEN, disc(max(0.55 * smallest, 3)))
    regions, judge = regions_of(mask, smallest), _Judge(contrast, smallest, largest_glint)
    groups = [judge.floes_among(split_region(region, contrast, smallest)) for region in regions]
    if pattern := Pattern.shared_by([*known, *(floe for group in groups for floe in group)]):
        for index, region in enumerate(regions):
            if groups[index] and (parts := pattern.part(region, contrast)):
                groups[index] = judge.floes_among(parts)
    return [floe for group in groups for floe in group]


def unexplained(
    contrast: Pixels, floes: Sequence[Contour], smallest: float, largest_glint: float
) -> Pixels:
    """Return 255 for what is unlike water, yet is no floe, speck, line or small reflection."""
    rest = cv2.threshold(contrast, int(0.85 * DOUBTFUL), 255, cv2.THRESH_BINARY)[1]
    covered = cv2.dilate(filled(floes, rest.shape), SQUARE)
    rest = cv2.subtract(rest, covered)
    # Crumbs that lie close are brash, though each is too small to count.
    width = 2 * int(1.5 * smallest) + 1
    crumbs = cv2.blur(rest, (width, width))
    room = cv2.threshold(cv2.blur(covered, (width, width)), 127, 0, cv2.THRESH_TRUNC)[1]
    dense = cv2.compare(crumbs, cv2.convertScaleAbs(255 - room, alpha=_BRASH), cv2.CMP_GT)
    result: np.ndarray = np.zeros_like(rest)
    for contour in outer_contours(dense):
        window = window_round(contour, 0, contrast.shape)
        if (area := pixel_count(contour)) < width**2:
            continue
        mask = region_mask([contour], window) & dense[window]
        is_small = area < (1.5 * largest_glint) ** 2
        if not (is_small and (contrast[window] & mask).max() == OVEREXPOSED):
            result[window] |= mask
    return result


class _Judge:
    """Tells floes from specks, floor markings and reflections."""

    def __init__(self, contrast: Pixels, smallest: float, largest_glint: float) -> None:
        self._contrast, self._smallest, self._largest_glint = contrast, smallest, largest_glint
        self._rise = cv2.morphologyEx(contrast, cv2.MORPH_GRADIENT, SQUARE)
        self._brightest_near = cv2.dilate(contrast, SQUARE, iterations=2)

    def floes_among(self, regions: list[Region]) -> list[Contour]:
        return [region[0] for region in regions if self._is_floe(region[0])]

    def _is_floe(self, contour: Contour) -> bool:
        area, count = pixel_count(contour), len(contour)
        if area < self._smallest**2 or 4 * area / count < self._smallest:
            return False
        edge = contour[:, 1], contour[:, 0]
        if np.count_nonzero(self._brightest_near[edge] > _PALEST_ICE) < 0.3 * count:
            return False
        rise = self._rise[edge]
        clipped = self._overexposed(contour) / area if area < self._largest_glint**2 else 0.0
        if clipped > 0.1 and area <= (self._largest_glint / 2) ** 2:
            return False
        if clipped > 0.25:  # overexposed ice looks like a glint too, but has no halo
            return bool(np.median(rise) > ICE)
        sharp = _SHARP_EDGE if clipped > 0.05 else _SOFT_EDGE
        if np.count_nonzero(rise > sharp) > 0.2 * count:
            return True
        return bool(area > 0.5 * self._contrast.size)  # all ice, with no shore in view

    def _overexposed(self, contour: Contour) -> int:
        window = window_round(contour, 0, self._contrast.shape)
        inside = self._contrast[window] & region_mask([contour], window)
        return int(np.count_nonzero(inside == OVEREXPOSED))
