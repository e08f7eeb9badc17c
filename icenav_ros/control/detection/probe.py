"""Active fault detection: which thrusters are excited, when, and how loudly.

A tone starts just above the poses' noise, and grows until its thruster has answered.
"""

import math

import numpy as np

from icenav_ros.control.detection.excitation import Excitation
from icenav_ros.control.detection.integrity import Integrity
from icenav_ros.control.detection.parity import LEAST_POSES, Steering
from icenav_ros.control.detection.sensors import SensorTest
from icenav_ros.control.detection.thrusters import ThrusterTest
from icenav_ros.control.events import Code, Event
from icenav_ros.control.navigation import history
from icenav_ros.control.navigation.estimator import Estimator
from icenav_ros.control.tuning import SIGMAS, SUSPICION, Tuning
from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings import Settings
from icenav_ros.world.vessel.dynamics import Vector

_WINDOW, _LONGEST_WINDOW = 1.5, 4.0  # in `control.probe_time`
# How loud a tone may grow: as routine, for an answer that is needed, and while a part is in doubt.
_ROUTINE_LEVEL, _NEEDED_LEVEL, _DOUBT_LEVEL = 3.0, 25.0, 300.0
_NEW_LOAD = 0.15  # of the greatest acceleration: a change of load that has every thruster checked
_ROUTINE, _LONGEST = 1.5, 4.0  # windows for which a routine tone, or any, may last


