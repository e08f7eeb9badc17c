"""Dithering the thrusters, to tell one that is broken from a ship that ice pushes about."""

import math

import numpy as np

from icenav_ros.control.checking.evidence import Evidence
from icenav_ros.control.estimation.observer import Observer
from icenav_ros.control.tuning import Tuning
from icenav_ros.world.settings import Settings

_LOOKS = 12  # at the evidence, in each window
_REST = 3.0  # windows after a probe that found nothing, unless the evidence is alarming
_LONGEST = 4.0  # windows
# Log-likelihoods: of one window that starts a probe, and that also takes the steering away;
# and summed over a probe, that keeps it going, and that convicts.
_SUSPICIOUS, _ALARMING = 6.0, 14.0
_UNDECIDED, _GUILTY, _GUILTY_OF_WHAT_ICE_DOES = 3.0, 12.0, 40.0
_CYCLES = (1.6, 2.6, 3.4)  # of the dither in a window; two thrusters share each, a quarter apart
_SWING = 1 / 150  # ship lengths by which the dither is to move the hull
_ASKEW = 1.0  # rad: an azimuth is dithered ahead and aside at once


class ThrusterCheck:
    """Watches whether the ship answers its thrust, and probes when it may not.

    Steering reacts to ice, so steering that goes unanswered proves nothing. Ice knows nothing of
    a dither, so only a probe convicts.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings, self._evidence = settings, Evidence(settings)
        self.reset()

    def reset(self) -> None:
        """Probe once more when the ship next sets off."""
        self.verdict: str | None = None
        self.doubt: str | None = None
        self.is_alarmed = False  # whether steering seems to make things worse
        self._has_surveyed = self._is_survey = False
        self._window = self.settings.control.probe_time
        self._start = self._looked = self._rested = self._roomy = -math.inf
        self._dither: list[tuple[float, float, float]] = []  # N, rad/s and rad of each force
        self._odds = np.zeros(len(self._evidence.suspects))
        self._evidence.forget()

    @property
    def speed_limit(self) -> float:
        """The ship goes no faster while its thrusters are unproven."""
        if not (self._dither and self._is_survey):
            return math.inf
        return self.settings.vessel.length / (1.6 * self._window)

    @property
    def amplitudes(self) -> list[float]:
        """The room that the dither needs in each force of the command; its peaks may be cut."""
        return [size / 2 for size, _, _ in self._dither]

    def record(self, time: float, forces: list[float], observer: Observer) -> None:
        """Take the forces that the thrusters should be giving. Call this at each step."""
        if observer.time == observer.since:
            self._evidence.forget()
        self._evidence.take(time, forces, observer.time, observer.pose)

    def pause(self) -> None:
        """Give up any probe, since the ship is not being steered."""
        self._has_surveyed &= not (self._dither and self._is_survey)
        self._dither, self.is_alarmed = [], False

    def step(
        self, time: float, observer: Observer, tuning: Tuning, *, under_way: bool, is_short: bool
    ) -> list[float]:
        """Return what to add to each force of the command; nothing outside a probe."""
        if not self.settings.control.probe_share:
            return []
        if not is_short or self._roomy == -math.inf:
            self._roomy = time
        if under_way and not self._has_surveyed:
            self._begin(time, observer)
            self._has_surveyed = self._is_survey = True
        if time - self._looked >= self._window / _LOOKS:
            self._looked = time
            self._look(time, observer, tuning)
        age = time - self._start
        onset = min(8 * age / self._window, 1.0)
        return [onset * size * math.cos(rate * age + phase) for size, rate, phase in self._dither]

    def _look(self, time: float, observer: Observer, tuning: Tuning) -> None:
        surge, sway, yaw = tuning.accelerations
        most = np.minimum(
            [surge, sway or surge, yaw],
            tuning.stiffness * np.array([10 * tuning.creep] * 2 + [tuning.limits[2]]),
        )
        finding = self._evidence.weigh(self._window, observer.quality, most)
        if finding is None:
            return
        suspects = self._evidence.suspects
        worst = int(finding.odds.argmax())
        is_alarming = finding.odds[worst] > _ALARMING and not suspects[worst].is_like_ice
        if not self._dither:
            is_stuck = time - self._roomy > self._window
            is_suspicious = finding.odds[worst] > _SUSPICIOUS or is_stuck
            if is_alarming or (is_suspicious and time > self._rested):
                self._begin(time, observer)
            elif finding.is_answered and not is_suspicious:
                self.doubt = None
        if not self._dither:
            return
        self.is_alarmed |= is_alarming
        age = (time - self._start) / self._window
        if age < 0.5:
            return
        self._odds += finding.odds * 2 / _LOOKS
        bars = [_GUILTY_OF_WHAT_ICE_DOES if each.is_like_ice else _GUILTY for each in suspects]
        worst = int(self._odds.argmax())
        if self._odds[worst] > bars[worst] and age > 0.75:
            self.verdict = suspects[worst].cause
        elif age > _LONGEST or (age > self._least_age and self._odds[worst] < _UNDECIDED):
            self._dither, self.is_alarmed = [], False
            self._rested = time + _REST * self._window
            self.doubt = None
            if self._odds[worst] > _GUILTY:
                self.doubt = f'{suspects[worst].cause}, unless ice holds the hull'
            elif not finding.is_answered:
                self.doubt = 'the ship does not answer its thrust: is it held, or is the power off?'

    @property
    def _least_age(self) -> float:
        """In windows. The more thrusters there are, the less each shows."""
        return max(1.0, (len(self.settings.vessel.thruster_names) - 2) / 2)

    def _begin(self, time: float, observer: Observer) -> None:
        control, vessel = self.settings.control, self.settings.vessel
        self._window = control.probe_time * min(observer.backoff**-0.75, 2.0)
        self._start, self._is_survey, self._dither = time, False, []
        self._odds[:] = 0.0
        swing = max(_SWING * vessel.length, 2 * observer.quality.place_noise)
        pushes, mass = vessel.thrust_matrix(), vessel.matrices()[0]
        for index, (thruster, places) in enumerate(
            zip(vessel.thrusters(), vessel.command_places(), strict=True)
        ):
            aim = [math.cos(_ASKEW), math.sin(_ASKEW)] if thruster.slew_rate else [1.0]
            push = pushes[:, places] @ aim
            cycles = _CYCLES[index // 2 % len(_CYCLES)] + 0.3 * (index // (2 * len(_CYCLES)))
            rate = math.tau * cycles / self._window
            size = swing * rate**2 / float(push @ np.linalg.solve(mass, push))
            size = min(size, control.probe_share * (thruster.astern or thruster.ahead))
            self._dither += [(size * share, rate, index * math.pi / 2) for share in aim]
