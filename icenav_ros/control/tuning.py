"""The controller's constants, all derived from the vessel, a bandwidth and a damping ratio."""

from dataclasses import dataclass

from icenav_ros.control.allocation import Allocator
from icenav_ros.world.dynamics import Dynamics, Vector
from icenav_ros.world.settings import Settings

# Planned braking leaves the rest of the thrust for lag, for steering and for the unexpected.
_BRAKING_SHARE = 0.4


@dataclass(frozen=True, slots=True)
class Tuning:
    """The PD law `M (w^2 e + 2 z w de/dt)`, as a position loop round a velocity loop."""

    position_gain: float  # 1/s: w / 2z
    velocity_gain: float  # 1/s: 2 z w
    disturbance_gain: float  # 1/s
    stiffness: float  # 1/s: the velocity gain before any backing off
    limits: Vector  # m/s, m/s, rad/s
    speed_limited: bool  # whether the ship itself keeps to them
    capacity: Vector  # N, N, N m
    accelerations: Vector  # at full thrust: m/s^2, m/s^2, rad/s^2
    braking: float  # m/s^2
    cruise: float  # m/s, the most that the ship is likely to be asked for
    creep: float  # m/s, a speed at which the ship counts as all but stopped
    length: float  # m, of the ship

    @classmethod
    def derive(cls, settings: Settings, allocator: Allocator, backoff: float = 1.0) -> 'Tuning':
        """Return the constants for a vessel, at a share of the bandwidth."""
        vessel, control = settings.vessel, settings.control
        inertia, bandwidth = Dynamics(vessel).inertia, backoff * control.bandwidth
        surge, sway, yaw = (f / m for f, m in zip(allocator.capacity, inertia, strict=True))
        cruise = min(vessel.max_surge, 2 * max(settings.planner.speeds))
        coasting = cruise / 4 / vessel.coasting_time()  # all that a ship with no reverse has
        return cls(
            position_gain=bandwidth / (2 * control.damping),
            velocity_gain=2 * control.damping * bandwidth,
            disturbance_gain=bandwidth,
            stiffness=2 * control.damping * control.bandwidth,
            limits=(vessel.max_surge, vessel.max_sway if sway else 0.0, vessel.max_yaw_rate),
            speed_limited=vessel.speed_limited,
            capacity=allocator.capacity,
            accelerations=(surge, sway, yaw),
            braking=max(_BRAKING_SHARE * allocator.astern / inertia[0], coasting),
            cruise=cruise,
            creep=cruise / 20,
            length=vessel.length,
        )


def clip(value: float, limit: float) -> float:
    """Return the value, kept within plus and minus `limit`."""
    # Comparisons are several times quicker than `min` and `max`, and this runs a lot.
    return limit if value > limit else -limit if value < -limit else value  # noqa: FURB136
