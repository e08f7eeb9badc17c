"""Estimating the ship's state from motion capture and an IMU."""

import math
from collections.abc import Callable

from icenav_ros.control.allocation import Vector
from icenav_ros.world.field_file import MAX_COORDINATE
from icenav_ros.world.pose import Pose, ShipState, wrap_angle
from icenav_ros.world.settings import Settings

_MAX_ACCELERATION = 50.0  # m/s^2, at any scale
_MAX_SPIN = 50.0  # times the ship's greatest yaw rate
_SETTLING_POSES = 3
# The model knows nothing of ice, so the poses are followed this much closer when it predicts.
_MODEL_BANDWIDTH = 1.5


class Observer:
    """A critically damped complementary filter: the IMU predicts, and each pose corrects.

    It learns the IMU's biases. While the IMU is silent, or gives accelerations of exactly zero,
    the vessel's model predicts instead, from `thrust()`: the force and moment now acting. Both
    inputs return None, or the reason why the reading was rejected.
    """

    def __init__(self, settings: Settings, thrust: Callable[[], Vector]) -> None:
        self._thrust = thrust
        self.configure(settings)
        self.reset()

    def configure(self, settings: Settings) -> None:
        """Use other settings from now on."""
        self._control, self._vessel = settings.control, settings.vessel

    def reset(self) -> None:
        """Forget everything."""
        self.time = -math.inf  # of the last pose that was believed
        self.settled = False  # whether enough poses have come to know the velocity
        self._last_stamp = self._imu_stamp = -math.inf
        self._imu = (0.0, 0.0, 0.0)
        self._imu_count = 0  # readings averaged in `_imu` since the last pose
        self._suspect: tuple[float, Pose] | None = None  # since when, and where now
        self._restart(-math.inf, Pose(0.0, 0.0, 0.0))

    @property
    def latest_stamp(self) -> float:
        """The stamp of the newest reading of either kind."""
        return max(self._last_stamp, self._imu_stamp)

    def take_imu(self, stamp: float, yaw_rate: float, ahead: float, port: float) -> str | None:
        """Take a yaw rate, and the accelerations ahead and to port."""
        spin_limit = _MAX_SPIN * self._vessel.max_yaw_rate
        if not (abs(yaw_rate) < spin_limit and abs(ahead) + abs(port) < _MAX_ACCELERATION):
            return 'a value is NaN or impossibly large'
        if not stamp > self._imu_stamp:
            return 'its stamp is out of order'
        self._imu_stamp = stamp
        if self._imu_count:
            share, (r, a, p) = 1 / (self._imu_count + 1), self._imu
            yaw_rate, ahead = r + share * (yaw_rate - r), a + share * (ahead - a)
            port = p + share * (port - p)
        self._imu = yaw_rate, ahead, port
        self._imu_count += 1
        return None

    def take_pose(self, stamp: float, pose: Pose) -> str | None:
        """Take a measured pose."""
        if not abs(pose.x) + abs(pose.y) + abs(pose.heading) < 2 * MAX_COORDINATE:
            return 'a value is NaN or impossibly large'
        if not stamp > self._last_stamp:
            return 'its stamp is out of order'
        silence, self._last_stamp = stamp - self._last_stamp, stamp
        dt = stamp - self.time
        if dt < math.inf:
            expected = self._x + self._vx * dt, self._y + self._vy * dt
            heading = self._heading + self._yaw_rate * dt
            if self._has_jumped(pose, *expected, heading, silence):
                return self._doubt(stamp, pose, silence)
        self._suspect = None
        if dt > self._control.pose_timeout * (1 + 1e-6):
            self._restart(stamp, pose)
        else:
            self._update(stamp, pose, dt)
        return None

    def state(self, time: float) -> ShipState | None:
        """Return the estimate, carried on to `time` unless stale. None before the first pose."""
        if self.time == -math.inf:
            return None
        x, y, heading, surge, sway, yaw_rate = self.motion(time)
        return ShipState(max(time, self.time), Pose(x, y, heading), surge, sway, yaw_rate)

    def motion(self, time: float) -> tuple[float, float, float, float, float, float]:
        """Return the same as plain numbers: x, y, heading, surge, sway and yaw rate."""
        if not self.settled:
            return self._x, self._y, self._heading, 0.0, 0.0, 0.0
        x, y, heading, vx, vy = self._x, self._y, self._heading, self._vx, self._vy
        if time > self.time:
            dt = min(time - self.time, self._control.pose_timeout)
            x, y, heading = x + vx * dt, y + vy * dt, wrap_angle(heading + self._yaw_rate * dt)
        cos, sin = math.cos(heading), math.sin(heading)
        return x, y, heading, cos * vx + sin * vy, cos * vy - sin * vx, self._yaw_rate

    def _has_jumped(self, pose: Pose, x: float, y: float, heading: float, silence: float) -> bool:
        control, vessel = self._control, self._vessel
        return (
            math.hypot(pose.x - x, pose.y - y) > control.jump_distance + vessel.max_surge * silence
            or abs(wrap_angle(pose.heading - heading))
            > control.jump_angle + vessel.max_yaw_rate * silence
        )

    def _doubt(self, stamp: float, pose: Pose, silence: float) -> str | None:
        """Reject a pose that jumped, unless such poses have agreed with each other for long."""
        since = stamp
        if self._suspect and not self._has_jumped(pose, *self._suspect[1], silence):
            since = self._suspect[0]
        if stamp - since < self._control.jump_patience:
            self._suspect = since, pose
            return 'it jumped further than the ship can move'
        self._suspect = None
        self._restart(stamp, pose)
        return None

    def _restart(self, stamp: float, pose: Pose) -> None:
        self.time = self._since = stamp
        self.settled = False
        self._poses, self._imu_count = 1, 0
        self._x, self._y, self._heading = pose.x, pose.y, wrap_angle(pose.heading)
        self._vx = self._vy = self._yaw_rate = 0.0
        self._gyro_bias = self._turn_bias = self._ahead_bias = self._port_bias = 0.0

    def _update(self, stamp: float, pose: Pose, dt: float) -> None:
        control = self._control
        has_imu = stamp - self._imu_stamp <= control.pose_timeout
        gyro, ahead, port = self._imu if has_imu else (0.0, 0.0, 0.0)
        self.time, self._imu_count = stamp, 0
        self._poses = n = self._poses + 1
        span = stamp - self._since
        self.settled = n >= _SETTLING_POSES and span >= control.pose_timeout
        # Just after a start, the gains are those of a straight line fitted to all poses so far.
        fit = (4 * n - 2) / (n * n + n), 6 / ((n + 1) * (span + 1 / control.rate))
        pole = math.exp(-control.observer_bandwidth * dt)
        if has_imu:
            self._turn_by_gyro(pose.heading, gyro, dt, pole, fit[0])
        if not (ahead or port):
            ahead, port, turn = self._model_acceleration()
            pole **= _MODEL_BANDWIDTH
            if not has_imu:
                self._turn_by_model(pose.heading, turn, dt, _gains(pole, dt, fit))
        self._move(pose, ahead, port, dt, _gains(pole, dt, fit))

    def _model_acceleration(self) -> Vector:
        _, _, _, *nu = self.motion(self.time)
        surge, sway, yaw = (
            force / inertia - speed / time_constant
            for force, inertia, speed, time_constant in zip(
                self._thrust(), self._vessel.inertia(), nu, self._vessel.time_constants, strict=True
            )
        )
        return surge, sway + nu[0] * nu[2], yaw

    def _turn_by_gyro(
        self, measured: float, gyro: float, dt: float, pole: float, fit: float
    ) -> None:
        heading = self._heading + 0.5 * (self._yaw_rate + gyro - self._gyro_bias) * dt
        miss = wrap_angle(measured - heading)
        self._heading = wrap_angle(heading + max(1 - pole * pole, fit) * miss)
        self._gyro_bias -= (1 - pole) ** 2 / dt * miss
        self._yaw_rate = gyro - self._gyro_bias

    def _turn_by_model(self, measured: float, turn: float, dt: float, gains: Vector) -> None:
        change = (turn - self._turn_bias) * dt
        heading = self._heading + (self._yaw_rate + 0.5 * change) * dt
        miss = wrap_angle(measured - heading)
        self._heading = wrap_angle(heading + gains[0] * miss)
        self._yaw_rate += change + gains[1] * miss
        self._turn_bias -= gains[2] * miss

    def _move(self, pose: Pose, ahead: float, port: float, dt: float, gains: Vector) -> None:
        gain, rate_gain, bias_gain = gains
        cos, sin = math.cos(self._heading), math.sin(self._heading)
        ahead, port = ahead - self._ahead_bias, port - self._port_bias
        dvx, dvy = (cos * ahead - sin * port) * dt, (sin * ahead + cos * port) * dt
        x, y = self._x + (self._vx + 0.5 * dvx) * dt, self._y + (self._vy + 0.5 * dvy) * dt
        miss_x, miss_y = pose.x - x, pose.y - y
        self._x, self._y = x + gain * miss_x, y + gain * miss_y
        self._vx += dvx + rate_gain * miss_x
        self._vy += dvy + rate_gain * miss_y
        self._ahead_bias -= bias_gain * (cos * miss_x + sin * miss_y)
        self._port_bias -= bias_gain * (cos * miss_y - sin * miss_x)


def _gains(pole: float, dt: float, fit: tuple[float, float]) -> Vector:
    """Return the gains of a place, its rate and its acceleration that put all poles at `pole`."""
    fade = 1 - pole
    return (
        max(1 - pole**3, fit[0]),
        max(1.5 * fade * fade * (1 + pole) / dt, fit[1]),
        fade * (fade / dt) ** 2,
    )
