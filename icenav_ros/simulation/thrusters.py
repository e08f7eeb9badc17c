"""Thrusters that saturate, lag behind their command, and stop when commands do."""

import math
from collections.abc import Sequence

import numpy as np

from icenav_ros.simulation.current import WATER_DENSITY
from icenav_ros.world.errors import InputError
from icenav_ros.world.settings.vessel import VesselSettings


class Thrusters:
    """All the thrusters of a vessel, stepped every `period` seconds."""

    def __init__(self, vessel: VesselSettings, period: float) -> None:
        # Momentum theory: a disc of area A needs the power T^1.5 / sqrt(2 rho A) for a thrust T.
        discs = math.pi / 4 * np.square(vessel.thruster_diameters)
        columns = [
            *vessel.thrust_matrix(),
            vessel.thruster_forces,
            (2 * WATER_DENSITY * discs) ** -0.5,
        ]
        self._thrusters: list[list[float]] = np.column_stack(columns).tolist()
        lag = vessel.thruster_lag
        self._response = -math.expm1(-period / lag) if lag else 1.0
        self._patience = round(vessel.command_timeout / period)
        self._silent_steps = 0
        self._command: Sequence[float] = [0.0] * len(self._thrusters)
        self.forces = [0.0] * len(self._thrusters)  # N
        self.power = 0.0  # W

    def step(self, command: Sequence[float] | None) -> tuple[float, float, float]:
        """Take the new command, if any, and return the surge force, sway force and moment."""
        count = len(self._thrusters)
        if command is None:
            self._silent_steps += 1
            if self._silent_steps >= self._patience:
                self._command = [0.0] * count
        elif len(command) == count and math.isfinite(sum(command)):
            self._command, self._silent_steps = tuple(map(float, command)), 0
        else:
            raise InputError(f'thrust: should be {count} finite forces, not {list(command)[:12]}')
        surge = sway = moment = power = 0.0
        forces, response = [], self._response
        for before, asked, (ahead, port, arm, limit, power_factor) in zip(
            self.forces, self._command, self._thrusters, strict=False
        ):
            wanted = asked if -limit <= asked <= limit else math.copysign(limit, asked)
            force = before + response * (wanted - before)
            forces.append(force)
            surge += ahead * force
            sway += port * force
            moment += arm * force
            power += power_factor * abs(force) ** 1.5
        self.forces, self.power = forces, power
        return surge, sway, moment
