"""Parity relations: the last seconds of motion as the pose, the IMU and the thrust each tell it.

Each account is integrated to a displacement, sampled when the poses were, and expanded in
orthogonal polynomials. Dropping the orders under 3 removes the unknown start and any steady load,
so no estimate of the state is needed (Chow and Willsky, "Analytical redundancy and the design of
robust failure detection systems", 1984). That is done for each offset that a clock may have.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from icenav_ros.control.navigation import history as log
from icenav_ros.control.navigation.estimator import Estimator
from icenav_ros.control.navigation.kalman import accelerate, is_at_limit
from icenav_ros.world.arrays import Floats
from icenav_ros.world.compiled import inline_kernel, kernel
from icenav_ros.world.pose import Pose
from icenav_ros.world.vessel.dynamics import Vector

FIRST_ORDER, _ORDERS, _BINS = 3, 12, 32
LEAST_POSES = FIRST_ORDER + 3
# How much more strongly than its model a sound ship may answer.
LEAST_GAIN, MOST_GAIN = 0.35, 2.5


class Window(NamedTuple):
    """Displacements by order, from the third. Axes are surge, sway and yaw unless in the map."""

    start: float  # s, on the controller's clock
    span: float  # s
    pose: Floats  # (3, K)
    in_map: Floats  # (3, K): x, y and heading
    forces: Floats  # (offsets, N, K): of each force of the command, on a kilogram
    drag: Floats  # (offsets, 3, K)
    coriolis: Floats  # (offsets, 3, K): of v r, u r and u v, which any hull has in some measure
    model: Floats  # (offsets, 3, K): of the ship that the model sails on that thrust
    imu: Floats | None  # (offsets, 3, K), unless it has a gap
    tilt: Floats  # (3, K) rad: the pitch, the roll, and both
    noise: Floats  # (3, 1) or (3, K): the variance that the poses' noise gives each order
    compliance: Floats  # (K,) s^2: what an acceleration of each order displaces
    basis: Floats  # (K, bins)
    velocity: Floats  # (3,): the poses' mean, in the map
    turns: tuple[float, float, float]  # rad/s: the heading's mean, and the gyro's mean and range
    mean_forces: Floats  # (N,) N
    mean_drag: Floats  # (3,): an acceleration
    mean_velocity: Floats  # (3,)
    mean_acceleration: Floats  # (3,)
    limited: Floats  # (3,): the share of the time at the ship's greatest speed


class Steering(NamedTuple):
    """What the rest of the controller is doing meanwhile."""

    is_steered: bool
    is_under_way: bool
    is_straining: bool
    angles: list[float]  # of the azimuths
    inertia: Vector
    clearance: Callable[[Pose], float]  # from the hull to the nearest wall


def window_of(
    estimator: Estimator, span: float, floors: Floats, offsets: Floats, imu_offsets: Floats
) -> Window | None:
    """Return the last `span` seconds, or None if there are too few poses.

    The offsets are from the poses' stamps to the controller's clock, and to the IMU's stamps.
    """
    poses, imu = estimator.poses, estimator.imu
    end = poses.log.time
    has_imu = len(imu_offsets) and estimator.imu_use != 'silent' and not estimator.imu_trouble
    if has_imu:
        end = min(end, imu.log.time + imu.offset - poses.offset + poses.interval / 2)
    rows = poses.log.between(max(end - span, estimator.unbroken), end)
    if len(rows) < LEAST_POSES or rows[-1, log.TIME] - rows[0, log.TIME] < span / 3:
        return None
    times, basis, measured, slopes = _expand_poses(rows)
    first, span = float(rows[0, log.TIME]), float(rows[-1, log.TIME] - rows[0, log.TIME])
    lead = first - 2 * float(estimator.model['period'])
    steps = estimator.steps.between(lead + offsets[0])
    if len(steps) < 2:
        return None
    signals, means = _model_signals(steps, estimator.model, first + poses.offset, span)
    modelled = _integrate(signals, times, offsets, basis)
    readings = imu.log.between(first + imu_offsets[0] - 2 * imu.interval if has_imu else math.inf)
    felt, tilt = None, np.zeros_like(measured[:3])
    spins: Floats = np.zeros(1)
    if has_imu and _covers(readings, first + poses.offset - imu.offset, 2.5 * imu.interval):
        signals = _imu_signals(readings, steps, imu.offset)
        felt = _integrate(signals, times, imu_offsets, basis)
        start = first + poses.offset - imu.offset
        spins = imu.log.between(start, start + span)[:, log.SPIN]
        tilt[:2] = np.abs(felt[:, 3:]).max(axis=0)
        felt, tilt[2] = felt[:, :3], tilt[0] + tilt[1]
    spin = float(spins.mean()), float(np.ptp(spins))
    noises = [estimator.position_noise] * 2 + [estimator.heading_noise]
    return Window(
        start=first + poses.offset,
        span=span,
        pose=measured[:3],
        in_map=measured[[3, 4, 2]],
        forces=modelled[:, 9:],
        coriolis=modelled[:, 6:9],
        drag=modelled[:, :3],
        model=modelled[:, 3:6],
        imu=felt,
        tilt=tilt,
        noise=np.maximum(noises, floors)[:, None] ** 2 / len(rows),
        compliance=(span / 2 / np.arange(FIRST_ORDER, FIRST_ORDER + len(basis))) ** 2,
        basis=basis,
        velocity=slopes[[3, 4, 2], 0],
        turns=((rows[-1, log.HEADING] - rows[0, log.HEADING]) / span, *spin),
        mean_forces=means[6:],
        mean_drag=means[:3],
        mean_velocity=slopes[:3, 0],
        mean_acceleration=slopes[:3, 1],
        limited=means[3:6],
    )


def misfits(seen: Floats, expected: Floats, weights: Floats) -> Floats:
    """Return each axis's weighted squares that are left at any gain that a sound ship may have."""
    power = (weights * expected**2).sum(axis=-1, keepdims=True) + 1e-12
    gains = (weights * seen * expected).sum(axis=-1, keepdims=True) / power
    left = seen - gains.clip(LEAST_GAIN, MOST_GAIN) * expected
    return np.asarray((weights * left**2).sum(axis=-1))


