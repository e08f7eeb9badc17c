"""Spares the work of segmenting floes that have not moved, which is most of them."""

from typing import NamedTuple

import cv2
import numpy as np
import shapely

from icenav_ros.perception.raster import SQUARE, Contour, Grid
from icenav_ros.perception.tank.levels import ICE
from icenav_ros.perception.tank.profile import segment_tank, unexplained
from icenav_ros.world.cameras.model import Pixels
from icenav_ros.world.settings.perception import PerceptionSettings

_CHANGE = 0.12 * ICE  # what a shift of a fifth of a pixel does to a pixel on the shore
_CHANGED_SHARE = 0.06


class _Found(NamedTuple):
    contour: Contour
    shore: Pixels  # the contrast on and beside the contour when it was found
    polygon: shapely.Polygon


class SteadySegmenter:
    """Profile `tank` for a series of mosaics: a floe whose shore looks the same is kept."""

    def __init__(self, grid: Grid, settings: PerceptionSettings) -> None:
        self._grid = grid
        self._smallest = settings.smallest_floe / grid.resolution
        self._largest_glint = settings.largest_glint / grid.resolution
        self._found: list[_Found] = []

    def forget(self) -> None:
        """Segment all of the next mosaic afresh."""
        self._found = []

    def segment(self, contrast: Pixels) -> list[shapely.Polygon]:
        """Return the floes in the next mosaic."""
        # A contour runs inside its floe. The eroded picture shows what lies just outside it.
        shores = cv2.merge([contrast, cv2.erode(contrast, SQUARE)])
        found = self._unmoved(shores)
        known = [floe.contour for floe in found]
        contours = segment_tank(contrast, self._smallest, self._largest_glint, known)
        for contour, polygon in zip(contours, self._grid.polygon_each(contours), strict=True):
            if not polygon.is_empty:
                found.append(_Found(contour, shores[contour[:, 1], contour[:, 0]], polygon))
        self._found = found
        return [floe.polygon for floe in found]

    def unexplained(self, contrast: Pixels) -> Pixels:
        """Return 255 for what the last floes leave unexplained in their mosaic."""
        floes = [floe.contour for floe in self._found]
        return unexplained(contrast, floes, self._smallest, self._largest_glint)

    def _unmoved(self, picture: Pixels) -> list[_Found]:
        if not self._found:
            return []
        contours, shores, _ = zip(*self._found, strict=True)
        cols, rows = np.concatenate(contours).T
        inside, outside = cv2.absdiff(picture[rows, cols], np.concatenate(shores)).T
        changed = (inside > _CHANGE) | (outside > ICE / 2)
        lengths = np.array([len(shore) for shore in shores])
        shares = np.add.reduceat(changed, np.cumsum(lengths) - lengths, dtype=int) / lengths
        return [self._found[index] for index in np.flatnonzero(shares < _CHANGED_SHARE).tolist()]
