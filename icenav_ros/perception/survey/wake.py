"""Where the ship was at any moment of a recorded run."""

import numpy as np
from scipy.signal import savgol_filter

from icenav_ros.world.arrays import Floats, Mask

_SAMPLES = 20  # to a period
_LONGEST_GAP = 1.1  # periods


class Wake:
    """Rows of time, x, y and heading, smoothed over a `period` both ways so that nothing lags."""

    def __init__(self, rows: Floats, period: float) -> None:
        self._stamps, self._period = rows[:, 0], period
        values = np.column_stack([rows[:, 1:3], np.unwrap(rows[:, 3])])
        # Means over short spans first, so that no fast sensor's samples are wasted.
        spans = (self._stamps - self._stamps[0]) * _SAMPLES // period
        _, span, counts = np.unique(spans, return_inverse=True, return_counts=True)
        times, *means = (np.bincount(span, each) / counts for each in (self._stamps, *values.T))
        self._times = np.linspace(times[0], times[-1], max(int(spans[-1]), _SAMPLES) + 1)
        even = [np.interp(self._times, times, each) for each in means]
        self._values = savgol_filter(even, _SAMPLES + 1, 2)

    def at(self, times: Floats) -> Floats:
        """Return (N, 3) poses."""
        return np.column_stack([np.interp(times, self._times, each) for each in self._values])

    def covers(self, times: Floats) -> Mask:
        """Return which moments have poses close before and after them."""
        stamps = np.concatenate([[-np.inf], self._stamps, [np.inf]])
        later = np.searchsorted(stamps, times).clip(1, len(stamps) - 1)
        is_inside = times - self._period > self._stamps[0]  # a frame may be that late
        return np.asarray(is_inside & (np.diff(stamps)[later - 1] < _LONGEST_GAP * self._period))
