"""The controller's constants, derived from the vessel, the settings and one false-alarm rate."""

import math
from dataclasses import astuple, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numba.extending import register_jitable

from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings import Settings
from icenav_ros.world.vessel.dynamics import Dynamics, Vector

Motion = tuple[float, float, float, float, float, float]  # x, y, heading, surge, sway, yaw rate

FALSE_ALARM = 1e-6  # the chance that one test of a sound ship fails
SIGMAS = math.sqrt(-2 * math.log(FALSE_ALARM))  # that noise in two axes exceeds so rarely
EVIDENCE = -math.log(FALSE_ALARM)  # the log-likelihood ratio that isolates a fault (Wald)
SUSPICION = EVIDENCE / 6  # odds of ten to one: enough for what the next test can undo

# No pose is taken as better than this: in ship lengths, and in radians at half a length.
_NOISE_FLOOR = 0.001
# Planned braking leaves the rest of the thrust for lag, for steering and for the unexpected.
_BRAKING_SHARE = 0.4


@dataclass(frozen=True)
class Tuning:
    """The PD law `M (w^2 e + 2 z w de/dt)`, as a position loop round a velocity loop."""

    position_gain: float  # 1/s: w / 2z
    velocity_gain: float  # 1/s: 2 z w
    stiffness: float  # 1/s: the velocity gain before any scheduling
    design_bandwidth: float  # rad/s, of the Kalman filter with the best poses
    filter_bandwidth: float  # the same, lowered if the loop hunts
    position_floor: float  # m
    heading_floor: float  # rad
    limits: Vector  # m/s, m/s, rad/s
    capacity: Vector  # N, N, N m
    accelerations: Vector  # at full thrust: m/s^2, m/s^2, rad/s^2
    braking: float  # m/s^2
    cruise: float  # m/s, the most that the ship is likely to be asked for
    creep: float  # m/s, a speed at which the ship counts as all but stopped
    length: float  # m, of the ship
    period: float  # s

    @cached_property
    def records(self) -> Any:
        """The same as an array of one record, which is what a kernel takes quickest."""
        return np.array([astuple(self)], _RECORD)

    @cached_property
    def floors(self) -> Floats:
        """The least noise of x, y and heading."""
        return np.array([self.position_floor, self.position_floor, self.heading_floor])

    @classmethod
    def derive(
        cls,
        settings: Settings,
        capacity: Vector,
        astern: float,
        gain_share: float = 1.0,
        filter_share: float = 1.0,
    ) -> 'Tuning':
        """Return the constants for a vessel's thrust, at a share of each bandwidth."""
        vessel, control = settings.vessel, settings.control
        inertia, bandwidth = Dynamics(vessel).inertia, gain_share * control.bandwidth
        surge, sway, yaw = (f / m for f, m in zip(capacity, inertia, strict=True))
        cruise = min(vessel.max_surge, 2 * max(settings.planner.speeds))
        coasting = cruise / 4 / vessel.coasting_time()  # all that a ship with no reverse has
        limits = vessel.max_surge, vessel.max_sway, vessel.max_yaw_rate
        # Three poles follow the pose as closely as two do at two thirds of their frequency.
        filter_bandwidth = 1.5 * control.observer_bandwidth
        return cls(
            position_gain=bandwidth / (2 * control.damping),
            velocity_gain=2 * control.damping * bandwidth,
            stiffness=2 * control.damping * control.bandwidth,
            design_bandwidth=filter_bandwidth,
            filter_bandwidth=filter_share * filter_bandwidth,
            position_floor=_NOISE_FLOOR * vessel.length,
            heading_floor=2 * _NOISE_FLOOR,
            limits=(limits[0], limits[1] if sway else 0.0, limits[2]),
            capacity=capacity,
            accelerations=(surge, sway, yaw),
            braking=max(_BRAKING_SHARE * astern / inertia[0], coasting),
            cruise=cruise,
            creep=cruise / 20,
            length=vessel.length,
            period=1 / control.rate,
        )


_RECORD = np.dtype([(each.name, float, (3,) * (each.type is Vector)) for each in fields(Tuning)])


@register_jitable
def clip(value: float, limit: float) -> float:
    """Return the value, kept within plus and minus `limit`."""
    # Comparisons are several times quicker than `min` and `max`, and this runs a lot.
    return limit if value > limit else -limit if value < -limit else value  # noqa: FURB136
