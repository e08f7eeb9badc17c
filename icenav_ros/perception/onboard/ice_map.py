"""The ice round a ship whose cameras see a part of it at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from icenav_ros.perception.onboard.coverage import Coverage, moved
from icenav_ros.perception.onboard.motion import Drift, Motion
from icenav_ros.perception.onboard.piecing import Piecing
from icenav_ros.perception.raster import hole_free_outlines, outline_of
from icenav_ros.perception.tracking import Track, Tracker
from icenav_ros.world.arrays import Floats
from icenav_ros.world.channel import Channel
from icenav_ros.world.ice import Floe, IceField
from icenav_ros.world.pose import Pose, to_body, to_map
from icenav_ros.world.settings import Settings

_NO_SHIP = shapely.Polygon()
_EDGE = 3  # px from the edge of a view within which a floe may go on beyond it
_FINE = 2.5  # px of the mosaic; looks with coarser pixels do not settle where two floes part
_PRIOR_FLOES = 3  # the weight of the assumed size of a floe against those that were seen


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
    motion: Motion
    pixel: float = math.inf  # m, of the look that its outline is from
    missing: float = 0.0  # m^2 of it that are thought to lie in water never seen


class IceMap(Tracker):
    """Tracks the floes in view, and carries the others with the drift until they are forgotten."""

    def __init__(self, channel: Channel, settings: Settings) -> None:
        super().__init__(settings.perception, settings.perception.resolution)
        self._water, self._areal_density = channel.polygon, settings.ice.areal_density
        self._edge = _EDGE * self._resolution
        self._off_the_banks = channel.polygon.buffer(-self._edge)
        self._hull = settings.vessel.hull()
        self._assumed_area = math.pi * settings.planner.unseen_floe_radius**2
        self._coverage, self._drift = Coverage(self._settings), Drift(self._settings)
        self._memories: dict[int, _Memory] = {}
        self._sighted: dict[int, shapely.Polygon] = {}
        self._unexplained = np.empty(0, object)

    def take(self, look: Look, ship: Pose | None) -> None:
        """Bring the map up to the time of a look, and put in what that shows."""
        time = max(look.time, self._time)
        elapsed = time - self._time if math.isfinite(self._time) else 0.0
        self._carry(elapsed)
        hull = _NO_SHIP if ship is None else shapely.Polygon(to_map(self._hull, ship))
        if ship is not None:
            self._shove(ship, hull, look.water)
        self._coverage.add(time, look.water | hull)
        self._tracks = [track for track in self._tracks if track.seen_at >= self._coverage.since]
        edge = look.water.boundary & self._off_the_banks
        known = np.array([track.shape for track in self._tracks], dtype=object)
        piecing = Piecing(look.shapes, look.water, edge, self._edge)
        leftovers = piecing.leftovers(
            known, [not self._memories[t.id].missing for t in self._tracks]
        )
        for index, leftover in leftovers.items():
            if leftover is not known[index]:
                self._tracks[index].reshape(leftover)
        self._sighted = {}
        self.update(time, [*piecing.shapes(), *leftovers.values()], _NO_SHIP)
        self._memories = {
            track.id: self._memories.get(track.id) or self._remember(track)
            for track in self._tracks
        }
        self._note(look, elapsed)
        self._note_unexplained(look)

    def ice(self, time: float) -> IceField:
        """Return all that is known, stamped with `time`."""
        floes = (
            Floe(
                track.id,
                track.outline,
                self._areal_density * (track.area + self._memories[track.id].missing),
                track.velocity,
            )
            for track in self._tracks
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

    def _expect(self, track: Track, elapsed: float) -> shapely.Polygon:
        return track.shape  # `_carry` has moved it

    def _follow(self, track: Track, shape: shapely.Polygon) -> None:
        if shape is not track.shape:
            self._sighted[track.id] = shape

    def _remember(self, born: Track) -> _Memory:
        self._sighted[born.id] = born.shape
        return _Memory(Motion(self._drift.velocity, self._settings))

    def _carry(self, elapsed: float) -> None:
        drift = self._drift.velocity
        self._coverage.carry(drift * elapsed)
        if drift.any():
            self._unexplained = moved(self._unexplained, drift * elapsed)
        coasting = 2 * self._settings.velocity_smoothing
        kept = math.exp(-elapsed / coasting)
        for track in self._tracks:
            own = track.velocity - drift
            shift = drift * elapsed + own * coasting * (1 - kept)
            if math.hypot(*shift) > self._resolution / 100:
                track.shape, track.outline = moved(track.shape, shift), track.outline + shift
            track.velocity = drift + own * kept

    def _shove(self, ship: Pose, hull: shapely.Polygon, in_view: shapely.Geometry) -> None:
        """Move aside the floes that the ship has sailed into while they were out of view."""
        shapes = np.array([track.shape for track in self._tracks], dtype=object)
        for index in np.flatnonzero(shapely.intersects(hull, shapes)):
            track = self._tracks[index]
            overlap = shapely.get_coordinates(track.shape & hull)
            if len(overlap) and (track.shape & in_view).area < track.area / 2:
                side = np.sign(to_body(shapely.get_coordinates(track.shape.centroid), ship)[0, 1])
                depth = side * np.ptp(to_body(overlap, ship)[:, 1])
                shift = depth * np.array([-math.sin(ship.heading), math.cos(ship.heading)])
                track.reshape(moved(track.shape, shift))

    def _note(self, look: Look, elapsed: float) -> None:
        """Take in the new outlines, velocities and sizes of the floes that were sighted."""
        tracks = [track for track in self._tracks if track.id in self._sighted]
        shapes = np.array([self._sighted[track.id] for track in tracks], dtype=object)
        places = shapely.get_coordinates(shapely.centroid(shapes))
        pixels = look.pixel_sizes(places).tolist()
        sightings = zip(tracks, shapes, places, pixels, self._missing(shapes), strict=True)
        for track, shape, place, pixel, missing in sightings:
            memory = self._memories[track.id]
            if missing or memory.missing or abs(shape.area / track.area - 1) > 0.15:
                memory.motion.lose()
            memory.motion.see(
                self._time, place, (pixel + self._resolution) / 3 + look.misplacement * pixel
            )
            if not _adds_nothing(shape, pixel, track, memory):
                track.shape, track.outline, track.area = shape, outline_of(shape), shape.area
                memory.pixel, memory.missing = pixel, missing
            is_clear = memory.pixel < _FINE * self._resolution and not memory.missing
            track.seen_at, track.sightings = self._time, track.sightings + 1 if is_clear else 1
        self._drift.update([self._memories[track.id].motion for track in tracks], elapsed)
        for track in tracks:
            track.velocity = self._memories[track.id].motion.believed(self._drift.velocity)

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
