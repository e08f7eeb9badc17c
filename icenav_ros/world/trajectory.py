"""A path with a time at each pose."""

from dataclasses import dataclass

import numpy as np

from icenav_ros.world.arrays import Floats


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Poses to pass through, and when. Where they move against their heading, go astern."""

    times: Floats  # (N,) s, increasing, on the clock of the ship's state
    poses: Floats  # (N, 3): x, y, heading

    @property
    def length(self) -> float:
        """Length in metres."""
        return float(arc_lengths(self.poses)[-1])

    def __len__(self) -> int:
        return len(self.times)


def arc_lengths(path: Floats) -> Floats:
    """Return the distance from the start to each row of a path of points or poses."""
    steps = np.hypot(path[1:, 0] - path[:-1, 0], path[1:, 1] - path[:-1, 1])
    return np.concatenate([[0.0], np.cumsum(steps)])
