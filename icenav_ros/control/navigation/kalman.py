"""An extended Kalman filter over pose, velocity, the outside load and the IMU's biases.

It is the DP observer of Fossen's Handbook of Marine Craft Hydrodynamics and Motion Control, with
the load as a random walk. While there are accelerometers they carry the velocity, as in inertial
navigation, and the vessel's model tells the load from them. Without them the model carries it.
"""

import math
from typing import Any

import numpy as np

from icenav_ros.control.navigation import history as log
from icenav_ros.world.arrays import Floats
from icenav_ros.world.compiled import inline_kernel, kernel, leaf_kernel
from icenav_ros.world.settings.vessel import VesselSettings
from icenav_ros.world.vessel.dynamics import Vector

# The state. The load is an acceleration of the hull. The accelerometers' bias holds gravity,
# which the gyros turn as the ship rolls, and which drifts by their bias.
X, Y, HEADING, SURGE, SWAY, YAW_RATE = range(6)
LOAD, GYRO_BIAS, ACCELEROMETER_BIAS, TILT_DRIFT, SIZE = 6, 9, 10, 12, 14
CHANNELS = ('pose.x', 'pose.y', 'pose.heading', 'imu.yaw_rate', 'imu.ahead', 'imu.port')

FILTER = np.dtype(
    [
        ('time', float),
        ('stamp', float),  # of the last pose that was fused
        ('gyro_time', float),  # until when each part of the IMU was used
        ('accelerometer_time', float),
        ('state', float, SIZE),
        ('covariance', float, (SIZE, SIZE)),
        (
            'surprise',
            float,
            3,
        ),  # the acceleration that the IMU felt and the model did not, smoothed
        ('innovations', float, (len(CHANNELS), 2)),  # each with its variance
    ]
)
MODEL = np.dtype(
    [
        *((name, float, (3, 3)) for name in ('mass', 'inverse_mass', 'linear', 'quadratic')),
        ('coriolis', float),  # 1 or 0
        ('damping_rates', float, 3),  # 1/s
        ('speed_limits', float, 3),  # infinite unless the ship itself keeps to them
        ('accelerations', float, 3),  # the size of a load that is not known yet
        ('period', float),  # s, the longest step
        ('bandwidth', float),  # rad/s
        # Spectral densities.
        ('load_noise', float, 3),
        ('gyro_noise', float),
        ('accelerometer_noise', float),
        ('position_variance', float),  # of one pose, unless it claims more
        ('heading_variance', float),
        ('imu_gap', float),  # s, the longest that one reading can stand for
        ('uses_gyro', np.int64),
        ('uses_accelerometers', np.int64),
    ]
)
GYRO_BIAS_SIZE = 0.005  # rad/s, of an uncalibrated MEMS gyro
_BIAS_LIFE = 1000.0  # s, in which it may change by as much
_SIMULTANEOUS = 1e-5  # s
_Index = int | np.int64


def model_of(vessel: VesselSettings) -> Any:
    """Return an array of one `MODEL`, with all that a vessel's settings say."""
    models, (mass, linear, quadratic) = np.zeros(1, MODEL), vessel.matrices()
    limits = np.array([vessel.max_surge, vessel.max_sway, vessel.max_yaw_rate])
    models['mass'], models['inverse_mass'] = mass, np.linalg.inv(mass)
    models['linear'], models['quadratic'], models['coriolis'] = linear, quadratic, vessel.coriolis
    models['damping_rates'] = (linear + quadratic * limits).diagonal() / mass.diagonal()
    models['speed_limits'] = limits if vessel.speed_limited else math.inf
    return models