class Probe:
    """Runs the tones of an `Excitation`, and sets the length of the window that they need."""

    def __init__(self, settings: Settings, estimator: Estimator) -> None:
        self.control, self._estimator = settings.control, estimator
        self.tones, self.window = Excitation(settings.vessel), settings.control.probe_time
        self._noise = math.inf  # m, of one order in a window
        self.rearm()

    def rearm(self) -> None:
        """Check every thruster anew."""
        self.cleared = np.full(len(self.tones.amplitudes), -math.inf)  # s, when each last answered
        self._load = np.zeros(3)  # at the last check
        self._due_since = self._rested = self.steering_since = -math.inf
        self.give_up()

    def give_up(self) -> None:
        """End the present test, and forget what it has found."""
        self.warning: Event | None = None
        self._is_driven = False  # whether the ship has been moving against its thrust
        self._routine = -math.inf  # s, when the next routine test is due
        self.fall_silent()

    def fall_silent(self) -> None:
        """End the present tones."""
        self.is_alarmed, self._max_level = False, 0.0
        self.tones.stop()

    @property
    def is_loud(self) -> bool:
        """Whether the present test is more than routine."""
        return self._max_level > _ROUTINE_LEVEL

    @property
    def can_excite(self) -> bool:
        """Whether the thrusters can move the hull beyond the poses' noise."""
        return self.control.probe_share > self.tones.shortfall(self.window, self._noise)

    def fit_window(self, tuning: Tuning) -> None:
        """Lengthen the window until the thrusters can show in it."""
        interval, base = self._estimator.poses.interval, _WINDOW * self.control.probe_time
        density = max(self._estimator.position_noise, tuning.position_floor) * math.sqrt(interval)
        if not self.tones.level:
            shortfall = self.tones.shortfall(base, density / math.sqrt(base)) / 0.25
            # The force that is needed falls with the window to the power of 2.5.
            window = max(base * max(shortfall, 1.0) ** 0.4, 2 * LEAST_POSES * interval)
            self.window = min(window, _LONGEST_WINDOW * self.control.probe_time)
        self._noise = density / math.sqrt(self.window)

    def is_overpowered(self, inertia: Vector, speed: float) -> bool:
        """Whether the ship keeps up a speed against thrusters that have not just been checked.

        Ice at rest takes energy and gives none, so it cannot do that.
        """
        work, first, last = self._energies(inertia, self.control.probe_time)
        is_unchecked = self.cleared.min() < self._estimator.now - self.window
        speed += SIGMAS / 2 * math.sqrt(max(self._estimator.variances[3:5]))
        is_fast = last > inertia[0] * speed**2 / 2
        return bool(is_fast and is_unchecked and work < 2 * min(last - first, -last / 4))

    def update(
        self,
        share: float,
        tests: tuple[SensorTest, ThrusterTest, Integrity],
        tuning: Tuning,
        steering: Steering,
    ) -> None:
        """Start, swell or end the tones, after a test of which `share` of the window was new."""
        (sensors, thrusters, integrity), tones, time = tests, self.tones, self._estimator.now
        loads = self._estimator.steps.between(time - self.control.probe_time / 3)
        loads = loads[:, history.LOAD :][:, :3]
        max_level = self._schedule(loads, integrity, tuning, steering.is_under_way)
        age, is_rested = max(time - tones.since, 0.0) / self.window, time > self._rested
        if not self._is_driven and self._runs_away(steering.inertia, tuning):
            self._is_driven, self.cleared[:] = True, -math.inf
        elif tones.level and not self._is_driven:
            self._is_driven = self.is_overpowered(steering.inertia, tuning.cruise / 4)
        self._is_driven &= bool(age < _LONGEST and self.cleared.min() < time - self.window)
        is_suspect = self._is_driven or thrusters.suspicion > SUSPICION / (2 if tones.level else 1)
        in_doubt = is_suspect or sensors.is_undecided
        is_urgent = integrity.is_unanswered or (sensors.is_marginal and is_rested)
        is_needed = (is_urgent or (integrity.needs_answer and is_rested)) and self.can_excite
        if in_doubt or is_needed:
            max_level = max(max_level, _DOUBT_LEVEL if in_doubt or is_urgent else _ROUTINE_LEVEL**2)
            tones.circles |= is_needed or sensors.is_undecided
        # Thrusters at their limit cannot lead the ship round a circle, but keep room for tones.
        due = (self.cleared <= self._due_since) | in_doubt | (is_needed and steering.is_straining)
        due |= due.any() and self.is_loud
        tones.circles &= integrity.confirmed.min() < time - self.window or is_needed or in_doubt
        self._max_level = max(self._max_level, max_level)
        # In quiet water, a thruster that has not answered a soft tone gets a louder one.
        insists = age > 1 and thrusters.is_quiet and bool(due.any())
        is_routine = self._max_level and age < _ROUTINE + insists and (due.any() or tones.circles)
        if in_doubt or (is_needed and age < _LONGEST) or is_routine:
            first = min(self._max_level, _NEEDED_LEVEL) / _ROUTINE_LEVEL
            most = max(self._max_level, _ROUTINE_LEVEL**2 * insists)
            growth = max(most, _ROUTINE_LEVEL) ** (share * (2 if most == _DOUBT_LEVEL else 1))
            level = max(min(tones.level * growth, most), first)
            if not tones.level:
                tones.compose(self.window, steering.angles)
            opposed = self.is_loud and (is_suspect or self._due_since > -math.inf)
            tones.play(time, level, self._noise, self.control.probe_share, due, opposed=opposed)
        elif self._max_level:
            if self.is_loud:
                self._rested = time + max(age, 1.0) * self.window
                self.warning = None if thrusters.is_answered else Event(Code.THRUST_UNANSWERED)
            self._load, self._due_since = loads.mean(axis=0), -math.inf
            self.fall_silent()
        elif thrusters.is_answered:
            self.warning = None
        self.is_alarmed = bool(tones.level) and (thrusters.is_alarming or self._is_driven)

    def _schedule(
        self, loads: Floats, integrity: Integrity, tuning: Tuning, is_under_way: bool
    ) -> float:
        """Call thrusters up after a change of load, or as routine. Return how loudly, or 0."""
        time, interval = self._estimator.now, self.control.probe_interval or math.inf
        changes = (loads - self._load) / self._estimator.model['accelerations']
        has_changed = max(*changes.min(axis=0), *-changes.max(axis=0)) > _NEW_LOAD
        if has_changed and time > self._rested and not self.is_loud:
            self._due_since = time  # since a thruster that sticks gives such a load
            self.tones.stop()
            return _NEEDED_LEVEL
        if time > self._routine and (is_under_way or time - self.steering_since > interval):
            self._due_since, self._routine = time - interval / 2, time + interval
            self.tones.circles = integrity.confirmed.min() < self._due_since
            return min(_ROUTINE_LEVEL, tuning.length / 100 / SIGMAS / self._noise)
        return 0.0

    def _runs_away(self, inertia: Vector, tuning: Tuning) -> bool:
        """Whether the ship has just gained its whole cruising speed against its thrust."""
        work, first, last = self._energies(inertia, self.control.probe_time / 3)
        speed = tuning.cruise + SIGMAS * math.sqrt(max(self._estimator.variances[3:5]))
        return work < 0 and last - first > inertia[0] * speed**2 / 2

    def _energies(self, inertia: Vector, span: float) -> Vector:
        """Return the thrust's work in the last seconds, and the kinetic energy then and now."""
        rows = self._estimator.steps.between(self._estimator.steps.time - span)
        nu, tau = rows[:, history.VELOCITY :][:, :3], rows[:, history.WRENCH :][:, :3]
        first, last = (nu[[0, -1]] ** 2 @ inertia / 2).tolist()
        return float(np.diff(rows[:, history.TIME]) @ (nu * tau).sum(axis=1)[:-1]), first, last
