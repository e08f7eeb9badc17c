"""Runs the fault tests on each new window, and finds the clocks' offsets."""

import math

import numpy as np

from icenav_ros.control.detection.integrity import Integrity
from icenav_ros.control.detection.parity import LEAST_POSES, Steering, Window, window_of
from icenav_ros.control.detection.probe import Probe
from icenav_ros.control.detection.sensors import SensorTest
from icenav_ros.control.detection.thrusters import ThrusterTest
from icenav_ros.control.events import Code, Event
from icenav_ros.control.navigation import history
from icenav_ros.control.navigation.estimator import Estimator
from icenav_ros.control.tuning import EVIDENCE, SIGMAS, SUSPICION, Tuning
from icenav_ros.world.arrays import Floats
from icenav_ros.world.pose import Pose, wrap_angle
from icenav_ros.world.settings import Settings
from icenav_ros.world.vessel.dynamics import Vector

_CALM, _DOUBT = 0.6, 0.1  # between tests, in `control.probe_time`
# A clock's offset, in steps of which `control.probe_time` has 70: at model scale from 1 s ahead to
# 0.65 s behind. So many steps either way may as well be the thrusters' lag.
_OFFSETS, _ON_TIME, _LAG_STEPS = np.arange(-20, 14), 20, 3


class _Clock:
    """The likeliest offset. The longer one has fitted, the more evidence it takes to replace it."""

    def __init__(self) -> None:
        self.index, self._sums = _ON_TIME, np.zeros(len(_OFFSETS))

    def update(self, costs: Floats | None, share: float, last: int) -> None:
        self.index = min(self.index, last)
        if costs is not None:
            # No one window may decide, since the start of a fault can look like any offset.
            gains = np.minimum(costs[self.index] - costs, SUSPICION - (costs - costs.min()) / 10)
            self._sums += (gains - 0.5) * 2 * share
            self._sums[self.index], self._sums[last + 1 :] = 0.0, 0.0
            if self._sums.max() > SUSPICION:
                self.index, self._sums = int(self._sums.argmax()), self._sums - self._sums.max()
            self._sums = self._sums.clip(-EVIDENCE, None)


