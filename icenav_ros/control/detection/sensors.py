"""The pose against the IMU, with the thrust as the third vote.

Ice moves the pose and the IMU alike, so whatever differs between them is a lie of one. A
chi-square test finds that, and a sequential probability ratio test (Wald) says whose it is: the
sensor that does not answer the thrust while the other does.
"""

import cmath
import math

import numpy as np

from icenav_ros.control.detection.parity import Steering, Window, misfits
from icenav_ros.control.events import Code, Event
from icenav_ros.control.navigation.estimator import Estimator
from icenav_ros.control.navigation.kalman import GYRO_BIAS_SIZE
from icenav_ros.control.tuning import EVIDENCE, SIGMAS, SUSPICION, Tuning, clip
from icenav_ros.world.arrays import Floats, Mask

CHI_SQUARE = 4 * EVIDENCE  # over a dozen orders, noise exceeds this at the false-alarm rate
_MISMATCH = 0.3  # of the motion: scale, alignment and timing that a sound IMU may have wrong
# Noise that wanders as far in one pose as white noise does has this much more power in a window.
_COLOURED = 100.0
_WEAK = 0.6  # of the answer that the model expects
_HELD = SUSPICION, EVIDENCE / 2, SUSPICION  # ice seldom holds a hull in sway alone
_PATIENCE = 2.0  # windows, for a vote or for an IMU to be taken back
_GROUPS = {'heading': slice(2, 3), 'position': slice(0, 2)}
_IMU_PARTS = {'heading': 'gyro', 'position': 'acceleration'}


