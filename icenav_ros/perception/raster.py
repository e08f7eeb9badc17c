"""Between pixels and outlines on the water."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
import shapely
from numpy.typing import NDArray

from icenav_ros.world.arrays import Floats
from icenav_ros.world.cameras.model import Pixels
from icenav_ros.world.outlines import outlines_of, signed_area, without_holes

Window = tuple[slice, slice]
Contour = NDArray[Any]  # (N, 2) columns and rows of every pixel on a region's edge

SQUARE = np.ones((3, 3), np.uint8)
_SUBPIXEL_BITS = 4
_BLOCK, _LEAST_HOLE = 512, 100  # px across, and px in all
_TOLERANCE = 0.9  # px by which an outline may stray from its contour


@dataclass(frozen=True)
class Grid:
    """Square pixels on the map. Columns run along +x and rows along +y."""

    x: float  # m, of the outer corner of pixel (0, 0)
    y: float
    resolution: float  # m
    shape: tuple[int, int]

    @classmethod
    def covering(cls, bounds: Sequence[float], resolution: float) -> 'Grid':
        """Return the grid over (least x, least y, greatest x, greatest y)."""
        x, y, right, top = bounds
        rows, cols = np.ceil(np.array([top - y, right - x]) / resolution - 1e-6).astype(int)
        return cls(x, y, resolution, (max(int(rows), 1), max(int(cols), 1)))

    def part(self, window: Window) -> 'Grid':
        """Return the grid of a window's pixels."""
        rows, cols = window
        x, y = self.x + cols.start * self.resolution, self.y + rows.start * self.resolution
        return Grid(x, y, self.resolution, (rows.stop - rows.start, cols.stop - cols.start))

    def to_map(self, pixels: NDArray[Any]) -> Floats:
        """Return the map positions of (..., 2) columns and rows."""
        return (pixels + 0.5) * self.resolution + np.array([self.x, self.y])

    def fill(self, image: np.ndarray, outline: Floats, value: int) -> None:
        """Set the pixels that an outline on the map covers or touches."""
        pixels = (outline - [self.x, self.y]) / self.resolution - 0.5
        if (pixels.max(axis=0) > -1).all() and (pixels.min(axis=0) < self.shape[::-1]).all():
            corners = np.rint(pixels * 2**_SUBPIXEL_BITS).astype(np.int32)
            cv2.fillPoly(image, [corners], (value,), cv2.LINE_8, _SUBPIXEL_BITS)

    def polygons(self, contours: Iterable[Contour]) -> list[shapely.Polygon]:
        """Return simple polygons with few corners, each with the area of its region's pixels."""
        return [polygon for polygon in self.polygon_each(contours) if not polygon.is_empty]

    def polygon_each(self, contours: Iterable[Contour]) -> list[shapely.Polygon]:
        """Return `polygons`, with an empty one in the place of a contour that encloses nothing."""
        rings, growths = [], []
        for contour in contours:
            corners = cv2.approxPolyDP(contour, _TOLERANCE, True)[:, 0]
            # A contour joins pixel centres, so it lies half a pixel inside the region.
            missing = pixel_count(contour) - cv2.contourArea(corners)
            growth = missing / (cv2.arcLength(corners, True) + 2) * self.resolution
            growths.append(growth if len(corners) > 2 else 0.0)
            rings.append(corners if len(corners) > 2 else corners[[0, 0, 0, 0]])
        if not rings:
            return []
        owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        inner = shapely.linearrings(self.to_map(np.concatenate(rings)), indices=owners)
        # Where a contour doubles back, GEOS divides by zero and then bevels the corner.
        with np.errstate(divide='ignore', invalid='ignore'):
            grown = shapely.buffer(
                shapely.polygons(inner), growths, join_style='mitre', mitre_limit=2
            )
        is_solid = shapely.get_num_interior_rings(grown) + shapely.get_num_geometries(grown) <= 1
        return [each if fine else solid(each) for each, fine in zip(grown, is_solid, strict=True)]

    def regions(self, mask: Pixels) -> list[Floats]:
        """Return outlines without holes that tile a mask. Small holes are filled."""
        outlines = []
        for row in range(0, self.shape[0], _BLOCK):
            for col in range(0, self.shape[1], _BLOCK):
                block = np.ascontiguousarray(mask[row : row + _BLOCK + 1, col : col + _BLOCK + 1])
                found, tree = cv2.findContours(
                    block, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE, offset=(col, row)
                )
                shapes = self.polygon_each(contour[:, 0] for contour in found)
                for index, contour in enumerate(found):
                    if (parent := tree[0, index, 3]) >= 0 and pixel_count(contour) > _LEAST_HOLE:
                        shapes[parent] -= shapes[index].buffer(-self.resolution)
                for index in np.flatnonzero(tree[0, :, 3] < 0).tolist() if found else ():
                    outlines += hole_free_outlines(shapes[index], self.resolution / 4)
        return [outline for outline in outlines if signed_area(outline) > self.resolution**2]


