"""The motion controller: a PD law with feedforward and load compensation, and its gain schedule.

The law is that of Fossen's Handbook of Marine Craft Hydrodynamics and Motion Control, with the
gains placed by a natural frequency and a damping ratio.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from icenav_ros.control.events import Code, Event
from icenav_ros.control.motion.allocation import Allocator
from icenav_ros.control.navigation.kalman import is_at_limit, model_of, resistance
from icenav_ros.control.tuning import Tuning, clip
from icenav_ros.world.arrays import Floats
from icenav_ros.world.compiled import leaf_kernel
from icenav_ros.world.settings import Settings
from icenav_ros.world.vessel.actuators import Actuators
from icenav_ros.world.vessel.dynamics import ZERO, Dynamics, Vector

# Ice may let go at any moment. The push kept up against it is one that would then raise the
# speed by no more than this share.
_OVERSHOOT = 0.1
_LEAST_TURN = 0.25  # of the greatest yaw rate, for a boat that cannot sway and is too fast
_LEAST_GAIN = 0.1  # of the bandwidth
_NOISE_SHARE = 0.2  # of each axis's capacity, for the standard deviation of its thrust
_MOST_LAG = 0.9  # rad: the velocity gain times all lags, which leaves a phase margin
_SWINGS, _AFTER_SWINGS = 3, 0.8  # so many between the limits are hunting, and cost this factor
_RECOVERY = 0.002  # of the gain, for each radian at the loop's own frequency


class MotionController:
    """`tau = C(nu_d) nu_d + D(nu_d) nu_d + M k (nu_d - nu) - M d`, allocated to the thrusters.

    Its integral action is the Kalman filter's load `d`, which is found from the thrust that was
    really given, and so cannot wind up in saturation.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings, self.dynamics = settings, Dynamics(settings.vessel)
        self.allocator = Allocator(settings.vessel)
        self.actuators = Actuators(settings.vessel, 1 / settings.control.rate)
        self.command = list(self.actuators.forces)
        self.velocity = ZERO  # that the command is to give
        self.gain_share, self._cause, self._hunting = 1.0, '', 1.0
        self._models = model_of(settings.vessel)
        self._memory = np.ones((3, 3))  # the reference, the compensated load, each axis's softness
        self._steered, self._strain, self._shortfall = -math.inf, 0.0, 0.0
        self._sides, self._swings, self._swung = [0.0] * 3, [0] * 3, [-math.inf] * 3
        self.retune(settings)

    @property
    def is_straining(self) -> bool:
        """Whether the ship is far from the speed that is asked, or thrust has been short."""
        is_short = self._strain > self.settings.control.probe_time / 2
        return is_short or self._shortfall > self.tuning.cruise / 5

    def events(self) -> list[Event]:
        """Return what keeps the ship from being steered as well as it might."""
        events = []
        if self._strain > 2 * self.settings.control.probe_time:
            events.append(Event(Code.THRUST_SATURATED))
        if self.gain_share < 0.7:
            events.append(Event(Code.GAINS_LOWERED, self._cause, self.gain_share))
        return events

    def retune(self, settings: Settings) -> None:
        """Derive the constants anew. The thrust does not jump."""
        self.settings, allocator = settings, self.allocator
        self.tuning = Tuning.derive(
            settings, allocator.capacity, allocator.astern, self.gain_share, self._hunting
        )

    def schedule(self, noises: Vector, interval: float) -> bool:
        """Lower the gains if the poses' noise or any lag calls for it. Return whether they changed.

        The noise of velocity and position is that of a steady Kalman filter with three poles.
        """
        tuning, control, vessel = self.tuning, self.settings.control, self.settings.vessel
        floors = tuning.floors.tolist()
        worse = [
            (n / f) ** 2 * interval * control.rate for n, f in zip(noises, floors, strict=True)
        ]
        speeds = [
            math.sqrt(tuning.filter_bandwidth / control.rate)
            * floor
            * ratio**0.25
            * math.hypot(tuning.filter_bandwidth, 1.4 * tuning.position_gain * ratio ** (1 / 6))
            for floor, ratio in zip(floors, worse, strict=True)
        ]
        # Azimuths turn too slowly to follow noise, so what they give as they lie counts too.
        spare = np.minimum(tuning.capacity, 4 * self.allocator.prompt) / self.dynamics.inertia
        shaking = max(s / a for s, a in zip(speeds, spare.tolist(), strict=True) if a)
        lag = vessel.thruster_lag + vessel.thruster_delay + max(interval - 1 / control.rate, 0) / 2
        share, cause = min(
            (1.0, ''),
            (_NOISE_SHARE / max(tuning.stiffness * shaking, 1e-9), 'the poses are noisy'),
            (_MOST_LAG / max(tuning.stiffness * lag, 1e-9), 'the thrusters or the poses are slow'),
            (self._hunting, 'the thrust swings from side to side; is there more delay than known?'),
        )
        share = max(share, _LEAST_GAIN)
        changes = not 0.9 < share / self.gain_share < 1.15 or share == 1 > self.gain_share
        if changes:
            self.gain_share, self._cause = share, cause
            self.retune(self.settings)
        spreads = self.tuning.velocity_gain * np.multiply(self.dynamics.inertia, speeds)
        # An axis that azimuths must turn to serve is softened, while its damping ratio allows.
        self._memory[2] = (_NOISE_SHARE * self.allocator.prompt / (spreads + 1e-12)).clip(0.5, 1.0)
        self.allocator.noise[:] = 3 * self._memory[2] * spreads
        return changes

    def steer(self, time: float, wanted: Vector, nu: Vector, load: Vector, lever: float) -> None:
        """Command what gives a velocity. A turn to port takes the hull off a wall by `lever`."""
        control, dt, self._steered = self.settings.control, time - self._steered, time
        gain = self.tuning.velocity_gain
        if not 0 <= dt <= control.pose_timeout:
            dt, self._memory[:2] = self.tuning.period, (nu, ZERO)
        if not self.tuning.limits[1]:
            # The same propellers turn such a boat and brake it, and a full turn leaves no brake.
            excess = abs(nu[0]) - max(math.copysign(1, nu[0]) * wanted[0], 0.0)
            share = min(max(2 - excess / (2 * self.tuning.creep), _LEAST_TURN), 1.0)
            wanted = wanted[0], wanted[1], clip(wanted[2], share * self.tuning.limits[2])
        tau, u, r = _law(self._memory, self._models, self.tuning.records, wanted, nu, load, dt)
        self.command = self.allocator.allocate(tau, dt, gain, lever * tau[2] < 0)
        self.velocity, self._shortfall = (u, wanted[1], r), abs(u - nu[0])
        if self.allocator.is_short:
            self._strain = min(self._strain + dt, 4 * control.probe_time)
            self._watch_swings(time, tau)
        elif self._strain:
            self._strain = max(self._strain - 2 * dt, 0.0)
        if self._hunting < 1:
            self._hunting = min(self._hunting * (1 + _RECOVERY * gain / 2 * dt), 1.0)

    def give(self, forces: Sequence[float]) -> None:
        """Command forces, within the thrusters' limits."""
        self.command, self.velocity = self.allocator.limited(forces), ZERO

    def cut(self) -> None:
        """Command no thrust."""
        self.command, self.velocity, self._strain = [0.0] * len(self.command), ZERO, 0.0
        self.allocator.unallocated = ZERO

    def _watch_swings(self, time: float, tau: Vector) -> None:
        """Notice a demand that swings from side to side, as unknown delay makes it."""
        for axis, capacity in enumerate(self.tuning.capacity):
            side = math.copysign(1, tau[axis])
            if capacity and abs(tau[axis]) > 0.7 * capacity and side != self._sides[axis]:
                is_quick = time - self._swung[axis] < 1.5 * math.tau / self.tuning.velocity_gain
                self._sides[axis], self._swung[axis] = side, time
                self._swings[axis] = self._swings[axis] + 1 if is_quick else 0
                if self._swings[axis] >= _SWINGS:
                    self._swings[axis] -= 1
                    self._hunting = max(_AFTER_SWINGS * self.gain_share, _LEAST_GAIN)


