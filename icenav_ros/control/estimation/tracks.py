"""Two independent reckonings of the ship's motion: by its IMU, and by its thrust and its model."""

import math
from collections import deque
from typing import Any, TypeVar

from icenav_ros.world.dynamics import ZERO, Dynamics, Vector
from icenav_ros.world.imu import ImuReading
from icenav_ros.world.pose import Pose, wrap_angle
from icenav_ros.world.settings import Settings

Motion = tuple[float, float, float, float, float, float]  # x, y, heading, surge, sway, yaw rate
_Self = TypeVar('_Self', bound='Track')

# The model knows nothing of ice, so the poses are followed this much closer when it predicts.
MODEL_BANDWIDTH = 1.5
# The gyros' bias in roll and pitch is learnt at this share of the bandwidth, once it is known.
_DRIFT_BANDWIDTH = 0.25


class Track:
    """A critically damped complementary filter: inputs predict, and each pose corrects.

    It stays at the time of the last pose, however late that came. Newer inputs wait in `inputs`,
    each with the time until which it holds.
    """

    def __init__(self) -> None:
        self.inputs: deque[tuple[float, Any]] = deque()
        self.time = -math.inf
        self.x = self.y = self.heading = self.surge = self.sway = self.yaw_rate = 0.0
        self.ahead_bias = self.port_bias = self.turn_bias = 0.0

    def copy(self: _Self) -> _Self:
        """Return a track that can run on by itself."""
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__, inputs=self.inputs.copy())
        return other

    def place(self, time: float, motion: Motion) -> None:
        """Start from a motion, keeping the biases."""
        self.time = time
        self.x, self.y, self.heading, self.surge, self.sway, self.yaw_rate = motion

    def run_to(self, time: float) -> None:
        """Use up the inputs that end by `time`."""
        inputs = self.inputs
        while inputs and inputs[0][0] <= time + 1e-6:
            stamp, reading = inputs.popleft()
            if stamp > self.time > -math.inf:
                self._advance(stamp - self.time, reading)
                self.time = stamp

    def motion(self, time: float) -> Motion:
        """Return the motion, carried on to `time` at a constant velocity."""
        dt, u, v, r = time - self.time, self.surge, self.sway, self.yaw_rate
        cos, sin = math.cos(self.heading + r * dt / 2), math.sin(self.heading + r * dt / 2)
        x, y = self.x + (cos * u - sin * v) * dt, self.y + (sin * u + cos * v) * dt
        return x, y, wrap_angle(self.heading + r * dt), u, v, r

    def forecast(self, time: float) -> Motion:
        """Return the motion that the waiting inputs give at `time`."""
        track = self.copy() if self.inputs and self.inputs[0][0] <= time + 1e-6 else self
        track.run_to(time)
        return track.motion(time)

    def miss(self, time: float, pose: Pose) -> Vector:
        """Return a measured pose less the track's own, in the map."""
        x, y, heading, _, _, _ = self.motion(time)
        return pose.x - x, pose.y - y, wrap_angle(pose.heading - heading)

    def _advance(self, dt: float, reading: Any) -> None:
        raise NotImplementedError

    def _glide(self, dt: float, u: float, v: float, turn: float) -> None:
        """Move on to a new velocity, having turned by an angle."""
        cos, sin = math.cos(self.heading + turn / 2), math.sin(self.heading + turn / 2)
        ahead, port = (self.surge + u) * dt / 2, (self.sway + v) * dt / 2
        self.x, self.y = self.x + cos * ahead - sin * port, self.y + sin * ahead + cos * port
        self.heading, self.surge, self.sway = self.heading + turn, u, v

    def _pull(self, miss: Vector, gains: Vector) -> tuple[float, float]:
        """Correct the place, the velocity and the biases. Return the miss ahead and to port."""
        (dx, dy, _), (gain, rate_gain, bias_gain) = miss, gains
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        ahead, port = cos * dx + sin * dy, cos * dy - sin * dx
        self.x, self.y = self.x + gain * dx, self.y + gain * dy
        self.surge, self.sway = self.surge + rate_gain * ahead, self.sway + rate_gain * port
        self.ahead_bias -= bias_gain * ahead
        self.port_bias -= bias_gain * port
        return ahead, port