def solid(geometry: shapely.Geometry) -> shapely.Polygon:
    """Return a geometry's largest polygon, without holes."""
    return shapely.Polygon(outlines_of(geometry)[0])


def moved(shape: shapely.Geometry, shift: Floats) -> shapely.Geometry:
    """Return a shape somewhere else."""
    return shapely.transform(shape, lambda points: points + shift)


def hole_free_outlines(region: shapely.Geometry, resolution: float) -> list[Floats]:
    """Return outlines that tile a region, leaving out slivers from rounding to pixels."""
    opened = region.buffer(-2 * resolution, 2).buffer(2 * resolution, join_style='mitre')
    return without_holes(opened)


def pixel_count(contour: Contour) -> float:
    """Return how many pixels a contour encloses, by Pick's theorem."""
    return cv2.contourArea(contour) + len(contour) / 2 + 1


def outer_contours(mask: np.ndarray, corner: Any = (0, 0)) -> list[Contour]:
    """Return the edges of the regions in a mask whose first pixel is at `corner`."""
    offset = int(corner[0]), int(corner[1])
    found, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE, offset=offset)
    return [contour[:, 0] for contour in found]


def window_round(contour: Contour, margin: int, shape: tuple[int, ...]) -> Window:
    """Return the box round a contour, with a margin as far as the image allows."""
    x, y, width, height = cv2.boundingRect(contour)
    return (
        slice(max(y - margin, 0), min(y + height + margin, shape[0])),
        slice(max(x - margin, 0), min(x + width + margin, shape[1])),
    )


def overlap_of(own: Window, other: Window) -> Window:
    """Return the part of one window that another shares, in the first's pixels."""
    rows, cols = (
        slice(max(b.start - a.start, 0), max(min(a.stop, b.stop) - a.start, 0))
        for a, b in zip(own, other, strict=True)
    )
    return rows, cols


def region_mask(contours: Sequence[Contour], window: Window) -> Pixels:
    """Return a window's pixels: 255 within the first contour and not within the others."""
    rows, cols = window
    mask = np.zeros((rows.stop - rows.start, cols.stop - cols.start), np.uint8)
    cv2.drawContours(mask, contours, -1, (255,), cv2.FILLED, offset=(-cols.start, -rows.start))
    return mask


def filled(contours: Iterable[Contour], shape: tuple[int, ...]) -> Pixels:
    """Return 255 within any of the contours."""
    mask = np.zeros(shape, np.uint8)
    for contour in contours:  # drawn together, one inside another would be a hole
        cv2.fillPoly(mask, [contour], (255,))
    return mask


def disc(diameter: float) -> Pixels:
    """Return a round structuring element of about that diameter in pixels."""
    size = 2 * int(diameter / 2) + 1
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size))


def outline_of(polygon: shapely.Polygon) -> Floats:
    """Return the corners of a polygon with no holes, anticlockwise."""
    corners = shapely.get_coordinates(polygon)[:-1]
    return corners if signed_area(corners) > 0 else corners[::-1]


def signed_depth(mask: Pixels) -> Floats:
    """Return how far each pixel is inside a mask of ones: negative outside."""
    inside, outside = (cv2.distanceTransform(side, cv2.DIST_L2, 3) for side in (mask, 1 - mask))
    return inside - outside
