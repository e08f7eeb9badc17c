"""Noticing that the ice has stopped the ship, backing off, and giving up in the end."""

import math
from collections import deque

import numpy as np
import shapely

from icenav_ros.planning.geometry.curves import Curve
from icenav_ros.planning.shared.routes import remainder
from icenav_ros.planning.shared.scene import Scene
from icenav_ros.world.arrays import Floats
from icenav_ros.world.errors import StuckError
from icenav_ros.world.pose import ShipState, to_map


class BesetWatch:
    """Remembers the ship's recent progress, and the places where it was stopped."""

    def __init__(self) -> None:
        self.blocked: list[Floats] = []  # outlines to keep away from, one for each attempt here
        self._recent: deque[ShipState] = deque()
        self._back_off: Curve | None = None
        self._back_off_ends = 0.0
        self._stopped_at = -math.inf  # the furthest station at which the ship was stopped
        self._stuck: ShipState | None = None

    def rest(self) -> None:
        """Take note that the ship is not trying to move."""
        self._recent.clear()
        self._back_off = None

    def back_off(self, scene: Scene) -> Curve | None:
        """Return the way astern while the ship should take it. Raises `StuckError` at last."""
        state, length = scene.state, scene.settings.vessel.length
        moved_since_stuck = self._stuck is not None and _distance(self._stuck, state) > length / 2
        if moved_since_stuck or scene.station > self._stopped_at + length:
            self.blocked, self._stuck, self._stopped_at = [], None, -math.inf
        if self._stuck is None and self._back_off is None and self._is_beset(scene):
            self._begin_attempt(scene)
        if self._stuck is not None:
            x, y, _ = self._stuck.pose
            raise StuckError(f'beset at ({x:.1f}, {y:.1f}) after {len(self.blocked)} back-offs')
        if self._back_off is not None:
            left = remainder(self._back_off, scene)
            done = left is None or left.length < length / 4 or state.time > self._back_off_ends
            self._back_off = None if done else left
        return self._back_off

    def _is_beset(self, scene: Scene) -> bool:
        planner, state = scene.settings.planner, scene.state
        self._recent.append(state)
        while len(self._recent) > 1 and self._recent[1].time <= state.time - planner.beset_time:
            self._recent.popleft()
        elapsed = state.time - self._recent[0].time
        least = planner.beset_speed_share * scene.speed * elapsed
        is_slow = elapsed >= planner.beset_time and _distance(self._recent[0], state) < least
        return is_slow and _is_in_ice(scene)

    def _begin_attempt(self, scene: Scene) -> None:
        planner, vessel, state = scene.settings.planner, scene.settings.vessel, scene.state
        self._recent.clear()
        self._stopped_at = max(self._stopped_at, scene.station)
        if len(self.blocked) >= planner.back_off_attempts:
            self._stuck = state
            return
        ahead = np.array([[0.4, -0.25], [0.9, -0.25], [0.9, 0.25], [0.4, 0.25]]) * vessel.length
        # The floe at the bow is jammed, so the next try should push another.
        place = shapely.Polygon(ahead + vessel.hull_centre)
        jammed = max(_floes(scene), key=lambda floe: floe.intersection(place).area)
        near = jammed & place.buffer(vessel.length * jammed.intersects(place), 2)
        both = shapely.convex_hull(place | near)
        self.blocked.append(to_map(shapely.get_coordinates(both)[:-1], state.pose))
        self._back_off = _way_astern(scene)
        speed = planner.astern_speed_share * scene.speed
        self._back_off_ends = state.time + 2 * planner.back_off_distance / speed


def _distance(first: ShipState, second: ShipState) -> float:
    return math.dist(first.pose[:2], second.pose[:2])


def _floes(scene: Scene) -> list[shapely.Geometry]:
    """Return their convex hulls, in the ship's frame."""
    floes = scene.floes
    outlines = np.split(floes.vertices, floes.offsets[1:-1]) if len(floes.radii) else []
    return [shapely.MultiPoint(outline).convex_hull for outline in outlines]


def _is_in_ice(scene: Scene) -> bool:
    hull, reach = shapely.Polygon(scene.voyage.hull), scene.settings.vessel.beam
    return any(hull.distance(floe) < reach for floe in _floes(scene))


def _way_astern(scene: Scene) -> Curve | None:
    """Return the longest arc astern that keeps off the banks, through the least ice."""
    radius, distance = scene.corridor.turning_radius, scene.settings.planner.back_off_distance
    for share in (1.0, 0.5, 0.25):
        arcs = [np.array([[turn / radius, -share * distance]]) for turn in (0, 0.5, -0.5, 1, -1)]
        curves = [Curve(scene.state.pose, each) for each in arcs]
        if clear := [curve for curve in curves if scene.keeps_clear(curve, recovering=False)]:
            return min(clear, key=scene.cost)
    return None
