"""The controller's constants, all derived from the vessel, a bandwidth and a damping ratio."""

from dataclasses import dataclass

from icenav_ros.control.allocation import Vector
from icenav_ros.world.settings import Settings

# Planned braking leaves the rest of the thrust for lag, for steering and for the unexpected.
_BRAKING_SHARE = 0.4


@dataclass(frozen=True, slots=True)
class Tuning:
    """The PD law `M (w^2 e + 2 z w de/dt)`, as a position loop round a velocity loop."""

    position_gain: float  # 1/s: w / 2z
    velocity_gain: float  # 1/s: 2 z w
    disturbance_gain: float  # 1/s
    limits: Vector  # m/s, m/s, rad/s
    accelerations: Vector  # at full thrust: m/s^2, m/s^2, rad/s^2
    braking: float  # m/s^2
    creep: float  # m/s, a speed at which the ship counts as all but stopped
    length: float  # m, of the ship

    @classmethod
    def derive(cls, settings: Settings, capacity: Vector) -> 'Tuning':
        """Return the constants for a vessel whose thrusters have the given capacity."""
        vessel, control = settings.vessel, settings.control
        surge, sway, yaw = (f / m for f, m in zip(capacity, vessel.inertia(), strict=True))
        return cls(
            position_gain=control.bandwidth / (2 * control.damping),
            velocity_gain=2 * control.damping * control.bandwidth,
            disturbance_gain=control.bandwidth,
            limits=(vessel.max_surge, vessel.max_sway if sway else 0.0, vessel.max_yaw_rate),
            accelerations=(surge, sway, yaw),
            braking=_BRAKING_SHARE * surge,
            creep=vessel.max_surge / 20,
            length=vessel.length,
        )


def clip(value: float, limit: float) -> float:
    """Return the value, kept within plus and minus `limit`."""
    # Comparisons are several times quicker than `min` and `max`, and this runs a lot.
    return limit if value > limit else -limit if value < -limit else value  # noqa: FURB136
