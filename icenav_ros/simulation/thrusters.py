"""Thrusters that saturate, lag behind their command, and stop when commands do."""

import math
from collections.abc import Sequence

from icenav_ros.simulation.current import WATER_DENSITY
from icenav_ros.world.errors import InputError
from icenav_ros.world.settings.vessel import VesselSettings


class Thrusters:
    """All the thrusters of a vessel, stepped every `period` seconds."""

    def __init__(self, vessel: VesselSettings, period: float) -> None:
        self._limits = vessel.thruster_forces
        self._effects: list[list[float]] = vessel.thrust_matrix().T.tolist()
        # Momentum theory: a disc of area A needs the power T^1.5 / sqrt(2 rho A) for a thrust T.
        self._power_factors = [
            1 / math.sqrt(WATER_DENSITY * math.pi * diameter**2 / 2)
            for diameter in vessel.thruster_diameters
        ]
        lag = vessel.thruster_lag
        self._response = -math.expm1(-period / lag) if lag else 1.0
        self._patience = round(vessel.command_timeout / period)
        self._silent_steps = 0
        self._command = [0.0] * len(self._limits)
        self.forces = [0.0] * len(self._limits)  # N
        self.power = 0.0  # W

    def step(self, command: Sequence[float] | None) -> tuple[float, float, float]:
        """Take the new command, if any, and return the surge force, sway force and moment."""
        if command is not None:
            self._command, self._silent_steps = self._saturated(command), 0
        else:
            self._silent_steps += 1
            if self._silent_steps >= self._patience:
                self._command = [0.0] * len(self._limits)
        surge = sway = moment = power = 0.0
        forces, response = [], self._response
        for before, wanted, (ahead, port, arm), power_factor in zip(
            self.forces, self._command, self._effects, self._power_factors, strict=False
        ):
            force = before + response * (wanted - before)
            forces.append(force)
            surge += ahead * force
            sway += port * force
            moment += arm * force
            power += power_factor * abs(force) ** 1.5
        self.forces, self.power = forces, power
        return surge, sway, moment

    def _saturated(self, command: Sequence[float]) -> list[float]:
        if len(command) != len(self._limits) or not math.isfinite(sum(command)):
            raise InputError(
                f'thrust: should be {len(self._limits)} finite forces, not {list(command)[:12]}'
            )
        return [
            limit if force > limit else -limit if force < -limit else float(force)
            for force, limit in zip(command, self._limits, strict=False)
        ]
