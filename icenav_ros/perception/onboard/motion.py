"""Floes' velocities, from places that are far less certain at long range than at short."""

import math
from collections.abc import Sequence

import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings.perception import PerceptionSettings

# Shares of `perception.fastest_floe`.
_FIRST_DOUBT, _WANDER, _LEAST_DRIFT = 0.1, 0.006, 0.02
_SURE = 3.0  # standard deviations
_FLOES_FOR_A_DRIFT = 4


class Motion:
    """A Kalman filter of one floe's place and velocity, alike along both axes."""

    def __init__(self, drift: Floats, settings: PerceptionSettings) -> None:
        self._settings = settings
        self.velocity, self.variance = drift, (_FIRST_DOUBT * settings.fastest_floe) ** 2
        self._place: Floats | None = None
        self._time = self._spread = self._cross = 0.0

    def lose(self) -> None:
        """Take the next place for a new start, since the outline has gained or lost a piece."""
        self._place = None

    def see(self, time: float, place: Floats, error: float) -> None:
        """Take a place that is good to about `error` metres."""
        elapsed, self._time = time - self._time, time
        if self._place is None:
            self._place, self._spread, self._cross = place, error**2, 0.0
            return
        wander = (_WANDER * self._settings.fastest_floe) ** 2 / self._settings.velocity_smoothing
        expected = self._place + elapsed * self.velocity
        miss = place - expected
        self.variance += wander * elapsed
        spread = self._spread + elapsed * (2 * self._cross + elapsed * self.variance)
        if elapsed > 0 and (squared := float(miss @ miss)) > _SURE**2 * (spread + error**2):
            self.variance += squared / elapsed**2  # it has been pushed
            spread += squared
        cross, total = self._cross + elapsed * self.variance, spread + error**2
        self._place = expected + spread / total * miss
        self.velocity = self.velocity + cross / total * miss
        self.variance -= cross**2 / total
        self._spread, self._cross = spread * error**2 / total, cross * error**2 / total

    def believed(self, drift: Floats) -> Floats:
        """Return the velocity if it surely differs from the drift, else the drift."""
        own = math.dist(self.velocity, drift)
        least = max(_SURE * math.sqrt(self.variance), _LEAST_DRIFT * self._settings.fastest_floe)
        return self.velocity if own > least else drift


class Drift:
    """The velocity that most floes share."""

    def __init__(self, settings: PerceptionSettings) -> None:
        self._settings = settings
        self._smoothed, self._weight = np.zeros(2), 0.0
        self.velocity: Floats = np.zeros(2)

    def update(self, motions: Sequence[Motion], elapsed: float) -> None:
        """Take the floes that are in view."""
        fastest = self._settings.fastest_floe
        known = [each for each in motions if each.variance < (_FIRST_DOUBT * fastest / 2) ** 2]
        if len(known) >= _FLOES_FOR_A_DRIFT:
            kept = math.exp(-elapsed / (6 * self._settings.velocity_smoothing))
            self._weight = kept * self._weight + 1
            shared = np.median([each.velocity for each in known], axis=0)
            self._smoothed += (shared - self._smoothed) / self._weight
            # An error of tilt moves all floes alike, so many are no surer than one.
            doubt = 2 * math.sqrt(np.median([each.variance for each in known]) / self._weight)
            is_sure = math.hypot(*self._smoothed) > max(_LEAST_DRIFT * fastest, doubt)
            self.velocity = self._smoothed * is_sure
