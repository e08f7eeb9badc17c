"""Holds the network's floes against the picture: a shore must show, and so must a crack."""

import cv2
import numpy as np

from icenav_ros.perception.raster import Contour, outer_contours, window_round
from icenav_ros.world.arrays import Mask
from icenav_ros.world.camera import Pixels

# Shades are shares of the way from water to ice.
_FAINTEST_SHORE, _FAINTEST_CRACK, _SAME_SHADE = 0.07, 0.08, 0.1
_LEAST_SHORE, _LEAST_CONTACT = 0.3, 0.25  # shares of an edge
_SMALLER = 0.3  # of a floe's area; equals that lie flush stay two
_SHEET = 16  # widths of a crack; the network sees a narrower floe whole


class Relief:
    """The steps and cracks of a picture whose finest `scale` is known."""

    def __init__(self, shade: np.ndarray, seen: Mask, scale: float) -> None:
        self._side = 2 * round(4 / scale) + 1
        self._square = np.ones((self._side, self._side), np.uint8)
        self._shade = cv2.GaussianBlur(shade, (0, 0), 1 / scale)
        self._inside = cv2.erode(seen.astype(np.uint8), self._square, borderValue=(0,)) > 0
        steps = cv2.morphologyEx(self._shade, cv2.MORPH_GRADIENT, self._square)
        self._is_flat = steps < _FAINTEST_SHORE

    def has_shore(self, floe: Contour) -> bool:
        """Whether enough of an outline shows. In wide plain water the network can only guess."""
        cols, rows = floe.T
        is_flat = self._is_flat[rows, cols][self._inside[rows, cols]]
        return bool(np.count_nonzero(~is_flat) >= _LEAST_SHORE * len(is_flat))

    def like(self, water: Mask) -> Mask:
        """Return what is flat, and as dark as most of the `water`."""
        level = np.median(self._shade[water]) if water.any() else -np.inf
        return np.asarray(self._is_flat & (self._shade < level + _FAINTEST_SHORE / 2))

    def mend(self, floes: list[Contour], rest: Pixels) -> tuple[list[Contour], Pixels]:
        """Join to each sheet the smaller floes, and patches of the `rest`, that no crack parts."""
        shade, square, count = self._shade, self._square, len(floes)
        pieces, rest = [*floes, *outer_contours(rest)], rest.copy()
        owners = np.full(shade.shape, -1, np.int32)
        for index in reversed(range(len(pieces))):
            cv2.fillPoly(owners, [pieces[index]], (index,))
        owners[(owners >= count) & (rest == 0)] = -1
        areas = np.bincount(owners.ravel() + 1, minlength=len(pieces) + 1)[1:]
        is_sheet = np.zeros(len(pieces) + 1, bool)  # the last is for no owner
        is_sheet[:count] = areas[:count] > (_SHEET * self._side) ** 2
        cracks, joined = cv2.morphologyEx(shade, cv2.MORPH_BLACKHAT, square), set()
        for index in np.argsort(areas)[np.sort(areas) < _SMALLER * areas.max(initial=0)].tolist():
            window = window_round(pieces[index], self._side, shade.shape)
            near = owners[window]
            if not is_sheet[near].any():
                continue
            piece = (near == index).astype(np.uint8)
            ring = cv2.dilate(piece, square) > piece
            neighbours = near[ring & is_sheet[near]]
            if not len(neighbours):
                continue
            floe = int(np.bincount(neighbours).argmax())
            contact = ring & (near == floe)
            if areas[index] > _SMALLER * areas[floe] or contact.sum() < _LEAST_CONTACT * ring.sum():
                continue
            seam = (cv2.dilate(contact.astype(np.uint8), square) & (ring | piece)) > 0
            own, theirs = (np.quantile(shade[window][each], 0.75) for each in (piece > 0, contact))
            crack = np.quantile(cracks[window][seam], 0.8)
            if abs(own - theirs) < _SAME_SHADE and crack < _FAINTEST_CRACK:
                gained = (piece > 0) | (seam & (near < 0) & _closed(piece | contact, square))
                near[gained], rest[window][gained] = floe, 0
                pieces[floe] = _outline(owners, floe, pieces[floe], pieces[index])
                joined.add(index)
        return [pieces[index] for index in range(count) if index not in joined], rest


def _closed(mask: Pixels, square: Pixels) -> Mask:
    return np.asarray(cv2.morphologyEx(mask, cv2.MORPH_CLOSE, square) > 0)


def _outline(owners: np.ndarray, owner: int, *parts: Contour) -> Contour:
    rows, cols = window_round(np.concatenate(parts), 1, owners.shape)
    mask = (owners[rows, cols] == owner).astype(np.uint8)
    return max(outer_contours(mask, (cols.start, rows.start)), key=len)
