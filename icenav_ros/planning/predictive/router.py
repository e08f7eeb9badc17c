"""The `predictive` navigator: a beam search through the pushing model."""

import time
from dataclasses import dataclass, replace

import numpy as np

from icenav_ros.planning.geometry.curves import Curve
from icenav_ros.planning.lattice.router import LatticeRouter, search_ahead
from icenav_ros.planning.predictive.search import BeamSearch
from icenav_ros.planning.predictive.shove import Shover
from icenav_ros.planning.predictive.speeds import Timetable, stretches_of, wary_speeds
from icenav_ros.planning.shared.routes import Route, is_running_out
from icenav_ros.planning.shared.scene import Scene
from icenav_ros.world.arrays import Floats

_INTERVAL_WITH_SHORT_SIGHT = 0.4  # share of `predictive.search_interval`


@dataclass(frozen=True, eq=False)
class _Found:
    """When and where a search found a route, and what it foresaw along it."""

    station: float
    time: float
    stretches: np.ndarray
    to_go: Floats  # m from the far end of each to the end of the route


class PredictiveRouter:
    """Searches afresh every so often, and sails the lattice's path where it finds no route."""

    def __init__(self) -> None:
        self._found: _Found | None = None
        self._timetable, self._shover = Timetable(), Shover()

    def route(self, scene: Scene, current: Curve | None, due: float) -> Route:
        """Return the route of least length and predicted load."""
        found, own = self._found, current if self._found else None
        if found and own and _is_recent(found, scene) and not is_running_out(own, scene):
            return Route(own, speeds=self._speeds(scene, found, own))
        self._found = None
        if scene.blocked:  # the model led the ship into this, so it is not asked for the way out
            if shove := self._shover.way(scene, current):
                return Route(shove, speeds=wary_speeds(scene, shove))
            return _fall_back(scene, current, due)
        guide = search_ahead(scene)[0] if scene.settings.predictive.guided else None
        search = BeamSearch(scene, own, guide)
        while time.monotonic() < due:
            if search.is_over:
                break
            search.add_arc()
        else:
            return replace(_fall_back(scene, current, due), late=True)
        if (best := search.best()) is None:
            return _fall_back(scene, current, due)
        curve, tips = best
        tips = tips[tips['length'] > 0]
        to_go = curve.length - np.cumsum(tips['length'])
        self._found = _Found(scene.station, scene.state.time, stretches_of(tips, scene), to_go)
        return Route(curve, search.expanded, self._speeds(scene, self._found, curve))

    def _speeds(self, scene: Scene, found: _Found, curve: Curve) -> Floats:
        """Return evenly spaced speeds for what is left of the route."""
        ends = (curve.length - found.to_go).clip(0, curve.length)
        lengths = np.diff(ends, prepend=0)
        ahead = found.stretches[lengths > 0]
        ahead['length'] = lengths[lengths > 0]
        speeds = self._timetable.speeds(scene, ahead)
        middles = (ends - lengths / 2)[lengths > 0]
        return np.interp(np.linspace(0, curve.length, 2 * len(ahead)), middles, speeds)


def _fall_back(scene: Scene, current: Curve | None, due: float) -> Route:
    route = LatticeRouter().route(scene, current, due)
    return replace(route, speeds=wary_speeds(scene, route.curve))


def _is_recent(found: _Found, scene: Scene) -> bool:
    way = max(scene.station - found.station, (scene.state.time - found.time) * scene.speed)
    # A view that ends brings new floes all the time, with little way left in which to avoid them.
    share = _INTERVAL_WITH_SHORT_SIGHT if scene.view_ends else 1.0
    return way < share * scene.settings.predictive.search_interval * (1 - 1e-6)
