"""Each scale proposes floes. Those that are clearest, and that most scales agree on, are kept."""

import itertools
from collections.abc import Sequence

import cv2
import numpy as np
from scipy import ndimage

from icenav_ros.perception.raster import Contour, Window, disc, outer_contours, region_mask
from icenav_ros.perception.sea.network import CORE, FLOE, INTERIOR
from icenav_ros.perception.sea.relief import Relief
from icenav_ros.world.arrays import Floats, Integers
from icenav_ros.world.camera import Pixels

_CORE_CHANCE, _FLOE_CHANCE = 0.42, 0.45
_LEAST_AREA, _LEAST_DRAWN = 12, 6  # px, at its own scale and in the picture
_VOTE_WORTH, _VOTE_RANK, _MOST_VOTES = 0.03, 0.08, 8  # towards being kept, and to going first
_USUAL_SOLIDITY, _NOTCH_COST, _MOST_NOTCH_COST = 0.92, 0.7, 0.15
_WEAK_SHORE_COST = 0.2
_FINER_SAY, _USUAL_LOSS, _LOSS_COST = 0.7, 0.1, 2.0
_LEAST_MERIT = 0.55
_MOST_OVERLAP = 0.15
_SAME_FLOE = 0.85  # share of the union
_SQUARE = np.ones((3, 3), np.uint8)