class Monitor:
    """Call `update` whenever `is_due`."""

    def __init__(self, settings: Settings, estimator: Estimator) -> None:
        self._settings, self._estimator = settings, estimator
        self.sensors, self.thrusters = SensorTest(), ThrusterTest(settings.vessel)
        self.probe, self._tested = Probe(settings, estimator), -math.inf
        self._thrust_clock, self._imu_clock = _Clock(), _Clock()
        self.rearm()

    def rearm(self) -> None:
        """Believe the pose as it is now, and check every thruster anew."""
        self.fault: Event | None = None
        self.integrity = Integrity(self._estimator)
        self._next_test, self._disputes = -math.inf, 0
        if self.sensors.fault or self.sensors.is_undecided:
            self.sensors = SensorTest()
        self.thrusters.reset()
        self.probe.rearm()

    def configure(self, settings: Settings) -> None:
        """Use other settings from now on. An excitation that they change is given up."""
        old, new = self._settings.control, settings.control
        self._settings, self.probe.control = settings, new
        if new.probe_time != old.probe_time:
            self._thrust_clock, self._imu_clock = _Clock(), _Clock()
        if (new.probe_time, new.probe_share) != (old.probe_time, old.probe_share):
            self.thrusters.reset()
            self.probe.give_up()

    @property
    def has_checked_thrust(self) -> bool:
        """Whether the ship was seen to answer its thrust rightly, and nothing says otherwise."""
        return self.probe.cleared.max() > -math.inf and self.thrusters.suspicion < EVIDENCE / 2

    def events(self) -> list[Event]:
        """Return what the ship can sail on with."""
        estimator, least = self._estimator, self._settings.control.probe_time / 35
        events = [estimator.imu_trouble or self.sensors.warning, self.probe.warning]
        if (self.probe.is_alarmed or self.integrity.braking) and not self.fault:
            events.append(Event(Code.STEERING_PAUSED))
        for name, offset in (('pose', estimator.poses.offset), ('IMU', estimator.imu.offset)):
            events += [Event(Code.CLOCK_OFFSET, name, -offset)] * (abs(offset) > 1.2 * least)
        return [each for each in events if each]

    def is_due(self, time: float) -> bool:
        """Whether there is enough that is new to test."""
        if time - self._tested < _DOUBT * self._settings.control.probe_time:
            return False
        return time >= self._next_test or self._estimator.is_surprised

    def test_overrun(self, inertia: Vector, tuning: Tuning) -> None:
        """Judge a ship that nears a wall faster than it may. Ice can do that, for a moment."""
        is_doubted = self.probe.is_alarmed or self.thrusters.is_doubted
        if is_doubted or self.probe.is_overpowered(inertia, 2 * tuning.creep):
            self.fault = self.thrusters.explained(Event(Code.OVERPOWERED))

    def take_reference(self, stamp: float, pose: Pose, variances: Floats, tuning: Tuning) -> None:
        """Hold the estimate against a second position reference."""
        estimator, slack = self._estimator, self._settings.control.pose_timeout
        rows = estimator.steps.between(stamp - slack, stamp + slack)
        if not (len(rows) and estimator.settled and stamp - estimator.time < slack):
            return
        _, x, y, heading = rows[np.abs(rows[:, history.TIME] - stamp).argmin(), :4].tolist()
        distance, turn = math.dist(pose[:2], (x, y)), abs(wrap_angle(pose.heading - heading))
        spreads = SIGMAS / 2 * np.sqrt(variances + estimator.variances[:3])
        far = math.hypot(tuning.length / 4, *spreads[:2])
        ratio = max(distance / far, turn / math.hypot(0.5, spreads[2]))
        self._disputes = self._disputes + 1 if ratio > 1 else 0
        if self._disputes >= 3:  # noise passes half the usual gate three times at the same rate
            apart = distance + turn * tuning.length / 2
            self.fault = Event(Code.REFERENCES_DISAGREE, value=apart)
        elif not self._disputes and far < tuning.length / 2:
            self.integrity.confirm(slice(None), stamp)

    def update(self, time: float, tuning: Tuning, steering: Steering) -> None:
        """Test the last window. The thrusters are judged only while the ship is steered."""
        estimator, control, probe = self._estimator, self._settings.control, self.probe
        elapsed, self._tested = time - self._tested, time
        estimator.learn()
        self._next_test, is_steered = time, steering.is_steered
        if not is_steered:
            self.integrity, probe.steering_since = Integrity(estimator), time
            probe.fall_silent()
        if not (estimator.settled and estimator.trusts_pose):
            return
        if estimator.position_noise > control.jump_distance / 10:
            self.fault = self.fault or estimator.two_sources
        share, offsets = min(elapsed / probe.window, 0.5), _OFFSETS * control.probe_time / 70
        probe.fit_window(tuning)
        window = None
        if is_steered or self.fault or estimator.imu.count:  # else it would have no use
            window = window_of(estimator, probe.window, tuning.floors, offsets, offsets)
        if window:
            motion = self._test_sensors(window, share, tuning)
            if is_steered:
                self._test_thrusters(motion, share)
                self._test_integrity(window, offsets, tuning, steering)
            elif self.fault:
                self.fault = self.thrusters.stuck_in(window, self.fault)
            self._set_clocks(share, offsets, is_steered)
        if is_steered and control.probe_share:
            probe.update(share, (self.sensors, self.thrusters, self.integrity), tuning, steering)
            is_overdue = time - max(probe.steering_since, estimator.unbroken) > probe.window
            if is_overdue and not (window and probe.can_excite):
                probe.warning = Event(Code.THRUSTERS_UNCHECKED)
        is_alert = probe.is_loud or self.integrity.is_unanswered or self.sensors.is_undecided
        if not is_alert and (self.has_checked_thrust or not steering.is_under_way):
            is_calm = self.integrity.has_imu.all() and not probe.tones.level
            is_calm &= not self.integrity.is_in_doubt(tuning)
            self._next_test += control.probe_time * _CALM / (1 if is_calm else 2)
        # The ship is held against a stuck thruster by its pose, which must be alive for that.
        named = (
            None if self.thrusters.stuck and self.integrity.is_unanswered else self.thrusters.fault
        )
        self.fault = self.fault or self.sensors.fault or named or self.integrity.fault

    def _test_sensors(self, window: Window, share: float, tuning: Tuning) -> Window:
        estimator, sensors = self._estimator, self.sensors
        motion = sensors.update(window, self._thrust_clock.index, share, estimator, tuning)
        trusted = estimator.trusts_gyro, estimator.trusts_accelerometers
        estimator.trusts_gyro, estimator.trusts_accelerometers = sensors.trusted()
        if sensors.trusted() < trusted:
            sensors.agreed_until = window.start + window.span / 2
            estimator.roll_back(window.start)
        return motion

    def _test_thrusters(self, window: Window, share: float) -> None:
        index, probe, time = self._thrust_clock.index, self.probe, self._tested
        near = index, max(index - 2, 0), min(index + 2, len(_OFFSETS) - 1), _ON_TIME
        is_excited = time - probe.tones.since > probe.window / 4
        answered = self.thrusters.update(
            window, near, share, is_excited=is_excited, is_loud=probe.is_loud
        )
        probe.cleared[answered] = time

    def _test_integrity(
        self, window: Window, offsets: Floats, tuning: Tuning, steering: Steering
    ) -> None:
        estimator, integrity, sensors = self._estimator, self.integrity, self.sensors
        control, probe, index = self._settings.control, self.probe, self._thrust_clock.index
        use = estimator.imu_use if window.imu is not None else ''
        integrity.has_imu = np.array([*[use == 'whole'] * 2, use in ('whole', 'gyro')])
        integrity.can_excite = probe.can_excite
        # With no excitation, silence proves something only of a ship that strains and has no IMU.
        can_tell = control.probe_share + steering.is_straining * ~integrity.has_imu
        is_observable = probe.can_excite or not control.probe_share
        steerable = (np.array(tuning.limits)[:, None] > 0) & is_observable
        shortest = max(probe.window / 4, (LEAST_POSES - 0.5) * estimator.poses.interval)
        has_middle = 3 * shortest < probe.window and integrity.is_in_doubt(tuning)
        windows, own = [(window, window.model[index] * steerable)], offsets[index : index + 1]
        for span in [*[probe.window / 2] * has_middle, shortest]:
            short = window_of(estimator, span, tuning.floors, own, own[:0])
            windows.append((short, short.model[0] * steerable) if short else windows[-1])
        patience = np.where(can_tell, probe.window, math.inf)
        integrity.listen(windows, sensors, patience, tuning, steering)
        integrity.update(windows[-1][0], tuning, steering, sensors.is_contested)
        if not (sensors.is_held(steering) and self.has_checked_thrust):
            integrity.test_repeats(tuning, control.jump_patience)
        fault = sensors.fault
        if fault and fault.code is Code.POSE_WRONG and self._has_stopped(fault.part):
            sensors.fault = Event(Code.POSE_FROZEN, fault.part)

    def _has_stopped(self, part: str) -> bool:
        """Whether the last poses lie within their noise of each other in some axis of a part."""
        estimator = self._estimator
        since = estimator.poses.log.time - max(
            self.probe.window / 15, 2.5 * estimator.poses.interval
        )
        spreads = np.ptp(estimator.poses.log.between(since)[:, 1:4], axis=0)
        if part == 'heading':
            return bool(spreads[2] <= 2 * SIGMAS * estimator.heading_noise)
        return bool(spreads[:2].max() <= 2 * SIGMAS * estimator.position_noise)

    def _set_clocks(self, share: float, offsets: Floats, is_steered: bool) -> None:
        """Put both sensors on the thrust's clock. The IMU's is believed while it could be right."""
        estimator = self._estimator
        last = max(int(offsets.searchsorted(estimator.latency + offsets[1] - offsets[0])) - 1, 0)
        self._thrust_clock.update(self.thrusters.clock_costs if is_steered else None, share, last)
        self._imu_clock.update(self.sensors.clock_costs, share, len(offsets) - 1)
        thrust, imu = self._thrust_clock.index, self._imu_clock.index
        is_known = thrust != min(_ON_TIME, last)
        pose = imu if not is_known or abs(thrust - imu) <= _LAG_STEPS else thrust
        offset = min(float(offsets[pose]), estimator.latency)
        if estimator.imu_use == 'silent' and abs(_OFFSETS[thrust]) <= _LAG_STEPS:
            offset = min(0.0, estimator.latency)
        estimator.set_clocks(offset, float(offsets[pose] - offsets[imu]))
