"""From a wanted velocity to a command for the thrusters."""

import math
from collections.abc import Sequence
from itertools import zip_longest

from icenav_ros.control.allocation import Allocator
from icenav_ros.control.backoff import Backoff
from icenav_ros.control.checking.probe import ThrusterCheck
from icenav_ros.control.dp import DpLaw
from icenav_ros.control.estimation.observer import Observer
from icenav_ros.control.estimation.tracks import Motion
from icenav_ros.control.tuning import Tuning, clip
from icenav_ros.control.walls import WallGuard
from icenav_ros.world.actuators import Actuators
from icenav_ros.world.channel import Channel
from icenav_ros.world.dynamics import ZERO, Dynamics, Vector
from icenav_ros.world.settings import Settings

_STRAIN = 2.0  # probe times
_ELBOW_ROOM = 0.02  # ship lengths: any nearer to a wall, a dither could swing the hull into it


class Helm:
    """The wall guard, the DP law and the allocation, with what checks and retunes them."""

    def __init__(
        self, channel: Channel, goal: float, settings: Settings, observer: Observer
    ) -> None:
        self._observer, self._settings = observer, settings
        self.backoff = Backoff()
        self._fit(settings)
        self.tuning = Tuning.derive(settings, self._allocator)
        self.guard = WallGuard(channel, goal, settings, self.tuning)
        self._law = DpLaw(Dynamics(settings.vessel))
        self._steered, self._strain = -math.inf, 0.0

    @property
    def is_strained(self) -> bool:
        """Whether the thrusters have mostly been unable, of late, to give what is asked."""
        return self._strain > _STRAIN * self._settings.control.probe_time

    def configure(self, settings: Settings) -> None:
        """Change the settings under way, without a bump in the thrust."""
        old, self._settings = self._settings, settings
        if (settings.vessel, settings.control.rate) != (old.vessel, old.control.rate):
            self._fit(settings)
            self._law.dynamics = Dynamics(settings.vessel)
        self.check.settings = settings
        self._retune()

    def steer(
        self, time: float, wanted: Vector, motion: Motion, *, under_way: bool, blind: bool = False
    ) -> None:
        """Command what gives a velocity, as nearly as is safe. A `blind` ship is not checked."""
        control, check, observer = self._settings.control, self.check, self._observer
        dt, self._steered = time - self._steered, time
        if not 0 <= dt <= control.pose_timeout:
            self._law.engage(motion[3:], afresh=not 0 <= dt <= control.long_dropout)
            dt = 1 / control.rate
        uses_imu = observer.has_imu(time) and observer.imu.uses_accelerometers
        if self.backoff.update(self._settings, self.tuning, observer.quality, uses_imu):
            self._retune()
        dither: list[float] = []
        wanted = self.guard.limit((clip(wanted[0], check.speed_limit), *wanted[1:]), motion)
        if not blind:
            check.watch(time, motion[3:], self._thrust, self.tuning, observer)
        is_cramped = abs(self.guard.room) < _ELBOW_ROOM * self.tuning.length
        if blind or (is_cramped and not check.is_alarmed):
            check.pause()
        else:
            is_short = self._allocator.is_short
            dither = check.step(time, observer, self.tuning, under_way=under_way, is_short=is_short)
        if check.is_alarmed:
            self._law.engage(motion[3:])
            self.give(dither)
            return
        tau = self._law.step(wanted, motion[3:], self._thrust, dt, self.tuning)
        if not check.is_probing:
            self.backoff.watch(time, dt, tau, self.tuning)
        forces, _ = self._allocator.allocate(tau, sway_first=self.guard.lever * tau[2] < 0)
        self._strain += dt if self._allocator.is_short else -2 * dt
        self._strain = min(max(self._strain, 0.0), 2 * _STRAIN * control.probe_time)
        if check.is_probing:
            forces = self._allocator.with_room_for(forces, check.amplitudes)
        elif dither:
            dither = self._allocator.fitting(forces, dither)
        self.give([a + b for a, b in zip_longest(forces, dither, fillvalue=0.0)])
        self.velocity = self._law.wanted[0], wanted[1], self._law.wanted[2]

    def give(self, forces: Sequence[float]) -> None:
        """Command forces, within the thrusters' limits."""
        self.command, self.velocity = self._allocator.pulsed(self._allocator.limited(forces)), ZERO

    def cut(self) -> None:
        """Command no thrust."""
        self.check.pause()
        self._strain = 0.0
        self.command, self.velocity = [0.0] * len(self.command), ZERO

    def close_step(self, time: float) -> None:
        """Work out what the thrusters should make of the command, for those who compare."""
        self._thrust = self.actuators.step(self.command)
        self._observer.take_thrust(time + 1 / self._settings.control.rate, self._thrust)
        self.check.record(time, self.actuators.forces, self._observer)

    def _fit(self, settings: Settings) -> None:
        self._allocator, self.check = Allocator(settings.vessel), ThrusterCheck(settings)
        self.actuators = Actuators(settings.vessel, 1 / settings.control.rate)
        self.command = list(self.actuators.forces)
        self.velocity = self._thrust = ZERO

    def _retune(self) -> None:
        self._observer.backoff = self.backoff.share
        self.tuning = Tuning.derive(self._settings, self._allocator, self.backoff.share)
        self.guard.configure(self._settings, self.tuning)