class Proposals:
    """The floes that the network's maps show at one scale, each grown from its core.

    From afar, close pack looks like one floe, so a `finer` scale has a say in what is clear.
    """

    def __init__(self, chances: Pixels, finer: 'Proposals | None') -> None:
        from skimage.segmentation import watershed  # slow to import

        floe, interior, core = (chances[each] / np.float32(255) for each in (FLOE, INTERIOR, CORE))
        height = (floe + interior + core) / 3
        cores = (interior + core > 2 * _CORE_CHANCE).astype(np.uint8)
        seeds = cv2.connectedComponents(cores, connectivity=4)[1]
        # Brash passes for ice but has no interior, so asking for both keeps it off the shores.
        is_floe = 2 * floe + interior > 3 * _FLOE_CHANCE
        # Only the cores' rims need to grow, which spares most of the work.
        inner = cv2.erode(cores, _SQUARE) > 0
        grown = watershed(-height, seeds, mask=is_floe & ~inner)
        self.labels: Integers = np.where(inner, seeds, grown)
        self.areas = np.bincount(self.labels.ravel())
        levels = self.labels.astype(np.float32)
        shore = cv2.morphologyEx(levels, cv2.MORPH_GRADIENT, disc(3))
        self._solid: np.ndarray = floe
        if finer is not None:
            before = cv2.resize(finer._solid, height.shape[::-1], interpolation=cv2.INTER_AREA)
            self._solid = floe + _FINER_SAY * (np.minimum(before, floe) - floe)
        self.clarity = self._means(height, self.labels > 0)
        lost = self._means(floe - self._solid, self.labels > 0)
        self.clarity -= _LOSS_COST * np.maximum(lost - _USUAL_LOSS, 0)
        self.clarity -= _WEAK_SHORE_COST * self._means(interior, shore > 0)
        self.clarity[0], self.clarity[self.areas < _LEAST_AREA] = -np.inf, -np.inf
        self.windows: list[Window] = [np.s_[:, :], *ndimage.find_objects(self.labels)]

    def overlaps(self, finer: 'Proposals') -> tuple[Integers, Integers, Floats]:
        """Return labels here and in `finer` that meet, and the share of their union in common."""
        size, count = self.labels.shape[::-1], len(finer.areas)
        theirs = cv2.resize(finer.labels, size, interpolation=cv2.INTER_NEAREST_EXACT)
        both = (self.labels > 0) & (theirs > 0)
        pairs = self.labels[both].astype(np.int64) * count + theirs[both]
        pairs, common = np.unique(pairs, return_counts=True)
        own, other = np.divmod(pairs, count)
        union = self.areas[own] + np.bincount(theirs.ravel(), minlength=count)[other] - common
        shares = common / union * np.isfinite(self.clarity[own] + finer.clarity[other])
        return own, other, shares

    def notch_cost(self, label: int) -> float:
        """Return the merit that a floe loses for its notches, which a clump of floes has."""
        mask = (self.labels[self.windows[label]] == label).astype(np.uint8)
        contour = max(outer_contours(mask), key=len)
        solidity = (cv2.contourArea(contour) + 1) / (cv2.contourArea(cv2.convexHull(contour)) + 1)
        return min(_NOTCH_COST * max(_USUAL_SOLIDITY - solidity, 0), _MOST_NOTCH_COST)

    def drawn(self, label: int, shape: tuple[int, ...]) -> tuple[Window, Pixels]:
        """Return the window round a floe in a picture of this shape, and the floe's mask in it."""
        spans, zooms = self.windows[label], np.divide(shape, self.labels.shape)
        rows, cols = (
            slice(int(span.start * zoom), min(int(np.ceil(span.stop * zoom)), limit))
            for span, zoom, limit in zip(spans, zooms, shape, strict=True)
        )
        around = tuple(slice(max(span.start - 1, 0), span.stop + 1) for span in spans)
        top, left = (np.array([rows.start, cols.start]) + 0.5) / zooms - 0.5
        matrix = [
            [1 / zooms[1], 0, left - around[1].start],
            [0, 1 / zooms[0], top - around[0].start],
        ]
        soft = cv2.warpAffine(
            (self.labels[around] == label) * np.uint8(255),
            np.array(matrix),
            (cols.stop - cols.start, rows.stop - rows.start),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
        return (rows, cols), cv2.threshold(soft, 127, 255, cv2.THRESH_BINARY)[1]

    def _means(self, values: np.ndarray, where: np.ndarray) -> Floats:
        labels, count = self.labels[where], len(self.areas)
        totals = np.bincount(labels, values[where], count)
        return totals / np.maximum(np.bincount(labels, minlength=count), 1)


def elect(scales: Sequence[Proposals], step: float, relief: Relief, free: Pixels) -> list[Contour]:
    """Return the best floes that do not overlap, and clear them from `free`, which is 0 or 255.

    `scales` go from fine to coarse, `step` apart.
    """
    votes = [np.zeros(len(each.areas)) for each in scales]
    finest: dict[tuple[int, int], tuple[int, int]] = {}  # the best outline of the same floe
    for fine, coarse in itertools.combinations(range(len(scales)), 2):
        own, other, shares = scales[coarse].overlaps(scales[fine])
        agreement = np.clip((shares - 0.5) / 0.3, 0, 1) * 2 * np.log2(step)
        votes[coarse] += np.bincount(own, agreement, len(votes[coarse]))
        votes[fine] += np.bincount(other, agreement, len(votes[fine]))
        for label, twin in np.column_stack([own, other])[shares > _SAME_FLOE].tolist():
            finest.setdefault((coarse, label), (fine, twin))
    ranked = []
    for index, scale in enumerate(scales):
        support = np.minimum(votes[index], _MOST_VOTES)
        merits = scale.clarity + _VOTE_WORTH * support
        for label in np.flatnonzero(merits > _LEAST_MERIT).tolist():
            merits[label] -= scale.notch_cost(label)
        ranks = merits + _VOTE_RANK * support
        ranked += [(ranks[i], index, i) for i in np.flatnonzero(merits > _LEAST_MERIT).tolist()]
    ranked.sort(reverse=True)
    floes, seen = [], free.copy()
    for index, label in dict.fromkeys(finest.get(each[1:], each[1:]) for each in ranked):
        window, mask = scales[index].drawn(label, free.shape)
        left = mask & free[window]
        wanted = max((1 - _MOST_OVERLAP) * np.count_nonzero(mask & seen[window]), _LEAST_DRAWN)
        if np.count_nonzero(left) >= wanted:
            contour = max(outer_contours(left, (window[1].start, window[0].start)), key=len)
            solid = region_mask([contour], window)
            enclosed = np.count_nonzero(solid & seen[window] & ~free[window])
            if enclosed < _LEAST_DRAWN and relief.has_shore(contour):
                free[window] &= ~solid
                floes.append(contour)
    return floes
