"""Notices a fixed camera that has moved: its floes' edges no longer meet its neighbours'."""

import itertools
from collections.abc import Iterator, Mapping

import cv2
import numpy as np
import shapely

from icenav_ros.perception.mosaic import View
from icenav_ros.perception.raster import (
    SQUARE,
    outer_contours,
    overlap_of,
    pixel_count,
    region_mask,
    window_round,
)
from icenav_ros.perception.tank.levels import OVEREXPOSED
from icenav_ros.perception.tank.profile import ice_mask
from icenav_ros.world.arrays import Floats, Mask
from icenav_ros.world.cameras.model import Pixels
from icenav_ros.world.settings.perception import PerceptionSettings

_PAIRS_PER_SET = 8
_LEAST_SLACK = 3  # px between two views of one edge
_LEAST_EDGE = 30  # px of edges that each camera must show in the overlap
_MOST_ASTRAY = 0.35  # share of them that may have no partner; some lie along the shift
_CHECKS = 2  # in a row that a pair must fail
_USUAL_DRIFT = 0.2  # of `perception.fastest_floe`


class Agreement:
    """Compares a few overlaps with each set of frames. One without ice in it tells nothing."""

    def __init__(self, views: Mapping[str, View], settings: PerceptionSettings) -> None:
        self._views, self._settings = views, settings
        pairs = [
            (first, second)
            for first, second in itertools.combinations(views, 2)
            if views[first].outline.intersects(views[second].outline)
        ]
        self._turns: Iterator[tuple[str, str]] = itertools.cycle(pairs)
        self._per_set = min(_PAIRS_PER_SET, len(pairs))
        self._failed: dict[tuple[str, str], int] = {}  # checks in a row

    def check(self, time: float, hull: Floats | None) -> None:
        """Compare the next pairs. Beside the ship, ice moves between one frame and the next."""
        ship = shapely.Polygon(hull)
        for pair in itertools.islice(self._turns, self._per_set):
            first, second = (self._views[name] for name in pair)
            if time - min(first.time, second.time) > self._settings.stale_after:
                self._failed.pop(pair, None)
            elif (astray := self._share_astray(first, second, ship)) is not None:
                self._failed[pair] = (self._failed.get(pair, 0) + 1) * (astray > _MOST_ASTRAY)

    def doubts(self) -> dict[str, str]:
        """Return each camera that disagrees with as many neighbours as any of those does."""
        rivals: dict[str, list[str]] = {}
        for pair, count in self._failed.items():
            for name, other in (pair, pair[::-1]) if count >= _CHECKS else ():
                rivals.setdefault(name, []).append(other)
        return {
            name: f'it disagrees with {", ".join(sorted(others))} about the ice; has it moved?'
            for name, others in rivals.items()
            if all(len(others) >= len(rivals[other]) for other in others)
        }

    def _share_astray(self, first: View, second: View, ship: shapely.Geometry) -> float | None:
        own, other = (
            overlap_of(first.window, second.window),
            overlap_of(second.window, first.window),
        )
        shared, grid, settings = (
            first.seen[own] & second.seen[other],
            first.grid.part(own),
            self._settings,
        )
        if not shared.any() or first.picture is None or second.picture is None:
            return None
        drift = _USUAL_DRIFT * settings.fastest_floe * abs(first.time - second.time)
        slack = max((2 * settings.ship_margin + drift) / grid.resolution, _LEAST_SLACK)
        if not ship.is_empty:
            grid.fill(shared, shapely.get_coordinates(ship.buffer(ship.length / 8)), 0)
        pictures = first.picture[own], second.picture[other]
        edges = [self._edges(each, shared, grid.resolution) for each in pictures]
        # An edge at the rim may have its partner just outside.
        inner = cv2.erode(np.uint8(1) * shared, SQUARE, iterations=int(slack), borderValue=0) > 0
        if min(np.count_nonzero(each & inner) for each in edges) < _LEAST_EDGE:
            return None
        gaps = [cv2.distanceTransform((~each).astype(np.uint8), cv2.DIST_L2, 3) for each in edges]
        # The lesser, since glare adds edges to one camera alone.
        return min(float(np.mean(gaps[1 - i][edges[i] & inner] > slack)) for i in (0, 1))

    def _edges(self, picture: Pixels, shared: Pixels, resolution: float) -> Mask:
        if self._settings.profile == 'tank':
            ice = ice_mask(picture)
            # Each camera sees the lamps reflected in another place.
            for contour in outer_contours(ice):
                if pixel_count(contour) < (self._settings.largest_glint / resolution) ** 2:
                    window = window_round(contour, 0, ice.shape)
                    if (picture[window] & region_mask([contour], window)).max() == OVEREXPOSED:
                        cv2.fillPoly(ice, [contour], (0,))
        else:
            level = cv2.threshold(picture[shared > 0], 0, 255, cv2.THRESH_OTSU)[0]
            ice = cv2.threshold(cv2.medianBlur(picture, 3), level, 255, cv2.THRESH_BINARY)[1]
        ice = cv2.morphologyEx(ice, cv2.MORPH_OPEN, SQUARE)
        return np.asarray((ice - cv2.erode(ice, SQUARE)) & shared > 0)
