"""The baseline that takes no notice of the ice."""

from icenav_ros.planning.geometry.curves import Curve
from icenav_ros.planning.lattice.router import cheapest_route
from icenav_ros.planning.shared.manoeuvres import follow_lane
from icenav_ros.planning.shared.routes import Route, is_running_out
from icenav_ros.planning.shared.scene import Scene


class StraightRouter:
    """Keeps the lane that the ship starts in; in a curved channel, the centreline."""

    def __init__(self) -> None:
        self._offset: float | None = None

    def route(self, scene: Scene, current: Curve | None, due: float) -> Route:
        """Return the lane, carrying on from the current route while the ship is on it."""
        if self._offset is None:
            self._offset = _starting_lane(scene)
        if current is not None and not is_running_out(current, scene):
            return Route(current)
        start = scene.state.pose if current is None else current.start
        curve = follow_lane(scene, start, self._offset)
        return Route(curve) if curve else cheapest_route(scene.without_ice())


def _starting_lane(scene: Scene) -> float:
    channel, voyage = scene.voyage.channel, scene.voyage
    if not channel.is_straight:
        return 0.0
    outermost = max(channel.width / 2 - scene.settings.vessel.beam / 2 - 1.2 * voyage.margin, 0.0)
    keel = scene.settings.vessel.hull_centre[1]
    return min(max(channel.width / 2 - scene.state.pose.x + keel, -outermost), outermost) - keel
