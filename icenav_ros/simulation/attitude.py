"""The roll and pitch that an IMU works out for itself."""

import math

import numpy as np

from icenav_ros.simulation.weather import Weather
from icenav_ros.world.settings import Settings
from icenav_ros.world.sources.frames import angles_of, turned

_RATES = np.array([0.0, 0.07, 0.31, 1.0])  # times that of the roll: a bias, wander, and a lag


class AttitudeSensor:
    """Its error is a seeded function of time, and too slow to be averaged away."""

    def __init__(self, settings: Settings, weather: Weather, seed: int) -> None:
        self._weather, self._mounting = weather, turned(settings.truth.imu_mounting)
        self._size = settings.simulation.attitude_noise * math.sqrt(2 / len(_RATES))
        self._rates = _RATES * math.tau / settings.truth.roll_period
        self._phases = np.random.default_rng([seed, 5]).uniform(0, math.tau, (2, len(_RATES)))

    def read(self, time: float, heading: float = 0.0) -> tuple[float, float, float]:
        """Return the IMU's own roll, pitch and yaw."""
        errors = self._size * np.sin(self._rates * time + self._phases).sum(axis=1)
        return angles_of(
            turned([*(self._weather.attitude(time) + errors), heading]) @ self._mounting
        )