class ModelTrack(Track):
    """Its inputs are the force and moment of the thrusters. Its biases are wind, ice and error."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        vessel = settings.vessel
        self._dynamics, self._period = Dynamics(vessel), 1 / settings.control.rate
        limits = vessel.max_surge, vessel.max_sway, vessel.max_yaw_rate
        self._limits = limits if vessel.speed_limited else (math.inf,) * 3

    def run_to(self, time: float) -> None:
        """Use up the inputs that end by `time`. With none for long, the thrusters are off."""
        super().run_to(time)
        if time - self.time > 2 * self._period and not self.inputs and self.time > -math.inf:
            self._advance(time - self.time, ZERO)
            self.time = time

    def correct(self, miss: Vector, dt: float, bandwidth: float, least: Vector) -> None:
        """Take a pose's miss, `dt` after the last. The gains are no less than `least`."""
        gains = _gains(MODEL_BANDWIDTH * bandwidth, dt, least)
        self._pull(miss, gains)
        self.heading += gains[0] * miss[2]
        self.yaw_rate += gains[1] * miss[2]
        self.turn_bias -= gains[2] * miss[2]

    def _advance(self, dt: float, reading: Vector) -> None:
        steps = min(max(round(dt / self._period), 1), 100)
        dt = min(dt / steps, 2 * self._period)
        for _ in range(steps):
            nu = self.surge, self.sway, self.yaw_rate
            du, dv, dr = self._dynamics.acceleration(nu, reading)
            u, v, r = (
                speed if abs(after) > limit and abs(after) > abs(speed) else after
                for speed, after, limit in (
                    (nu[0], nu[0] + (du - self.ahead_bias) * dt, self._limits[0]),
                    (nu[1], nu[1] + (dv - self.port_bias) * dt, self._limits[1]),
                    (nu[2], nu[2] + (dr - self.turn_bias) * dt, self._limits[2]),
                )
            )
            self._glide(dt, u, v, (nu[2] + r) * dt / 2)
            self.yaw_rate = r


class InertialTrack(Track):
    """Its inputs are IMU readings. Gravity is in its biases, which the gyros turn as it rolls."""

    def __init__(self) -> None:
        super().__init__()
        self.ahead_drift = self.port_drift = 0.0  # m/s^3, from the gyros' bias

    def correct(self, miss: Vector, dt: float, bandwidth: float, least: Vector) -> None:
        """Take a pose's miss, `dt` after the last. The gains are no less than `least`."""
        gain, rate_gain, bias_gain = _gains(bandwidth, dt, ZERO)
        fade = -math.expm1(-bandwidth * dt)
        # A fourth pole, which starts as quick as the others since the drift is then unknown.
        slow = min(max(_DRIFT_BANDWIDTH * bandwidth, least[0] / dt), bandwidth) * (1 - fade) ** 2
        gains = (
            max(gain + slow * dt * (1 - gain), least[0]),
            max(rate_gain + slow * gain, least[1]),
            bias_gain + slow * rate_gain,
        )
        ahead, port = self._pull(miss, gains)
        self.ahead_drift -= slow * bias_gain * ahead
        self.port_drift -= slow * bias_gain * port
        self.heading += max(fade * (2 - fade), least[0]) * miss[2]
        self.turn_bias -= fade * fade / dt * miss[2]

    def _advance(self, dt: float, reading: ImuReading) -> None:
        spin, ahead, port, up, roll_rate, pitch_rate = reading
        gx, gy, r = self.ahead_bias, self.port_bias, spin - self.turn_bias
        if up is not None:
            self.ahead_bias = gx + (self.ahead_drift + r * gy - pitch_rate * up) * dt
            self.port_bias = gy + (self.port_drift - r * gx + roll_rate * up) * dt
        turn = (self.yaw_rate + r) * dt / 2
        cos, sin = math.cos(turn), math.sin(turn)
        u = cos * self.surge + sin * self.sway + (ahead - self.ahead_bias) * dt
        v = cos * self.sway - sin * self.surge + (port - self.port_bias) * dt
        self._glide(dt, u, v, turn)
        self.yaw_rate = r


def _gains(bandwidth: float, dt: float, least: Vector) -> Vector:
    """Return the gains of a place, its rate and its acceleration that put all poles together."""
    pole = math.exp(-bandwidth * dt)
    fade = 1 - pole
    return (
        max(1 - pole**3, least[0]),
        max(1.5 * fade * fade * (1 + pole) / dt, least[1]),
        fade * (fade / dt) ** 2,
    )
