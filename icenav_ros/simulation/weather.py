"""The wind and the current, the ship's roll and pitch, and what an IMU makes of those."""

import math

import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.channel import Channel
from icenav_ros.world.settings import Settings
from icenav_ros.world.settings.simulation import SimulationSettings
from icenav_ros.world.settings.truth import TruthSettings
from icenav_ros.world.sources.frames import angles_of, turned
from icenav_ros.world.vessel.dynamics import Vector

_GUST_RATES = (0.37, 1.0, 2.3)  # times that of the typical period; no sum of them repeats soon
_PITCH_PERIOD = 0.7  # of the roll's
_RATES = np.array([0.0, 0.07, 0.31, 1.0])  # times that of the roll: a bias, wander, and a lag


class Weather:
    """A seeded function of time. Roll and pitch reach the sensors, and move nothing else."""

    def __init__(self, truth: TruthSettings, seed: int) -> None:
        self._truth = truth
        phases = np.random.default_rng([seed, 1]).uniform(0, math.tau, 5).tolist()
        rates = [math.tau * each / truth.gust_period for each in _GUST_RATES]
        self._gusts = list(zip(rates, phases, strict=False))
        rate = math.tau / truth.roll_period
        self._swings = (truth.roll, rate, phases[3]), (truth.pitch, rate / _PITCH_PERIOD, phases[4])

    def with_wind(self, tau: Vector, time: float, heading: float) -> Vector:
        """Return a force and moment in the ship's frame, with the wind's added."""
        truth = self._truth
        if not truth.wind:
            return tau
        gust = sum(math.sin(rate * time + phase) for rate, phase in self._gusts)
        force = truth.wind * (1 + truth.gusts * math.sqrt(2 / len(self._gusts)) * gust)
        bearing = truth.wind_direction - heading
        ahead, port = force * math.cos(bearing), force * math.sin(bearing)
        return tau[0] + ahead, tau[1] + port, tau[2] + truth.wind_arm * port

    def attitude(self, time: float) -> tuple[float, float]:
        """Return the roll, to starboard, and the pitch, bow down."""
        roll, pitch = (size * math.sin(rate * time + phase) for size, rate, phase in self._swings)
        return roll, pitch


class Current:
    """The velocity of the water, the same everywhere along and across the channel."""

    def __init__(self, channel: Channel, settings: SimulationSettings) -> None:
        self._channel = channel
        self._velocity = complex(settings.current_along, settings.current_across)

    def __bool__(self) -> bool:
        return bool(self._velocity)

    def at(self, points: Floats) -> Floats:
        """Return the velocity in the map at (N, 2) points."""
        headings = self._channel.poses_at(self._channel.locate(points)[0])[:, 2]
        velocities = self._velocity * np.exp(1j * headings)
        return np.column_stack([velocities.real, velocities.imag])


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
