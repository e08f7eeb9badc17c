"""The test signal: small tones on the thrusters, of which the ice knows nothing.

Each thruster has its own, only as strong as the poses' noise requires. In doubt, thrusters are also
set against each other in the null space of the allocation, which moves only a ship that is broken.
"""

import math
from collections.abc import Iterable

import numpy as np
import scipy.linalg

from icenav_ros.world.arrays import Floats, Mask
from icenav_ros.world.settings.vessel import VesselSettings
from icenav_ros.world.vessel.dynamics import Vector

# Cycles in a window. Where there are many tones, two share each, a quarter of a cycle apart. A
# lone pair must not, since reversing one of the two would pass for a clock's offset.
_OWN_CYCLES, _NULL_CYCLES, _CIRCLES = (1.5, 2.25, 3.0), (1.1, 1.9), 1.25
_LOUD = 100.0
_SWING = 4.0  # times the noise of one order in a window: what the softest tone moves the hull


class Excitation:
    """Its `level` is a factor on the softest tones, and 0 while it is off."""

    def __init__(self, vessel: VesselSettings) -> None:
        self._vessel, self._mobility = vessel, np.linalg.inv(vessel.matrices()[0])
        self._limits = np.array([each.astern or each.ahead for each in vessel.thrusters()])
        self.amplitudes: Floats = np.zeros(len(self._limits))  # N, the most on each thruster
        self.level, self.since = 0.0, math.inf
        self.circles = False  # whether the whole ship is also led round a small circle
        self._radius = 0.0
        self.compose(1.0, [each.angle for each in vessel.thrusters()])

    def compose(self, window: float, angles: list[float]) -> None:
        """Choose the next tones, for a window and for where the azimuths point."""
        matrix, columns = self._vessel.thrust_matrix(), []
        for places, angle in zip(self._vessel.command_places(), angles, strict=True):
            along = (math.cos(angle), math.sin(angle)) if places[1:] else (1.0,)
            columns.append(matrix[:, places] @ along)
        wrenches = np.array(columns)
        mobilities = (wrenches @ self._mobility * wrenches).sum(axis=1)  # 1/kg
        # Those that move the hull least get the slowest tones.
        strengths = mobilities * np.sqrt(self._limits)
        ranks = np.round(strengths / strengths.max(), 2).argsort(kind='stable').argsort()
        scaled = scipy.linalg.sqrtm(self._mobility).real @ wrenches.T * self._limits
        self._null = self._limits[:, None] * scipy.linalg.null_space(scaled, rcond=1e-3)
        others = np.arange(self._null.shape[1])
        places = ranks * (2 if len(ranks) <= len(_OWN_CYCLES) else 1)
        cycles = np.concatenate([_cycles(_OWN_CYCLES, places), _cycles(_NULL_CYCLES, others)])
        self._window, self._rates = window, math.tau * cycles / window
        self._phases = np.concatenate([ranks, others]) * math.pi / 2
        rates = self._rates[: len(ranks)]
        self._softest = _SWING * rates**2 * np.hypot(1, rates * self._vessel.thruster_lag)
        self._softest /= mobilities  # N for each metre of noise
        self._load = float(np.median(self._softest / self._limits)) * window**2

    def shortfall(self, window: float, noise: float) -> float:
        """Return about what share of a typical thruster the softest tone takes."""
        return self._load * noise / window**2

    def play(
        self, time: float, level: float, noise: float, share: float, which: Mask, *, opposed: bool
    ) -> None:
        """Start or change the tones. `noise` is that of one order, and `share` caps each thrust."""
        self.level, self.since = level, min(self.since, time)
        self._radius = level * _SWING * noise
        own = level * noise * self._softest * which
        null = self._null * opposed
        if null.any():
            null *= (
                min(2 * np.median(own / self._limits), share * 0.7)
                / (np.linalg.norm(null, axis=1) / self._limits).max()
            )
        taken = np.linalg.norm(null, axis=1)
        own = np.minimum(own, share * self._limits - taken)
        self._tones, self.amplitudes = np.hstack([np.diag(own), null]), own + taken

    def stop(self) -> None:
        """Fall silent."""
        self.level, self.since, self.circles = 0.0, math.inf, False
        self.amplitudes = np.zeros_like(self.amplitudes)

    def thrusts(self, time: float) -> list[float]:
        """Return what to add to each thruster."""
        age = time - self.since
        thrusts = self._tones @ np.cos(self._rates * age + self._phases)
        return list((min(8 * age / self._window, 1.0) * thrusts).tolist())

    def velocity(self, time: float, wanted: Vector, limits: Vector, length: float) -> Vector:
        """Return a velocity with the circle added, which every axis of a live pose must show."""
        rate = math.tau * _CIRCLES / self._window
        speed, angle = self._radius * rate, rate * (time - self.since)
        # A boat that cannot sway gets sideways only by turning, which the loudest tones must do.
        turning = limits[2] / (4 if limits[1] or self.level < _LOUD else 1.5)
        return (
            wanted[0] + min(speed, limits[0] / 4) * math.cos(angle),
            wanted[1] + min(speed, limits[1] / 2) * math.sin(angle),
            wanted[2] + min(2 * speed / length, turning) * math.sin(angle),
        )


def _cycles(choices: tuple[float, ...], ranks: Iterable[int]) -> Floats:
    """Return each tone's cycles. Those that are left over lie between the others."""
    return np.array(
        [choices[k // 2 % len(choices)] + 0.375 * (k // (2 * len(choices))) for k in ranks]
    )
