"""Small swings of each thruster, which tell them apart in the ship's motion."""

import math
from collections.abc import Sequence

import numpy as np

from icenav_ros.world.settings import Settings

_CYCLES = (1.6, 2.5, 3.2)  # in a window; two thrusters share each, a quarter apart
_SWING = 1 / 250  # ship lengths by which a thruster is to move the hull
_FOCUSED_SWING, _UNFOCUSED = 2.0, 0.35  # factors on that, and on the other thrusters' tones
_ASKEW = 1.0  # rad: an azimuth is dithered ahead and aside at once
_LONGEST = 1.7  # times `probe_time`, for thrusters that need longer to show


class Dither:
    """A tone for each thruster, in two parts.

    In the balanced part the thrusters cancel, so it moves only a ship that is broken, and may be
    strong. The rest moves a sound ship too, and so is kept to a few millimetres.
    With a `focus`, those thrusters get the slowest tone, and the others play softly.
    """

    def __init__(
        self, settings: Settings, backoff: float = 1, noise: float = 0, focus: Sequence[str] = ()
    ) -> None:
        control, vessel = settings.control, settings.vessel
        thrusters, pushes = vessel.thrusters(), vessel.thrust_matrix()
        tones, limits = np.zeros((pushes.shape[1], len(thrusters))), np.zeros(pushes.shape[1])
        for index, places in enumerate(vessel.command_places()):
            tones[places, index] = [math.cos(_ASKEW), math.sin(_ASKEW)] if places[1:] else 1.0
            limits[places] = thrusters[index].astern or thrusters[index].ahead
        wrenches = pushes @ tones
        give = (wrenches * np.linalg.solve(vessel.matrices()[0], wrenches)).sum(axis=0)  # 1/kg
        tones *= control.probe_share * limits[:, None]
        shaking = give * np.linalg.norm(tones, axis=0) + 1e-12  # m/s^2, at each thruster
        swing = max(_SWING * vessel.length, 2 * noise)

        needed = math.tau * _CYCLES[0] * math.sqrt(swing / shaking.min()) / control.probe_time
        self.window = control.probe_time * min(max(needed / 1.3, backoff**-0.75, 1.0), _LONGEST)
        is_left_out = np.isin(vessel.thruster_names, focus or vessel.thruster_names, invert=True)
        tones[:, is_left_out] *= _UNFOCUSED
        swing *= _FOCUSED_SWING if focus else 1
        ranks = np.lexsort([np.round(shaking / shaking.max(), 1), is_left_out]).argsort()
        pairs = ranks // 2  # the weakest get the slowest tones, which move the hull most
        cycles = np.take(_CYCLES, pairs, mode='wrap') + 0.3 * (pairs // len(_CYCLES))
        self._rates, self._phases = math.tau * cycles / self.window, ranks * math.pi / 2

        moving = limits[:, None] * np.linalg.pinv(pushes * limits, 1e-6) @ pushes @ tones
        self._balanced = tones - moving
        self._whole = self._balanced + moving * np.minimum(swing * self._rates**2 / shaking, 1.0)
        if focus:  # the strongest that the thrusters have room for
            loads = np.linalg.norm(self._balanced, axis=1) / limits
            self._whole += self._balanced * min(control.probe_share / max(*loads, 1e-9) - 1, 3)
        self.amplitudes: list[float] = np.linalg.norm(self._whole, axis=1).tolist()  # N
        if np.abs(self._balanced).max() < 1e-6 * limits.max():  # it has no thruster to spare
            self._balanced = self._whole

    def forces(self, age: float, *, balanced: bool = False) -> list[float]:
        """Return what to add to a command, so long after the dither began."""
        waves = min(8 * age / self.window, 1.0) * np.cos(self._rates * age + self._phases)
        forces: list[float] = ((self._balanced if balanced else self._whole) @ waves).tolist()
        return forces
