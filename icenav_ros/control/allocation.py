"""Sharing a force and a moment among any set of fixed thrusters."""

import numpy as np

from icenav_ros.world.settings.vessel import VesselSettings

Vector = tuple[float, float, float]  # surge, sway and yaw


class Allocator:
    """Least squares of thrust over its limit. When short, yaw comes first, then sway, then surge.

    A vessel that cannot sway without turning is steered by surge and yaw alone.
    """

    def __init__(self, vessel: VesselSettings) -> None:
        matrix, limits = vessel.thrust_matrix(), np.array(vessel.thruster_forces)
        axes = [0, 1, 2] if np.linalg.matrix_rank(matrix) == 3 else [0, 2]
        shares = np.zeros((len(limits), 3))
        shares[:, axes] = limits[:, None] * np.linalg.pinv(matrix[axes] * limits)
        loads = np.abs(shares) / limits[:, None]
        shares[loads < 1e-9 * loads.max(axis=0)] = 0.0
        self._rows: list[list[float]] = np.column_stack([shares, limits]).tolist()
        self._columns: list[list[float]] = shares.T.tolist()
        self._limits = vessel.thruster_forces
        surge, sway, yaw = (1 / load if load else 0.0 for load in loads.max(axis=0).tolist())
        self.capacity: Vector = surge, sway, yaw  # the most in each axis alone: N, N, N m

    def allocate(self, tau: Vector) -> tuple[list[float], Vector]:
        """Return a force for each thruster, and the part of `tau` that they give."""
        surge, sway, yaw = tau
        forces = []
        for a, b, c, limit in self._rows:
            force = a * surge + b * sway + c * yaw
            if not -limit <= force <= limit:
                return self._ration(tau)
            forces.append(force)
        return forces, (surge, sway if self.capacity[1] else 0.0, yaw)

    def _ration(self, tau: Vector) -> tuple[list[float], Vector]:
        forces, given = [0.0] * len(self._limits), [0.0, 0.0, 0.0]
        for axis in (2, 1, 0):
            wanted = tau[axis] if self.capacity[axis] else 0.0
            column = self._columns[axis]
            for force, share, limit in zip(forces, column, self._limits, strict=False):
                total = force + share * wanted
                if share and abs(total) > limit:
                    wanted = ((limit if total > 0 else -limit) - force) / share
            forces = [force + share * wanted for force, share in zip(forces, column, strict=False)]
            given[axis] = wanted
        within = [max(-top, min(top, f)) for f, top in zip(forces, self._limits, strict=False)]
        return within, (given[0], given[1], given[2])
