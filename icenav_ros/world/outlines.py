"""Floe outlines: simple polygons as (N, 2) arrays, anticlockwise and not closed."""

import numpy as np
import shapely

from icenav_ros.world.arrays import Floats

# A tracing that crosses itself leaves loops far smaller than any second floe would be.
_SLIVER_SHARE = 0.02


def signed_area(outline: Floats) -> float:
    """Return the enclosed area, negative if the outline runs clockwise."""
    x, y = (outline - outline[0]).T
    return 0.5 * float(x[:-1] @ y[1:] - x[1:] @ y[:-1])


def canonical_outline(points: Floats) -> Floats:
    """Return the one spelling of an outline: anticlockwise from its least point, no repeats.

    Contact physics is chaotic, so two spellings of one field would otherwise run differently.
    """
    distinct = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]
    if len(distinct) < 3:
        return distinct
    if signed_area(distinct) < 0:
        distinct = distinct[::-1]
    return np.roll(distinct, -np.lexsort(distinct.T[::-1])[0], axis=0)


def repair_outline(points: Floats) -> list[Floats]:
    """Return the simple outlines that any ring of points encloses, largest first.

    Holes are filled and slivers dropped. A ring that encloses nothing gives an empty list.
    """
    outline = canonical_outline(np.asarray(points, dtype=float))
    if len(outline) < 3:
        return []
    polygon = shapely.Polygon(outline)
    if polygon.is_valid:
        return [outline]
    faces = shapely.polygonize(shapely.get_parts(shapely.node(polygon.exterior)))
    return outlines_of(shapely.union_all(shapely.get_parts(faces)), min_share=_SLIVER_SHARE)


def outlines_of(geometry: shapely.Geometry, *, min_share: float = 0.0) -> list[Floats]:
    """Return the outer rings of a geometry's polygons, largest first."""
    parts = [part for part in shapely.get_parts(geometry) if part.area > min_share * geometry.area]
    parts.sort(key=lambda part: -part.area)
    return [canonical_outline(shapely.get_coordinates(part.exterior)) for part in parts]
