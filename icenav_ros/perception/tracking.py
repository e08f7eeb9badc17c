"""Follows floes from one set of frames to the next, giving each a lasting id and a velocity."""

import itertools
import math

import numpy as np
import shapely

from icenav_ros.perception.raster import Grid, outer_contours, outline_of, signed_depth, solid
from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings.perception import PerceptionSettings

_MOSTLY = 0.6  # share of a floe within a shape that makes it part of that shape
_NO_SHIFT = np.zeros(2)


class Track:
    """A floe and its motion."""

    def __init__(self, number: int, shape: shapely.Polygon, time: float) -> None:
        self.id, self.seen_at, self.sightings = number, time, 1
        self.reshape(shape)
        self.whole_area = self.area  # when last in full view
        self.velocity: Floats = np.zeros(2)
        self.is_timed = False  # whether `velocity` has been measured yet
        self.parent: int | None = None  # the floe that it split from, until they are seen apart

    def reshape(self, shape: shapely.Polygon) -> None:
        """Set `shape`, and with it `outline` and `area`."""
        self.shape, self.outline, self.area = shape, outline_of(shape), float(shape.area)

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
        elapsed, self._time = time - self._time, time
        # The very same polygon as last time is a floe that has not moved.
        unclaimed = {id(shape): shape for shape in shapes}
        still, others = [], []
        for track in self._tracks:
            if unclaimed.pop(id(track.shape), None) is None:
                others.append(track)
            else:
                self._follow(track, track.shape)
                still.append(track)
        moved = self._update_moved(others, list(unclaimed.values()), ship, elapsed)
        self._tracks = sorted(still + moved, key=lambda track: track.id)
        self._release_children()
        for track in self._tracks:
            # What is first seen beside the ship may be one end of a floe that lies under it.
            if track.sightings == 2 and track.shape.distance(ship) < 2 * self._resolution:
                track.sightings = 1
        return self._tracks

    def doubt_partings(self) -> None:
        """Let the next shapes join any floes, since a gap in the view may have parted one."""
        for track in self._tracks:
            track.sightings = 1

    def _update_moved(
        self,
        tracks: list[Track],
        shapes: list[shapely.Polygon],
        ship: shapely.Geometry,
        elapsed: float,
    ) -> list[Track]:
        expected = np.array([self._expect(track, elapsed) for track in tracks], dtype=object)
        shapes = self._unmerge(expected[[track.is_settled for track in tracks]], shapes)
        matches = _match(expected, shapes, reach=self._settings.fastest_floe * elapsed)
        near_ship = shapely.intersects(expected, ship)
        kept = []
        for index, track in enumerate(tracks):
            hidden = expected[index] & ship if near_ship[index] else None
            if index in matches:
                shape = shapes[matches[index]]
                self._follow(track, shape if hidden is None else _mend(track, shape, hidden))
                track.whole_area = track.area if hidden is None else track.whole_area
                kept.append(track)
            elif hidden is not None and self._is_covered(track, hidden):
                track.reshape(expected[index])
                track.velocity = track.velocity / 2
                kept.append(track)
        for index in sorted(set(range(len(shapes))) - set(matches.values())):
            born = Track(next(self._ids), shapes[index], self._time)
            holders = np.flatnonzero(shapely.contains(expected, born.shape.centroid))
            born.parent = tracks[int(holders[0])].id if len(holders) else None
            kept.append(born)
        return kept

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
        return bool(recent and hidden.area > 0.4 * track.area)

    def _follow(self, track: Track, shape: shapely.Polygon) -> None:
        elapsed, before, area_before = self._time - track.seen_at, track.shape, track.area
        shift = _NO_SHIFT
        if shape is not before:
            track.reshape(shape)
            shift = np.diff(shapely.get_coordinates(shapely.centroid([before, shape])), axis=0)[0]
        # Gaining or losing a piece moves the centroid, though nothing has moved.
        if elapsed > 0 and abs(track.area - area_before) < 0.15 * area_before:
            gain = -math.expm1(-elapsed / self._settings.velocity_smoothing)
            gain = max(gain, 1 / track.sightings)
            track.velocity = (1 - gain) * track.velocity + gain / elapsed * shift
            track.is_timed = True
        track.seen_at, track.sightings = self._time, track.sightings + 1

    def _unmerge(self, known: np.ndarray, shapes: list[shapely.Polygon]) -> list[shapely.Polygon]:
        """Part each shape that is several known floes pressed together."""
        members: list[list[shapely.Polygon]] = [[] for _ in shapes]
        for (floe, shape), shared in _overlaps(known, shapes).items():
            if shared > _MOSTLY * known[floe].area:
                members[shape].append(known[floe])
        return [
            part
            for shape, floes in zip(shapes, members, strict=True)
            for part in (_divide(shape, floes, self._resolution) if len(floes) > 1 else [shape])
        ]


def _match(expected: np.ndarray, shapes: list[shapely.Polygon], reach: float) -> dict[int, int]:
    """Return the index of the shape that each expected floe has become, where there is one."""
    if not shapes or not len(expected):
        return {}
    before, after = shapely.area(expected), shapely.area(shapes)
    likeness = {
        (floe, shape): shared / (before[floe] + after[shape] - shared)
        for (floe, shape), shared in _overlaps(expected, shapes).items()
    }
    # A small floe can move by more than its width, and is then known by its size.
    starts, ends = shapely.centroid(expected), shapely.STRtree(shapely.centroid(shapes))
    floes, found = ends.query(starts, 'dwithin', reach)
    distances = shapely.distance(starts[floes], ends.geometries[found])
    nearness = {
        (floe, shape): -distance
        for floe, shape, distance in zip(floes.tolist(), found.tolist(), distances, strict=True)
        if 0.7 < after[shape] / before[floe] < 1.4
    }
    matches: dict[int, int] = {}
    _take_best({pair: value for pair, value in likeness.items() if value > 0.3}, matches)
    _take_best(nearness, matches)
    _take_best({pair: value for pair, value in likeness.items() if value > 0.1}, matches)
    return matches


def _overlaps(expected: np.ndarray, shapes: list[shapely.Polygon]) -> dict[tuple[int, int], float]:
    tree = shapely.STRtree(shapes)
    tracks, found = tree.query(expected)
    before, after = expected[tracks], tree.geometries[found]
    # Floes that are where they were expected need no costly intersection.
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
