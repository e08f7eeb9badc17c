"""Feeds the Kalman filter: gates each reading, learns its noise, and keeps its clock's offset."""

import math
from collections import deque
from typing import Any

import numpy as np

from icenav_ros.control.events import Code, Event
from icenav_ros.control.navigation import history, kalman
from icenav_ros.control.navigation.history import Log
from icenav_ros.control.tuning import SIGMAS, Motion, Tuning
from icenav_ros.world.arrays import Floats
from icenav_ros.world.maps.field_file import MAX_COORDINATE
from icenav_ros.world.pose import Pose, ShipState, wrap_angle
from icenav_ros.world.settings import Settings
from icenav_ros.world.vessel.dynamics import ZERO, Vector
from icenav_ros.world.vessel.imu import GRAVITY, ImuReading

# No boat gives more. The rate of turn is also allowed this many times the ship's greatest.
_MAX_ACCELERATION, _MAX_SPIN = 100.0, 50.0  # m/s^2 and rad/s
_FEW, _MANY = 10, 60  # readings: those that give a first idea of the noise, and a good one
_IN_A_ROW = 3  # readings that make a velocity known, or a change of clock believed
_MEMORY = 10.0  # times `control.probe_time`: how far the fault tests can look back
_INVALID = 'a value is NaN or impossibly large'


class Sensor:
    """One sensor's log, and what that shows of its rate, its noise and its clock."""

    def __init__(self, span: float) -> None:
        self.log = Log(7, span)
        self.stamp = -math.inf  # of the last reading that was taken
        self.pending: list[tuple[float, ...]] = []  # taken since the last step
        self.offset = 0.0  # s, to add to a stamp
        self.interval = 0.0  # s
        self.noise = ZERO  # the standard deviations of the first three columns
        self.is_noisy = False  # whether it is too noisy ever to repeat itself
        self.count = self._early = 0

    def admit(self, now: float, slack: float) -> None:
        """Log what has come. One stamp in the future is dropped; several show a clock ahead."""
        for row in self.pending:
            self._early = self._early + 1 if row[0] + self.offset > now + slack else 0
            if self._early >= _IN_A_ROW or not self.count:
                self.offset = min(self.offset, now - row[0])
            elif self._early:
                continue
            self.log.append(row if len(row) == 7 else (*row, now - row[0]))
            self.count += 1
        self.stamp, self.pending = self.log.time, []

    def learn(self, floor: float) -> None:
        """Take the noise from the median third difference, which neither turns nor jumps move."""
        rows = self.log.rows[-_MANY:]
        moves = rows[1:, :4] - rows[:-1, :4]
        if len(rows) > 1:
            self.interval = float(_median(moves[:, history.TIME]))
        if len(rows) < 4:
            return
        slopes = moves[:, 1:] / moves[:, :1]
        bends = (slopes[1:] - slopes[:-1]) / (moves[1:, :1] + moves[:-1, :1])
        scale = 2 * self.interval**2 / (0.6745 * math.sqrt(20))  # of a normal third difference
        a, b, c = (scale * _median(np.abs(bends[1:] - bends[:-1]))).tolist()
        self.noise = a, b, c
        # A sensor that rounds has no differences that are small without being zero.
        sizes = np.abs(moves[1:, 2] - moves[:-1, 2])
        is_fine = ((sizes > floor / 1e4) & (sizes < b / 2)).any()
        self.is_noisy = bool(is_fine and b > floor / 10 and len(rows) >= _FEW)


