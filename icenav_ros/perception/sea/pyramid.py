"""The network's maps of one picture at every scale, and the floes that each scale proposes."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from icenav_ros.perception.raster import Window, outer_contours
from icenav_ros.perception.sea.network import FLOE, INTERIOR, WATER, predict, stretched
from icenav_ros.perception.sea.scales import resized, resized_mask, scales_for, straightened
from icenav_ros.world.arrays import Floats, Integers, Mask
from icenav_ros.world.cameras.model import Pixels

SAMPLES = 32  # points in each mask, and on its rim
_CORE_CHANCE, _FLOE_CHANCE, _MOST_BRASH = 0.42, 0.4, 0.1
_LEAST_AREA = 8  # px, at its own scale
_SURE, _CLIPPED = 230, 245  # of 255
_SQUARE = np.ones((3, 3), np.uint8)


class Level:
    """One scale. Each mask is grown from a core by a watershed, and known by a few points.

    Points are x + iy, as shares of the picture's width and height, and so hold at any scale.
    """

    def __init__(self, shade: np.ndarray, seen: Mask) -> None:
        self.shade, self.seen, self.maps = shade, seen, predict(shade, seen)
        self.labels = _grown(self.maps)
        self.areas = np.bincount(self.labels.ravel())
        self.windows: list[Window] = [np.s_[:, :], *ndimage.find_objects(self.labels)]
        self.masks = 1 + np.flatnonzero(self.areas[1:] >= _LEAST_AREA)  # their labels
        inside, rims = np.zeros((2, len(self.masks), SAMPLES), complex)
        self.shapes = np.zeros((len(self.masks), 2))  # solidity and roundness
        shares = (np.arange(SAMPLES) + 0.5) / SAMPLES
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
            (each.real + 0.5) / shade.shape[1] + 1j * (each.imag + 0.5) / shade.shape[0]
            for each in (inside, rims, rims - normals / 2, rims + normals)
        )

    def drawn(self, label: int, shape: tuple[int, ...]) -> tuple[Window, Pixels]:
        """Return the window round a mask in a picture of this shape, and the mask in it."""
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


class Pyramid(NamedTuple):
    """A picture, and its levels from fine to coarse."""

    grey: Pixels
    seen: Mask
    levels: list[Level]
    step: float  # from one scale to the next

    @classmethod
    def of(cls, grey: Pixels, seen: Mask, finest: float, step: float) -> 'Pyramid':
        """Run the network at scales `step` apart, from `finest` at most down to a thumbnail's."""
        shade = straightened(stretched(grey, seen), seen)
        scales = scales_for(shade, seen, finest, step)
        return cls(
            grey, seen, [Level(resized(shade, s), resized_mask(seen, s)) for s in scales], step
        )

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
        for level in map(self.octave, (0, 1, 2)):
            seen = level.seen.view(np.uint8)
            found += [cv2.mean(level.maps[kind], seen)[0] / 255 for kind in (INTERIOR, WATER)]
            is_sure = sampled(level.maps[FLOE], level.inside).mean(axis=1) > _SURE
            areas = level.areas[level.masks]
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


def _grown(maps: Pixels) -> Integers:
    from skimage.segmentation import watershed  # slow to import

    floe, interior, core, water = maps / np.float32(255)
    cores = (interior + core > 2 * _CORE_CHANCE).astype(np.uint8)
    seeds = cv2.connectedComponents(cores, connectivity=4)[1]
    # What is neither floe nor water is brash, and a floe must not grow into that.
    is_floe = (floe > _FLOE_CHANCE) & (1 - floe - water < _MOST_BRASH)
    # Only the cores' rims need to grow, which spares most of the work.
    inner = cv2.erode(cores, _SQUARE) > 0
    grown = watershed(-(floe + interior + core), seeds, mask=is_floe & ~inner)
    return np.where(inner, seeds, grown)
