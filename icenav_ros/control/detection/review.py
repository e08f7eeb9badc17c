"""The controller's estimator and sensor tests, for a listener that does not steer.

So `icenav report`, `icenav check` and the ship under way judge a sensor alike.
"""

import math
from collections.abc import Sequence

import numpy as np

from icenav_ros.control.detection.monitor import Monitor
from icenav_ros.control.detection.parity import Steering
from icenav_ros.control.events import Code, Event
from icenav_ros.control.motion.dp import MotionController
from icenav_ros.control.navigation.estimator import Estimator
from icenav_ros.world.settings import Settings
from icenav_ros.world.sources import ImuReading, PoseMeasurement
from icenav_ros.world.vessel.dynamics import ZERO
from icenav_ros.world.vessel.imu import ImuReading as Inertial

_ADRIFT = Steering(False, False, False, [], ZERO, lambda _: math.inf)
_PASSING = (Code.IMU_DOUBTED, Code.IMU_SLOW, Code.IMU_WRONG)  # or not to be told without thrust


class SensorReview:
    """Takes readings in the order in which they came. `sample` is an even one of all the poses."""

    def __init__(
        self, settings: Settings, sample: Sequence[PoseMeasurement], interval: float
    ) -> None:
        """Suit the settings to the ship's speed, and to the `interval` between its poses."""
        self.findings: dict[Code, tuple[float, Event]] = {}  # the first of each, and after how long
        self._settings = settings = _suited(settings, sample, interval)
        self._tuning = MotionController(settings).tuning
        self._forces, self._first = [0.0] * len(settings.vessel.command_names()), math.nan
        self._has_heading = True
        self._begin()

    def take_imu(self, reading: ImuReading) -> None:
        """Take a reading of the IMU."""
        is_near = abs(reading.time - self._estimator.now) < self._settings.control.long_dropout
        if is_near and self._has_heading:
            self._estimator.take_imu(reading.time, Inertial(*reading[1:]))

    def take_pose(self, measured: PoseMeasurement) -> None:
        """Take a pose."""
        time, control = measured.time, self._settings.control
        self._first = time if math.isnan(self._first) else self._first
        is_break = abs(time - self._estimator.now) > control.reckoning_time + control.long_dropout
        if is_break or measured.has_heading != self._has_heading:
            self._has_heading = measured.has_heading
            self._begin()
        estimator, monitor = self._estimator, self._monitor
        pose = measured.pose if measured.has_heading else measured.pose._replace(heading=0.0)
        estimator.take_pose(time, pose, measured.variances)
        found = [
            estimator.trouble or estimator.jump,
            Event(Code.FIX_UNKNOWN) if measured.is_unvouched else None,
        ]
        if estimator.trouble:
            estimator.restart()
        if time >= estimator.now + self._tuning.period / 2:
            estimator.update(time)
            estimator.take_thrust(ZERO, self._forces)
            if monitor.is_due(time):
                monitor.update(time, self._tuning, _ADRIFT)
                found += [*monitor.events(), monitor.fault]
                if monitor.sensors.fault or (
                    monitor.sensors.warning and not monitor.sensors.is_undecided
                ):
                    found[-1] = Event(Code.SENSORS_DISAGREE)
                if monitor.fault:
                    monitor.rearm()
        for event in found:
            if event and event.code not in _PASSING:
                self.findings.setdefault(event.code, (time - self._first, event))

    def _begin(self) -> None:
        self._estimator = Estimator(self._settings, self._tuning)
        self._estimator.believes_jumps = False
        self._monitor = Monitor(self._settings, self._estimator)


def _suited(settings: Settings, sample: Sequence[PoseMeasurement], interval: float) -> Settings:
    """Froude-scale the settings up to a ship that is faster, and wait for poses that are slow."""
    rows = np.array([(each.time, *each.pose[:2]) for each in sample]).reshape(-1, 3)
    _, seconds = np.unique(rows[:, 0] // 2, return_index=True)
    moves = np.diff(rows[seconds], axis=0)
    speed = np.quantile(np.hypot(*moves[:, 1:].T) / moves[:, 0].clip(1), 0.8) if len(moves) else 0
    if speed > settings.vessel.max_surge:
        settings = settings.scaled(min(float(speed) / settings.vessel.max_surge, 20) ** 2)
    control = settings.control
    timeout = max(control.pose_timeout, 1.5 * interval)
    changes = {'pose_timeout': timeout, 'long_dropout': control.long_dropout + timeout}
    return settings.updated(
        {'vessel.speed_limited': False} | {f'control.{k}': v for k, v in changes.items()}
    )
