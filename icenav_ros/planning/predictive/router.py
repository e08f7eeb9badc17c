"""The `predictive` navigator: a beam search through the pushing model."""

import math
import time
from dataclasses import replace

import numpy as np

from icenav_ros.planning.corridor import locate
from icenav_ros.planning.curves import Curve
from icenav_ros.planning.lattice import LatticeRouter
from icenav_ros.planning.predictive.beam import MAX_DISTURBED, Beam, empty_beam, grow, select
from icenav_ros.planning.predictive.forecast import forecast
from icenav_ros.planning.predictive.pushing import Ice
from icenav_ros.planning.routes import Route
from icenav_ros.planning.scene import Scene
from icenav_ros.world.arrays import Floats, Integers

_MAX_STEPS_PER_ARC = 64


class PredictiveRouter:
    """Searches afresh every so often, and sails the lattice's path where it finds no route."""

    def __init__(self) -> None:
        self._searched_at: tuple[float, float] | None = None  # station and time, if it succeeded

    def route(self, scene: Scene, current: Curve | None, due: float) -> Route:
        """Return the route of least length and predicted load."""
        own = current if self._searched_at is not None else None
        if own is not None and math.dist(own.start[:2], scene.state.pose[:2]) > scene.settings.predictive.stray:
            own = None
        if own is not None and self._is_fresh(scene):
            return Route(own)
        self._searched_at = None
        search = _Search(scene, own)
        while not scene.blocked and not search.is_over:
            if time.monotonic() >= due:
                return replace(LatticeRouter().route(scene, current, due), late=True)
            search.add_arc()
        curve = search.best_curve()
        if curve is None:
            return LatticeRouter().route(scene, current, due)
        self._searched_at = scene.station, scene.state.time
        return Route(curve, search.expanded)

    def _is_fresh(self, scene: Scene) -> bool:
        assert self._searched_at is not None
        station, then = self._searched_at
        way = max(scene.station - station, (scene.state.time - then) * scene.speed)
        return way < scene.settings.predictive.search_interval * (1 - 1e-6)


class _Search:
    """Tip 0 of the beam follows the current route while that lasts, so none worse is chosen."""

    def __init__(self, scene: Scene, current: Curve | None) -> None:
        self._scene, self._settings = scene, scene.settings.predictive
        self._world, self._beam = forecast(scene)
        rest = self._world.bodies.rest
        self._ice = Ice(rest.copy(), np.zeros(MAX_DISTURBED + 1, np.int64), np.zeros(len(rest), np.int64))
        self._poses = np.empty((_MAX_STEPS_PER_ARC, 3))
        self._random = np.random.default_rng(abs(round(scene.station / self._settings.step + 0.3)))
        self._limit = self._settings.curvature_share / scene.corridor.turning_radius
        self._start = scene.state.pose if current is None else current.start
        self._kept = [] if current is None else current.arcs[:-1].tolist()  # the last was cut short
        self._history: list[np.ndarray] = []
        self._alive: Integers = np.zeros(1, np.int64)
        self._station = scene.station
        self.expanded = 0
        self._set_out()

    @property
    def is_over(self) -> bool:
        """Whether the routes have passed the goal line, or all have met a bank."""
        return not len(self._alive) or self._station > self._scene.goal + self._settings.arc_length / 2

    def add_arc(self) -> None:
        """Branch every route to port, straight on and to starboard, and keep the best."""
        parents = np.repeat(self._alive, 3)
        changes = np.tile([-1.0, 0.0, 1.0], len(self._alive))
        changes += self._random.uniform(-0.4, 0.4, len(parents))
        curvatures = self._beam.tips['curvature'][parents]
        curvatures += changes * self._settings.curvature_change * self._limit
        arcs = np.column_stack([curvatures.clip(-self._limit, self._limit), np.full(len(parents), -1.0)])
        if self._kept:
            parents, arcs = np.insert(parents, 0, 0), np.vstack([self._kept.pop(0), arcs])
        self._station += self._settings.arc_length
        self._world = self._world._replace(alpha=self._world.alpha*math.exp(-self._settings.fade*self._settings.arc_length))
        self._extend(parents, arcs)

    def best_curve(self) -> Curve | None:
        """Return the best route, if one has reached the goal line."""
        if not (self.is_over and len(self._alive)):
            return None
        arcs, index = [], int(self._history[-1]['score'].argmin())
        for tips in reversed(self._history):
            arcs.append([tips['curvature'][index], tips['length'][index]])
            index = tips['parent'][index]
        return self._scene.up_to_goal(Curve(self._start, np.array(arcs[::-1])))

    def _set_out(self) -> None:
        """Clear the hull of the ice that it seems to overlap, and finish the arc that it is on."""
        root, state = self._beam.tips[0], self._scene.state
        root['x'], root['y'], root['heading'] = self._scene.local(self._start)
        root['leg'] = locate(self._world.corridor.legs, root['x'], root['y'])[0]
        curvature = np.clip(state.yaw_rate / self._scene.speed, -self._limit, self._limit)
        only = np.zeros(1, np.int64)
        self._extend(only, np.array([[curvature, 0.0]]))
        if self._kept:
            self._extend(only, np.array([self._kept.pop(0)]))
            tip = self._beam.tips[0]
            self._station = locate(self._world.corridor.legs, tip['x'], tip['y'])[1]

    def _extend(self, parents: Integers, arcs: Floats) -> None:
        children: Beam = empty_beam(len(parents))
        tips = children.tips
        tips['parent'], tips['curvature'], tips['length'] = parents, arcs[:, 0], arcs[:, 1]
        grow(self._world, self._ice, self._beam, children, len(tips), self._station, self._poses)
        order = np.argsort(tips['score'], kind='stable')
        if tips['score'][0] == math.inf:
            self._kept = []
        elif self._kept:
            order = np.insert(order, 0, 0)
        radius = self._scene.corridor.turning_radius
        self._alive = select(tips, order, self._settings.routes, radius / 2, radius, self._settings.lanes, self._settings.near)
        self._beam = children
        self._history.append(tips)
        self.expanded += len(tips)
