"""Keeping the hull off the banks and the ends, whatever the path says."""

import math

import numpy as np

from icenav_ros.control.estimation.tracks import Motion
from icenav_ros.control.tuning import Tuning, clip
from icenav_ros.world.channel import Channel
from icenav_ros.world.dynamics import Vector
from icenav_ros.world.pose import Pose, to_map, wrap_angle
from icenav_ros.world.settings import Settings

# The banks are taken as straight until the hull has moved this many ship lengths.
_RESURVEY = 0.1
_SLIDE = 0.35  # of the speed at which a bank may be neared: sliding so fast, it stops pushing
_BACKING = 0.5  # of its speed ahead, with which it backs out if it slides faster still
_SIDE_POINTS = 6  # along each side, where the inside of a bend can touch between the corners


class WallGuard:
    """Limits how fast each point of the hull nears a bank to what the ship can still stop from.

    Only motion towards a bank is braked, so the ship may lie beside one, run along it and leave.
    The channel's ends are walls too, except where the field's start or goal puts the hull past one.
    """

    def __init__(self, channel: Channel, goal: float, settings: Settings, tuning: Tuning) -> None:
        self.braking = False
        self.room = math.inf  # m, from the hull to the nearest wall, if one is near
        self.lever = 0.0  # m: what a turn to port adds to the clearance of a point that is pressed
        self._channel, self._goal, self._push = channel, goal, 1.0
        self._ends: tuple[float, float] | None = None  # stations
        self.configure(settings, tuning)

    def configure(self, settings: Settings, tuning: Tuning) -> None:
        """Use other settings from now on."""
        channel, vessel, self._tuning = self._channel, settings.vessel, tuning
        self._margin, self._period = settings.control.wall_margin, 1 / settings.control.rate
        hull = vessel.hull()
        if len(channel.centreline) > 2:
            shares = np.arange(1, _SIDE_POINTS)[:, None] / _SIDE_POINTS
            sides = [
                a + shares * (b - a)
                for a, b in zip(hull, np.roll(hull, -1, axis=0), strict=True)
                if math.dist(a, b) > tuning.length / 4
            ]
            hull = np.vstack([hull, *sides])
        self._points = hull
        self._radius = float(np.hypot(*hull.T).max())
        lag = vessel.thruster_lag + vessel.thruster_delay
        # The quickest approach to a line that a lagging velocity loop makes without crossing it.
        self._closing_time = 2 / tuning.velocity_gain + 4 * lag
        fastest = math.hypot(*tuning.limits[:2]) + tuning.limits[2] * self._radius
        self._reach = self._margin + max(
            fastest * self._closing_time, fastest**2 / (2 * tuning.braking)
        )
        self._surveyed_at, self._slack = (0.0, 0.0, 0.0), -1.0
        self._near: list[list[float]] = []

    def limit(self, wanted: Vector, motion: Motion) -> Vector:
        """Return the velocity nearest to `wanted` that is safe."""
        x, y, heading = motion[:3]
        x0, y0, heading0 = self._surveyed_at
        moved = math.hypot(x - x0, y - y0) + self._radius * abs(wrap_angle(heading - heading0))
        if moved > self._slack:
            self._survey(Pose(x, y, heading))
        self.braking, self.room, self.lever = False, math.inf, 0.0
        if not self._near:
            self._push = 1.0
            return wanted
        bounds = self._bounds(x, y, heading)
        u, v, r = wanted
        if self._tuning.limits[1]:  # a boat that cannot sway needs its way and its turn to get off
            u *= self._push_share(bounds, v, motion)
            spare, lever = min(
                (a * motion[3] + b * motion[4] + c * motion[5] + most, c)
                for a, b, c, most in bounds
            )
            self.lever = lever if spare < 0 else 0.0
            bounds = [(a, b, c, most - self._slide(b, v, motion)) for a, b, c, most in bounds]
        excess, nx, ny = max((-(a * u + b * v + c * r) - most, a, b) for a, b, c, most in bounds)
        if excess <= 0:
            return u, v, r
        self.braking = excess > self._tuning.creep
        # First edge away from the bank, which is what lets a ship lying beside it turn.
        u = clip(u + excess * nx, max(abs(u), 2 * self._tuning.creep))
        v = clip(v + excess * ny, self._tuning.limits[1])
        for a, b, c, most in bounds:
            terms = a * u, b * v, c * r
            closing = -sum(term for term in terms if term < 0)
            # What opens the gap counts only once the ship is doing it.
            doing = a * motion[3], b * motion[4], c * motion[5]
            opening = sum(max(min(pair), 0.0) for pair in zip(terms, doing, strict=True))
            allowed = max(most + opening, 0.0)
            if closing > allowed:
                scales = [allowed / closing if term < 0 else 1.0 for term in terms]
                u, v, r = u * scales[0], v * scales[1], r * scales[2]
        return u, v, r

    def _slide(self, side: float, sway: float, motion: Motion) -> float:
        """Return how fast the hull slides at a wall unbidden, which leaves less for a turn."""
        return max(min(side * sway, 0.0) - side * motion[4] - self._tuning.creep / 2, 0.0)

    def _push_share(self, bounds: list[tuple[float, ...]], sway: float, motion: Motion) -> float:
        """Return 1, or less once the hull slides at a bank unbidden: pushing on would wedge it."""
        tuning, (_, v, r) = self._tuning, motion[3:]
        # The push comes back slowly, and the more so the nearer the bank.
        gain = max(min(most for *_, most in bounds), 2 * tuning.creep) / tuning.length
        share, noise = min(self._push + gain * self._period, 1.0), tuning.creep / 2
        for _, b, c, most in bounds:
            sliding = -b * v - max(-b * sway, 0.0) - max(c * r, 0.0)
            allowed = max(most, 0.0) * _SLIDE
            share = min(share, (allowed + 2 * noise - sliding) / (allowed / 2 + noise))
        self._push = max(share, 0.0)
        return max(share, -_BACKING)

    def _bounds(self, x: float, y: float, heading: float) -> list[tuple[float, ...]]:
        """Return what u, v and r add to each point's clearance, and the most it may lose."""
        cos, sin = math.cos(heading), math.sin(heading)
        bounds: list[tuple[float, ...]] = []
        for px, py, normal_x, normal_y, level, is_end in self._near:
            nx, ny = cos * normal_x + sin * normal_y, cos * normal_y - sin * normal_x
            room = normal_x * x + normal_y * y + nx * px + ny * py - level - self._margin
            most, self.room = room / self._closing_time, min(self.room, room + self._margin)
            if room > 0:
                most = min(most, math.sqrt(2 * self._tuning.braking * room))
            elif is_end:
                most = 0.0
            bounds.append((nx, ny, px * ny - py * nx, most))
        return bounds

    def _survey(self, pose: Pose) -> None:
        """Find the points that are near a bank or an end, and the line of each such wall."""
        channel, points = self._channel, to_map(self._points, pose)
        stations, offsets = channel.locate(points)
        if self._ends is None:
            room = self._radius + self._margin + self._tuning.length / 20
            first = 0.0 if stations.min() > 0 else stations.min() - self._radius
            last = channel.length if self._goal + room < channel.length else self._goal + 2 * room
            self._ends = float(first), last
        clearances = np.concatenate(
            [
                channel.width / 2 - np.abs(offsets),
                stations - self._ends[0],
                self._ends[1] - stations,
            ]
        )
        least_slack = _RESURVEY * self._tuning.length
        self._surveyed_at = pose
        self._slack = max(float(clearances.min()) - self._reach, least_slack)
        near = clearances < self._reach
        self._near = []
        if near.any():
            along = channel.poses_at(stations)[:, 2]
            inwards = np.hstack([along - np.copysign(math.pi / 2, offsets), along, along + math.pi])
            normals = np.column_stack([np.cos(inwards), np.sin(inwards)])
            levels = (normals * np.tile(points, (3, 1))).sum(axis=1) - clearances
            is_end = np.arange(len(levels)) >= len(points)
            walls = np.column_stack([np.tile(self._points, (3, 1)), normals, levels, is_end])
            self._near = walls[near].tolist()