class SensorTest:
    """The third order is left out, since the gyros' bias makes gravity drift into it."""

    def __init__(self) -> None:
        self.fault: Event | None = None
        self.warning: Event | None = None  # while the IMU, or its accelerometers, are not used
        self.ratios = np.zeros(3)  # each axis's statistic over its threshold
        self.confirms: Mask = np.zeros(3, bool)  # where the IMU has just borne the pose out
        self._is_held = False  # whether it shows that the hull does not move with its thrust
        self.clock_costs: Floats | None = None  # minus the log-likelihood of each offset
        self._colour = np.full((3, 1), _COLOURED)
        self.agreed_until = -math.inf  # s, a time before the two came to disagree
        self._failures = 0  # of the test, since the IMU was last trusted
        self._held: Floats = np.zeros(3)
        self._gyro_bias: float | None = None
        self._group, self._vote, self._age, self._trust = '', 0.0, 0.0, 0.0

    @property
    def is_undecided(self) -> bool:
        """Whether the two disagree, and it is not known which is right."""
        return self.warning is not None and self.warning.code is Code.IMU_DOUBTED

    def update(
        self, window: Window, offset: int, share: float, estimator: Estimator, tuning: Tuning
    ) -> Window:
        """Judge a window, of which `share` is new. `offset` is that of the thrust's clock.

        Return it with the IMU's account averaged into the pose's, if they agree.
        """
        self.confirms, self.clock_costs, self._is_held = np.zeros(3, bool), None, False
        if window.imu is None:
            return window
        used = np.array([estimator.has_accelerometers] * 2 + [True])[:, None]
        inertial = _imu_variances(window, estimator, tuning)
        pose, model = window.pose[:, 1:], window.model[offset, :, 1:]
        colour = np.minimum(self._colour, (pose**2).mean(axis=1, keepdims=True) / window.noise)
        weights = used / (np.maximum(colour, 1) * window.noise + inertial)
        squares = (weights * (pose - window.imu[..., 1:]) ** 2).sum(axis=-1)
        costs = pose.shape[1] / 2 * np.log(pose.shape[1] + squares).sum(axis=-1)
        imu = window.imu[costs.argmin(), :, 1:]
        shown, motion = np.sort([(weights * each**2).sum(axis=1) for each in (pose, imu)], axis=0)
        allowed = CHI_SQUARE + _MISMATCH**2 * np.array([*[motion[:2].sum()] * 2, motion[2]])
        self.ratios = squares[costs.argmin()] / allowed
        self.ratios[2] = max(self.ratios[2], drifting := self._turn_ratio(window, share, estimator))
        most = 0.5 if self.is_undecided else 1.0
        group = next((name for name, axes in _GROUPS.items() if self.ratios[axes].sum() > most), '')
        if not group:
            self.clock_costs = costs
            self._agree(window, share, motion)
            found = np.maximum((pose - imu) ** 2 - inertial, 0).mean(axis=1, keepdims=True)
            found = (2 * found / window.noise).clip(1, np.minimum(1.1 * self._colour, _COLOURED))
            self._colour += np.minimum(2 * share, 1) * (found - self._colour)
            # The log-likelihood ratio of a hull that is held, over one that answers weakly.
            weak = _WEAK * model
            odds = (weak * (weak / 2 - imu) / inertial).sum(axis=1)
            self._held = (self._held + 2 * share * odds).clip(0, EVIDENCE)
            is_held = odds > _HELD
            self.confirms = used[:, 0] & ((shown > CHI_SQUARE) | is_held)
            # The model is least right of a ship that has just set off.
            is_young = window.start <= estimator.since + window.span / 10
            self._is_held = bool((used[:, 0] & is_held)[:2].any() and not is_young)
            gains = np.zeros_like(window.pose)
            gains[:, 1:] = used * (not self.warning) * window.noise / (window.noise + inertial)
            both = window.pose + gains * (window.imu[costs.argmin()] - window.pose)
            return window._replace(pose=both, noise=(1 - gains) * window.noise)
        axes = _GROUPS[group]
        pose, imu, model, weights = pose[axes], imu[axes], model[axes], weights[axes]
        small = tuning.length / 20 if group == 'position' else 1 / 10
        if drifting < 1 and _step_size(pose - imu, weights, window.basis[1:]) < small:
            if self.is_undecided and self._failures < 4:  # as it entered, it looked like a drift
                self.warning = None
            return window
        if not self.warning or (group, self._group) == ('heading', 'position'):
            self._group, self._vote, self._age, self._failures = group, 0.0, 0.0, 0
            self.warning = Event(Code.IMU_DOUBTED)
        self._trust, self._failures = 0.0, self._failures + 1
        if self.is_undecided and group == self._group:
            self._isolate(window, share, pose, imu, model, weights, allowed[axes][0])
        return window

    @property
    def is_marginal(self) -> bool:
        """Whether the two differ by more than sound ones do, in too little motion to fail them."""
        return bool(self.ratios[:2].sum() > 1 / 2 and not self.warning)

    @property
    def is_contested(self) -> bool:
        """Whether that has lasted beyond one test, and the IMU bears out no axis of the pose."""
        return self.is_undecided and self._failures > 1 and not self.confirms.any()

    def is_held(self, steering: Steering) -> bool:
        """Whether the IMU shows that the hull does not move with its thrust, as when it is beset.

        That is likely only of a ship under way. Of any other it takes more than one test to show.
        """
        is_likely = steering.is_under_way or self._held[:2].max() > EVIDENCE / 2
        stays_held = self._held[0] > SUSPICION and self.ratios.max() < 1 / 2 and not self.warning
        return bool(is_likely and (self._is_held or (steering.is_straining and stays_held)))

    def trusted(self) -> tuple[bool, bool]:
        """Return whether the gyro and the accelerometers may be used."""
        return not (self.warning and self._group == 'heading'), not self.warning

    def _turn_ratio(self, window: Window, share: float, estimator: Estimator) -> float:
        """Test the mean rate of turn, which shows what changes too smoothly for the high orders."""
        heading, gyro, spread = window.turns
        noise = math.hypot(estimator.heading_noise * 2 / window.span, GYRO_BIAS_SIZE / 3)
        if self._gyro_bias is None:
            self._gyro_bias = clip(gyro - heading, SIGMAS * GYRO_BIAS_SIZE)
        allowed = SIGMAS * noise + _MISMATCH / 2 * (abs(gyro - self._gyro_bias) + spread)
        ratio = abs(error := gyro - heading - self._gyro_bias) / allowed
        self._gyro_bias += share / 10 * error * (ratio < 1)
        return float(ratio)

    def _agree(self, window: Window, share: float, motion: Floats) -> None:
        if self.is_undecided and self._failures < 2:  # one test can fail by a blow at its very end
            self.warning = None
        elif self.is_undecided and self._age:  # a pose that has begun to drift looks just so
            self._age += share
            if self._age > _PATIENCE:
                self.fault = Event(Code.SENSORS_DISAGREE)
        elif self.warning and motion[_GROUPS[self._group]].min() > CHI_SQUARE:
            self._trust += share
            if self._trust > _PATIENCE:
                self.warning = None

    def _isolate(
        self,
        window: Window,
        share: float,
        pose: Floats,
        imu: Floats,
        model: Floats,
        weights: Floats,
        allowed: float,
    ) -> None:
        count, accounts = pose.shape[1], np.array([pose, imu, model])
        left, sizes = (
            misfits(accounts[:2], model, weights) + count,
            (weights * accounts**2).sum(axis=2),
        )
        # A sensor is a witness only if it answers the thrust, which one that lies still does not.
        answers = (left < sizes[:2] / 2).any(axis=0)
        # The IMU is the noisier, which must not count against one that answers the thrust as well.
        left[1] = np.where(
            left[1] < sizes[1] / 2, np.minimum(left[1], np.maximum(left[1] / 2, left[0])), left[1]
        )
        is_dead = (sizes[1] < CHI_SQUARE / 2) & (sizes[[0, 2]].min(axis=0) > CHI_SQUARE)
        votes = np.where(answers, np.log(left[0] / left[1]), -1.0 * is_dead)
        self._vote += count * share * float(votes.sum())
        turn = _turn_between(pose, imu, weights, allowed)
        self._age = 0.0 if turn else self._age + share  # if turned, both still show the motion
        self.confirms[:] = bool(turn)
        if self._vote < -EVIDENCE / 2:
            self.warning = Event(Code.IMU_WRONG, _IMU_PARTS[self._group])
        elif self._vote > EVIDENCE / 2:
            self.fault = Event(Code.POSE_WRONG, self._group)
            if turn:
                self.fault = turned(turn)
            elif misfits(-pose, imu, weights)[-1] < allowed < sizes[:2, -1].min():
                self.fault = Event(Code.POSE_MIRRORED, self._group)
        elif self._age > _PATIENCE:
            self.fault = Event(Code.SENSORS_DISAGREE)