class Estimator:
    """Each `take_` method returns None, or the reason why the reading was rejected."""

    def __init__(self, settings: Settings, tuning: Tuning) -> None:
        self.believes_jumps = True  # once they have lasted; not while the ship steers by the pose
        self._models = kalman.model_of(settings.vessel)
        self.model: Any = self._models[0]
        self._filters = np.zeros(2, kalman.FILTER)
        self._estimate: Floats = self._filters['state'][1, : kalman.GYRO_BIAS]
        self._innovations: Floats = self._filters['innovations'][1, :3]
        self._settings, self._tuning = settings, tuning
        self.reset()

    def configure(self, settings: Settings, tuning: Tuning) -> None:
        """Use other settings from now on."""
        self._settings, self._tuning = settings, tuning
        control, model = settings.control, self.model
        model['accelerations'] = np.array(tuning.accelerations) + tuning.accelerations[0] / 2
        model['period'], model['imu_gap'] = 1 / control.rate, control.pose_timeout + 1e-6
        model['bandwidth'] = tuning.filter_bandwidth
        # With the best poses, the filter's three poles then lie at that bandwidth.
        model['load_noise'] = tuning.filter_bandwidth**6 * tuning.floors**2 / control.rate
        for log in self.poses.log, self.imu.log, self.steps:
            log.span = _MEMORY * control.probe_time + control.reckoning_time
        self.learn()

    def reset(self) -> None:
        """Forget everything."""
        self.poses, self.imu = Sensor(0.0), Sensor(0.0)
        self.steps = Log(history.FORCES + len(self._settings.vessel.command_names()), 0.0)
        self.motion: Motion = (0.0,) * 6
        self.load = ZERO  # m/s^2 and rad/s^2
        self.now = self.since = -math.inf  # of the last step, and the first pose in a row
        self.latency = 0.0  # s, by their stamps, with which the poses usually come
        self.unbroken = -math.inf  # since when the poses have had no step in them
        self.settled = False  # whether enough poses have come to know the velocity
        self.trouble: Event | None = None  # what has been wrong with the poses for too long
        self.jump: Event | None = None  # if the last pose was rejected for one
        self._innovation, self._gate = ZERO, (math.inf,) * 3  # the last pose's jump; the most taken
        self.trusts_gyro = self.trusts_accelerometers = self.trusts_pose = True
        self._pose = Pose(0.0, 0.0, 0.0)
        self._heard, self._turns, self._least_variance = -math.inf, 0.0, math.inf
        self._jump: tuple[float, Pose] | None = None  # since when, and to where
        self._reading, self._imu_news = ImuReading(0.0, 0.0, 0.0), -math.inf
        self._zeros, self._up, self._imu_use = _IN_A_ROW, GRAVITY, (False, False)
        self._snapshots: deque[Any] = deque(maxlen=_MANY)
        self.configure(self._settings, self._tuning)

    @property
    def time(self) -> float:
        """When the last pose that was believed was measured."""
        stamp = self.poses.stamp if self.trusts_pose else float(self._filters['stamp'][0])
        return stamp + self.poses.offset

    @property
    def position_noise(self) -> float:
        """The standard deviation of a measured x or y in metres, given or learnt."""
        return self._noises[0]

    @property
    def heading_noise(self) -> float:
        """The same of the heading."""
        return self._noises[1]

    @property
    def variances(self) -> list[float]:
        """Those of `motion`."""
        return list(self._filters['covariance'][1].diagonal()[:6].tolist())

    @property
    def innovations(self) -> list[list[float]]:
        """The last innovation of each of `kalman.CHANNELS`, and its variance."""
        return list(self._filters['innovations'][1].tolist())

    @property
    def gate_ratios(self) -> list[float]:
        """The last pose's jump in each axis, over the most that is taken."""
        return [jump / most for jump, most in zip(self._innovation, self._gate, strict=True)]

    @property
    def is_surprised(self) -> bool:
        """Whether the last pose's innovation is more than its noise explains."""
        (x, a), (y, b), (heading, c) = self._innovations.tolist()
        return bool(x * x * b * c + y * y * a * c + heading**2 * a * b > SIGMAS**2 * a * b * c)

    @property
    def imu_trouble(self) -> Event | None:
        """What keeps the IMU from being used, by its own readings. A ship need not have one."""
        control, imu = self._settings.control, self.imu
        if self.now - imu.stamp - imu.offset > control.long_dropout + imu.interval:
            return Event(Code.IMU_SILENT) if imu.count else None
        if self._up < -GRAVITY / 4:
            return Event(Code.IMU_UPSIDE_DOWN)
        if imu.is_noisy and imu.stamp - self._imu_news > control.jump_patience:
            return Event(Code.IMU_FROZEN)
        if imu.interval > min(control.pose_timeout, 0.5 / self._tuning.design_bandwidth):
            return Event(Code.IMU_SLOW, value=1 / imu.interval)
        return None

    @property
    def two_sources(self) -> Event | None:
        """Whether many poses lie far nearer to one of the last few than to the very last."""
        rows = self.poses.log.rows[-_MANY:]
        places = rows[:, history.X] + 1j * rows[:, history.Y]
        places = places[1:][places[1:] != places[:-1]]
        if len(places) < 2 * _FEW:
            return None
        gaps = np.abs([places[_IN_A_ROW:] - places[_IN_A_ROW - k : -k] for k in (1, 2, 3)])
        far = float(np.sort(gaps[0])[-len(places) // 4])
        is_split = far > self._settings.control.jump_distance + _FEW * _median(gaps.min(axis=0))
        return Event(Code.POSE_TWO_SOURCES, value=far) if is_split else None

    @property
    def has_accelerometers(self) -> bool:
        """Whether the IMU is more than a gyro, which sends accelerations of exactly zero."""
        return self._zeros < _IN_A_ROW

    @property
    def imu_use(self) -> str:
        """How much of the IMU is in use: whole, gyro, dropped or silent."""
        if not self._has_imu(self.now):
            return 'silent'
        return ('dropped', 'gyro', 'whole')[sum(self._imu_use)]

    def state(self) -> ShipState | None:
        """Return the estimate at the last step or pose, whichever is later."""
        if self.time == -math.inf:
            return None
        if not self.settled:
            return ShipState(max(self.now, self.time), self._pose)
        time = max(self.now, min(self.time, self.now + self._settings.control.pose_timeout))
        x, y, heading = self._carried_to(time)
        return ShipState(time, Pose(x, y, wrap_angle(heading)), *self.motion[3:])

    def take_imu(self, stamp: float, reading: ImuReading) -> str | None:
        """Take a reading of the IMU."""
        spin, ahead, port, up, roll_rate, pitch_rate = reading
        if not (
            abs(spin) < _MAX_SPIN * self._tuning.limits[2]
            and abs(ahead) + abs(port) + abs(up or 0) < _MAX_ACCELERATION
            and abs(roll_rate) + abs(pitch_rate) < _MAX_SPIN
        ):
            return _INVALID
        imu = self.imu
        if not stamp > imu.stamp:
            return 'its stamp is out of order'
        imu.stamp, self._up = stamp, (self._up + (GRAVITY if up is None else up)) / 2
        if reading != self._reading:
            self._reading, self._imu_news = reading, stamp
        elif imu.is_noisy:
            return None
        imu.pending.append((stamp, spin, ahead, port, up or 0.0, roll_rate, pitch_rate))
        had_felt, self._zeros = self.has_accelerometers, 0 if ahead or port else self._zeros + 1
        if (self._up < 0 and self._imu_use[0]) or had_felt != self.has_accelerometers:
            self._choose_imu()
        return None

    def take_pose(self, stamp: float, pose: Pose, variances: tuple[float, float]) -> str | None:
        """Take a measured pose, and the variances of its position and heading, or zeros."""
        poses, control = self.poses, self._settings.control
        if not abs(pose.x) + abs(pose.y) + abs(pose.heading) < 2 * MAX_COORDINATE:
            return _INVALID
        if not stamp > poses.stamp:
            return 'its stamp is out of order'
        if variances[0] or variances[1]:
            self._least_variance = least = min(self._least_variance, variances[0] or math.inf)
            useless = (self._tuning.length / 2) ** 2
            if variances[0] > max(4 * least, useless):
                spread = math.sqrt(variances[0])
                return f'its covariance has grown to {spread:.1f} m; is it coasting?'
            # What has always been too large to steer by is a driver's placeholder.
            variances = variances[0] * (least < useless), variances[1] * (variances[1] < 0.25)
        if pose == self._pose and poses.is_noisy:
            if stamp - poses.stamp < max(control.jump_patience, 2 * poses.interval) - 1e-6:
                return None
            self.trouble = Event(Code.POSE_FROZEN, 'value')
            return 'it is frozen'
        silence, self._heard = max(stamp - self._heard, 0.0), stamp
        is_lost = stamp - poses.stamp > control.reckoning_time + control.pose_timeout
        if is_lost and self.trusts_pose and not self._jump:
            self.restart()
        elif self.settled and self.trusts_pose and not self._passes_gate(stamp, pose, silence):
            return 'it jumped further than the ship can move'
        self._turns += wrap_angle(pose.heading - self._turns)
        poses.pending.append((stamp, pose.x, pose.y, self._turns, *variances))
        poses.stamp, self._pose = stamp, pose
        self.trouble = self.jump = self._jump = None
        return None

    def update(self, now: float) -> None:
        """Fuse what has come, and bring `motion` and `load` to the present."""
        poses, imu, control = self.poses, self.imu, self._settings.control
        self.now, counts = now, (poses.count, imu.count)
        for sensor in poses, imu:
            if sensor.pending:
                sensor.admit(now, control.pose_timeout)
        if not poses.count:
            return
        if _FEW > counts[0] < poses.count or _FEW > counts[1] < imu.count:
            self.learn()
        if self.since == -math.inf:
            if counts[0] == poses.count:
                return
            self.since = self.unbroken = poses.stamp
            self._start()
        if not self.settled:
            rows = poses.log.between(self.since)
            span = rows[-1, history.TIME] - self.since
            self.settled = len(rows) > _IN_A_ROW and span >= control.pose_timeout - 1e-9
        settled, end = self.time, now
        if settled != now or settled > imu.stamp + imu.offset:
            end = min(now, settled + control.reckoning_time + control.pose_timeout)
            if self._imu_use[0] and self._has_imu(now):
                settled = min(settled, imu.stamp + imu.offset)
            settled = min(max(settled, end - 2 * control.max_latency), now)  # no pose is so late
        fused = poses.log.rows if self.trusts_pose else poses.log.rows[:0]
        kalman.estimate(
            self._filters,
            self._models,
            settled,
            end,
            poses.offset,
            imu.offset,
            self.steps.rows,
            imu.log.rows,
            fused,
        )
        x, y, heading, surge, sway, yaw_rate, *load = self._estimate.tolist()
        self.motion = x, y, wrap_angle(heading), surge, sway, yaw_rate
        self.load = load[0], load[1], load[2]

    def take_thrust(self, tau: Vector, forces: list[float]) -> None:
        """Take what the thrusters should give from the last `update` until the next."""
        if self.now > self.steps.time:
            self.steps.append((self.now, *self.motion, *self.load, *tau, *forces))

    def learn(self) -> None:
        """Measure the sensors' noise anew, and keep the filter as it is, for `roll_back`."""
        poses, imu, tuning, model = self.poses, self.imu, self._tuning, self.model
        poses.learn(tuning.position_floor)
        imu.learn(tuning.position_floor * tuning.design_bandwidth**2)
        given = poses.log.rows[-1, 4:6].tolist() if poses.count else (0.0, 0.0)
        learnt = math.hypot(*poses.noise[:2]) / math.sqrt(2), poses.noise[2]
        self._noises = [max(a, math.sqrt(b)) for a, b in zip(learnt, given, strict=True)]
        self._steady = [SIGMAS * math.sqrt(2) * noise for noise in self._noises]
        far = self._steady[0] + self._settings.control.jump_distance
        self._gate = far, far, self._steady[1] + self._settings.control.jump_angle
        model['position_variance'] = max(learnt[0], tuning.position_floor) ** 2
        model['heading_variance'] = max(learnt[1], tuning.heading_floor) ** 2
        # An IMU is taken as no better than the best poses, at the filter's bandwidth.
        bandwidth, period = tuning.design_bandwidth, float(model['period'])
        model['gyro_noise'] = max(
            imu.noise[0] ** 2 * imu.interval, (tuning.heading_floor * bandwidth / 3) ** 2 * period
        )
        model['accelerometer_noise'] = max(
            max(imu.noise[1:]) ** 2 * imu.interval,
            (tuning.position_floor * bandwidth**2) ** 2 * period,
        )
        if poses.count >= _FEW:  # nothing is measured after it has come
            self.latency = float(_median(poses.log.rows[-_MANY:, history.LATENCY]))
            self.set_clocks(min(poses.offset, self.latency), imu.offset)
        self._choose_imu()
        if self.since > -math.inf and self.trusts_pose:
            if poses.count <= _MANY and self.now - self.since < self.steps.span / 2:
                self._start()  # again, since the first poses were weighed by a guess at the noise
            self._snapshots.append(self._filters[0].copy())

    def set_clocks(self, pose_offset: float, imu_offset: float) -> None:
        """Add these to the stamps from now on."""
        if shift := pose_offset - self.poses.offset:
            # The state is still that of the last pose, whenever it was.
            for name in ('time', 'gyro_time', 'accelerometer_time'):
                self._filters[name][0] += shift
        self.poses.offset, self.imu.offset = pose_offset, imu_offset

    def roll_back(self, time: float) -> None:
        """Run again from before a time, without whichever sensor is no longer trusted."""
        self._choose_imu()
        while len(self._snapshots) > 1 and self._snapshots[-1]['time'] > time:
            self._snapshots.pop()
        if self._snapshots:
            self._filters[0] = self._snapshots[-1]

    def disown_poses(self, since: float) -> None:
        """Go on by dead reckoning from a time, until `restart`."""
        self.trusts_pose, self.trusts_gyro, self.trusts_accelerometers = False, True, True
        self.roll_back(since)
        self.update(self.now)

    def restart(self) -> None:
        """Believe the next pose, wherever it is."""
        self.since, self.settled, self.trusts_pose, self._jump = -math.inf, False, True, None
        self._least_variance = math.inf

    def _start(self) -> None:
        first, tuning = self.poses.log.between(self.since)[0], self._tuning
        self._snapshots.clear()
        start = self._filters[0]
        start['time'] = self.since + self.poses.offset
        start['stamp'] = math.nextafter(self.since, -math.inf)
        start['gyro_time'] = start['accelerometer_time'] = -math.inf
        start['state'] = start['surprise'] = 0.0
        start['state'][:3] = first[history.X : history.HEADING + 1]
        speeds = tuning.cruise, tuning.limits[1] or tuning.creep, tuning.limits[2]
        spreads = tuning.length, tuning.length, 1.0, *speeds, *self.model['accelerations'] / 10
        start['covariance'] = np.diag(np.pad(np.square(spreads), (0, kalman.SIZE - len(spreads))))

    def _choose_imu(self) -> None:
        gyro = self.trusts_gyro and not self.imu_trouble and self._up > 0
        self._imu_use = gyro, gyro and self.trusts_accelerometers and self.has_accelerometers
        self.model['uses_gyro'], self.model['uses_accelerometers'] = self._imu_use

    def _has_imu(self, now: float) -> bool:
        control = self._settings.control
        return now - self.imu.stamp - self.imu.offset <= control.pose_timeout + control.max_latency

    def _carried_to(self, time: float) -> Vector:
        x, y, heading, u, v, r = self.motion
        dt = time - self.now
        cos, sin = math.cos(heading + r * dt / 2), math.sin(heading + r * dt / 2)
        return x + (cos * u - sin * v) * dt, y + (sin * u + cos * v) * dt, heading + r * dt

    def _passes_gate(self, stamp: float, pose: Pose, silence: float) -> bool:
        """Refuse a pose that the ship cannot have reached, unless such poses may be believed."""
        last, control, limits = self._pose, self._settings.control, self._tuning.limits
        dx, dy, turn = abs(pose.x - last.x), abs(pose.y - last.y), abs(pose.heading - last.heading)
        if dx + dy < self._steady[0] and turn < self._steady[1]:  # as most do, by far
            self._innovation = dx, dy, turn
            return True
        x, y, heading = self._carried_to(stamp + self.poses.offset)
        if not self._jump:  # the last pose is a nearer start than the estimate, which may lag
            x0, y0, heading0 = self._carried_to(self.time)
            x, y = self._pose.x + x - x0, self._pose.y + y - y0
            heading += self._pose.heading - heading0
        dx, dy, turn = pose.x - x, pose.y - y, abs(wrap_angle(pose.heading - heading))
        jump = math.hypot(dx, dy)
        reach, _, swing = self._tuning.accelerations
        far = (limits[0] + reach * silence) * silence + SIGMAS * math.sqrt(2) * self._noises[0]
        wide = (limits[2] + swing * silence) * silence + SIGMAS * math.sqrt(2) * self._noises[1]
        is_step = jump > far or turn > wide
        far, wide = far + control.jump_distance, wide + control.jump_angle
        self._innovation, self._gate = (abs(dx), abs(dy), turn), (far, far, wide)
        if (jump <= far and turn <= wide) or self.poses.count < _FEW:
            if is_step:  # small enough to live with, but the fault tests must not span it
                self.unbroken = stamp
            return True
        since, last = self._jump or (stamp, pose)
        self._jump = since, pose
        code = Code.HEADING_FLIPPED if turn > 0.75 * math.pi else Code.HEADING_JUMPED
        turned = Event(code, value=math.degrees(turn))
        self.jump = Event(Code.POSE_JUMPED, value=jump) if turn <= wide else turned
        if stamp - since < control.jump_patience - 1e-6:
            return False
        if self.believes_jumps and math.dist(pose[:2], last[:2]) <= far:
            self.restart()
            return True
        self.trouble = self.jump
        return False


def _median(values: Floats) -> Floats:
    """Return the middle of each column, in a tenth of the time of numpy's median."""
    return np.asarray(np.sort(values, axis=0)[len(values) // 2])
