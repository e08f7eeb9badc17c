"""Joins the floes that the edge of a view cuts to what is remembered of them beyond it."""

import numpy as np
import shapely

from icenav_ros.perception.raster import moved, solid
from icenav_ros.world.cameras.reach import areas_of

_SAME = 0.3  # share of the smaller of two shapes that must overlap for them to be one floe
_ALIKE = 0.6  # share of their union that two views of one floe have in common
_GLIMPSE, _MOSTLY = 0.5, 0.75  # shares of a floe that lie in view


class MapFusion:
    """One view against the map.

    `edge` is where the view ends on open water, and `slack` how far short of it a shape may stop.
    """

    def __init__(
        self,
        shapes: list[shapely.Polygon],
        view: shapely.Geometry,
        edge: shapely.Geometry,
        slack: float,
    ) -> None:
        shapely.prepare([view, edge])
        self._view, self._edge, self._slack = view, edge, slack
        self._inner = view.buffer(-slack, join_style='mitre')
        self._seen = np.array(shapes, dtype=object)
        self._tree = shapely.STRtree(self._seen.copy())  # shapely 2.0.0 freezes its argument
        self._is_cut = shapely.dwithin(edge, self._seen, slack)
        self._groups = {index: [index] for index in range(len(shapes))}
        self._additions: dict[int, list[shapely.Geometry]] = {}

    def leftovers(self, known: np.ndarray, are_whole: list[bool]) -> dict[int, shapely.Polygon]:
        """Return by index what stands of the `known` floes that the view does not replace."""
        in_view = shapely.intersects(self._view, known)
        leftovers = {index: known[index] for index in np.flatnonzero(~in_view).tolist()}
        for index in np.flatnonzero(in_view & shapely.intersects(self._edge, known)).tolist():
            if (rest := self._meet(known[index], is_whole=are_whole[index])) is not None:
                leftovers[index] = rest
        return leftovers

    def shapes(self) -> list[shapely.Polygon]:
        """Return the shapes in view, made whole. Call `leftovers` first."""
        shapes = []
        for first, members in self._groups.items():
            if first == members[0]:
                rests = [rest for member in members for rest in self._additions.get(member, ())]
                pieces = [*self._seen[members], *rests]
                shapes.append(_joined(pieces, self._slack) if rests else pieces[0])
        return [shape for shape in shapes if not shape.is_empty]

    def _meet(self, floe: shapely.Polygon, *, is_whole: bool) -> shapely.Polygon | None:
        """Settle a floe that lies across the edge."""
        # GEOS cannot intersect a mix of areas and lines with a shape that has been emptied.
        visible, seen = areas_of(floe & self._view), self._seen
        parts = [each for each in self._tree.query(floe).tolist() if _is_same(seen[each], visible)]
        if len(parts) == 1 and _likeness(seen[parts[0]], visible) > _ALIKE:
            before, after = shapely.get_coordinates(shapely.centroid([visible, seen[parts[0]]]))
            is_whole &= (
                visible.area < _GLIMPSE * floe.area and np.hypot(*after - before) < self._slack
            )
            floe = floe if is_whole else moved(floe, (after - before) * visible.area / floe.area)
        elif not parts or not self._is_cut[parts].any():
            return self._rest_of(floe, visible)
        if is_whole:  # a look at all of it says more than one at a part
            seen[parts] = [self._solid(part - floe, least=part.area / 2) for part in seen[parts]]
            return floe
        rest = floe - self._inner
        if parts := [each for each in parts if seen[each].distance(rest) < self._slack]:
            self._additions.setdefault(parts[0], []).append(rest)
            members = sorted({member for each in parts for member in self._groups[each]})
            self._groups.update(dict.fromkeys(members, members))
        return None

    def _rest_of(self, floe: shapely.Polygon, visible: shapely.Geometry) -> shapely.Polygon | None:
        """Return what stands of a floe of which the view shows nothing."""
        if visible.area < _GLIMPSE * floe.area:
            return floe
        rest = self._solid(floe - self._view, least=(1 - _MOSTLY) * floe.area)
        return None if rest.is_empty else rest

    def _solid(self, shape: shapely.Geometry, *, least: float) -> shapely.Polygon:
        """Return the largest part of a shape, or an empty one if that is small or a sliver."""
        is_worth_keeping = shape.area > max(least, self._slack * shape.length / 4)
        return solid(shape) if is_worth_keeping else shapely.Polygon()


def _is_same(shape: shapely.Polygon, visible: shapely.Geometry) -> bool:
    return bool((shape & visible).area > _SAME * min(shape.area, visible.area))


def _likeness(first: shapely.Geometry, second: shapely.Geometry) -> float:
    shared = (first & second).area
    return float(shared / (first.area + second.area - shared))


def _joined(pieces: list[shapely.Geometry], slack: float) -> shapely.Polygon:
    grown = shapely.union_all(shapely.buffer(pieces, slack / 2, join_style='mitre', mitre_limit=2))
    closed = grown.buffer(-slack / 2, join_style='mitre', mitre_limit=2).simplify(slack / 6)
    return solid(closed) if closed.area else pieces[0]
