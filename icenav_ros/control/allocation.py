"""Sharing a force and a moment among any set of thrusters."""

import math
from collections.abc import Sequence

import numpy as np

from icenav_ros.world.dynamics import Vector
from icenav_ros.world.settings.vessel import VesselSettings


class Allocator:
    """Least squares of thrust over its limit. When short, yaw comes first, then sway, then surge.

    A vessel that cannot sway without turning is steered by surge and yaw alone.
    """

    def __init__(self, vessel: VesselSettings) -> None:
        self._thrusters = list(zip(vessel.thrusters(), vessel.command_places(), strict=True))
        matrix = vessel.thrust_matrix()
        limits = np.array([each.ahead for each, places in self._thrusters for _ in places])
        axes = [0, 1, 2] if np.linalg.matrix_rank(matrix) == 3 else [0, 2]
        shares = np.zeros((len(limits), 3))
        shares[:, axes] = limits[:, None] * np.linalg.pinv(matrix[axes] * limits)
        loads = np.abs(shares) / limits[:, None]
        shares[loads < 1e-9 * loads.max(axis=0)] = 0.0
        self._rows: list[list[float]] = shares.tolist()
        self._columns: list[list[float]] = shares.T.tolist()
        self._owed = [0.0] * len(limits)  # what the dead bands have swallowed
        self.is_short = False  # whether the last demand was more than the thrusters have
        idle, surge = [0.0] * len(limits), self._columns[0]
        ahead, sway, yaw = (self._room(idle, each) if any(each) else 0.0 for each in self._columns)
        self.capacity: Vector = ahead, sway, yaw  # the most in each axis alone: N, N, N m
        most = self._room(idle, [-share for share in surge])
        self.astern = -float(matrix[0] @ self.limited([-most * share for share in surge]))  # N

    def allocate(self, tau: Vector, *, sway_first: bool = False) -> tuple[list[float], Vector]:
        """Return the forces of a command, and the part of `tau` that they are meant to give."""
        surge, sway, yaw = tau
        forces = [a * surge + b * sway + c * yaw for a, b, c in self._rows]
        self.is_short = self._room([0.0] * len(forces), forces) < 1
        if not self.is_short:
            return forces, (surge, sway if self.capacity[1] else 0.0, yaw)
        forces, given = [0.0] * len(forces), [0.0, 0.0, 0.0]
        for axis in (1, 2, 0) if sway_first else (2, 1, 0):
            wanted = [share * tau[axis] for share in self._columns[axis]]
            share = min(self._room(forces, wanted), 1.0) if self.capacity[axis] else 0.0
            forces = [force + share * more for force, more in zip(forces, wanted, strict=False)]
            given[axis] = share * tau[axis]
        return forces, (given[0], given[1], given[2])

    def limited(self, forces: Sequence[float]) -> list[float]:
        """Return a command within each thruster's limits."""
        within = list(forces)
        for thruster, places in self._thrusters:
            first = places[0]
            if not thruster.slew_rate:
                within[first] = max(-thruster.astern, min(thruster.ahead, within[first]))
            elif (size := math.hypot(within[first], within[first + 1])) > thruster.ahead:
                within[first] *= thruster.ahead / size
                within[first + 1] *= thruster.ahead / size
        return within

    def with_room_for(self, forces: list[float], extra: list[float]) -> list[float]:
        """Return forces scaled down so far that `extra` can be added to each, either way."""
        room = min(self._room([side * each for each in extra], forces) for side in (1, -1))
        return [min(room, 1.0) * force for force in forces]

    def fitting(self, forces: list[float], extra: list[float]) -> list[float]:
        """Return `extra` scaled down so far that it can be added to forces."""
        room = min(self._room(forces, extra), 1.0)
        return [room * force for force in extra]

    def pulsed(self, forces: list[float]) -> list[float]:
        """Return a command that gives forces under a dead band as pulses with the same mean."""
        pulses, owed = list(forces), self._owed
        for thruster, places in self._thrusters:
            least = 1.01 * thruster.dead_band
            if least and math.hypot(*(forces[place] for place in places)) < least:
                size = math.hypot(*(owed[place] + forces[place] for place in places))
                for place in places:
                    owed[place] += forces[place]
                    pulses[place] = owed[place] * least / size if size > least / 2 else 0.0
                    owed[place] -= pulses[place]
        return pulses

    def _room(self, forces: list[float], more: list[float]) -> float:
        """Return how many times `more` can be added to `forces`."""
        room = math.inf
        for thruster, places in self._thrusters:
            force, step = forces[places[0]], more[places[0]]
            if thruster.slew_rate:
                port, aside = forces[places[1]], more[places[1]]
                if square := step * step + aside * aside:
                    along = force * step + port * aside
                    spare = max(thruster.ahead**2 - force * force - port * port, 0.0)
                    room = min(room, (math.sqrt(along * along + square * spare) - along) / square)
            elif step:
                # One that cannot reverse must not hold back the others: `limited` idles it.
                limit = thruster.ahead if step > 0 else -(thruster.astern or thruster.ahead)
                room = min(room, (limit - force) / step)
        return max(room, 0.0)
