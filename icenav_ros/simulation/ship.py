"""The ship: its first-order model, acting on a pymunk body."""

import math

import pymunk

from icenav_ros.simulation.materials import Materials, assign
from icenav_ros.world.pose import Pose, ShipState, wrap_angle
from icenav_ros.world.settings import Settings

Vector = tuple[float, float, float]

# Ice cannot slow a ship this many times its weight, yet its push can still be read from the
# change of momentum, which a kinematic body would hide.
_UNSTOPPABLE = 1e6


class Ship:
    """A body that moves as `M dnu/dt = tau - D nu` in its own frame, and as contacts make it."""

    def __init__(
        self, space: pymunk.Space, start: Pose, materials: Materials, settings: Settings, dt: float
    ) -> None:
        vessel = settings.vessel
        weight = _UNSTOPPABLE if settings.simulation.ice_model == 'paper' else 1.0
        self._mass, _, self._moment = (weight * each for each in vessel.inertia())
        self._body = pymunk.Body(self._mass, self._moment)
        self._body.position, self._body.angle = (start.x, start.y), start.heading
        space.add(self._body, materials.hull(pymunk.Poly(self._body, vessel.hull().tolist())))
        self._dt = dt
        self._kept = space.damping**dt  # the share of its velocity that pymunk leaves a body
        limits = vessel.max_surge, vessel.max_sway, vessel.max_yaw_rate
        self._surge, self._sway, self._yaw = (
            _Axis(*each, dt)
            for each in zip(vessel.inertia(), vessel.time_constants, limits, strict=True)
        )
        self.velocity: Vector = (0.0, 0.0, 0.0)  # in the map: m/s, m/s, rad/s
        self.position, self.heading = self._body.position, start.heading
        self._before = self._unhindered = self.velocity

    def state(self, time: float) -> ShipState:
        """Return the true state."""
        vx, vy, yaw_rate = self.velocity
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        pose = Pose(*self.position, wrap_angle(self.heading))
        return ShipState(time, pose, cos * vx + sin * vy, cos * vy - sin * vx, yaw_rate)

    def drive(self, tau: Vector, current: tuple[float, float]) -> None:
        """Set the force under which the next physics step follows the model, ice aside."""
        (vx, vy, yaw_rate), (cx, cy), dt = self.velocity, current, self._dt
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        surge = self._surge.advance(cos * vx + sin * vy, tau[0], cos * cx + sin * cy)
        sway = self._sway.advance(cos * vy - sin * vx, tau[1], cos * cy - sin * cx)
        turn = self._yaw.advance(yaw_rate, tau[2], 0.0)
        # The model's velocity turns with the hull, as the water's lift on it makes it.
        heading = self.heading + yaw_rate * dt
        cos, sin = math.cos(heading), math.sin(heading)
        next_vx, next_vy = cos * surge - sin * sway, sin * surge + cos * sway
        self._before, self._unhindered = self.velocity, (next_vx, next_vy, turn)
        gain, kept = self._mass / dt, self._kept
        assign(self._body, 'force', (gain * (next_vx - kept * vx), gain * (next_vy - kept * vy)))
        assign(self._body, 'torque', self._moment / dt * (turn - kept * yaw_rate))

    def read_back(self) -> None:
        """Take over the result of a physics step."""
        body = self._body
        vx, vy = body.velocity
        self.velocity = vx, vy, body.angular_velocity
        self.position, self.heading = body.position, body.angle

    def work_on_ice(self, from_banks: Vector) -> float:
        """Return the last step's work against contacts, less a given impulse, in joules."""
        (vx, vy, r), (vx0, vy0, r0), (ux, uy, ur) = self.velocity, self._before, self._unhindered
        return -0.5 * (
            (self._mass * (vx - ux) - from_banks[0]) * (vx0 + vx)
            + (self._mass * (vy - uy) - from_banks[1]) * (vy0 + vy)
            + (self._moment * (r - ur) - from_banks[2]) * (r0 + r)
        )


class _Axis:
    """One degree of freedom, integrated exactly over a step."""

    def __init__(self, inertia: float, time_constant: float, limit: float, dt: float) -> None:
        self._pole = math.exp(-dt / time_constant)
        self._gain = (1 - self._pole) * time_constant / inertia
        self._limit = limit

    def advance(self, speed: float, force: float, water: float) -> float:
        coasting = water + self._pole * (speed - water)
        driven = coasting + self._gain * force
        if -self._limit <= driven <= self._limit:
            return driven
        # Thrust cannot drive the ship past the limit, but a blow can, and that dies away.
        return max(min(driven, max(self._limit, coasting)), min(-self._limit, coasting))