def _covers(readings: Floats, start: float, gap: float) -> bool:
    times = readings[:, log.TIME]
    return len(times) > 1 and times[0] <= start + gap and (times[1:] - times[:-1]).max() <= gap


@kernel
def _expand_poses(rows: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Average the poses in bins, and expand the way ahead, the way to port, heading, x and y.

    Return the bins' times, the basis, the coefficients, and each one's velocity and acceleration.
    """
    count = min(len(rows), _BINS)
    times, values, weights = np.zeros(count), np.zeros((5, count)), np.zeros(count)
    ahead = port = 0.0
    for i in range(len(rows)):
        last, which = max(i - 1, 0), i * count // len(rows)
        heading = (rows[i, log.HEADING] + rows[last, log.HEADING]) / 2
        dx, dy = rows[i, log.X] - rows[last, log.X], rows[i, log.Y] - rows[last, log.Y]
        ahead += math.cos(heading) * dx + math.sin(heading) * dy
        port += math.cos(heading) * dy - math.sin(heading) * dx
        values[0, which] += ahead
        values[1, which] += port
        for channel, column in ((2, log.HEADING), (3, log.X), (4, log.Y)):
            values[channel, which] += rows[i, column] - rows[0, column]
        times[which] += rows[i, log.TIME] - rows[0, log.TIME]
        weights[which] += 1
    for j in range(count):
        times[j] /= weights[j]
    orders = min(_ORDERS, count)
    basis, coefficients = np.zeros((orders, count)), np.zeros((5, orders))
    slopes, leading = np.zeros((5, 2)), 1.0
    for k in range(orders):
        leading *= max(k, 1) / _next_polynomial(basis, k, times, weights, len(rows))
        for channel in range(5):
            for j in range(count):
                coefficients[channel, k] += basis[k, j] * values[channel, j] / len(rows)
            if 1 <= k <= 2:
                slopes[channel, k - 1] = coefficients[channel, k] * leading
    for j in range(count):
        times[j] += rows[0, log.TIME]
        for k in range(orders):
            basis[k, j] *= weights[j] / len(rows)
    return times, basis[FIRST_ORDER:], coefficients[:, FIRST_ORDER:], slopes


@inline_kernel
def _next_polynomial(basis: Floats, k: int, times: Floats, weights: Floats, total: int) -> float:
    """Fill in order `k` by Forsythe's recurrence, which suits any spacing. Return its old norm."""
    for j in range(len(times)):
        basis[k, j] = times[j] * basis[k - 1, j] if k else 1.0
    for earlier in range(max(k - 2, 0), k + 1):
        overlap = 0.0
        for j in range(len(times)):
            overlap += basis[k, j] * basis[earlier, j] * weights[j] / total
        for j in range(len(times)):
            if earlier < k:
                basis[k, j] -= overlap * basis[earlier, j]
            else:
                basis[k, j] /= math.sqrt(overlap)
    return math.sqrt(overlap)


@kernel
def _model_signals(steps: Floats, model: Any, start: float, span: float) -> tuple[Floats, Floats]:
    """Return the drag, the model's acceleration, the Coriolis terms and the forces, by step.

    Also return their means over the window, with the share at the speed limit for the second.
    The means have the biweight kernel, as the acceleration of a quadratic fit to the poses has.
    """
    count = steps.shape[1] - log.FORCES
    signals, means, lead = np.zeros((len(steps), 10 + count)), np.zeros(6 + count), np.zeros(3)
    signals[0, log.TIME] = steps[0, log.TIME]
    for i in range(1, len(steps)):
        row, signals[i, log.TIME] = steps[i - 1], steps[i, log.TIME]
        dt = steps[i, log.TIME] - row[log.TIME]
        share = dt / (steps[-1, log.TIME] - start) if row[log.TIME] >= start else 0.0
        phase = (row[log.TIME] + dt / 2 - start) / span
        weight = 30 * max(phase * (1 - phase), 0.0) ** 2 * dt / span
        nu = row[log.VELOCITY], row[log.VELOCITY + 1], row[log.VELOCITY + 2]
        drag = accelerate(model, nu, (0.0, 0.0, 0.0))
        driven = accelerate(model, nu, (row[log.WRENCH], row[log.WRENCH + 1], row[log.WRENCH + 2]))
        for axis in range(3):
            # The drag is that of the model's own speed, which leads the estimate if the pose lies.
            rate = driven[axis] + steps[0, log.LOAD + axis] - model.damping_rates[axis] * lead[axis]
            if is_at_limit(model, axis, nu[axis]):
                means[3 + axis] += share
                rate *= rate * nu[axis] < 0
            lead[axis] += rate * dt - steps[i, log.VELOCITY + axis] + nu[axis]
            signals[i, 1 + axis], signals[i, 4 + axis] = drag[axis], rate
            signals[i, 7 + axis] = nu[(axis + 1) % 3] * nu[(axis + 2) % 3]
            means[axis] += weight * drag[axis]
        for force in range(count):
            signals[i, 10 + force] = row[log.FORCES + force]
            means[6 + force] += weight * row[log.FORCES + force]
    return signals, means


@kernel
def _imu_signals(readings: Floats, steps: Floats, offset: float) -> Floats:
    """Return the accelerations in surge, sway, yaw, pitch and roll, until each reading."""
    signals, step = np.zeros((len(readings), 6)), 0
    signals[0, log.TIME] = readings[0, log.TIME]
    gravity_ahead, gravity_port = readings[0, log.AHEAD], readings[0, log.PORT]
    for i in range(1, len(readings)):
        row, last = readings[i], readings[i - 1]
        dt, spin = row[log.TIME] - last[log.TIME], row[log.SPIN]
        while step + 1 < len(steps) and steps[step, log.TIME] < row[log.TIME] + offset:
            step += 1
        if row[log.UP]:
            gravity_ahead += (spin * gravity_port - row[log.PITCH_RATE] * row[log.UP]) * dt
            gravity_port += (row[log.ROLL_RATE] * row[log.UP] - spin * gravity_ahead) * dt
        signals[i, log.TIME] = row[log.TIME]
        signals[i, 1] = row[log.AHEAD] - gravity_ahead + spin * steps[step, log.VELOCITY + 1]
        signals[i, 2] = row[log.PORT] - gravity_port - spin * steps[step, log.VELOCITY]
        for channel, column in ((3, log.SPIN), (4, log.PITCH_RATE), (5, log.ROLL_RATE)):
            signals[i, channel] = (row[column] - last[column]) / dt
    return signals


@kernel
def _integrate(signals: Floats, times: Floats, offsets: Floats, basis: Floats) -> Floats:
    """Integrate each signal twice, and expand it at the poses' times plus each offset."""
    count, last = signals.shape[1] - 1, len(signals) - 1
    speeds, ways = np.zeros((last + 1, count)), np.zeros((last + 1, count))
    for i in range(1, last + 1):
        dt = signals[i, log.TIME] - signals[i - 1, log.TIME]
        for c in range(count):
            speeds[i, c] = speeds[i - 1, c] + signals[i, 1 + c] * dt
            ways[i, c] = ways[i - 1, c] + (speeds[i - 1, c] + speeds[i, c]) * dt / 2
    result = np.zeros((len(offsets), count, len(basis)))
    for s in range(len(offsets)):
        i = 0
        for j in range(len(times)):
            while i < last and signals[i, log.TIME] < times[j] + offsets[s]:
                i += 1
            dt = times[j] + offsets[s] - signals[i, log.TIME]
            for c in range(count):
                way = ways[i, c] + (speeds[i, c] + signals[max(i, 1), 1 + c] * dt / 2) * dt
                for k in range(len(basis)):
                    result[s, c, k] += basis[k, j] * way
    return result