def turned(angle: float) -> Event:
    """Return the event for a heading that is too far to port by an angle."""
    if abs(angle) > 0.75 * math.pi:
        return Event(Code.HEADING_FLIPPED, value=abs(math.degrees(angle)))
    return Event(Code.HEADING_TURNED, value=math.degrees(angle))


def _imu_variances(window: Window, estimator: Estimator, tuning: Tuning) -> Floats:
    """Return what the IMU's noise, and sensors away from the axis of roll, add to each order."""
    gyro, accelerometer = estimator.model['gyro_noise'], estimator.model['accelerometer_noise']
    compliance, gravity = window.compliance[1:], estimator.imu.log.rows[-1, 4]
    tilting = gravity**2 * gyro * compliance
    linear = 2 * (accelerometer + tilting) / window.span * compliance**2
    noise = np.array([linear, linear, 2 * gyro / window.span * compliance])
    levers = np.array([[tuning.length / 10], [tuning.length / 10], [_MISMATCH / 5]])
    return np.asarray(noise + (levers * window.tilt[:, 1:]) ** 2)


def _step_size(residual: Floats, weights: Floats, basis: Floats) -> float:
    """Return the size of the step that explains a residual, or infinity if none does best.

    A small step comes when a marker is hidden, and does no harm. A change of velocity does.
    """
    steps = basis.cumsum(axis=1)[:, :-1]
    step, ramp = (
        (((weights * residual) @ each) ** 2 / (weights @ each**2 + 1e-30)).sum(axis=0)
        for each in (steps, steps.cumsum(axis=1)[:, :-1])
    )
    # At the window's old end the two look alike, and whichever it is has been judged already.
    is_step = ramp.max() < step.max() or step.argmax() < len(step) / 3
    least = (1 - _MISMATCH**2) * (weights * residual**2).sum() - CHI_SQUARE / 2
    sizes = np.sqrt(step / (weights.mean(axis=0) @ steps**2 + 1e-30))
    return float(sizes[step > least].min(initial=math.inf)) if is_step else math.inf


def _turn_between(pose: Floats, imu: Floats, weights: Floats, allowed: float) -> float:
    """Return the angle that turns the pose's motion into the IMU's, or 0 if none does."""
    if len(pose) < 2:
        return 0.0
    seen, felt, weight = pose[0] + 1j * pose[1], imu[0] + 1j * imu[1], weights.min(axis=0)
    angle = cmath.phase((weight * felt * seen.conj()).sum())
    left = (weight * np.abs(felt - seen * cmath.exp(1j * angle)) ** 2).sum()
    return angle if left < allowed and abs(angle) > _MISMATCH else 0.0
