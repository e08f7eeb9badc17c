"""Lowering the gains when noise or delay would saturate the thrusters."""

import math

from icenav_ros.control.estimation.quality import PoseQuality
from icenav_ros.control.estimation.tracks import MODEL_BANDWIDTH
from icenav_ros.control.tuning import Tuning
from icenav_ros.world.dynamics import Vector
from icenav_ros.world.settings import Settings

_LEAST = 0.2
_NOISE_SHARE = 0.2  # of each axis's capacity, for the standard deviation of its thrust
_NOISE_GAIN = 2.0  # the velocity's noise over that of the pose, per sqrt(interval x bandwidth^3)
_MOST_LAG = 0.9  # the velocity gain times the thrusters' lag and delay
_SWING = 0.7  # of the capacity
_SWINGS, _AFTER_SWINGS = 3, 0.8  # so many quick ones in a row are hunting, and cost this factor
_RECOVERY = 0.002  # per radian of the loop's own frequency


class Backoff:
    """The share of their bandwidths that the DP loop and the observer may use."""

    def __init__(self) -> None:
        self.share = 1.0
        self.cause = ''
        self._hunting = 1.0
        self._sides, self._swings, self._swung = [0.0] * 3, [0] * 3, [-math.inf] * 3

    def watch(self, time: float, dt: float, tau: Vector, tuning: Tuning) -> None:
        """Notice a demand that swings from side to side, as unknown delay and roll make it."""
        self._hunting = min(self._hunting * (1 + _RECOVERY * tuning.disturbance_gain * dt), 1.0)
        for axis, capacity in enumerate(tuning.capacity):
            side = math.copysign(1, tau[axis])
            if capacity and abs(tau[axis]) > _SWING * capacity and side != self._sides[axis]:
                is_quick = time - self._swung[axis] < math.tau / tuning.velocity_gain * 1.5
                self._sides[axis], self._swung[axis] = side, time
                self._swings[axis] = self._swings[axis] + 1 if is_quick else 0
                if self._swings[axis] >= _SWINGS:
                    self._swings[axis] -= 1
                    self._hunting = max(_AFTER_SWINGS * self.share, _LEAST)

    def update(self, settings: Settings, tuning: Tuning, poses: PoseQuality, imu: bool) -> bool:
        """Set the share anew if it should differ by much, and return whether it did."""
        control, vessel = settings.control, settings.vessel
        gain = 2 * control.damping * control.bandwidth
        observer = control.observer_bandwidth * (1 if imu else MODEL_BANDWIDTH)
        shaking = gain * _NOISE_GAIN * math.sqrt(poses.interval * observer**3)
        noises = poses.place_noise, poses.place_noise, poses.heading_noise / (4 if imu else 1)
        load = max(
            shaking * noise / most
            for noise, most in zip(noises, tuning.accelerations, strict=True)
            if most
        )
        share, cause = min(
            (1.0, ''),
            ((_NOISE_SHARE / max(load, 1e-9)) ** 0.4, 'the poses are noisy'),
            (
                _MOST_LAG / max(gain * (vessel.thruster_lag + vessel.thruster_delay), 1e-9),
                'the thrusters are slow',
            ),
            (self._hunting, 'the thrust swings from side to side; is there more delay than known?'),
        )
        share = max(share, _LEAST)
        if share == self.share or (0.9 < share / self.share < 1.15 and share < 1):
            return False
        self.share, self.cause = share, cause
        return True