@kernel
def estimate(
    filters: Any,
    models: Any,
    settled: float,
    now: float,
    pose_offset: float,
    imu_offset: float,
    steps: Floats,
    imus: Floats,
    poses: Floats,
) -> None:
    """Run the first filter on to `settled`, and a copy of it in the second on to `now`.

    The first waits for late measurements, so that each is fused at its stamp plus its offset.
    """
    work, model = np.empty((2, SIZE, SIZE)), models[0]
    for which in range(2):
        filters[which] = filters[0]
        kalman, until = filters[which], now if which else settled
        row = first_after(poses, kalman.stamp)
        while True:
            measured = poses[row, log.TIME] + pose_offset if row < len(poses) else math.inf
            span = min(measured, until) - kalman.time
            count = math.ceil((span - _SIMULTANEOUS) / model.period / 1.25)
            for _ in range(count):
                _step(kalman, model, span / count, imu_offset, steps, imus, work)
            if measured > until + _SIMULTANEOUS:
                break
            kalman.stamp = poses[row, log.TIME]
            for axis in range(3):
                innovation = poses[row, log.X + axis] - kalman.state[axis]
                variance = max(poses[row, log.POSITION_VARIANCE], model.position_variance)
                if axis == HEADING:
                    innovation = (innovation + math.pi) % math.tau - math.pi
                    variance = max(poses[row, log.HEADING_VARIANCE], model.heading_variance)
                _fuse(kalman, axis, axis, axis, innovation, variance, work)
            row += 1


@leaf_kernel
def first_after(rows: Floats, time: float) -> int:
    """Return the index of the first row of a log that is later than a time."""
    low, high = 0, len(rows)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if rows[middle, log.TIME] > time else (middle + 1, high)
    return low


@leaf_kernel
def resistance(model: Any, nu: Vector) -> Vector:
    """Return the force and moment that keep a velocity up, as `Dynamics.resistance` does."""
    x = y = n = ahead = port = 0.0
    for j in range(3):
        x += (model.linear[0, j] + model.quadratic[0, j] * abs(nu[j])) * nu[j]
        y += (model.linear[1, j] + model.quadratic[1, j] * abs(nu[j])) * nu[j]
        n += (model.linear[2, j] + model.quadratic[2, j] * abs(nu[j])) * nu[j]
        ahead += model.coriolis * model.mass[0, j] * nu[j]
        port += model.coriolis * model.mass[1, j] * nu[j]
    return x - port * nu[2], y + ahead * nu[2], n + port * nu[0] - ahead * nu[1]


@leaf_kernel
def accelerate(model: Any, nu: Vector, tau: Vector) -> Vector:
    """Return the rate of change of the velocity under a force and a moment."""
    drag, du, dv, dr = resistance(model, nu), 0.0, 0.0, 0.0
    for j in range(3):
        du += model.inverse_mass[0, j] * (tau[j] - drag[j])
        dv += model.inverse_mass[1, j] * (tau[j] - drag[j])
        dr += model.inverse_mass[2, j] * (tau[j] - drag[j])
    return du, dv, dr


@leaf_kernel
def is_at_limit(model: Any, axis: int, speed: float) -> bool:
    """Whether more thrust may have no effect. A ship that is well past its limit has none."""
    return bool(0.95 <= abs(speed) / model.speed_limits[axis] < 1.15)


