"""Parts rafts of identical floes, which many tanks cut from one pattern.

Where most floes in a picture have one shape, a larger region is explained as overlapping copies of
it. That parts floes which lie flush or on top of each other, and so leave no notches.
"""

import heapq
from collections.abc import Sequence

import cv2
import numpy as np

from icenav_ros.perception.raster import (
    SQUARE,
    Contour,
    Window,
    disc,
    outer_contours,
    region_mask,
    signed_depth,
    window_round,
)
from icenav_ros.perception.tank.splitting import Region
from icenav_ros.world.arrays import Floats
from icenav_ros.world.cameras.model import Pixels

_LEAST_COPIES, _LEAST_SHARE, _SIZE_TOLERANCE = 6, 0.3, 0.08
_LEAST_WIDTH, _GREATEST_RAFT = 14, 60  # px; floes
_TURN = 5  # degrees between the orientations tried
_LEAST_INSIDE = 0.94  # of a copy, on the region
_LEAST_OWN = 0.17  # of a copy, under no other
_LEAST_EXPLAINED = 0.7  # of the region's edge, along copies' edges
_Placing = tuple[Window, Pixels]  # a copy's mask and where it lies


class Pattern:
    """The shape that most floes share, in every distinct orientation."""

    def __init__(self, contour: Contour) -> None:
        moments = cv2.moments(contour)
        points = cv2.convexHull(contour)[:, 0] - np.divide(
            [moments['m10'], moments['m01']], moments['m00']
        )
        self.area = moments['m00']
        self.reach = int(np.hypot(*points.T).max()) + 2
        self.masks: list[Pixels] = []
        for angle in range(0, 360, _TURN):
            turned = points @ cv2.getRotationMatrix2D((0, 0), angle, 1)[:, :2] + self.reach
            mask = np.zeros((2 * self.reach + 1,) * 2, np.uint8)
            cv2.fillPoly(mask, [np.rint(16 * turned).astype(np.int32)], (1,), cv2.LINE_8, 4)
            is_repeat = angle >= 60 and np.sum(mask != self.masks[0]) < 0.1 * self.area
            if is_repeat and 360 % angle == 0:
                break
            self.masks.append(mask)

    @classmethod
    def shared_by(cls, floes: Sequence[Contour]) -> 'Pattern | None':
        """Return the pattern of these floes, or None if they are not mostly alike and convex."""
        if len(floes) < _LEAST_COPIES:
            return None
        areas = np.array([cv2.contourArea(floe) for floe in floes])
        ranked = np.sort(areas)
        neighbours = np.searchsorted(ranked, ranked * 1.1) - np.searchsorted(ranked, ranked / 1.1)
        alike = np.flatnonzero(
            np.abs(areas / ranked[neighbours.argmax()] - 1) < 2 * _SIZE_TOLERANCE
        )
        needed = max(_LEAST_COPIES, _LEAST_SHARE * len(floes))
        if len(alike) < needed:
            return None
        sizes = np.array([_measures(floes[index]) for index in alike.tolist()])
        typical = np.median(sizes, axis=0)
        deviation = np.abs(sizes / typical - 1)
        copies = np.sum(deviation.max(axis=1) < _SIZE_TOLERANCE)
        if copies < needed or typical[0] < _LEAST_WIDTH or typical[2] < 0.96 * typical[3]:
            return None
        return cls(floes[int(alike[np.argmin(deviation.sum(axis=1))])])

    def part(self, region: Region, contrast: Pixels) -> list[Region] | None:
        """Return a raft's floes, or None if the region is not a raft of this pattern."""
        if not 1.2 < cv2.contourArea(region[0]) / self.area < _GREATEST_RAFT:
            return None
        window = window_round(region[0], 2, contrast.shape)
        mask = np.pad(region_mask(region, window) // 255, self.reach)
        copies = self._cover(mask, np.pad(contrast[window], self.reach, 'edge'))
        if len(copies) < 2:
            return None
        depths = np.array([self._depth(copy, mask.shape) for copy in copies])
        deepest, shore = depths.max(axis=0), _edge(mask) > 0
        if np.mean(np.abs(deepest[shore]) < 3) < _LEAST_EXPLAINED:
            return None
        owners = np.where((mask > 0) & (deepest > -3), depths.argmax(axis=0), -1)
        corner = window[1].start - self.reach, window[0].start - self.reach
        parts = [(owners == index).astype(np.uint8) for index in range(len(copies))]
        rest = cv2.morphologyEx(mask * (owners < 0), cv2.MORPH_OPEN, disc(self.reach / 2))
        return [[contour] for part in (*parts, rest) for contour in outer_contours(part, corner)]

    def _candidates(self, mask: Pixels, contrast: Pixels) -> tuple[list[_Placing], Floats]:
        """Return placings that lie on the region, and how well edges back each."""
        steps = cv2.morphologyEx(contrast, cv2.MORPH_GRADIENT, SQUARE)
        seams = 0.4 * np.minimum(steps / np.float32(25), 1)
        edges = cv2.GaussianBlur(np.maximum(_edge(mask), seams), (3, 3), 0)
        area = mask.astype(np.float32)
        placings, support = [], []
        for shape in self.masks:
            inside = cv2.filter2D(area, -1, shape / np.float32(shape.sum()))
            fit = cv2.filter2D(edges, -1, _edge(shape) / np.float32(_edge(shape).sum()))
            fit *= inside > _LEAST_INSIDE
            peaks = (fit > 0) & (fit > cv2.dilate(fit, np.ones((5, 5), np.uint8)) - 0.003)
            for row, col in np.argwhere(peaks) - self.reach:
                placings.append((np.s_[row : row + len(shape), col : col + len(shape)], shape))
            support += fit[peaks].tolist()
        return placings, np.array(support)

    def _cover(self, mask: Pixels, contrast: Pixels) -> list[_Placing]:
        """Choose well-backed placings that cover new ice, then drop any that others make idle."""
        placings, support = self._candidates(mask, contrast)
        layers = np.zeros_like(mask)

        def share_under(placing: _Placing, count: int) -> float:
            window, shape = placing
            return np.count_nonzero(shape & (layers[window] == count)) / self.area

        chosen, queue = [], [(-2 * value, index) for index, value in enumerate(support)]
        heapq.heapify(queue)
        while queue:  # a placing's worth only falls, so most need not be looked at again
            _, index = heapq.heappop(queue)
            new = share_under(placings[index], 0)
            entry = -support[index] * new, index
            if new > _LEAST_OWN and queue and entry > queue[0]:
                heapq.heappush(queue, entry)
            elif new > _LEAST_OWN:
                chosen.append(placings[index])
                layers[placings[index][0]] += placings[index][1]
        while chosen:
            own = [share_under(placing, 1) for placing in chosen]
            if min(own) > _LEAST_OWN:
                break
            window, shape = chosen.pop(int(np.argmin(own)))
            layers[window] -= shape
        return chosen

    @staticmethod
    def _depth(placing: _Placing, shape: tuple[int, ...]) -> Floats:
        mask = np.zeros(shape, np.uint8)
        mask[placing[0]] = placing[1]
        return signed_depth(mask)


def _measures(contour: Contour) -> list[float]:
    """Return lengths that do not change as a floe turns."""
    areas = cv2.contourArea(contour), cv2.contourArea(cv2.convexHull(contour))
    return [*sorted(cv2.minAreaRect(contour)[1]), *np.sqrt(areas)]


def _edge(mask: Pixels) -> Pixels:
    return mask - cv2.erode(mask, SQUARE)