@leaf_kernel
def _law(
    memory: Floats, models: Any, tunings: Any, wanted: Vector, nu: Vector, load: Vector, dt: float
) -> tuple[Vector, float, float]:
    """Return the force and moment, and the reference's surge and yaw rate."""
    model, tuning, reference, compensated = models[0], tunings[0], memory[0], memory[1]
    gain = tuning.velocity_gain
    for axis in range(3):
        # Asking no faster than full thrust can follow avoids bumps.
        most = tuning.accelerations[axis]
        reference[axis] += clip(wanted[axis] - reference[axis], most * dt)
        if not most:
            reference[axis] = nu[axis]
        if not is_at_limit(model, axis, nu[axis]):  # where thrust that is ignored is no load
            compensated[axis] += min(gain / 4 * dt, 1.0) * (load[axis] - compensated[axis])
        leeway = tuning.stiffness * max(_OVERSHOOT * abs(reference[0]), tuning.creep / 2)
        compensated[axis] = clip(compensated[axis], 2 * most if axis else leeway)
    x, y, n = resistance(model, (reference[0], reference[1], reference[2]))
    for axis in range(3):
        rate = gain * memory[2, axis] * (reference[axis] - nu[axis]) - compensated[axis]
        x, y = x + model.mass[0, axis] * rate, y + model.mass[1, axis] * rate
        n += model.mass[2, axis] * rate
    return (x, y, n), reference[0], reference[2]