@inline_kernel
def _step(
    kalman: Any, model: Any, dt: float, imu_offset: float, steps: Floats, imus: Floats, work: Floats
) -> None:
    x, time = kalman.state, kalman.time
    u, v, r = x[SURGE], x[SWAY], x[YAW_RATE]
    tau, row = (0.0, 0.0, 0.0), first_after(steps, time + dt / 2) - 1
    if row >= 0:
        tau = steps[row, log.WRENCH], steps[row, log.WRENCH + 1], steps[row, log.WRENCH + 2]
    modelled = accelerate(model, (u, v, r), tau)
    reading = work[1, 0]
    has_imu = _average(imus, time - imu_offset, dt, model.imu_gap, reading)
    has_gyro = has_imu and model.uses_gyro
    is_inertial = has_gyro and model.uses_accelerometers
    spin, up = reading[log.SPIN], reading[log.UP]
    felt = reading[log.AHEAD] + r * v, reading[log.PORT] - r * u
    rolling = -reading[log.PITCH_RATE] * up, reading[log.ROLL_RATE] * up

    jacobian = work[0]
    jacobian[:] = 0.0
    for axis in range(3):
        speed, rate = x[SURGE + axis], modelled[axis] + x[LOAD + axis]
        if axis < 2 and is_inertial:
            bias, drift = ACCELEROMETER_BIAS + axis, TILT_DRIFT + axis
            if time - kalman.accelerometer_time > model.imu_gap:
                _restart(kalman, bias, felt[axis] - rate, model.accelerations[axis] ** 2)
                _restart(kalman, drift, 0.0, (GYRO_BIAS_SIZE * up) ** 2)
            x[bias] += (x[drift] + rolling[axis]) * dt
            if up:
                x[bias] += r * dt * (-x[bias - 1] if axis else x[bias + 1])
            rate = felt[axis] - x[bias]
            jacobian[SURGE + axis, bias], jacobian[bias, drift] = -1.0, 1.0
        else:
            jacobian[SURGE + axis, SURGE + axis] = -model.damping_rates[axis]
            jacobian[SURGE + axis, LOAD + axis] = 1.0
            if is_at_limit(model, axis, speed) and speed * rate > 0:
                rate = 0.0
        x[SURGE + axis] += rate * dt
    turn = (r + x[YAW_RATE]) * dt / 2
    cos, sin = math.cos(x[HEADING] + turn / 2), math.sin(x[HEADING] + turn / 2)
    ahead, port = (u + x[SURGE]) / 2, (v + x[SWAY]) / 2
    east, north = cos * ahead - sin * port, sin * ahead + cos * port
    x[X], x[Y], x[HEADING] = x[X] + east * dt, x[Y] + north * dt, x[HEADING] + turn
    jacobian[X, SURGE], jacobian[X, SWAY], jacobian[X, HEADING] = cos, -sin, -north
    jacobian[Y, SURGE], jacobian[Y, SWAY], jacobian[Y, HEADING] = sin, cos, east
    jacobian[HEADING, YAW_RATE] = 1.0
    _propagate(kalman.covariance, jacobian, dt, work[1])
    for axis in range(3):
        kalman.covariance[LOAD + axis, LOAD + axis] += model.load_noise[axis] * dt
    if has_gyro:
        _fuse_gyro(kalman, model, dt, spin, work)
    if is_inertial:
        _fuse_accelerometers(kalman, model, dt, felt, modelled, up, work)
    kalman.time = time + dt


@inline_kernel
def _fuse_gyro(kalman: Any, model: Any, dt: float, spin: float, work: Floats) -> None:
    x, covariance = kalman.state, kalman.covariance
    if kalman.time - kalman.gyro_time > model.imu_gap:
        _restart(kalman, np.int64(GYRO_BIAS), 0.0, GYRO_BIAS_SIZE**2)
    kalman.gyro_time = kalman.time + dt
    covariance[GYRO_BIAS, GYRO_BIAS] += (GYRO_BIAS_SIZE**2 / _BIAS_LIFE) * dt
    # A gyro shows blows that are over at once, so these are kept out of the load.
    covariance[YAW_RATE, YAW_RATE] += model.load_noise[2] / (model.bandwidth / 2) ** 2 * dt
    innovation = spin - x[YAW_RATE] - x[GYRO_BIAS]
    before = x[YAW_RATE]
    _fuse(
        kalman,
        np.int64(3),
        np.int64(YAW_RATE),
        np.int64(GYRO_BIAS),
        innovation,
        model.gyro_noise / dt,
        work,
    )
    _adapt(kalman, np.int64(2), (x[YAW_RATE] - before) / dt, model.bandwidth * dt)


