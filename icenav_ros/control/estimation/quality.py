"""How noisy and how frequent the poses are, read from the poses alone."""

import math

from icenav_ros.world.pose import Pose, wrap_angle

_MEMORY = 100  # poses
_ROUNDING = 1e4  # 1/m: a sensor whose places are whole tenths of a millimetre rounds them


class PoseQuality:
    """Noise makes each pose stray from the line between its neighbours against the one before.

    The ship's own motion does not, so the mean product of successive strays is minus the variance.
    """

    def __init__(self) -> None:
        self.interval = 0.0  # s
        self._place_variance = self._heading_variance = self._zigzags = 0.0
        self._recent: list[tuple[float, Pose]] = []
        self._stray = (0.0, 0.0, 0.0)
        self._count = 0

    @property
    def place_noise(self) -> float:
        """The standard deviation of x and of y, in metres."""
        return math.sqrt(max(self._place_variance, 0.0))

    @property
    def heading_noise(self) -> float:
        """The standard deviation of the heading, in radians."""
        return math.sqrt(max(self._heading_variance, 0.0))

    @property
    def never_repeats(self) -> bool:
        """Whether the noise is such that no two true measurements are the same."""
        if self._count < 3 or self._zigzags < 0.4:
            return False
        x, y, _ = self._recent[-1][1]
        return any(abs(math.remainder(each * _ROUNDING, 1)) > 1e-4 for each in (x, y))

    def break_off(self) -> None:
        """Do not compare the next pose with those before it."""
        self._recent, self._stray = [], (0.0, 0.0, 0.0)

    def take(self, stamp: float, pose: Pose) -> None:
        """Take a pose that was believed."""
        self._recent = [*self._recent[-2:], (stamp, pose)]
        if len(self._recent) < 3:
            return
        (first, before), (middle, here), _ = self._recent
        share = (middle - first) / (stamp - first)
        turned = wrap_angle(pose.heading - before.heading)
        dx = here.x - before.x - share * (pose.x - before.x)
        dy = here.y - before.y - share * (pose.y - before.y)
        turn = wrap_angle(here.heading - before.heading) - share * turned
        (last_dx, last_dy, last_turn), self._stray = self._stray, (dx, dy, turn)
        self._count += 1
        weight = 1 / min(self._count, _MEMORY)
        product = -(dx * last_dx + dy * last_dy) / 2
        self.interval += weight * (stamp - middle - self.interval)
        self._place_variance += weight * (product - self._place_variance)
        self._heading_variance += weight * (-turn * last_turn - self._heading_variance)
        self._zigzags += weight * ((product > 1e-16) - self._zigzags)
