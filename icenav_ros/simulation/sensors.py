"""Seeded white noise for the motion capture and the IMU."""

import numpy as np

from icenav_ros.world.settings.simulation import SimulationSettings

_BLOCK = 512  # steps drawn at once


class SensorNoise:
    """The errors of x, y, heading, yaw rate and two accelerations at each step.

    They depend only on the seed and the step, not on how often a sensor is read.
    """

    def __init__(self, settings: SimulationSettings, seed: int) -> None:
        self._seed = seed
        self._deviations = np.array(
            [settings.position_noise] * 2
            + [settings.heading_noise, settings.gyro_noise]
            + [settings.accelerometer_noise] * 2
        )
        self._block = -1
        self._errors: list[list[float]] = []

    def at(self, step: int) -> list[float]:
        """Return the six errors of one step."""
        block, row = divmod(step, _BLOCK)
        if block != self._block:
            random = np.random.default_rng([self._seed, block, _BLOCK])
            self._errors = (random.standard_normal((_BLOCK, 6)) * self._deviations).tolist()
            self._block = block
        return self._errors[row]
