"""Profile `tank`: white floes on darker water, with glare and markings on the floor."""

import cv2
import numpy as np

from icenav_ros.perception.contrast import ICE, OVEREXPOSED
from icenav_ros.perception.raster import Contour, disc, pixel_count, region_mask, window_round
from icenav_ros.perception.splitting import Region, regions_of, split_region
from icenav_ros.world.camera import Pixels

_PALEST_ICE = 0.62 * ICE
_SOFT_EDGE = 0.3 * ICE  # rise across the edge of a halo; a shore has nearly all of ICE
_SQUARE = np.ones((3, 3), np.uint8)


def ice_mask(contrast: Pixels) -> Pixels:
    """Return 255 for the pixels nearer to ice than to water."""
    return np.asarray(cv2.threshold(contrast, ICE // 2, 255, cv2.THRESH_BINARY)[1])


def segment_tank(contrast: Pixels, smallest: float, largest_glint: float) -> list[Contour]:
    """Return the floes in the result of `ice_contrast`. Widths are in pixels."""
    mask = cv2.morphologyEx(ice_mask(contrast), cv2.MORPH_OPEN, disc(max(0.55 * smallest, 3)))
    return [
        floe[0]
        for region in regions_of(mask, smallest)
        for floe in split_region(region, contrast, smallest)
        if _is_floe(floe, contrast, smallest, largest_glint)
    ]


def _is_floe(region: Region, contrast: Pixels, smallest: float, largest_glint: float) -> bool:
    area = pixel_count(region[0])
    if area < smallest**2 or 4 * area / len(region[0]) < smallest:
        return False
    window = window_round(region[0], 2, contrast.shape)
    patch, mask = contrast[window], region_mask(region, window)
    if cv2.mean(patch, mask)[0] < _PALEST_ICE:
        return False
    cols, rows = (region[0] - [window[1].start, window[0].start]).T
    rise = cv2.morphologyEx(patch, cv2.MORPH_GRADIENT, _SQUARE)[rows, cols]
    if area < largest_glint**2 and np.count_nonzero(patch & mask == OVEREXPOSED) > 0.25 * area:
        # Overexposed ice looks like a glint too, but has no halo.
        return bool(area > (largest_glint / 2) ** 2 and np.median(rise) > ICE)
    return bool(np.mean(rise > _SOFT_EDGE) > 0.2)
