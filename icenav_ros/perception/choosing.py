"""Which profile suits a picture."""

from typing import Literal

import cv2
import numpy as np
import shapely

from icenav_ros.perception.contrast import UnusableFrameError, whiteness
from icenav_ros.perception.photograph import read_photograph
from icenav_ros.perception.raster import SQUARE, Grid
from icenav_ros.perception.sea.profile import segment_sea
from icenav_ros.perception.tank.levels import ICE, OVEREXPOSED, Levels
from icenav_ros.perception.tank.repeats import Pattern
from icenav_ros.world.arrays import Mask
from icenav_ros.world.cameras.model import Pixels
from icenav_ros.world.settings import Settings

_SIDE = 1000  # px, the side of the square whose area a picture is shrunk to
_WIDEST_TANK = 100.0  # m; a view that is wider both ways is of no tank


def choose_profile(
    pixels: Pixels, seen: Mask, metres_per_pixel: float, settings: Settings
) -> Literal['tank', 'sea']:
    """Return `tank` for even pieces on plain water, if they are alike or `sea` sees them too.

    Profile `tank` takes whatever is bright for ice, such as glitter or the sky in the water.
    """
    scale = min(max(_SIDE / np.sqrt(seen.size), 16 / min(seen.shape)), 1.0)
    white, inside = (
        cv2.resize(each[::-1], None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        for each in (whiteness(pixels), seen * np.uint8(255))
    )
    inside = cv2.inRange(inside, np.array(255), np.array(255))
    is_wide = min(seen.shape) * metres_per_pixel > _WIDEST_TANK
    try:
        contrast = Levels().contrast(white, inside).pixels
        if _mottling(cv2.medianBlur(contrast, 3)) > (0.1 if is_wide else 0.3):
            return 'sea'
        in_tank = settings.updated({'perception.profile': 'tank'})
        tank = read_photograph(pixels, metres_per_pixel, in_tank, seen)
        if Pattern.shared_by([(floe / metres_per_pixel).astype(np.int32) for floe in tank.floes]):
            return 'tank'
        contours = segment_sea(white, inside > 0, quick=True).floes
    except UnusableFrameError:
        return 'sea'
    if not (tank.floes and contours):
        return 'sea' if tank.floes or contours or tank.unexplained else 'tank'
    floes = np.array([shapely.Polygon(outline) for outline in tank.floes])
    others = shapely.STRtree(Grid(0, 0, metres_per_pixel / scale, white.shape).polygons(contours))
    own, other = others.query(floes, 'intersects')
    pairs = floes[own], others.geometries[other]
    is_match = 3 * shapely.area(shapely.intersection(*pairs)) > shapely.area(pairs).sum(axis=0)
    matched = shapely.area(pairs[0][is_match]).sum() / shapely.area(floes).sum()
    return 'tank' if matched > 0.6 else 'sea'


def _mottling(contrast: Pixels) -> float:
    """Return the share of what is not water that is neither even ice nor on the shore of any."""
    steps = cv2.morphologyEx(contrast, cv2.MORPH_GRADIENT, SQUARE)
    even = (contrast > 0.8 * ICE) & (steps < 0.1 * ICE) | (contrast == OVEREXPOSED)
    water = (contrast < 0.2 * ICE).astype(np.uint8)
    near = (cv2.dilate(each.astype(np.uint8), SQUARE, iterations=4) for each in (even, water))
    shores = cv2.bitwise_and(*near)
    icy = cv2.morphologyEx(1 - water, cv2.MORPH_OPEN, SQUARE, iterations=2) > 0
    return float(np.count_nonzero(icy & ~even & (shores == 0)) / max(icy.sum(), 0.1 * icy.size))
