"""The recovery sequence of a beset ship: back off, shove a floe, plan again, give up.

The cheapest way past two floes is the crack between them. Where both lean on the banks, that only
wedges them tighter, so the jam is broken by pushing one of them up the channel.
"""

import math
from collections import deque
from enum import Enum, auto

import numpy as np
import shapely

from icenav_ros.planning.geometry.curves import Curve
from icenav_ros.planning.shared.routes import leads_ashore, remainder
from icenav_ros.planning.shared.scene import Scene
from icenav_ros.world.arrays import Floats
from icenav_ros.world.errors import StuckError
from icenav_ros.world.pose import ShipState, to_body, to_map, wrap_angle

_MOST_ICE_BEYOND = 0.7  # share of the water that a floe is pushed into
_MOST_ASKEW = math.pi / 3  # from the channel; any more, and the floe is pressed onto a bank


class _Step(Enum):
    SAILING = auto()
    BACKING_OFF = auto()
    SHOVING = auto()
    STUCK = auto()


class Recovery:
    """Watches the ship's progress, and takes over from the router while it is beset."""

    def __init__(self, *, shoves: bool) -> None:
        self.blocked: list[Floats] = []  # outlines to keep away from, one for each attempt here
        self._shoves = shoves
        self._shoved: list[shapely.Point] = []
        self._recent: deque[ShipState] = deque()
        self._step = _Step.SAILING
        self._way: Curve | None = None
        self._back_off_ends = 0.0
        self._stopped_at = -math.inf  # the furthest station at which the ship was stopped
        self._stopped: ShipState | None = None

    def rest(self) -> None:
        """Take note that the ship is not trying to move."""
        self._recent.clear()
        if self._step is not _Step.STUCK:
            self._step, self._way = _Step.SAILING, None

    def way(self, scene: Scene) -> Curve | None:
        """Return the way to sail while the sequence lasts. Raises `StuckError` at its end."""
        state, length = scene.state, scene.settings.vessel.length
        is_freed = (
            self._step is _Step.STUCK and _distance(self._stopped or state, state) > length / 2
        )
        if is_freed or scene.station > self._stopped_at + length:
            self.blocked, self._shoved, self._stopped_at = [], [], -math.inf
            self._step, self._way = _Step.SAILING, None
        if self._step in (_Step.SAILING, _Step.SHOVING) and self._is_beset(scene):
            self._begin_attempt(scene)
        if self._step is _Step.STUCK:
            x, y, _ = (self._stopped or state).pose
            raise StuckError(f'beset at ({x:.1f}, {y:.1f}) after {len(self.blocked)} back-offs')
        left = self._way and remainder(self._way, scene)
        if self._step is _Step.BACKING_OFF and (
            left is None or left.length < length / 4 or state.time > self._back_off_ends
        ):
            self._step = _Step.SHOVING
            left = choose_shove(scene, self._shoved) if self._shoves else None
        if self._step is _Step.SHOVING and (
            left is None or left.length <= length / 2 or leads_ashore(left, scene)
        ):
            self._step, left = _Step.SAILING, None
        self._way = left
        return left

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
        self._stopped, self._stopped_at = state, max(self._stopped_at, scene.station)
        if len(self.blocked) >= planner.back_off_attempts:
            self._step = _Step.STUCK
            return
        ahead = np.array([[0.4, -0.25], [0.9, -0.25], [0.9, 0.25], [0.4, 0.25]]) * vessel.length
        # The floe at the bow is jammed, so the next try should push another.
        place = shapely.Polygon(ahead + vessel.hull_centre)
        jammed = max(_floes(scene), key=lambda floe: floe.intersection(place).area)
        near = jammed & place.buffer(vessel.length * jammed.intersects(place), 2)
        both = shapely.convex_hull(place | near)
        self.blocked.append(to_map(shapely.get_coordinates(both)[:-1], state.pose))
        self._step, self._way = _Step.BACKING_OFF, _way_astern(scene)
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


def choose_shove(scene: Scene, tried: list[shapely.Point]) -> Curve | None:
    """Return a way through the middle of the floe at the jam with the most water beyond it.

    That floe is added to `tried`, and none in there is chosen again.
    """
    length, heading = scene.settings.vessel.length, _channel_heading(scene)
    floes = shapely.convex_hull([shapely.MultiPoint(each) for each in scene.ice.outlines])
    at_jam = shapely.dwithin(floes, shapely.Polygon(scene.blocked[-1]), length / 2)
    push = length * np.array([math.cos(heading), math.sin(heading)])
    options = [(_ice_beyond(floe, floes, push), floe) for floe in floes[at_jam]]
    for ice, floe in sorted(options, key=lambda option: option[0]):
        is_new = not shapely.contains(floe, tried).any()
        curve = _through(floe, scene) if is_new and ice < _MOST_ICE_BEYOND else None
        if curve and _meets_first(curve, floe, floes[at_jam], scene):
            tried.append(floe.centroid)
            return curve
    return None


def _channel_heading(scene: Scene) -> float:
    return scene.voyage.channel.pose_at(scene.station).heading


def _ice_beyond(floe: shapely.Geometry, floes: np.ndarray, push: Floats) -> float:
    """Return the share of ice in the water that a floe would sweep."""
    corners = shapely.get_coordinates(floe)
    swept = shapely.MultiPoint(np.vstack([corners, corners + push])).convex_hull - floe
    return float(shapely.area(shapely.intersection(floes, swept)).sum() / swept.area)


def _meets_first(curve: Curve, floe: shapely.Geometry, floes: np.ndarray, scene: Scene) -> bool:
    """Return whether the ship's centre enters a floe before any other."""
    places = shapely.points(curve.poses(scene.corridor.step)[:, :2])
    _, entered = np.nonzero(shapely.within(places[:, None], floes))
    return len(entered) > 0 and floes[entered[0]] is floe


def _through(floe: shapely.Geometry, scene: Scene) -> Curve | None:
    """Return a turn towards a floe's centre, a run into it, and a turn back up the channel."""
    pose = scene.state.pose
    radius = scene.corridor.turning_radius / scene.settings.predictive.curvature_share
    ahead, aside = to_body(shapely.get_coordinates(floe.centroid), pose)[0].tolist()
    inwards = abs(aside) - radius
    if ahead <= 0 or math.hypot(ahead, inwards) <= radius:
        return None
    run = math.sqrt(ahead**2 + inwards**2 - radius**2)
    turn = math.copysign(math.atan2(inwards, ahead) + math.atan2(radius, run), aside)
    back = wrap_angle(_channel_heading(scene) - pose.heading - turn)
    if abs(back) > _MOST_ASKEW:
        return None
    first, last = ([math.copysign(1 / radius, each), radius * abs(each)] for each in (turn, back))
    shorter = np.linspace(0, min(run, math.sqrt(floe.area / math.pi)), 4)
    curves = (Curve(pose, np.array([first, [0.0, run - each], last])) for each in shorter)
    return next((each for each in curves if scene.keeps_clear(each, recovering=False)), None)
