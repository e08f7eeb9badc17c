"""The DP law's inner loop: the force and moment that give a wanted velocity."""

import math

from icenav_ros.control.tuning import Tuning, clip
from icenav_ros.world.dynamics import ZERO, Dynamics, Vector, times

# Ice may let go at any moment. The push kept up against it is one that would then raise the
# speed by no more than this share.
_OVERSHOOT = 0.1
# At its greatest speed the ship may ignore more thrust, which must not be taken for a disturbance.
_NEAR_LIMIT = 0.95


class DpLaw:
    """`tau = C(nu_d) nu_d + D(nu_d) nu_d + M k (nu_d - nu) - d`, in surge, sway and yaw.

    Its integral action is the disturbance `d`: the force that explains why the ship moves
    otherwise than the thrust really given should make it. That cannot wind up in saturation.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self.wanted = self._nu = self._disturbance = ZERO

    def engage(self, nu: Vector, *, afresh: bool = True) -> None:
        """Start from the present velocity, so that the thrust does not jump."""
        self.wanted = self._nu = nu
        if afresh:
            self._disturbance = ZERO

    def step(self, wanted: Vector, nu: Vector, thrust: Vector, dt: float, tuning: Tuning) -> Vector:
        """Return the force and moment to ask for, given those that the thrusters should give."""
        if dt > 0:
            self._learn(nu, thrust, dt, tuning)
        # Asking no faster than full thrust can follow avoids bumps.
        (u, v, r), (du, dv, dr), gain = self.wanted, tuning.accelerations, tuning.velocity_gain
        self.wanted = u, v, r = (
            u + clip(wanted[0] - u, du * dt),
            v + clip(wanted[1] - v, dv * dt) if dv else nu[1],
            r + clip(wanted[2] - r, dr * dt),
        )
        a, b, c = self.dynamics.resistance(self.wanted)
        x, y, n = times(self.dynamics.mass, (u - nu[0], v - nu[1], r - nu[2]))
        d = self._disturbance
        return a + gain * x - d[0], b + gain * y - d[1], c + gain * n - d[2]

    def _learn(self, nu: Vector, thrust: Vector, dt: float, tuning: Tuning) -> None:
        (u, v, r), dynamics, self._nu = self._nu, self.dynamics, nu
        pushes = times(dynamics.mass, (nu[0] - u, nu[1] - v, nu[2] - r))
        learning = -math.expm1(-tuning.disturbance_gain * dt)
        leeway = max(_OVERSHOOT * abs(self.wanted[0]), tuning.creep / 2), *tuning.limits[1:]
        drags, learnt = dynamics.resistance(nu), list(self._disturbance)
        for axis in range(3):
            if abs(nu[axis]) < _NEAR_LIMIT * tuning.limits[axis] or not tuning.speed_limited:
                felt = pushes[axis] / dt + drags[axis] - thrust[axis]
                learnt[axis] += learning * (felt - learnt[axis])
            most = dynamics.inertia[axis] * tuning.stiffness * leeway[axis]
            learnt[axis] = clip(learnt[axis], most)
        self._disturbance = learnt[0], learnt[1], learnt[2]
