"""The cheapest legs through a row of candidate waypoints, by dynamic programming."""

import math
from typing import NamedTuple

import numpy as np

from icenav_ros.planning.approach.chart import Chart
from icenav_ros.planning.approach.waters import Waters
from icenav_ros.world.arrays import Floats
from icenav_ros.world.pose import Pose, wrap_angle
from icenav_ros.world.settings import Settings

# Waypoints off the bow and the stern of both poses, in ship lengths. Beside a bank the ship can
# turn only a little before its other end touches, so it leaves and arrives at these angles.
_REACHES = (0.5, 1.0, 2.0, 4.0)
_SHALLOW = np.radians([2.0, 5.0, 12.0])
_SHORTEST_LEG = 0.1  # ship lengths
_CORNER = 0.1  # ship lengths that a waypoint costs, so that none is there for nothing
_LAST_TURN = 1.3  # times the cost of another turn, since the ship must also keep its place


class Route(NamedTuple):
    """Straight legs between points."""

    points: Floats  # (N + 1, 2)
    astern: np.ndarray  # (N,) of bool

    def headings(self) -> Floats:
        """Return the ship's heading on each leg."""
        dx, dy = np.diff(self.points, axis=0).T
        return wrap_angle(np.arctan2(dy, dx) + math.pi * self.astern)


class Search:
    """Costs are in metres: those that the ship would sail in the time, and the ice's."""

    def __init__(
        self, waters: Waters, chart: Chart, settings: Settings, start: Pose, end: Pose
    ) -> None:
        self._waters, self._chart, self._start, self._end = waters, chart, start, end
        self._length = settings.vessel.length
        self._astern = 1 / settings.planner.astern_speed_share
        self._per_radian = settings.planner.speeds[0] / settings.vessel.max_yaw_rate

    def cost(self, route: Route) -> float:
        """Return the cost of a route from the start's heading to the end's."""
        headings = [self._start.heading, *route.headings(), self._end.heading]
        turns = np.abs(wrap_angle(np.diff(headings)))
        turns[-1] *= _LAST_TURN
        legs = self._leg_costs(route.points[:-1], route.points[1:])
        sailing = legs[np.arange(len(legs)), route.astern.astype(int)].sum()
        return float(sailing + turns @ (self._per_radian + self._chart.turning(route.points)))

    def best(self) -> Route | None:
        """Return the cheapest route that keeps the hull afloat, if there is one."""
        points = self._candidates()
        count = len(points)
        # Each is indexed by the point that a leg comes from, that it goes to, and whether astern.
        headings, totals = self._legs(points)
        before = np.zeros(totals.shape, dtype=int)
        rates = self._per_radian + self._chart.turning(points)
        arrivals: Floats = np.array([self._start.heading])
        so_far: Floats = np.zeros(1)
        for index in range(count - 1):
            if index:
                arrivals, so_far = headings[:index, index].ravel(), totals[:index, index].ravel()
            departures = headings[index, index + 1 :].ravel()
            costs = so_far[:, None] + rates[index] * self._turns(
                points[index], arrivals, departures
            )
            before[index, index + 1 :] = costs.argmin(axis=0).reshape(-1, 2)
            totals[index, index + 1 :] += costs.min(axis=0).reshape(-1, 2)
        turns = self._turns(points[-1], headings[:, -1].ravel(), np.array([self._end.heading]))
        costs = totals[:, -1].ravel() + _LAST_TURN * rates[-1] * turns[:, 0]
        if costs.min() == math.inf:
            return None
        indices, ways, choice = [count - 1], [], int(costs.argmin())
        while indices[-1]:
            index, way = divmod(choice, 2)
            choice = before[index, indices[-1], way]
            indices.append(index)
            ways.append(bool(way))
        return Route(points[indices[::-1]], np.array(ways[::-1]))

    def _candidates(self) -> Floats:
        start, end = np.array([self._start[:2]]), np.array([self._end[:2]])
        corners = self._chart.corners(start[0], end[0])
        between = np.vstack([self._fan(self._start), corners, self._fan(self._end)[::-1]])
        return np.vstack([start, between[self._waters.lets_sail(between, between)], end])

    def _fan(self, pose: Pose) -> Floats:
        around = pose.heading + np.array([0.0, math.pi / 2, math.pi])
        has_room = self._waters.lets_turn(np.array(pose[:2]), around, np.full(3, math.pi)).all()
        angles = pose.heading + np.array([0.0] if has_room else [0.0, *_SHALLOW, *-_SHALLOW])
        ahead = self._length * np.column_stack([np.cos(angles), np.sin(angles)])
        return pose[:2] + np.vstack([way * reach * ahead for reach in _REACHES for way in (1, -1)])

    def _legs(self, points: Floats) -> tuple[Floats, Floats]:
        first, second = np.triu_indices(len(points), 1)
        starts, ends = points[first], points[second]
        dx, dy = (ends - starts).T
        usable = np.hypot(dx, dy) >= _SHORTEST_LEG * self._length
        usable &= self._waters.lets_sail(starts, ends)
        shape = len(points), len(points), 2
        headings, costs = np.zeros(shape), np.full(shape, math.inf)
        headings[first, second] = np.arctan2(dy, dx)[:, None] + (0.0, math.pi)
        costs[first[usable], second[usable]] = self._leg_costs(starts[usable], ends[usable])
        return headings, costs

    def _leg_costs(self, starts: Floats, ends: Floats) -> Floats:
        """Return (N, 2) costs: ahead and astern."""
        either_way = self._chart.sailing(starts, ends) + _CORNER * self._length
        return either_way[:, None] + np.outer(np.hypot(*(ends - starts).T), (1.0, self._astern))

    def _turns(self, point: Floats, arrivals: Floats, departures: Floats) -> Floats:
        """Return the angle between each two headings, or infinity if the hull would ground."""
        turns = wrap_angle(departures - arrivals[:, None])
        is_free = self._waters.lets_turn(point, arrivals[:, None], turns)
        return np.where(is_free, np.abs(turns), math.inf)
