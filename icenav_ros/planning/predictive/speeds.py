"""Slowing down for the blows that the model foresees, and making the time up between them."""

import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings import Settings

_SLOWEST, _FASTEST = 0.4, 1.3  # shares of the nominal speed
_RESERVE = 0.9  # of the ship's limits; the rest is the controller's


def speed_profile(tips: np.ndarray, nominal: float, settings: Settings) -> Floats:
    """Return a speed for each arc of a route, from what was predicted for it at `nominal`."""
    predictive, vessel = settings.predictive, settings.vessel
    speeds = np.full(len(tips), nominal)
    if predictive.vary_speed:
        with np.errstate(divide='ignore'):
            in_turn = _RESERVE * vessel.max_yaw_rate / np.abs(tips['curvature'])
        fastest = np.clip(
            in_turn, nominal, max(min(_FASTEST * nominal, _RESERVE * vessel.max_surge), nominal)
        )
        speeds = _least_load(
            _widened(tips['load'] / tips['length']), tips['length'], nominal, fastest
        )
    if predictive.force_limit:
        force = _widened(tips['blow']) / predictive.impact_time  # it grows in step with the speed
        allowed = (
            nominal * predictive.force_limit / np.maximum(force, 1e-9 * predictive.force_limit)
        )
        speeds = np.minimum(speeds, np.maximum(allowed, _SLOWEST * nominal))
    # A step of speed cannot be sailed: v^2 may change by 2 a per metre.
    acceleration = vessel.max_surge / vessel.coasting_time()
    along = np.cumsum(tips['length'])
    return np.sqrt((speeds**2 + 2 * acceleration * np.abs(along[:, None] - along)).min(axis=1))


def _least_load(loads: Floats, lengths: Floats, nominal: float, fastest: Floats) -> Floats:
    """Minimise the sum of load v^2 in the time that `nominal` takes: v goes as load^(-1/3)."""
    shape = (loads / (loads.mean() or 1.0) + 0.1) ** (-1 / 3)
    scales = nominal * np.geomspace(0.2, 10, 200)
    choices = np.clip(scales[:, None] * shape, _SLOWEST * nominal, fastest)
    times = (lengths / choices).sum(axis=1)
    return choices[np.abs(times - lengths.sum() / nominal).argmin()]


def _widened(values: Floats) -> Floats:
    """Spread each value to the arcs on both sides, since a blow may come early or late."""
    padded = np.pad(values, 1)
    return np.max([padded[:-2], values, padded[2:]], axis=0)
