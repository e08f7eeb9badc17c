"""The safeguard that needs no diagnosis: thrust that nothing answers is spent from a budget.

This is solution separation, as in the integrity monitoring of GNSS. Beside the estimate goes the
ship that the model sails on the same thrust, from when the pose was last confirmed. A pose that is
stuck or coasts never changes its acceleration, so one that does was still alive just before.
While an answer is owed, it is that other ship which the thrust must bring to rest.
"""

import math
from typing import Any

import numpy as np

from icenav_ros.control.detection.parity import LEAST_GAIN, Steering, Window
from icenav_ros.control.detection.sensors import CHI_SQUARE, SensorTest
from icenav_ros.control.events import Code, Event
from icenav_ros.control.navigation import history as log
from icenav_ros.control.navigation.estimator import Estimator
from icenav_ros.control.navigation.kalman import accelerate, is_at_limit
from icenav_ros.control.tuning import SIGMAS, Tuning
from icenav_ros.world.arrays import Floats, Mask
from icenav_ros.world.compiled import kernel
from icenav_ros.world.pose import Pose, rotation
from icenav_ros.world.vessel.dynamics import Vector

# In ship lengths. The aim is two, and the rest is for a ship that outruns its model.
_BUDGET = 0.8


class Integrity:
    """Everything is by axis of the map: x, y and heading."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        self.fault: Event | None = None
        self.confirmed: Floats = np.full(3, estimator.now)  # s
        self.needs_answer = self.is_unanswered = False
        self.braking: Vector | None = None  # the velocity to steer for, which stops that other ship
        self.can_excite = True  # whether the thrusters can move the hull beyond the poses' noise
        self.has_imu: Mask = np.zeros(3, bool)  # whether the IMU would show what the pose hid
        self._offsets: Floats = np.zeros(3)  # from the estimate to that other ship
        self._rates: Floats = np.zeros(3)
        self._separation = 0.0  # m: their size, on the axes that are static
        self._is_static: Mask = np.zeros(3, bool)  # with no life in the shortest window
        self._is_lifeless: Mask = np.zeros(3, bool)  # nor in the next
        self._patience: Floats = np.zeros(3)  # s, that an excitation gets to draw an answer
        self._deadlines = np.full(3, math.inf)  # s, for an answer that is owed
        self._begun, self._variances = np.full(3, -math.inf), np.zeros(3)
        self._stopped = np.full(3, math.inf)  # s, since when the pose has lain still, if suddenly
        self._braked_since = math.inf  # s

    def is_in_doubt(self, tuning: Tuning) -> bool:
        """Whether it matters just when the pose was last alive."""
        return self.is_unanswered or self._separation > tuning.length / 10

    def confirm(self, axes: Mask | slice, time: float) -> None:
        """Note that the pose was right at a time."""
        self.confirmed[axes] = np.maximum(self.confirmed[axes], time)
        self._deadlines[axes] = math.inf
        # A stop is itself a sign of life, so only what came after it can clear it.
        self._stopped[axes] = np.where(time < self._stopped, self._stopped, math.inf)[axes]

    def listen(
        self,
        windows: list[tuple[Window, Floats]],
        sensors: SensorTest,
        patience: Floats,
        tuning: Tuning,
        steering: Steering,
    ) -> None:
        """Confirm the axes that show life or that the IMU bears out, and note those that should.

        The windows come from the longest to the shortest, each with the motion that was expected.
        """
        before, self._patience = self.confirmed.copy(), patience
        alive = [self._shows_life(*each) for each in windows]
        if sensors.is_contested:
            self.confirmed = np.minimum(before, sensors.agreed_until)
        is_confirmed: Mask = np.array([*[sensors.confirms[:2].any()] * 2, sensors.confirms[2]])
        # Agreement along one axis does not undo what the model has already sailed along the other.
        is_confirmed[:2] &= np.abs(self._offsets[:2]) < tuning.length / 10
        is_confirmed[:2] |= self.has_imu[:2] & sensors.is_held(steering)
        is_confirmed[2] |= self.has_imu[2] and sensors.ratios[2] < 1 / 4  # even at rest
        self.confirm(is_confirmed, windows[-1][0].start)
        self._is_static = ~(alive[-1] | is_confirmed)
        self._is_lifeless = self._is_static & ~alive[1]

    def update(
        self, window: Window, tuning: Tuning, steering: Steering, is_contested: bool
    ) -> None:
        """Spend the budget, given the shortest window."""
        estimator, arms = self._estimator, np.array([1.0, 1.0, tuning.length / 2])
        now, budget, span = estimator.now, _BUDGET * tuning.length, estimator.steps.span
        if (
            now - estimator.since < 2 * window.span
            and max(estimator.variances[3:5]) > tuning.creep**2
        ):
            self.confirm(slice(None), now)  # there is no velocity yet to sail on from
        steps = estimator.steps.between(self.confirmed.min() - window.span)
        offsets, self._rates = _separate(steps, estimator.model, self.confirmed, window.span)
        self._offsets = offsets + self._rates * window.span / 2  # until the next test has acted
        lengths = np.abs(self._offsets) * arms
        self._separation = float(np.linalg.norm(lengths * self._is_static))

        is_straining = steering.is_straining and (self.can_excite or steering.is_under_way)
        is_stale = now - self.confirmed > self._patience + window.span
        is_precise = estimator.position_noise < tuning.length / 100
        # With half the budget spent, a pose that can show a small motion must show one.
        is_far = (lengths > budget / 2) & ((self._is_static & is_stale) | self._is_lifeless)
        is_left = self._is_left_behind(window, tuning, arms) & is_straining
        is_sudden = (now - self.confirmed < 4 * window.span) & ~self.has_imu
        self._stopped[is_left & is_sudden & (self._stopped > now)] = window.start
        can_brake = self.can_excite and is_precise
        self._owe(is_left | (is_far & can_brake))
        self._deadlines = np.minimum(self._deadlines, self._stopped + 2 * window.span * can_brake)

        waived = np.where(is_precise & is_stale & (lengths > 1.25 * budget), self._patience / 2, 0)
        # A ship that strains at rest, and whose IMU does not object, is likely beset: test longer.
        is_at_rest = math.hypot(*estimator.motion[3:5]) < tuning.cruise / 4
        is_beset = self.has_imu & (is_straining and is_at_rest)
        waived = np.where(is_beset, -2 * self._patience.clip(0, span), waived)
        is_owed = self._deadlines < math.inf
        suspects = (is_owed & (self._deadlines <= now + waived)) | is_contested
        self.is_unanswered = self.needs_answer = bool(is_owed.any() or is_contested)
        was_braking, self.braking = self.braking is not None, None
        if not self.needs_answer and self._separation < tuning.length / 20:
            return
        pose = Pose(*estimator.motion[:3])
        room = steering.clearance(pose)

        def passes(axes: Mask, most: float, gain: float = 1.0) -> bool:
            """Whether that ship is further off than so many metres, or ashore at a gain."""
            distance = np.linalg.norm(lengths * axes)
            if distance > most or distance * gain <= max(room, 0):
                return bool(distance > most)
            other = Pose(*(pose + gain * self._offsets * axes))
            return steering.clearance(other) < min(room, 0) - tuning.position_floor * SIGMAS

        self.needs_answer |= self._separation > (min(budget / 3, room) if is_stale.any() else room)
        is_pushing = is_beset[:2].any() and steering.is_under_way
        lost = is_owed & self._is_lifeless & (can_brake and not is_pushing)
        # The excitation holds no sound ship up, so it gets the first try unless poses are slow.
        is_slow = 3 * window.span > self._patience
        has_tried = (is_slow | (self._deadlines - now < 0.75 * self._patience)).any()
        if passes(lost, 0 if was_braking else budget * (0.5 if has_tried else 1.25), 1 + has_tried):
            self._brake(was_braking)
            suspects |= lost & (lengths > 1.75 * budget) & was_braking & ~is_slow
        is_forgotten = now - self._deadlines.min() > span / 2
        suspects |= suspects[2] & self._is_static
        # A hull that moves is not held, so it needs no model to say that it should have answered.
        coasts = suspects & lost & (np.abs(window.velocity) * arms > tuning.cruise / 4)
        if coasts.any() or (
            suspects.any() and passes(suspects, budget / (4 if is_forgotten else 1))
        ):
            distance = float(np.linalg.norm(lengths * suspects))
            self.fault = Event(Code.POSE_UNCONFIRMED, value=distance)

    def _shows_life(self, window: Window, expected: Floats) -> Mask:
        seen, noise = window.in_map, window.noise[:, 0]
        expected = np.vstack([rotation(self._estimator.motion[2]) @ expected[:2], expected[2]])
        power, answer = (expected**2).sum(axis=1) / noise, (seen * expected).sum(axis=1) / noise
        is_alive: Mask = (seen**2).sum(axis=1) / noise > CHI_SQUARE
        is_alive |= answer > SIGMAS * np.sqrt(power)
        self.confirm(is_alive, window.start)
        is_silent = ~is_alive & (answer + SIGMAS / 2 * np.sqrt(power) < LEAST_GAIN * power)
        self._owe(is_silent & ~self.has_imu & (power > CHI_SQUARE))
        return is_alive

    def _owe(self, axes: Mask) -> None:
        due = self._estimator.now + self._patience
        self._deadlines[axes] = np.minimum(self._deadlines, due)[axes]

    def _is_left_behind(self, window: Window, tuning: Tuning, arms: Floats) -> Mask:
        """Return where the pose lies still while the model sails on."""
        _, _, heading, surge, sway, yaw_rate = self._estimator.motion
        speeds = np.abs([*rotation(heading) @ (surge, sway), yaw_rate])
        blur = SIGMAS * np.sqrt(12 * window.noise[:, 0]) / window.span
        is_left = self._is_static & ((np.abs(window.velocity) - blur) * arms < tuning.creep)
        # That other ship began with the velocity that was estimated then, and so with its error.
        is_new = self.confirmed > self._begun
        self._begun, variances = self.confirmed.copy(), np.array(self._estimator.variances[3:])
        self._variances[is_new] = variances[is_new]
        spreads = SIGMAS * np.sqrt(np.maximum(variances, self._variances))
        is_left &= (np.abs(self._rates) - 3 * speeds - spreads) * arms > tuning.cruise / 4
        # With no excitation, only a ship that makes no way at all is in doubt.
        return np.asarray(
            is_left & (self.can_excite or math.hypot(surge, sway) < tuning.cruise / 4)
        )

    def _brake(self, was_braking: bool) -> None:
        """Stop that other ship. If the pose is true, this moves it, and it is confirmed."""
        now, heading = self._estimator.now, self._estimator.motion[2]
        east, north, turn = (-self._rates * self._is_static).tolist()
        ahead, port = (rotation(-heading) @ (east, north)).tolist()
        self.braking = ahead, port, turn
        self._braked_since = self._braked_since if was_braking else now
        if now - self._braked_since > self._patience.max():
            self.fault = Event(Code.POSE_UNCONFIRMED, value=self._separation)

    def test_repeats(self, tuning: Tuning, patience: float) -> None:
        """Believe exact repeats, which a noiseless sensor gives, while the model lies still."""
        estimator = self._estimator
        rows = estimator.poses.log.rows
        if len(rows) < 3 or (rows[-3, 1:4] != rows[-1, 1:4]).any():
            return
        changed = np.flatnonzero((rows[:, 1:4] != rows[-1, 1:4]).any(axis=1))
        since = rows[changed[-1] + 1 if len(changed) else 0, log.TIME] + estimator.poses.offset
        if estimator.now - since > patience:
            steps = estimator.steps.between(since - patience)
            offsets, _ = _separate(steps, estimator.model, np.full(3, since), patience)
            if np.abs(offsets[:2]).max() > tuning.length / 10:
                self.fault = Event(Code.POSE_FROZEN, 'value')


@kernel
def _separate(steps: Floats, model: Any, since: Floats, memory: float) -> tuple[Floats, Floats]:
    """Return how far and how fast the model's ship has left the estimate, each axis `since` a time.

    Until then it is the estimate, and takes on its load, smoothed over `memory` seconds.
    """
    offsets, rates, load, gain = np.zeros(3), np.zeros(3), np.zeros(3), np.zeros(3)
    for i in range(1, len(steps)):
        row, after = steps[i - 1], steps[i]
        dt, heading = after[log.TIME] - row[log.TIME], row[log.HEADING]
        u, v, r = row[log.VELOCITY], row[log.VELOCITY + 1], row[log.VELOCITY + 2]
        cos, sin = math.cos(heading), math.sin(heading)
        own_cos, own_sin = math.cos(heading + offsets[2]), math.sin(heading + offsets[2])
        east, north = cos * u - sin * v + rates[0], sin * u + cos * v + rates[1]
        nu = own_cos * east + own_sin * north, own_cos * north - own_sin * east, r + rates[2]
        driven = accelerate(model, nu, (row[log.WRENCH], row[log.WRENCH + 1], row[log.WRENCH + 2]))
        held = own_cos * load[0] + own_sin * load[1], own_cos * load[1] - own_sin * load[0], load[2]
        for axis in range(3):
            gain[axis] = (driven[axis] + held[axis]) * dt
            if is_at_limit(model, axis, nu[axis]) and gain[axis] * nu[axis] > 0:
                gain[axis] = 0.0
        # Both ships' changes of velocity, each on its own turning axes.
        ahead, port = gain[0] - nu[2] * nu[1] * dt, gain[1] + nu[2] * nu[0] * dt
        du, dv = after[log.VELOCITY] - u - r * v * dt, after[log.VELOCITY + 1] - v + r * u * dt
        changes = (
            own_cos * ahead - own_sin * port - cos * du + sin * dv,
            own_sin * ahead + own_cos * port - sin * du - cos * dv,
            gain[2] - after[log.VELOCITY + 2] + r,
        )
        felt = row[log.LOAD], row[log.LOAD + 1], row[log.LOAD + 2]
        felt = cos * felt[0] - sin * felt[1], sin * felt[0] + cos * felt[1], felt[2]
        for axis in range(3):
            if row[log.TIME] < since[axis]:
                load[axis] += max(min(dt / memory, 1.0), 1 / i) * (felt[axis] - load[axis])
            else:
                rates[axis] += changes[axis]
                offsets[axis] += rates[axis] * dt
    return offsets, rates