@inline_kernel
def _fuse_accelerometers(
    kalman: Any,
    model: Any,
    dt: float,
    felt: tuple[float, float],
    modelled: Vector,
    up: float,
    work: Floats,
) -> None:
    x, covariance = kalman.state, kalman.covariance
    kalman.accelerometer_time = kalman.time + dt
    for axis in range(2):
        speed, load = SURGE + axis, LOAD + axis
        bias, drift = ACCELEROMETER_BIAS + axis, TILT_DRIFT + axis
        covariance[speed, speed] += model.accelerometer_noise * dt
        covariance[bias, bias] += (up * up * model.gyro_noise + model.load_noise[axis] / 100) * dt
        covariance[drift, drift] += (GYRO_BIAS_SIZE * up) ** 2 / _BIAS_LIFE * dt
        if is_at_limit(model, axis, x[speed]):
            continue
        innovation = felt[axis] - x[bias] - modelled[axis] - x[load]
        _adapt(kalman, axis, innovation, model.bandwidth * dt)
        blows = model.load_noise[axis] / (model.bandwidth / 2) ** 2
        variance = (model.accelerometer_noise + blows) / dt
        _fuse(kalman, 4 + axis, load, bias, innovation, variance, work)


@inline_kernel
def _adapt(kalman: Any, axis: _Index, surprise: float, fade: float) -> None:
    """Raise the load's noise by an innovation that lasts. It is ice, which no bias should share."""
    fade = min(fade, 1.0)
    kalman.surprise[axis] += fade * (surprise - kalman.surprise[axis])
    kalman.covariance[LOAD + axis, LOAD + axis] += fade * kalman.surprise[axis] ** 2 / 4


@inline_kernel
def _average(imus: Floats, start: float, dt: float, gap: float, mean: Floats) -> bool:
    """Find the IMU's mean reading over a step, and return whether it covers the most of it."""
    covered, row = 0.0, max(first_after(imus, start), 1)
    mean[:] = 0.0
    while row < len(imus) and imus[row - 1, log.TIME] < start + dt:
        first, last = imus[row - 1, log.TIME], imus[row, log.TIME]
        if last - first <= gap:
            span = min(last, start + dt) - max(first, start)
            covered += span
            for column in range(1, imus.shape[1]):
                mean[column] += span * imus[row, column]
        row += 1
    for column in range(1, imus.shape[1]):
        mean[column] /= max(covered, dt / 2)
    return covered >= dt / 2


@leaf_kernel
def _restart(kalman: Any, index: _Index, value: float, variance: float) -> None:
    for other in range(SIZE):
        kalman.covariance[index, other] = kalman.covariance[other, index] = 0.0
    kalman.state[index], kalman.covariance[index, index] = value, variance


@inline_kernel
def _propagate(covariance: Floats, jacobian: Floats, dt: float, product: Floats) -> None:
    """Make the covariance F P F', with F = I + A dt and A sparse: twice multiply and transpose."""
    for _ in range(2):
        for i in range(SIZE):
            for j in range(SIZE):
                product[i, j] = covariance[j, i]
            for k in range(SIZE):
                if jacobian[i, k]:
                    for j in range(SIZE):
                        product[i, j] += jacobian[i, k] * dt * covariance[j, k]
        for i in range(SIZE):
            for j in range(SIZE):
                covariance[i, j] = product[i, j]
    # No measurement damps the skew part that rounding leaves, so the integrators would grow it.
    for i in range(SIZE):
        for j in range(i):
            covariance[j, i] = covariance[i, j]


@leaf_kernel
def _fuse(
    kalman: Any,
    channel: _Index,
    first: _Index,
    second: _Index,
    innovation: float,
    noise: float,
    work: Floats,
) -> None:
    """Take a measurement of one state, or of the sum of two.

    Callers make constants np.int64, or numba would compile this once for each.
    """
    covariance, cross = kalman.covariance, work[0, 0]
    for i in range(SIZE):
        cross[i] = covariance[i, first] + (covariance[i, second] if second != first else 0.0)
    variance = cross[first] + (cross[second] if second != first else 0.0) + noise
    for i in range(SIZE):
        gain = cross[i] / variance
        kalman.state[i] += gain * innovation
        for j in range(SIZE):
            covariance[i, j] -= gain * cross[j]
    kalman.innovations[channel, 0], kalman.innovations[channel, 1] = innovation, variance
