"""The ship's state from its poses, its IMU and its thrust, each checked by the others."""

import math

from icenav_ros.control.estimation.quality import PoseQuality
from icenav_ros.control.estimation.tracks import InertialTrack, ModelTrack, Motion, Track
from icenav_ros.control.estimation.trust import ImuTrust
from icenav_ros.world.dynamics import ZERO, Vector
from icenav_ros.world.field_file import MAX_COORDINATE
from icenav_ros.world.imu import ImuReading
from icenav_ros.world.pose import Pose, ShipState, wrap_angle
from icenav_ros.world.settings import Settings

_MAX_ACCELERATION = 100.0  # m/s^2, at any scale
_MAX_SPIN = 50.0  # times the ship's greatest yaw rate
_SETTLING_POSES = 3
_LEARNING = 5.0  # time constants of the observer, before gravity is known in an IMU's readings
_SIGMAS = 6.0  # of noise, which widen what counts as a jump
# In ship lengths: the least noise that is assumed, and how far a reckoning may leave a pose
# that repeats. Further, if the pose has never changed and only the model says that it should.
_LEAST_NOISE, _STILL, _NEVER_MOVED = 0.001, 0.01, 0.5
_INVALID = 'a value is NaN or impossibly large'


class Observer:
    """Runs a track on the IMU and one on the model, and gives the IMU's unless it does worse.

    Each `take_` method returns None, or the reason why the reading was rejected.
    """

    def __init__(self, settings: Settings) -> None:
        self.backoff = 1.0  # the share of its bandwidth that is in use
        self.believes_jumps = True  # once they have lasted; not while the ship steers by the pose
        self._settings = settings
        self.reset()

    def configure(self, settings: Settings) -> None:
        """Use other settings from now on."""
        self._settings = settings

    def reset(self) -> None:
        """Forget everything."""
        self.time = self.since = -math.inf  # of the last pose believed, and of the first in a row
        self.pose = Pose(0.0, 0.0, 0.0)  # as it was measured then
        self.settled = False  # whether enough poses have come to know the velocity
        self.trouble: str | None = None  # what has been wrong with the poses for too long
        self.quality, self.imu = PoseQuality(), ImuTrust()
        self._model, self._inertial = ModelTrack(self._settings), InertialTrack()
        self._last_stamp = self._imu_stamp = self._imu_since = self._news = -math.inf
        self._last_pose: Pose | None = None
        self._residual = ZERO  # the last pose less the estimate
        self._suspect: tuple[float, Pose] | None = None  # since when, and where now
        # Copies that no repeated pose has corrected, and since when.
        self._witnesses: tuple[ModelTrack, InertialTrack, float] | None = None
        self._poses = 0

    @property
    def latest_stamp(self) -> float:
        """The stamp of the newest reading of either kind."""
        return max(self._last_stamp, self._imu_stamp)

    def has_imu(self, time: float) -> bool:
        """Whether IMU readings are coming."""
        return time - self._imu_stamp <= self._settings.control.pose_timeout + 1e-9

    def take_thrust(self, until: float, tau: Vector) -> None:
        """Take the force and moment that the thrusters should give until a time."""
        self._feed(0, until, tau)

    def take_imu(self, stamp: float, reading: ImuReading) -> str | None:
        """Take a reading of the IMU."""
        spin, ahead, port, up, roll_rate, pitch_rate = reading
        if not (
            abs(spin) < _MAX_SPIN * self._settings.vessel.max_yaw_rate
            and abs(ahead) + abs(port) + abs(up or 0) < _MAX_ACCELERATION
            and abs(roll_rate) + abs(pitch_rate) < _MAX_SPIN
        ):
            return _INVALID
        if not stamp > self._imu_stamp:
            return 'its stamp is out of order'
        if not self.has_imu(stamp):
            self._start_imu(stamp, reading)
        self._imu_stamp = stamp
        self.imu.take(reading)
        self._feed(1, stamp, reading)
        return None

    def take_pose(self, stamp: float, pose: Pose) -> str | None:
        """Take a measured pose."""
        if not abs(pose.x) + abs(pose.y) + abs(pose.heading) < 2 * MAX_COORDINATE:
            return _INVALID
        if not stamp > self._last_stamp:
            return 'its stamp is out of order'
        is_repeat, self._last_stamp, self._last_pose = pose == self._last_pose, stamp, pose
        if is_repeat and not self._suspect:
            return self._take_repeat(stamp, pose)
        silence, self._news, self._witnesses = stamp - self._news, stamp, None
        control = self._settings.control
        if not self._suspect and stamp - self.time > control.reckoning_time + control.pose_timeout:
            self._restart(stamp, pose)
            return None
        x, y, heading, _, _, _ = self.motion(stamp)
        dx, dy, turn = self._residual
        expected = Pose(x + dx, y + dy, heading + turn)
        if self._has_jumped(pose, expected, silence):
            return self._doubt(stamp, pose, expected, silence)
        self.quality.take(stamp, pose)
        self._correct(stamp, pose)
        return None

    def state(self, time: float) -> ShipState | None:
        """Return the estimate at `time`, or at the last pose if later. None before any pose."""
        if self.time == -math.inf:
            return None
        x, y, heading, surge, sway, yaw_rate = self.motion(time := max(time, self.time))
        return ShipState(time, Pose(x, y, heading), surge, sway, yaw_rate)

    def motion(self, time: float) -> Motion:
        """Return x, y, heading, surge, sway and yaw rate, reckoned on to `time`."""
        if not self.settled:
            return *self.pose, 0.0, 0.0, 0.0
        time = max(min(time, self.time + self._settings.control.reckoning_time), self._model.time)
        if not (self.has_imu(time) and self.imu.uses_gyro):
            return self._model.forecast(time)
        inertial = self._inertial.forecast(time)
        if self._is_inertial:
            return inertial
        x, y, _, surge, sway, _ = self._model.forecast(time)
        return x, y, inertial[2], surge, sway, inertial[5]

    def variances(self, time: float, accelerations: Vector) -> Motion:
        """Return those of `motion`: the noise that passes, and a tenth of full thrust unseen."""
        quality, control = self.quality, self._settings.control
        bandwidth, interval = self.backoff * control.observer_bandwidth, quality.interval
        age = max(time - self.time, 1 / control.rate) if self.time > -math.inf else math.inf
        passed = min(2 * bandwidth * interval, 1.0) if self.settled else 1.0
        noises = quality.place_noise, quality.heading_noise
        unseen = accelerations[0] / 10 * age, accelerations[2] / 10 * age
        place, heading = (
            passed * noise**2 + (speed * age / 2) ** 2
            for noise, speed in zip(noises, unseen, strict=True)
        )
        speed, turn = (
            passed * (noise * bandwidth) ** 2 + speed**2
            for noise, speed in zip(noises, unseen, strict=True)
        )
        return place, place, heading, speed, speed, turn

    def imu_warning(self, time: float) -> str | None:
        """Return what is wrong with the IMU. A ship need not have one."""
        if time - self._imu_stamp > self._settings.control.long_dropout:
            return 'the IMU has fallen silent' if self._imu_stamp > -math.inf else None
        return self.imu.warning

    @property
    def _knows_gravity(self) -> bool:
        learnt = (self.time - self._imu_since) * self._settings.control.observer_bandwidth
        return learnt * self.backoff > _LEARNING

    @property
    def _is_inertial(self) -> bool:
        return self.imu.uses_accelerometers and self._knows_gravity

    def _feed(self, which: int, stamp: float, reading: object) -> None:
        tracks: list[Track] = [(self._model, self._inertial)[which]]
        if self._witnesses:
            tracks.append(self._witnesses[:2][which])
        for track in tracks:
            track.inputs.append((stamp, reading))
            track.run_to(stamp - 2 * self._settings.control.max_latency)  # no pose is that late

    def _start_imu(self, stamp: float, reading: ImuReading) -> None:
        inertial, self._imu_since = self._inertial, stamp
        inertial.inputs.clear()
        inertial.place(stamp, self._model.forecast(stamp) if self._poses else (0.0,) * 6)
        if reading.up is not None or self._imu_stamp == -math.inf:  # it has rolled meanwhile
            inertial.ahead_bias, inertial.port_bias = reading.ahead, reading.port

    def _take_repeat(self, stamp: float, pose: Pose) -> str | None:
        """Believe a pose that is the last one again only while the ship may be lying still."""
        patience = self._settings.control.jump_patience
        if not self.quality.never_repeats and self._may_be_still(stamp, pose):
            self._correct(stamp, pose)
        elif stamp - self.time > (patience if self.quality.never_repeats else patience / 2):
            self.trouble = 'pose frozen: it repeats exactly, with fresh stamps'
            return 'it is frozen'
        return None

    def _may_be_still(self, stamp: float, pose: Pose) -> bool:
        control, length = self._settings.control, self._settings.vessel.length
        if self._witnesses is None:
            self._witnesses = self._model.copy(), self._inertial.copy(), stamp
        model, inertial, since = self._witnesses
        if since == math.inf:
            return False
        moves = []
        has_imu = self.has_imu(stamp) and self.imu.can_witness
        for track in (model, inertial) if has_imu else (model,):
            track.run_to(stamp)
            dx, dy, turn = track.miss(stamp, pose)
            moves.append(math.hypot(dx, dy) / length + abs(turn) / 2)
        is_proven = has_imu and since - self.since > 5 * control.jump_patience
        moved = max(min(moves), is_proven * moves[-1] / 3)
        if moved > (_STILL if has_imu or self._news > self.since else _NEVER_MOVED):
            self._model, self._inertial = model.copy(), inertial.copy()
            self._witnesses = model, inertial, math.inf
            return False
        if moved < _STILL and stamp - since > 1.5 * control.jump_patience:
            self._witnesses = None
        return True

    def _has_jumped(self, pose: Pose, expected: Pose, silence: float) -> bool:
        control, vessel, quality = self._settings.control, self._settings.vessel, self.quality
        far = control.jump_distance + vessel.max_surge * silence + _SIGMAS * quality.place_noise
        wide = control.jump_angle + vessel.max_yaw_rate * silence + _SIGMAS * quality.heading_noise
        return (
            math.hypot(pose.x - expected.x, pose.y - expected.y) > far
            or abs(wrap_angle(pose.heading - expected.heading)) > wide
        )

    def _doubt(self, stamp: float, pose: Pose, expected: Pose, silence: float) -> str | None:
        """Reject a pose that jumped, unless such poses have lasted and may be believed."""
        since = self._suspect[0] if self._suspect else stamp
        agrees = self._suspect and not self._has_jumped(pose, self._suspect[1], silence)
        self._suspect = since, pose
        if stamp - since >= self._settings.control.jump_patience:
            if agrees and self.believes_jumps:
                self._restart(stamp, pose)
                return None
            turn = abs(math.degrees(wrap_angle(pose.heading - expected.heading)))
            far = math.hypot(pose.x - expected.x, pose.y - expected.y)
            self.trouble = (
                f'heading flipped: the pose turned {turn:.0f} degrees, and the ship did not'
                if turn > 135
                else f'pose jumped: by {far:.2f} m and {turn:.0f} degrees, and the ship did not'
            )
        return 'it jumped further than the ship can move'

    def _restart(self, stamp: float, pose: Pose) -> None:
        self.time = self.since = stamp
        self.pose, self._residual = pose, ZERO
        self.settled, self.trouble, self._suspect, self._poses = False, None, None, 1
        self.quality.break_off()
        self.quality.take(stamp, pose)
        self._inertial.run_to(stamp)
        for track in self._model, self._inertial:
            track.place(stamp, (*pose, 0.0, 0.0, 0.0))
        self._model.ahead_bias = self._model.port_bias = self._model.turn_bias = 0.0

    def _correct(self, stamp: float, pose: Pose) -> None:
        control, length = self._settings.control, self._settings.vessel.length
        dt, span = stamp - self.time, stamp - self.since
        self.time, self.pose, self.trouble, self._suspect = stamp, pose, None, None
        self._poses = n = self._poses + 1
        self.settled = n >= _SETTLING_POSES and span >= control.pose_timeout
        # Just after a start, the gains are those of a straight line fitted to all poses so far.
        fit = (4 * n - 2) / (n * n + n), 6 / ((n + 1) * (span + 1 / control.rate)), 0.0
        bandwidth = self.backoff * control.observer_bandwidth
        self._model.run_to(stamp)
        dx, dy, turn = miss = self._model.miss(stamp, pose)
        self._model.correct(miss, dt, bandwidth, fit)
        in_use: Track = self._model
        if self.has_imu(stamp):
            self._inertial.run_to(stamp)
            miss = self._inertial.miss(stamp, pose)
            self._inertial.correct(miss, dt, bandwidth, fit)
            if self._is_inertial:
                in_use = self._inertial
            if self.settled and dt <= control.pose_timeout:
                weight = dt * control.observer_bandwidth / 2
                noise = max(self.quality.heading_noise, 2 * _LEAST_NOISE) ** 2
                self.imu.heading.take(miss[2] ** 2, turn**2, noise, weight)
                noise = 2 * max(self.quality.place_noise, _LEAST_NOISE * length) ** 2
                weight *= self._knows_gravity
                self.imu.place.take(miss[0] ** 2 + miss[1] ** 2, dx**2 + dy**2, noise, weight)
        self._residual = in_use.miss(stamp, pose)
