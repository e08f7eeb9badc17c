"""The network's maps of one picture at every scale, and the masks that each scale proposes."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from icenav_ros.perception.network import predict
from icenav_ros.perception.raster import SQUARE, Window, outer_contours
from icenav_ros.perception.sea.scales import (
    features_of,
    resized,
    resized_mask,
    scales_for,
    straightened,
    stretched,
)
from icenav_ros.world.arrays import Floats, Integers, Mask
from icenav_ros.world.cameras.model import Pixels

FLOE, INTERIOR, CORE, WATER = range(4)  # the network's maps; brash is neither floe nor water
# Each is the least chance of a core and of a floe, and the greatest of brash.
CUTS = ((0.42, 0.5, 1.0), (0.65, 0.4, 0.15))
_SAMPLES = 32  # points in each mask, and on its rim
_LEAST_AREA = 8  # px, at its own scale
_FITTED = 0.4  # the say that the finest scale has in an outline
_SURE, _CLIPPED = 230, 245  # of 255


class Proposals:
    """Masks that a watershed grows from the cores in some maps, each known by a few points.

    Points are x + iy, as shares of the picture's width and height, and so hold at any scale.
    """

    def __init__(self, maps: Pixels, cut: Sequence[float]) -> None:
        self.labels = _grown(maps, *cut)
        self.areas = np.bincount(self.labels.ravel())
        self.windows: list[Window] = [np.s_[:, :], *ndimage.find_objects(self.labels)]
        self.masks = 1 + np.flatnonzero(self.areas[1:] >= _LEAST_AREA)  # their labels
        self.shares = self.areas / self.labels.size
        inside, rims = np.zeros((2, len(self.masks), _SAMPLES), complex)
        self.shapes = np.zeros((len(self.masks), 2))  # solidity and roundness
        shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        for index, label in enumerate(self.masks.tolist()):
            rows, cols = self.windows[label]
            mask, corner = self.labels[rows, cols] == label, complex(cols.start, rows.start)
            cells = np.flatnonzero(mask)
            down, across = np.divmod(cells[(shares * len(cells)).astype(int)], mask.shape[1])
            rim = max(outer_contours(mask.view(np.uint8)), key=len)
            inside[index] = corner + across + 1j * down
            rims[index] = corner + rim[(shares * len(rim)).astype(int)] @ [1, 1j]
            area, hull = cv2.contourArea(rim) + 1, cv2.convexHull(rim)
            solidity = area / (cv2.contourArea(hull) + 1)
            self.shapes[index] = solidity, 4 * np.pi * area / (cv2.arcLength(hull, True) + 4) ** 2
        normals = 1j * (np.roll(rims, -2, axis=1) - np.roll(rims, 2, axis=1))
        normals *= 2.5 / np.maximum(np.abs(normals), 1e-9)  # px, which spans a shore
        self.inside, self.rim, self.ashore, self.offshore = (
            (each.real + 0.5) / maps.shape[2] + 1j * (each.imag + 0.5) / maps.shape[1]
            for each in (inside, rims, rims - normals / 2, rims + normals)
        )

    def drawn(self, label: int, floe: Pixels) -> tuple[Window, Pixels]:
        """Return a mask's window on a finer map of what is `floe`, and the mask, fitted to that."""
        zooms = np.divide(floe.shape, self.labels.shape)
        around = tuple(slice(max(span.start - 2, 0), span.stop + 2) for span in self.windows[label])
        rows, cols = (
            slice(int(span.start * zoom), min(int(span.stop * zoom), limit))
            for span, zoom, limit in zip(around, zooms, floe.shape, strict=True)
        )
        top, left = (np.array([rows.start, cols.start]) + 0.5) / zooms - 0.5
        matrix = [
            [1 / zooms[1], 0, left - around[1].start],
            [0, 1 / zooms[0], top - around[0].start],
        ]
        soft = cv2.warpAffine(
            cv2.GaussianBlur((self.labels[around] == label) * np.uint8(255), (3, 3), 0),
            np.array(matrix),
            (cols.stop - cols.start, rows.stop - rows.start),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
        both = cv2.addWeighted(soft, 1 - _FITTED, floe[rows, cols], _FITTED, 0)
        return (rows, cols), cv2.threshold(both, 127, 255, cv2.THRESH_BINARY)[1]


class Level(NamedTuple):
    """One scale."""

    shade: np.ndarray
    seen: Mask
    maps: Pixels
    proposals: list[Proposals]  # one for each cut


class Pyramid(NamedTuple):
    """A picture, and its levels from fine to coarse."""

    grey: Pixels
    seen: Mask
    levels: list[Level]
    step: float  # from one scale to the next

    @classmethod
    def of(cls, grey: Pixels, seen: Mask, finest: float, step: float, cuts: int) -> 'Pyramid':
        """Run the network at scales `step` apart, from `finest` at most down to a thumbnail's."""
        whole, levels = straightened(stretched(grey, seen), seen), []
        for turns, scale in enumerate(scales_for(whole, seen, finest, step)):
            shade, shown = resized(whole, scale), resized_mask(seen, scale)
            # Each level is turned another way, so that the network's mistakes do not agree.
            turned = predict('sea', np.rot90(features_of(shade, shown), turns, (1, 2)))
            maps = np.ascontiguousarray(np.rot90(turned, -turns, (1, 2)))
            levels.append(Level(shade, shown, maps, [Proposals(maps, cut) for cut in CUTS[:cuts]]))
        return cls(grey, seen, levels, step)

    def proposals(self) -> list[tuple[int, Proposals]]:
        """Return each set of masks, after the index of its level."""
        return [(at, each) for at, level in enumerate(self.levels) for each in level.proposals]

    def level(self, index: int) -> Level:
        """Return a level, or the nearest that there is."""
        return self.levels[min(max(index, 0), len(self.levels) - 1)]

    def octave(self, count: int) -> Level:
        """Return the level that is so many halvings coarser than the finest."""
        return self.level(round(count / np.log2(self.step)))

    def summary(self) -> Floats:
        """Return the grey levels that stretching hides, and how much looks like ice and water."""
        every = self.seen.size // 100_000 + 1
        greys = self.grey.ravel()[::every][self.seen.ravel()[::every]]
        low, middle, high = np.quantile(greys if len(greys) else [0], [0.002, 0.5, 0.998]) / 255
        found = []
        for _, seen, maps, (masks, *_) in map(self.octave, (0, 1, 2)):
            found += [cv2.mean(maps[k], seen.view(np.uint8))[0] / 255 for k in (INTERIOR, WATER)]
            is_sure = sampled(maps[FLOE], masks.inside).mean(axis=1) > _SURE
            areas = masks.areas[masks.masks]
            found += [
                areas[is_sure].sum() / (areas.sum() + 100),
                min(areas[is_sure].max(initial=0) / 2000, 1),
            ]
        clipped = min(50 * np.mean(greys > _CLIPPED), 1) if len(greys) else 0
        return np.sqrt([middle, high, high - low, clipped, *found])


def sampled(planes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the values of a plane, or of a stack of them, at points."""
    rows, cols = planes.shape[-2:]
    down, across = (points.imag * rows).clip(0, rows - 1), (points.real * cols).clip(0, cols - 1)
    return planes[..., down.astype(int), across.astype(int)]


def _grown(maps: Pixels, least_core: float, least_floe: float, most_brash: float) -> Integers:
    from skimage.segmentation import watershed  # slow to import

    floe, interior, core, water = maps / np.float32(255)
    cores = (interior + core > 2 * least_core).astype(np.uint8)
    seeds = cv2.connectedComponents(cores, connectivity=4)[1]
    is_floe = (floe > least_floe) & (1 - floe - water < most_brash)
    # Only the cores' rims need to grow, which spares most of the work.
    inner = cv2.erode(cores, SQUARE) > 0
    grown = watershed(-(floe + interior + core), seeds, mask=is_floe & ~inner)
    return np.where(inner, seeds, grown)
