"""Follows floes from one set of frames to the next, giving each a lasting id and a velocity."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
import shapely

from icenav_ros.perception.raster import Grid, outer_contours, signed_depth, solid
from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings.perception import PerceptionSettings

_MOSTLY = 0.6  # share of a floe within a shape that makes it part of that shape


@dataclass(eq=False)
class Track:
    """A floe and its motion."""

    id: int
    shape: shapely.Polygon
    whole_area: float  # m^2, when last in full view
    seen_at: float  # s
    parent: int | None = None  # the floe that it split from, until they are seen apart
    sightings: int = 1
    velocity: Floats = field(default_factory=lambda: np.zeros(2))

    @property
    def is_settled(self) -> bool:
        """Whether it is surely a floe of its own, to be kept apart from those it touches."""
        return self.sightings > 1 and self.parent is None


class Tracker:
    """Matches outlines to where known floes should now be."""

    def __init__(self, settings: PerceptionSettings, resolution: float) -> None:
        self._settings, self._resolution = settings, resolution
        self._ids = itertools.count()
        self._tracks: list[Track] = []
        self._time = -math.inf

    def update(
        self, time: float, shapes: list[shapely.Polygon], ship: shapely.Geometry
    ) -> list[Track]:
        """Return the floes, by id, given the `shapes` seen and the water that the `ship` hid."""
        elapsed = time - self._time if self._tracks else 0.0
        self._time = time
        expected = np.array([self._expect(track, elapsed) for track in self._tracks], dtype=object)
        matches, shapes = self._match(expected, shapes, elapsed)
        near_ship = shapely.intersects(expected, ship)
        kept = []
        for index, track in enumerate(self._tracks):
            hidden = expected[index] & ship if near_ship[index] else None
            if index in matches:
                shape = shapes[matches[index]]
                self._follow(track, shape if hidden is None else _mend(track, shape, hidden), time)
                track.whole_area = shape.area if hidden is None else track.whole_area
            elif hidden is not None and self._is_covered(track, hidden):
                track.shape, track.velocity = expected[index], track.velocity / 2
            else:
                continue
            kept.append(track)
        new = [shapes[index] for index in sorted(set(range(len(shapes))) - set(matches.values()))]
        born = [
            Track(next(self._ids), shape, shape.area, time, self._parent(shape, expected))
            for shape in new
        ]
        self._tracks = kept + born
        self._release_children()
        return self._tracks

    def _parent(self, shape: shapely.Polygon, expected: np.ndarray) -> int | None:
        holders = np.flatnonzero(shapely.contains(expected, shape.centroid))
        return self._tracks[holders[0]].id if len(holders) else None

    def _release_children(self) -> None:
        """Believe a split once water shows between the parts. Until then it may be a mistake."""
        shapes = {track.id: track.shape for track in self._tracks}
        for track in self._tracks:
            if track.parent is not None:
                parent = shapes.get(track.parent)
                if parent is None or track.shape.distance(parent) > 3 * self._resolution:
                    track.parent = None

    def _expect(self, track: Track, elapsed: float) -> shapely.Polygon:
        shift = track.velocity * min(elapsed, 2 * self._settings.velocity_smoothing)
        if math.hypot(*shift) < self._resolution / 2:
            return track.shape
        return shapely.transform(track.shape, lambda points: points + shift)

    def _is_covered(self, track: Track, hidden: shapely.Geometry) -> bool:
        recent = self._time - track.seen_at <= self._settings.memory
        return bool(recent and hidden.area > 0.4 * track.shape.area)

    def _follow(self, track: Track, shape: shapely.Polygon, time: float) -> None:
        before, after = track.shape, shape
        elapsed = time - track.seen_at
        # Gaining or losing a piece moves the centroid, though nothing has moved.
        if elapsed > 0 and abs(after.area - before.area) < 0.15 * before.area:
            start, end = shapely.get_coordinates(shapely.centroid([before, after]))
            gain = -math.expm1(-elapsed / self._settings.velocity_smoothing)
            gain = max(gain, 1 / track.sightings)
            track.velocity = track.velocity + gain * ((end - start) / elapsed - track.velocity)
        track.shape, track.seen_at, track.sightings = shape, time, track.sightings + 1

    def _match(
        self, expected: np.ndarray, shapes: list[shapely.Polygon], elapsed: float
    ) -> tuple[dict[int, int], list[shapely.Polygon]]:
        """Return the shape's index for each matched track's, and the shapes, unmerged."""
        if not shapes or not len(expected):
            return {}, shapes
        overlaps = _overlaps(expected, shapes)
        unmerged = self._unmerge(expected, shapes, overlaps)
        if len(unmerged) != len(shapes):
            shapes, overlaps = unmerged, _overlaps(expected, unmerged)
        areas = shapely.area(shapes)
        likeness = {
            (track, shape): shared / (expected[track].area + areas[shape] - shared)
            for (track, shape), shared in overlaps.items()
        }
        matches: dict[int, int] = {}
        _take_best({pair: value for pair, value in likeness.items() if value > 0.3}, matches)
        _take_best(self._jumps(expected, shapes, matches, elapsed), matches)
        _take_best({pair: value for pair, value in likeness.items() if value > 0.1}, matches)
        return matches, shapes

    def _jumps(
        self,
        expected: np.ndarray,
        shapes: list[shapely.Polygon],
        matches: dict[int, int],
        elapsed: float,
    ) -> dict[tuple[int, int], float]:
        """Score lost floes against new shapes of their size: a small one outruns its own width."""
        lost = [index for index in range(len(expected)) if index not in matches]
        new = sorted(set(range(len(shapes))) - set(matches.values()))
        if not lost or not new:
            return {}
        tree = shapely.STRtree(shapely.centroid([shapes[index] for index in new]))
        centres = shapely.centroid(expected[lost])
        return {
            (lost[old], new[found]): -centres[old].distance(tree.geometries[found])
            for old, found in tree.query(
                centres, 'dwithin', self._settings.fastest_floe * elapsed
            ).T
            if 0.7 < shapes[new[found]].area / expected[lost[old]].area < 1.4
        }

    def _unmerge(
        self,
        expected: np.ndarray,
        shapes: list[shapely.Polygon],
        overlaps: dict[tuple[int, int], float],
    ) -> list[shapely.Polygon]:
        """Part each shape that is several known floes pressed together."""
        members: list[list[shapely.Polygon]] = [[] for _ in shapes]
        for (track, shape), shared in overlaps.items():
            if self._tracks[track].is_settled and shared > _MOSTLY * expected[track].area:
                members[shape].append(expected[track])
        return [
            part
            for shape, floes in zip(shapes, members, strict=True)
            for part in (_divide(shape, floes, self._resolution) if len(floes) > 1 else [shape])
        ]


def _overlaps(expected: np.ndarray, shapes: list[shapely.Polygon]) -> dict[tuple[int, int], float]:
    tree = shapely.STRtree(shapes)
    tracks, found = tree.query(expected)
    before, after = expected[tracks], tree.geometries[found]
    # Most floes lie still, and then need no costly intersection.
    shared = np.minimum(shapely.area(before), shapely.area(after))
    moved = np.abs(shapely.bounds(before) - shapely.bounds(after)).max(axis=1, initial=0)
    changed = (moved > 0.05 * np.sqrt(shared)) | (shared < 0.95 * shapely.area(before))
    shared[changed] = shapely.area(shapely.intersection(before[changed], after[changed]))
    pairs = zip(tracks.tolist(), found.tolist(), strict=True)
    return dict(zip(pairs, shared.tolist(), strict=True))


def _take_best(scores: dict[tuple[int, int], float], matches: dict[int, int]) -> None:
    taken = set(matches.values())
    for track, shape in sorted(scores, key=lambda pair: (-scores[pair], pair)):
        if track not in matches and shape not in taken:
            matches[track] = shape
            taken.add(shape)


def _mend(track: Track, shape: shapely.Polygon, hidden: shapely.Geometry) -> shapely.Polygon:
    """Give a floe back the part that the ship hides, unless that makes it more than it was."""
    if shape.area > 0.97 * track.whole_area:
        return shape
    gap = shape.distance(hidden) + 0.02 * math.sqrt(shape.area)
    joined = (shape | hidden).buffer(gap, join_style='mitre').buffer(-gap, join_style='mitre')
    return solid(joined) if shape.area < joined.area < 1.05 * track.whole_area else shape


def _divide(
    shape: shapely.Polygon, floes: list[shapely.Polygon], resolution: float
) -> list[shapely.Polygon]:
    """Give each pixel of a shape to the floe that it is deepest in, or nearest to."""
    grid = Grid.covering(shape.buffer(2 * resolution).bounds, resolution / 2)
    depths = []
    for polygon in (shape, *floes):
        mask = np.zeros(grid.shape, np.uint8)
        grid.fill(mask, shapely.get_coordinates(polygon.exterior), 1)
        depths.append(signed_depth(mask))
    owners = np.where(depths[0] > 1, np.argmax(depths[1:], axis=0), -1)
    parts = []
    for index in range(len(floes)):
        contours = outer_contours((owners == index).astype(np.uint8))
        parts += grid.polygons(sorted(contours, key=len)[-1:])
    return parts
