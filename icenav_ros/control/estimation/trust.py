"""Whether the IMU is to be believed."""

from icenav_ros.world.imu import GRAVITY, ImuReading

# A part of the IMU is dropped when its track has missed the poses by this many times their
# noise more than the model's has, for a second at model scale.
_DROPPED = 3.0
_LONGEST_GRUDGE = 10.0  # times that: about two minutes without further evidence
_BENEFIT = 1.5  # its squared misses may be this many times the model's
_REPEATS = 25


class Rivalry:
    """Sums by how much the IMU foretells one part of the poses worse than the model does."""

    def __init__(self) -> None:
        self.is_lost = False
        self._doubt = 0.0

    def take(self, inertial: float, model: float, noise: float, weight: float) -> None:
        """Take both tracks' squared misses and the poses' variance."""
        excess = (inertial - _BENEFIT * model) / noise - 0.25
        self._doubt = min(max(self._doubt + weight * excess / _DROPPED**2, 0.0), _LONGEST_GRUDGE)
        self.is_lost = self._doubt > (0.0 if self.is_lost else 1.0)


class ImuTrust:
    """The gyro may serve without the accelerometers, but not they without it."""

    def __init__(self) -> None:
        self.heading, self.place = Rivalry(), Rivalry()
        self._last = ImuReading(0.0, 0.0, 0.0)
        self._repeats = 0
        self._up = GRAVITY
        self._has_felt = False  # a gyro alone sends accelerations of exactly zero

    @property
    def uses_gyro(self) -> bool:
        """Whether the heading and the yaw rate are the IMU's."""
        return not (self.heading.is_lost or self._is_upside_down)

    @property
    def uses_accelerometers(self) -> bool:
        """Whether the place and the velocity are too."""
        return self._has_felt and self.can_witness

    @property
    def can_witness(self) -> bool:
        """Whether they would show the ship setting off, though they may have read only gravity."""
        return (self._has_felt or bool(self._last.up)) and self.uses_gyro and not self.place.is_lost

    @property
    def warning(self) -> str | None:
        """What is not used, and why."""
        if self._is_upside_down:
            return 'the IMU seems upside down, and is not used'
        if not (self.heading.is_lost or self.place.is_lost):
            return None
        if self._repeats > _REPEATS:
            return 'the IMU seems frozen, and is not used'
        if self.heading.is_lost:
            return "the IMU's gyro disagrees with the pose, and the IMU is not used"
        return "the IMU's accelerations disagree with the pose, and are not used; is it turned?"

    def take(self, reading: ImuReading) -> None:
        """Take a reading."""
        self._repeats = self._repeats + 1 if reading == self._last else 0
        self._last = reading
        self._has_felt |= bool(reading.ahead or reading.port)
        self._up += 0.5 * ((GRAVITY if reading.up is None else reading.up) - self._up)

    @property
    def _is_upside_down(self) -> bool:
        return self._up < -GRAVITY / 4
