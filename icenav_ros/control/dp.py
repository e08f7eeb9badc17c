"""The DP law's inner loop: the force and moment that give a wanted velocity."""

import math

from icenav_ros.control.allocation import Allocator, Vector
from icenav_ros.control.tuning import Tuning, clip
from icenav_ros.world.settings import Settings

# Ice may let go at any moment. The push kept up against it is one that would then raise the
# speed by no more than this share.
_OVERSHOOT = 0.1
# At its greatest speed the ship ignores more thrust, which must not be taken for a disturbance.
_NEAR_LIMIT = 0.95


class DpLaw:
    """`tau = D nu_d + M k (nu_d - nu) - d`, in surge, sway and yaw.

    Its integral action is the disturbance `d`: the force that explains why the ship moves
    otherwise than the thrust really given should make it. That cannot wind up in saturation.
    """

    def __init__(self, settings: Settings, tuning: Tuning, allocator: Allocator) -> None:
        vessel = settings.vessel
        self._allocator, self._tuning, self._lag = allocator, tuning, vessel.thruster_lag
        self._axes = [
            _Axis(*each, tuning.velocity_gain)
            for each in zip(
                vessel.inertia(),
                vessel.time_constants,
                tuning.accelerations,
                tuning.limits,
                strict=True,
            )
        ]

    @property
    def thrust(self) -> Vector:
        """The force and moment that the lagging thrusters should be giving by now."""
        surge, sway, yaw = self._axes
        return surge.thrust, sway.thrust, yaw.thrust

    def engage(self, nu: Vector) -> None:
        """Start afresh from the present velocity, so that the thrust does not jump."""
        for axis, speed in zip(self._axes, nu, strict=True):
            axis.wanted, axis.speed, axis.disturbance, axis.thrust = speed, speed, 0.0, 0.0

    def take_over(self, other: 'DpLaw') -> None:
        """Carry on where a law with other settings left off."""
        for axis, old in zip(self._axes, other._axes, strict=True):
            axis.wanted, axis.speed = old.wanted, old.speed
            axis.disturbance, axis.thrust = old.disturbance, old.thrust

    def step(self, wanted: Vector, nu: Vector, dt: float) -> list[float]:
        """Return a force for each thruster."""
        surge, sway, yaw = self._axes
        tuning = self._tuning
        leeway = max(_OVERSHOOT * abs(surge.wanted), tuning.creep / 2)
        learning = -math.expm1(-tuning.disturbance_gain * dt)
        tau = (
            surge.demand(wanted[0], nu[0], dt, learning, leeway),
            sway.demand(wanted[1], nu[1], dt, learning, tuning.limits[1]),
            yaw.demand(wanted[2], nu[2], dt, learning, tuning.limits[2]),
        )
        forces, given = self._allocator.allocate(tau)
        response = -math.expm1(-dt / self._lag) if self._lag else 1.0
        surge.thrust += response * (given[0] - surge.thrust)
        sway.thrust += response * (given[1] - sway.thrust)
        yaw.thrust += response * (given[2] - yaw.thrust)
        return forces


class _Axis:
    def __init__(
        self, inertia: float, time_constant: float, acceleration: float, limit: float, gain: float
    ) -> None:
        self._inertia, self._damping = inertia, inertia / time_constant
        self._gain = inertia * gain
        self._learning_limit = _NEAR_LIMIT * limit
        self._slew = acceleration  # asking no faster than full thrust can follow avoids bumps
        self.wanted = self.speed = self.disturbance = self.thrust = 0.0

    def demand(
        self, wanted: float, speed: float, dt: float, learning: float, leeway: float
    ) -> float:
        if dt > 0 and abs(speed) < self._learning_limit:
            felt = self._inertia * (speed - self.speed) / dt + self._damping * speed - self.thrust
            self.disturbance += learning * (felt - self.disturbance)
        self.disturbance, self.speed = clip(self.disturbance, self._gain * leeway), speed
        self.wanted = wanted = self.wanted + clip(wanted - self.wanted, self._slew * dt)
        return self._damping * wanted + self._gain * (wanted - speed) - self.disturbance
