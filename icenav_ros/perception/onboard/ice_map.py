"""The ice round a ship whose cameras see a part of it at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from icenav_ros.perception.onboard.fusion import MapFusion
from icenav_ros.perception.raster import hole_free_outlines, moved, outline_of
from icenav_ros.perception.tracking import NOWHERE, Track, Tracker, vector
from icenav_ros.world.arrays import Floats
from icenav_ros.world.cameras.reach import areas_of
from icenav_ros.world.channel import Channel
from icenav_ros.world.ice import Floe, IceField
from icenav_ros.world.pose import Pose, to_body, to_map
from icenav_ros.world.settings import Settings
from icenav_ros.world.settings.perception import PerceptionSettings

_EDGE = 3  # px from the edge of a view within which a floe may go on beyond it
_FINE = 2.5  # px of the mosaic; looks with coarser pixels do not settle where two floes part
_PRIOR_FLOES = 3  # the weight of the assumed size of a floe against those that were seen
_BATCHES = 8  # in which water is forgotten


class Coverage:
    """Keeps a few regions, whatever the distance sailed."""

    def __init__(self, settings: PerceptionSettings) -> None:
        self._settings = settings
        self._recent: list[tuple[float, shapely.Geometry]] = []
        self._batches: list[tuple[float, shapely.Geometry]] = []  # each with its earliest time
        self.known: shapely.Geometry = shapely.Polygon()

    @property
    def since(self) -> float:
        """The time before which all is forgotten."""
        return self._batches[0][0] if self._batches else np.inf

    def carry(self, shift: Floats) -> None:
        """Move what is known with the ice."""
        if shift.any():
            for regions in (self._recent, self._batches):
                regions[:] = [(time, moved(region, shift)) for time, region in regions]

    def add(self, time: float, region: shapely.Geometry) -> None:
        """Note what is seen now, and forget what is too old."""
        settings = self._settings
        self._recent = [each for each in self._recent if time - each[0] <= settings.stale_after]
        self._recent.append((time, region))
        self._batches = [each for each in self._batches if time - each[0] <= settings.forget_after]
        if self._batches and time - self._batches[-1][0] < settings.forget_after / _BATCHES:
            time, earlier = self._batches.pop()
            region = self._joined([earlier, region])
        self._batches.append((time, region))
        self.known = self._joined([region for _, region in self._batches])

    def fresh(self) -> shapely.Geometry:
        """Return the water that is not stale."""
        return self._joined([region for _, region in self._recent])

    def _joined(self, regions: list[shapely.Geometry]) -> shapely.Geometry:
        union = areas_of(shapely.union_all(shapely.make_valid(regions)))
        return union.simplify(self._settings.resolution / 2)


class Look(NamedTuple):
    """What some cameras show at one moment."""

    time: float
    water: shapely.Geometry
    shapes: list[shapely.Polygon]
    pixel_sizes: Callable[[Floats], Floats]  # m, at points on the water
    misplacement: float = 0.0  # px by which an error of tilt may have moved it all
    unexplained: Sequence[shapely.Polygon] = ()  # neither a floe nor open water


@dataclass
class _Memory:
    pixel: float = math.inf  # m, of the look that its outline is from
    missing: float = 0.0  # m^2 of it that are thought to lie in water never seen


class IceMap:
    """Tracks the floes in view, and carries the others with the drift until they are forgotten."""

    def __init__(self, channel: Channel, settings: Settings) -> None:
        self._resolution = settings.perception.resolution
        self._tracker = Tracker(settings.perception, self._resolution)
        self._water, self._areal_density = channel.polygon, settings.ice.areal_density
        self._edge = _EDGE * self._resolution
        self._off_the_banks = channel.polygon.buffer(-self._edge)
        self._hull = settings.vessel.hull()
        self._assumed_area = math.pi * settings.planner.unseen_floe_radius**2
        self._coverage = Coverage(settings.perception)
        self._memories: dict[int, _Memory] = {}
        self._last_water = NOWHERE
        self._unexplained = np.empty(0, object)

    def take(self, look: Look, ship: Pose | None) -> None:
        """Bring the map up to the time of a look, and put in what that shows."""
        tracker = self._tracker
        tracker.predict(max(look.time, tracker.time))
        if (shift := vector(tracker.drift.velocity * tracker.elapsed)).any():
            self._coverage.carry(shift)
            self._unexplained = moved(self._unexplained, shift)
        hull = NOWHERE if ship is None else shapely.Polygon(to_map(self._hull, ship))
        if ship is not None:
            self._shove(ship, hull, look.water)
        self._coverage.add(tracker.time, look.water | hull)
        tracks = tracker.tracks = [t for t in tracker.tracks if t.seen_at >= self._coverage.since]
        piecing = MapFusion(
            look.shapes, look.water, look.water.boundary & self._off_the_banks, self._edge
        )
        known = np.array([track.shape for track in tracks], dtype=object)
        leftovers = piecing.leftovers(known, [not self._memories[t.id].missing for t in tracks])
        for index, leftover in leftovers.items():
            if leftover is not known[index]:
                tracks[index].reshape(leftover)
        out_of_view = {tracks[index] for index in leftovers}
        pairs = tracker.associate(piecing.shapes(), self._last_water, out_of_view=out_of_view)
        self._memories = {t.id: self._memories.get(t.id) or _Memory() for t in tracker.tracks}
        self._last_water = look.water
        self._note(look, pairs)
        self._note_unexplained(look)

    def ice(self, time: float) -> IceField:
        """Return all that is known, stamped with `time`."""
        floes = (
            Floe(
                track.id,
                track.outline,
                self._areal_density * (track.area + self._memories[track.id].missing),
                vector(track.velocity),
            )
            for track in self._tracker.floes()
        )
        known = self._coverage.known
        unseen, stale = self._water - known, (self._water & known) - self._coverage.fresh()
        return IceField.from_floes(
            floes,
            time=time,
            unseen=[
                *hole_free_outlines(unseen, self._resolution),
                *map(outline_of, self._unexplained),
            ],
            stale=hole_free_outlines(stale, self._resolution),
        )

    def _shove(self, ship: Pose, hull: shapely.Polygon, in_view: shapely.Geometry) -> None:
        """Move aside the floes that the ship has sailed into while they were out of view."""
        shapes = np.array([track.shape for track in self._tracker.tracks], dtype=object)
        for index in np.flatnonzero(shapely.intersects(hull, shapes)):
            track = self._tracker.tracks[index]
            overlap = shapely.get_coordinates(track.shape & hull)
            if len(overlap) and (track.shape & in_view).area < track.area / 2:
                side = np.sign(to_body(shapely.get_coordinates(track.shape.centroid), ship)[0, 1])
                depth = side * np.ptp(to_body(overlap, ship)[:, 1])
                shift = depth * np.array([-math.sin(ship.heading), math.cos(ship.heading)])
                track.reshape(moved(track.shape, shift))

    def _note(self, look: Look, pairs: list[tuple[Track, shapely.Polygon]]) -> None:
        """Take in the new outlines, velocities and sizes of the floes that were detected."""
        time, drift = self._tracker.time, self._tracker.drift
        shapes = np.array([shape for _, shape in pairs], dtype=object)
        centroids = shapely.get_coordinates(shapely.centroid(shapes))
        details = centroids.tolist(), look.pixel_sizes(centroids).tolist(), self._missing(shapes)
        for (track, shape), centroid, pixel, missing in zip(pairs, *details, strict=True):
            memory = self._memories[track.id]
            sigma = (pixel + self._resolution) / 3 + look.misplacement * pixel
            is_cut = bool(missing or memory.missing)
            track.observe(time, complex(*centroid), shape.area, sigma, is_cut=is_cut)
            if not _adds_nothing(shape, pixel, track, memory):
                track.reshape(shape)
                memory.pixel, memory.missing = pixel, missing
            if memory.pixel >= _FINE * self._resolution or memory.missing:
                track.streak = 1
        drift.update([track.motion for track, _ in pairs], self._tracker.elapsed)
        for track, _ in pairs:
            if not track.motion.differs_from(drift.velocity):
                track.velocity = drift.velocity

    def _note_unexplained(self, look: Look) -> None:
        """Replace what is unexplained in view, and drop what lies in water that is forgotten."""
        shapely.prepare([look.water, self._coverage.known])
        earlier = self._unexplained[shapely.intersects(self._coverage.known, self._unexplained)]
        in_view = shapely.intersects(look.water, earlier)
        rests = shapely.get_parts(shapely.difference(earlier[in_view], look.water))
        rests = rests[shapely.area(rests) > self._resolution * shapely.length(rests)]
        self._unexplained = np.array([*earlier[~in_view], *rests, *look.unexplained], dtype=object)

    def _missing(self, shapes: np.ndarray) -> list[float]:
        """Guess how much of each floe lies in unseen water: a cut one is likely of a usual size."""
        frontier = self._coverage.known.boundary & self._off_the_banks
        shapely.prepare(frontier)
        is_cut = shapely.dwithin(frontier, shapes, self._edge)
        whole = np.append(shapely.area(shapes[~is_cut]), [self._assumed_area] * _PRIOR_FLOES)
        usual = np.average(whole, weights=np.sqrt(whole))  # an edge is likelier to cut a wide one
        rims = shapely.buffer(shapes[is_cut], self._edge, quad_segs=1)
        cuts = shapely.length(shapely.intersection(rims, frontier))
        missing = np.zeros(len(shapes))
        missing[is_cut] = np.maximum(usual - shapely.area(shapes[is_cut]), cuts**2 / 6)
        return list(missing.tolist())


def _adds_nothing(shape: shapely.Polygon, pixel: float, track: Track, memory: _Memory) -> bool:
    """Whether a look is much coarser than the one remembered, and agrees with it."""
    if pixel < 2 * memory.pixel or memory.missing:
        return False
    return bool((shape ^ track.shape).area < pixel / 2 * shape.length)
