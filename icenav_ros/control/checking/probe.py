"""Dithering the thrusters, to tell one that is broken from a ship that ice pushes about."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from icenav_ros.control.checking.dither import Dither
from icenav_ros.control.checking.evidence import Evidence, Finding
from icenav_ros.control.checking.runaway import Runaway
from icenav_ros.control.estimation.observer import Observer
from icenav_ros.control.tuning import Tuning
from icenav_ros.world.dynamics import Vector
from icenav_ros.world.settings import Settings

_LOOKS = 8  # at the evidence, in each window
# In windows: the rest after a probe that found nothing, the longest probe, and a routine dither.
_REST, _LONGEST, _ROUTINE = 3.0, 4.0, 1.5
_ROUTINE_SHARE = 0.5  # of the balanced dither
# Log-likelihoods: of one window that starts a probe, and that also takes the steering away;
# and summed over a probe, that keeps it going, and that convicts.
_SUSPICIOUS, _ALARMING = 5.0, 12.0
_HINT = 1.5  # starts a probe after a routine dither, which is too soft to show more
_UNDECIDED, _GUILTY, _GUILTY_OF_WHAT_ICE_DOES = 1.0, 12.0, 30.0
_GUILTY_UNDER_WAY = 18.0  # before a probe's end: a passage through ice gives chance many tries


class ThrusterCheck:
    """Watches whether the ship answers its thrust, and probes when it may not.

    Steering reacts to ice, so steering that goes unanswered proves nothing. Ice knows nothing of
    a dither, so only a probe convicts.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings, self._evidence = settings, Evidence(settings)
        self._like_ice = np.array([each.is_like_ice for each in self._evidence.suspects])
        self.reset()

    def reset(self) -> None:
        """Probe once more when the ship next sets off."""
        self.verdict: str | None = None
        self.doubt: str | None = None
        self.is_probing = False
        self.is_alarmed = False  # whether steering seems to make things worse
        self._has_surveyed = self._is_survey = False
        self._dither, self._runaway = Dither(self.settings), Runaway()
        self._routine, self._focus = self._dither, tuple[str, ...]()
        self._start = self._aimed = self._looked = self._rested = self._roomy = -math.inf
        self._odds, self._free_odds, self._accused = np.zeros((3, len(self._like_ice)))
        self._look: Callable[[], Finding | None] | None = None
        self._finding: Finding | None = None
        self._evidence.forget()

    @property
    def speed_limit(self) -> float:
        """The ship goes no faster while its thrusters are unproven."""
        if not (self.is_probing and self._is_survey):
            return math.inf
        return self.settings.vessel.length / (1.6 * self._dither.window)

    @property
    def amplitudes(self) -> list[float]:
        """The room that a probe needs in each force of the command; its peaks may be cut."""
        return [0.7 * size for size in self._dither.amplitudes]

    def record(self, time: float, forces: list[float], observer: Observer) -> None:
        """Take the forces that the thrusters should be giving. Call this at each step."""
        if observer.time == observer.since:
            self._evidence.forget()
        self._evidence.take(time, forces, observer.time, observer.pose)

    def pause(self) -> None:
        """Give up any probe, since the ship is not being steered."""
        self._has_surveyed &= not (self.is_probing and self._is_survey)
        self.is_probing = self.is_alarmed = False
        self._look = self._finding = None

    def ponder(self) -> None:
        """Weigh the evidence if that is due, which else the next step must wait for."""
        if self._look:
            self._finding, self._look = self._look(), None

    def watch(
        self, time: float, nu: Vector, thrust: Vector, tuning: Tuning, observer: Observer
    ) -> None:
        """Take the steering away from a ship that runs away."""
        control = self.settings.control
        runs_away = self._runaway.watch(nu, thrust, 1 / control.rate, tuning)
        may_alarm = not self.is_alarmed and time > self._rested - (_REST - 1) * self._dither.window
        if runs_away and may_alarm and control.probe_share:
            self._begin(time, observer)
            self.is_alarmed, self._runaway = True, Runaway()

    def step(
        self, time: float, observer: Observer, tuning: Tuning, *, under_way: bool, is_short: bool
    ) -> list[float]:
        """Return what to add to each force of the command, if anything."""
        control = self.settings.control
        if not control.probe_share:
            return []
        if not is_short or self._roomy == -math.inf:
            self._roomy = time
        if under_way and not self._has_surveyed:
            self._begin(time, observer)
            self._has_surveyed = self._is_survey = True
        self.ponder()
        if finding := self._finding:
            # A hull that is wedged between floes sticks and slips in any way at all.
            self._finding, is_accused = None, (finding.odds > _UNDECIDED) & ~finding.is_held
            self._accused = self._accused * (is_accused | self.is_probing) + is_accused
            (self._judge if self.is_probing else self._suspect)(time, finding, observer)
        window = self._dither.window
        if time - self._looked >= window / _LOOKS:
            self._looked = time
            self._look = partial(self._evidence.weigh, window, observer.quality, _greatest(tuning))
        if self.is_probing:
            return self._dither.forces(time - self._aimed)
        if not (under_way and self._routine_age(time) < _ROUTINE):
            return []
        forces = self._routine.forces(self._routine_age(time) * window, balanced=True)
        return [_ROUTINE_SHARE * each for each in forces]

    def _routine_age(self, time: float) -> float:
        """Return how many windows ago the last routine dither began."""
        interval, age = self.settings.control.probe_interval, time - self._start
        return age % interval / self._dither.window if 0 < interval <= age < math.inf else math.inf

    def _suspect(self, time: float, finding: Finding, observer: Observer) -> None:
        """Begin a probe if the evidence calls for one."""
        self._odds = np.maximum(self._odds + (finding.odds - _UNDECIDED / 2) * 2 / _LOOKS, 0.0)
        is_rested = time > self._rested
        odds = np.maximum(self._odds, finding.odds) * (is_rested | ~self._like_ice)
        if odds.max() > (_HINT if 0.5 < self._routine_age(time) < _ROUTINE + 1 else _SUSPICIOUS):
            self._begin(time, observer, self._evidence.suspects[odds.argmax()].thrusters)
        elif is_rested and time - self._roomy > self._dither.window:
            self._begin(time, observer)
        elif finding.is_answered and is_rested and odds.max() < _UNDECIDED:
            self.doubt = None

    def _judge(self, time: float, finding: Finding, observer: Observer) -> None:
        """Convict, acquit, or aim the probe anew."""
        suspects, window = self._evidence.suspects, self._dither.window
        age, is_due = (time - self._start) / window, time - self._aimed > window
        if age < 0.5:
            return
        self.is_alarmed |= bool(finding.odds[~self._like_ice].max() > _ALARMING)
        is_clear = self._is_survey or self.is_alarmed
        odds = np.where(self._like_ice | is_clear, finding.odds, finding.odds_in_ice)
        # A survey looks for what was wrong from the start, so what has cleared a suspect stands.
        credit = _GUILTY if self._is_survey else _SUSPICIOUS / 2
        self._odds = np.maximum(self._odds + odds * 2 / _LOOKS, -credit)
        self._accused[self._odds <= -credit] = 0.0  # cleared, so two blows do not add up
        # What ice can do too is proof only while the ship is plainly clear of it.
        free = np.minimum(finding.odds, finding.odds * finding.is_free * (not self.is_alarmed))
        self._free_odds = np.maximum(self._free_odds + free * 2 / _LOOKS, 0.0)
        guilty = _GUILTY if self._is_survey or age > _LONGEST else _GUILTY_UNDER_WAY
        proof = np.where(
            self._like_ice, self._free_odds / _GUILTY_OF_WHAT_ICE_DOES, self._odds / guilty
        )
        # One blow from ice can fall in step with the dither, but it has left the window by then.
        is_recent = (self._accused <= _LOOKS) & (not self._is_survey)
        proof[is_recent] = 0.0
        is_over = age > _LONGEST and not (is_recent & (finding.odds > _SUSPICIOUS)).any()
        leading = np.maximum(self._odds, finding.odds)[1:]
        # A survey takes a closer look at the likeliest fault that it could not rule out.
        undecided = -_UNDECIDED if self._is_survey and age < 1.2 else _UNDECIDED
        if proof.max() > 1 and age > 0.7:
            self.verdict = suspects[proof.argmax()].cause
        elif is_over or (is_due and leading.max() < undecided):
            self._acquit(time, finding)
        elif is_due and (focus := suspects[leading.argmax() + 1].thrusters) != self._focus:
            self._aim(time, observer, focus)

    def _acquit(self, time: float, finding: Finding) -> None:
        self.is_probing = self.is_alarmed = False
        self._rested, self.doubt = time + _REST * self._dither.window, None
        if self._odds.max() > _GUILTY:
            cause = self._evidence.suspects[self._odds.argmax()].cause
            self.doubt = f'{cause}, unless ice holds the hull'
        elif not finding.is_answered:
            self.doubt = 'the ship does not answer its thrust: is it held, or is the power off?'
        self._odds[:] = self._accused[:] = 0.0

    def _begin(self, time: float, observer: Observer, focus: tuple[str, ...] = ()) -> None:
        self._start, self.is_probing, self._is_survey = time, True, False
        self._odds[:] = self._free_odds[:] = 0.0
        self._aim(time, observer, focus)

    def _aim(self, time: float, observer: Observer, focus: tuple[str, ...]) -> None:
        self._dither = Dither(self.settings, observer.backoff, observer.quality.place_noise, focus)
        self._focus, self._aimed = focus, time


def _greatest(tuning: Tuning) -> Vector:
    """Return the greatest acceleration that steering asks for in each axis."""
    surge, sway, yaw = tuning.accelerations
    along, about = tuning.stiffness * tuning.cruise / 2, tuning.stiffness * tuning.limits[2]
    return min(surge, along), min(sway or surge, along), min(yaw, about)
