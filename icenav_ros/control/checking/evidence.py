"""How well each suspect explains the last few seconds of poses."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from icenav_ros.control.checking.suspects import glancing_responses, suspects_of
from icenav_ros.control.estimation.quality import PoseQuality
from icenav_ros.world.arrays import Floats, Mask
from icenav_ros.world.dynamics import Dynamics, Vector
from icenav_ros.world.pose import Pose
from icenav_ros.world.settings import Settings

_ORDERS = np.arange(2, 11)[:, None]  # half waves in the window; the first would see steady wind
_DELAYS = (0.0, 0.03, 0.06, 0.1)  # in windows: what may be unknown of the delay and the lag
# How much stronger the answer may be than the model's. Ice can weaken it to nothing, so only a
# suspect has to show that it is answered.
_GAINS = 0.35, 2.5
_UNREST = 0.01  # of the greatest acceleration: the least disturbance that is assumed
_MISMATCH = 0.1  # of an answer, that no model of a real ship would explain
_FREE = 0.5  # of its steady push ahead, which a ship makes good unless ice hinders it
_HELD = 0.2  # of that push, under which ice has the hull in its grip
_CREEP = 0.05  # ship lengths in half a window, which even such a hull may slip
_LONGEST = 3.0  # times `probe_time`, for a window


class Finding(NamedTuple):
    """What one window says."""

    odds: Floats  # the log-likelihood of each suspect over that of what is least like a fault
    odds_in_ice: Floats  # the same, if the bow may also be sliding along a floe
    is_answered: bool  # whether the ship moves with its thrust at all
    is_free: Floats  # by suspect: 1 if it leaves no steady push unexplained, as ice would
    is_held: Mask  # by suspect: whether the ship lies all but still against that push


class Evidence:
    """Weighs the equation of motion with smooth waves, which needs no estimate of the state.

    The observer is no witness here: it runs on the very model that is in question.
    """

    def __init__(self, settings: Settings) -> None:
        self.suspects = suspects_of(settings.vessel)
        groups = [*(each.responses for each in self.suspects), glancing_responses(settings.vessel)]
        self._responses = np.vstack(groups)
        self._firsts = np.cumsum([0, *map(len, groups[:-1])])
        self._like_ice = np.array([each.is_like_ice for each in self.suspects])
        self._least_gains = np.full((len(self._responses), 1, 1), _GAINS[0])
        self._least_gains[: self._firsts[1]] = 0.0
        self._dynamics, self._period = Dynamics(settings.vessel), 1 / settings.control.rate
        self._creep = _CREEP * settings.vessel.length
        self._memory = _LONGEST * settings.control.probe_time
        self._poses: deque[tuple[float, ...]] = deque()
        self._forces: deque[tuple[float, ...]] = deque()

    def forget(self) -> None:
        """Do not join the poses to come to those before."""
        self._poses.clear()

    def take(self, time: float, forces: Sequence[float], stamp: float, pose: Pose) -> None:
        """Take the forces that the thrusters should give during a step, and the last pose."""
        self._forces.append((time + self._period / 2, *forces))
        if not self._poses or stamp > self._poses[-1][0]:
            self._poses.append((stamp, *pose))
        for rows in self._poses, self._forces:
            while len(rows) > 1 and rows[0][0] < time - self._memory:
                rows.popleft()

    def weigh(self, window: float, quality: PoseQuality, most: Vector) -> Finding | None:
        """Judge the last `window` seconds, given the greatest acceleration in each axis."""
        poses, forces = (_since(rows, 1.4 * window) for rows in (self._poses, self._forces))
        window = min(window, full := poses[-1, 0] - poses[0, 0]) if len(poses) > 8 else 0.0
        if window < self._memory / _LONGEST / 2 or np.diff(poses[:, 0]).max() > full / 5:
            return None
        dt = self._period
        grid = poses[-1, 0] + dt * np.arange(-int(window / dt), 1)
        phases = np.linspace(0, math.pi, len(grid))[1:-1]
        waves = np.sin(_ORDERS * phases) * np.sin(phases)
        waves = (waves - waves.mean(axis=1, keepdims=True)) / len(phases)
        accelerations = self._accelerations(poses, grid)
        felt = accelerations @ waves.T

        noise = np.array([quality.place_noise] * 2 + [quality.heading_noise])[:, None]
        bends = np.square(np.diff(waves, 2, prepend=0, append=0)).sum(axis=1) / dt**4
        unrest = _UNREST * np.array(most)[:, None]
        spread = np.sqrt(noise**2 * bends * max(quality.interval / dt, 1) + unrest**2 / 10)
        commands = np.array(
            [
                [
                    np.interp(grid[1:-1] - delay * window, forces[:, 0], each)
                    for each in forces.T[1:]
                ]
                for delay in _DELAYS
            ]
        )
        # By response, delay, axis and wave.
        foretold = self._responses[:, None] @ (commands @ waves.T) / spread
        felt = felt / spread
        power, agreement = np.square(foretold).sum(axis=-1), (foretold * felt).sum(axis=-1)
        gains = np.clip(agreement / (power + 1e-12), self._least_gains, _GAINS[1])
        total = np.square(felt).sum(axis=-1)
        misfit = total * (1 + _MISMATCH**2) - 2 * gains * agreement + gains**2 * power
        costs = (len(_ORDERS) / 2 * np.log(misfit + len(_ORDERS) / 2).sum(axis=-1)).min(axis=1)
        costs = np.minimum.reduceat(costs, self._firsts)
        costs, glancing = costs[:-1], costs[-1]
        odds = np.where(self._like_ice, costs[0], costs[self._like_ice].min()) - costs
        is_answered = agreement[0].sum(axis=-1).max() > _GAINS[0] / 2 * power[0, 0].sum()
        pushes = self._responses[self._firsts[:-1], 0] @ commands[0].mean(axis=-1)
        made_good = np.sign(pushes) * accelerations[0].mean() + _UNREST * most[0]
        is_free = 1.0 * (made_good > _FREE * np.abs(pushes))
        slip = math.dist(poses[-1, 1:3], poses[poses[:, 0].searchsorted(np.median(grid)), 1:3])
        is_held = (made_good < _HELD * np.abs(pushes)) & (slip < self._creep)
        odds_in_ice = np.minimum(odds, glancing - costs)
        return Finding(odds, odds_in_ice, bool(is_answered), is_free, is_held)

    def _accelerations(self, poses: Floats, grid: Floats) -> Floats:
        """Return what thrust and disturbances must have done, at all but the grid's ends."""
        times, dt = poses[:, 0], self._period
        x, y = (np.interp(grid, times, each) for each in poses.T[1:3])
        heading = np.interp(grid, times, np.unwrap(poses[:, 3]))
        count = len(grid) // 25 * 2 + 1
        smooth = np.hanning(count + 2)[1:-1]

        def smoothed(values: Floats) -> Floats:
            padded = np.pad(values, count // 2, mode='reflect')
            return np.convolve(padded, smooth / smooth.sum(), 'valid')

        course = smoothed((heading[1:] + heading[:-1]) / 2)
        cos, sin, dx, dy = np.cos(course), np.sin(course), np.diff(x), np.diff(y)
        nu = np.array([cos * dx + sin * dy, cos * dy - sin * dx, np.diff(heading)]) / dt
        u, v, r = (smoothed(each) for each in (nu[:, 1:] + nu[:, :-1]) / 2)
        drag: Floats = np.array(self._dynamics.resistance((u, v, r)))  # type: ignore[arg-type]
        return np.diff(nu) / dt + np.array(self._dynamics.inverse_mass) @ drag


def _since(rows: deque[tuple[float, ...]], span: float) -> Floats:
    first = rows[-1][0] - span if rows else 0.0
    return np.array([row for row in rows if row[0] >= first])
