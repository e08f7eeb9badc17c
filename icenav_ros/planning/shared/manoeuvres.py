"""Ways out of places where the banks leave the lattice's motions no room."""

from collections.abc import Iterator

import numpy as np

from icenav_ros.planning.geometry.curves import Curve
from icenav_ros.planning.geometry.pursuit import pursue
from icenav_ros.planning.shared.scene import Scene
from icenav_ros.world.arrays import Floats
from icenav_ros.world.pose import Pose, to_body

# In turning radii. Beside a wall only a wide turn keeps the stern from swinging into it.
_RADII = (1, 2, 4, 8, 16, 32, 64, 128)
_TURN_SHARES = 0.7 ** np.arange(16)  # of the greatest curvature
_MOST_STRIDES = 48
_LOOP = 1.75 * np.pi  # rad of turning
_LENGTHS = (0.25, 0.5, 1.0, 1.5, 2.5, 4.0, 6.0)


def lead_ins(scene: Scene) -> Iterator[Curve]:
    """Yield single arcs that stay off the banks and end with the full margin, or past the goal.

    Short ones come first, and all those ahead come before any astern.
    """
    radius = scene.corridor.turning_radius
    curvatures = [0.0, *(side / (radius * times) for times in _RADII for side in (1, -1))]
    for direction in (1, -1):
        for length in _LENGTHS:
            arcs = [np.array([[each, direction * length * radius]]) for each in curvatures]
            curves = [Curve(scene.state.pose, each) for each in arcs]
            curves = [scene.up_to_goal(curve) or curve for curve in curves]
            usable = [curve for curve in curves if _is_usable(scene, curve, length * radius)]
            yield from sorted(usable, key=lambda curve: -scene.clearance(curve.end))[:2]


def peel_off(scene: Scene) -> Curve | None:
    """Return a turn away from a bank so near that the tightest would swing the stern into it.

    It tightens as the stern gains room. None if the ship can turn freely, or not at all.
    """
    radius, pose = scene.corridor.turning_radius, scene.state.pose
    if scene.clearance(pose) > scene.voyage.margin + scene.voyage.hull_radius:
        return None
    away = -np.copysign(1 / radius, scene.voyage.channel.locate(np.array([pose[:2]]))[1][0])
    stride, swing = radius / 8, max(scene.settings.vessel.length, radius / 2)
    if scene.keeps_clear(Curve(pose, np.array([[away, swing]]))):
        return None
    curve = Curve(pose, np.empty((0, 2)))
    for _ in range(_MOST_STRIDES):
        turns = (Curve(curve.end, np.array([[away * share, swing]])) for share in _TURN_SHARES)
        turn = next((each for each in turns if scene.keeps_clear(each, recovering=False)), None)
        if turn is None:
            return None
        curve = curve.then(Curve(curve.end, np.array([[turn.arcs[0, 0], stride]])))
        if turn.arcs[0, 0] == away and scene.clearance(curve.end) >= scene.voyage.margin:
            return curve
    return None


def follow_line(scene: Scene, start: Pose, line: Floats, look_ahead: float) -> Curve | None:
    """Return a curve along a dense line of map points, or None if it meets a bank or loops."""
    arcs = pursue(scene.corridor, scene.local(start), to_body(line, scene.state.pose), look_ahead)
    curve = scene.up_to_goal(Curve(start, arcs))
    if curve is None or not scene.keeps_clear(curve):
        return None
    headings = np.cumsum([0.0, *curve.arcs.prod(axis=1)])
    return curve if np.ptp(headings) < _LOOP else None


def follow_lane(scene: Scene, start: Pose, offset: float) -> Curve | None:
    """Return a curve that joins and keeps an offset from the centreline, if one keeps clear."""
    radius, channel = scene.corridor.turning_radius, scene.voyage.channel
    stations = np.arange(scene.station, scene.goal + 4 * radius, scene.corridor.step)
    lane = channel.poses_at(stations, offset)[:, :2]
    for look_ahead in (1.5 * radius, radius, 0.5 * radius):
        abeam = np.hypot(*(lane[0] - start[:2]))
        if curve := follow_line(scene, start, lane, max(look_ahead, 1.5 * float(abeam))):
            return curve
    return None


def _is_usable(scene: Scene, curve: Curve, full_length: float) -> bool:
    arrives = curve.length < full_length * (1 - 1e-9)
    has_room = arrives or scene.clearance(curve.end) >= scene.voyage.margin
    return has_room and scene.keeps_clear(curve, recovering=False)
