"""Plans again and again for one destination, and keeps to a route while it is good."""

import math

import numpy as np

from icenav_ros.planning.approach.chart import Chart
from icenav_ros.planning.approach.search import Route, Search
from icenav_ros.planning.approach.waters import Waters, bank_clearance
from icenav_ros.planning.shared.answers import Plan
from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import NoPathError, StuckError
from icenav_ros.world.ice import IceField
from icenav_ros.world.pose import Pose, ShipState, rotation, wrap_angle
from icenav_ros.world.settings import Settings
from icenav_ros.world.trajectory import Trajectory

# In ship lengths.
_THERE = 0.1  # so near that the controller does the rest by itself
_LEG_DONE, _LEG_ENDING = 0.1, 0.3
_OFF_ROUTE = 0.5
_SAVING = 1.0  # by a new route, besides a share of the old one's cost, since changing costs a turn
_SWITCH_RATIO = 0.85
_MAX_POSES = 400  # of a path; legs are straight, so they need few


class Pilot:
    """Brings the ship to `destination`, from anywhere in the channel."""

    def __init__(self, channel: Channel, destination: Pose, settings: Settings) -> None:
        self.destination = destination
        self._channel, self._settings = channel, settings
        self._hull, self._length = settings.vessel.hull(), settings.vessel.length
        self._route: Route | None = None
        self._headway: ShipState | None = None  # where and when the ship last made any
        self._is_stuck = False

    def plan(self, state: ShipState, ice: IceField, *, under_way: bool = True) -> Plan:
        """Return the whole way to the destination. Raises `NoPathError` or `StuckError`."""
        self._watch_headway(state, under_way)
        kept = self._remainder(state)
        if math.dist(state.pose[:2], self.destination[:2]) < _THERE * self._length and (
            kept is None or len(kept.astern) == 1
        ):
            self._route = None
            return self._last_step(state)
        ends = np.array([state.pose, self.destination])
        for margin in self._margins(state.pose):
            waters = Waters(self._channel, self._hull, ends, margin)
            chart = Chart(waters, ice, self._settings)
            search = Search(waters, chart, self._settings, state.pose, self.destination)
            route = search.best()
            if kept is not None:
                most = _SWITCH_RATIO * search.cost(kept) - _SAVING * self._length
                route = route if route is not None and search.cost(route) < most else kept
            if route is not None:
                self._route = route
                trajectory = self._timed(state.time, route, ice)
                cost = search.cost(route)
                return Plan(trajectory, trajectory.length, cost, unchanged=route is kept)
        x, y, _ = self.destination
        raise NoPathError(
            f'there is no room to bring the ship to ({x:.1f}, {y:.1f}) on that heading'
        )

    def _margins(self, pose: Pose) -> list[float]:
        """Return the margins to try, none of them more than the ship has at either end."""
        ends = (
            bank_clearance(self._channel, self._hull, each) for each in (pose, self.destination)
        )
        clearance = min(ends)
        most = min(self._settings.planner.wall_margin, clearance - self._length / 20)
        least = min(self._settings.control.wall_margin, clearance - self._length / 50)
        return [most, (most + least) / 2, least] if most > least else [least]

    def _last_step(self, state: ShipState) -> Plan:
        poses = np.array([state.pose, self.destination])
        length = math.dist(*poses[:, :2])
        duration = max(length / self._settings.planner.speeds[0], self._settings.planner.period)
        return Plan(Trajectory(state.time + np.array([0.0, duration]), poses), length, length)

    def _remainder(self, state: ShipState) -> Route | None:
        """Return what is left of the route, from abeam of the ship, unless the ship has left it."""
        if self._route is None:
            return None
        points, astern = self._route
        position = np.array(state.pose[:2])
        velocity = rotation(state.pose.heading) @ (state.surge, state.sway)
        while True:
            length = math.dist(points[0], points[1])
            direction = (points[1] - points[0]) / length
            left = (points[1] - position) @ direction / self._length
            has_reversed = len(astern) > 1 and astern[0] != astern[1] and velocity @ direction < 0
            if len(astern) == 1 or left > (_LEG_ENDING if has_reversed else _LEG_DONE):
                break
            points, astern = points[1:], astern[1:]
        abeam = points[1] - max(left, _LEG_DONE / 2) * self._length * direction
        if math.dist(abeam, position) > _OFF_ROUTE * self._length:
            return None
        return Route(np.vstack([abeam, points[1:]]), astern)

    def _timed(self, time: float, route: Route, ice: IceField) -> Trajectory:
        planner = self._settings.planner
        concentration = sum(floe.area for floe in ice) / self._channel.polygon.area
        speed = float(np.interp(concentration, planner.speed_concentrations, planner.speeds))
        lengths = np.hypot(*np.diff(route.points, axis=0).T)
        step = max(planner.path_step, lengths.sum() / _MAX_POSES)
        headings = route.headings()
        times, poses = [np.array([time])], [np.array([[*route.points[0], headings[0]]])]
        for leg, length in enumerate(lengths):
            shares = np.linspace(0, 1, math.ceil(length / step) + 1)
            points = route.points[leg] + np.outer(shares, route.points[leg + 1] - route.points[leg])
            pace = speed * (planner.astern_speed_share if route.astern[leg] else 1.0)
            times.append(times[-1][-1] + shares[1:] * length / pace)
            poses.append(np.column_stack([points, np.full(len(points), headings[leg])])[1:])
        times.append(times[-1][-1:] + planner.period)
        poses.append(np.array([self.destination]))
        return Trajectory(np.concatenate(times), np.vstack(poses))

    def _watch_headway(self, state: ShipState, under_way: bool) -> None:
        last = self._headway or state
        turn = abs(wrap_angle(state.pose.heading - last.pose.heading))
        moved = math.dist(state.pose[:2], last.pose[:2]) + turn * self._length / 2
        if moved > self._length / 10 or not (self._is_stuck or (under_way and self._headway)):
            self._headway, self._is_stuck = state, False
        elif self._is_stuck or state.time - last.time > 2 * self._settings.planner.beset_time:
            self._is_stuck = True
            x, y, _ = state.pose
            raise StuckError(f'the ship makes no way at ({x:.1f}, {y:.1f})')
