"""A navigator for open water that takes the ship under every camera, to calibrate them."""

import math

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from icenav_ros.world.arrays import Floats
from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import NoPathError
from icenav_ros.world.ice import IceField
from icenav_ros.world.pose import ShipState
from icenav_ros.world.settings import Settings
from icenav_ros.world.trajectory import Trajectory, arc_lengths

_STEP, _EASING, _WINDOW, _AHEAD = 0.05, 0.5, 0.6, 6.0  # ship lengths
_PITCH = 0.27  # the most between two legs, as a share of the channel's width


class Survey:
    """Sails from bank to bank and back, up to the goal line.

    Each camera so sees the ship on opposite headings, which tells its own place from the marker's
    on the deck, and from the delay of its frames.
    """

    def __init__(self, channel: Channel, goal: float, settings: Settings) -> None:
        self._channel, self._goal, self._settings = channel, goal, settings
        self._pattern: Trajectory | None = None
        self._reached = 0

    def plan(self, state: ShipState, ice: IceField) -> Trajectory:
        """Return the next stretch of the pattern."""
        if ice.masses.sum() > self._settings.vessel.mass / 2:
            raise NoPathError('the navigator survey is for open water, and there is ice')
        if self._pattern is None:
            self._pattern = self._laid_out(state)
        times, poses = self._pattern.times, self._pattern.poses
        moved = state.speed * self._settings.planner.period / self._settings.vessel.length
        near = poses[self._reached : -1][: round((_WINDOW + moved) / _STEP), :2]
        distances = np.hypot(*(near - state.pose[:2]).T)
        # The first of the nearest, since the first leg is sailed twice.
        slack = _STEP * self._settings.vessel.length / 2
        self._reached += int(np.argmax(distances < distances.min() + slack))
        ahead = slice(self._reached, self._reached + round(_AHEAD / _STEP))
        return Trajectory(state.time + times[ahead] - times[self._reached], poses[ahead])

    def _laid_out(self, state: ShipState) -> Trajectory:
        """Go astern to the right bank, then ahead through legs that half circles join."""
        channel, vessel = self._channel, self._settings.vessel
        (first,), (offset,) = channel.locate(np.array([state.pose[:2]]))
        reach = vessel.length / 2 + math.hypot(*vessel.hull_centre)
        side = channel.width / 2 - reach - self._settings.planner.wall_margin
        last = self._goal - vessel.length / 4
        if side < vessel.length / 4 or last - first < vessel.length:
            raise NoPathError('there is no room to sail from bank to bank; steer the ship by hand')
        widest = min(2.2 * vessel.turning_radius, _PITCH * channel.width, 2 * side)
        stations = np.linspace(first, last, math.ceil((last - first) / widest) + 1)
        radius = (stations[1] - stations[0]) / 2
        turn = np.linspace(0, math.pi, 60)
        bend = np.column_stack([radius * (1 - np.cos(turn)), side - radius * (1 - np.sin(turn))])
        pieces = [[[first, -side]]]
        pieces += [bend * [1, (-1) ** i] + [at, 0] for i, at in enumerate(stations[:-1])]
        way = (-1) ** (len(stations) - 1)
        pieces += [bend[:30] * [1, way] + [last, 0]]
        astern = self._poses(np.array([[first, offset], [first, -side]]))[:-1]
        astern[:, 2] += math.pi
        poses = np.vstack([astern, self._poses(np.vstack(pieces))])
        return Trajectory(self._times(poses, radius), poses)

    def _times(self, poses: Floats, radius: float) -> Floats:
        """Take the bends as slowly as the yaw rate needs, easing off before each."""
        fastest, steps = self._settings.planner.speeds[0], np.diff(arc_lengths(poses))
        bends = np.abs(np.diff(np.unwrap(poses[:, 2]))) > steps / radius / 2
        slowest = min(fastest, self._settings.vessel.max_yaw_rate * radius)
        width = round(_EASING / _STEP) | 1
        speeds = uniform_filter1d(minimum_filter1d(np.where(bends, slowest, fastest), width), width)
        return np.append(0.0, np.cumsum(steps / speeds))

    def _poses(self, corners: Floats) -> Floats:
        """Return evenly spaced poses along a line of stations and offsets."""
        along, step = arc_lengths(corners), _STEP * self._settings.vessel.length
        even = np.linspace(0, along[-1], math.ceil(along[-1] / step) + 2)
        points = self._channel.poses_at(*(np.interp(even, along, each) for each in corners.T))[
            :, :2
        ]
        dx, dy = np.gradient(points, axis=0).T
        return np.column_stack([points, np.arctan2(dy, dx)])
