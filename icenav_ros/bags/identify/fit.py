"""Least squares on the equation of motion, filtered so that the poses' noise counts evenly."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.signal import butter, lfilter

from icenav_ros.bags.identify.samples import Samples
from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings.vessel import VesselSettings

_CORNER = 1.0  # rad per beat: slower errors are the water's, and quicker ones the sensor's
_EVERY = 0.5  # beats between the errors that are weighed
_ALIKE = 5.0  # so many of them in a row say no more than one
_PAIRS = (1, 2), (0, 2)  # of the mass matrix that may be coupled
# Where each group of unknowns stands. Masses and damping are logarithms over the first guess.
MASSES, COUPLINGS, DAMPING, CROSS, QUADRATIC = (
    slice(*each) for each in ((0, 3), (3, 5), (5, 8), (8, 10), (10, 13))
)
DELAY, LAG, _WIND, _THRUSTERS = 13, 14, slice(15, 17), 17


class Model(NamedTuple):
    """A vessel as it was fitted."""

    mass: Floats
    linear: Floats
    quadratic: Floats  # the diagonal
    strengths: Floats  # of each thruster; negative if it is reversed
    astern: Floats  # a further factor on each, while it runs astern
    delay: float
    lag: float
    wind: Floats  # N, in the map
    coriolis: bool

    def acceleration(self, nu: Floats, heading: Floats, tau: Floats) -> Floats:
        """Return the rate of change of velocities in columns."""
        (u, v, r), (ahead, port, _) = nu, self.mass @ nu * self.coriolis
        cos, sin, (east, north) = np.cos(heading), np.sin(heading), self.wind
        others = [
            port * r + cos * east + sin * north,
            cos * north - sin * east - ahead * r,
            ahead * v - port * u,
        ]
        drag = self.linear @ nu + self.quadratic[:, None] * np.abs(nu) * nu
        return np.asarray(np.linalg.inv(self.mass) @ (tau + others - drag))


class Fit:
    """Each unknown is held loosely to the first guess, which it keeps if the data is silent."""

    def __init__(self, samples: Samples, guess: VesselSettings, used: NDArray[np.bool_]) -> None:
        self._samples, self._used = samples, used & samples.is_usable
        self._mass = guess.matrices()[0].diagonal()
        self._speeds = np.maximum(np.abs(samples.nu).max(axis=1), 1e-6)
        self._count = count = len(guess.thruster_names)
        self._pushes = guess.model_copy(update={'thruster_strengths': (1.0,)}).thrust_matrix()
        self._owners = np.repeat(range(count), [len(each) for each in guess.command_places()])
        self._filter = butter(2, _CORNER / samples.beat * samples.dt / math.pi)
        self._every = round(_EVERY * samples.beat / samples.dt)
        self._noise = np.maximum(self._filtered(samples.acceleration).std(axis=1), 1e-9) / 5
        self._centre = np.zeros(_THRUSTERS + 2 * count)
        self._centre[[DELAY, LAG]] = np.array([guess.thruster_delay, guess.thruster_lag])
        self._centre[DAMPING] = np.log(guess.matrices()[1].diagonal() / self._mass * samples.beat)
        self._leeway = np.array(
            [2.0] * 3
            + [0.3, 0.1]
            + [2.0] * 3
            + [1.0] * 2
            + [3.0] * 3
            + [0.5 * samples.beat] * 2
            + [0.02] * 2
            + [3.0] * count
            + [0.3] * count
        )
        self.strengths = slice(_THRUSTERS, _THRUSTERS + count)
        self.values, self.coriolis = self._centre.copy(), guess.coriolis

        # First the thrusters' signs, on the guessed hull. Their strengths then set the scale.
        leeway = self._leeway.copy()
        self._leeway[MASSES] = 0.01
        self._solve()
        self._leeway, found = leeway, self.values[self.strengths].copy()
        is_live = np.abs(found) > 0.2 * np.abs(found).max()
        self._centre[self.strengths] = np.where(is_live, np.sign(found), 0.0)
        self._leeway[self.strengths] = np.where(is_live, 0.1, 1.0)
        scale = float(np.median(np.abs(found[is_live]))) if is_live.any() else 1.0
        self.values[self.strengths] /= scale
        self.values[MASSES] -= math.log(scale)
        self._solve()
        self._noise = self._spread()
        start, tried = self.values, []
        for self.coriolis in (False, True):
            self.values = start
            cost, _ = self._solve()
            tried.append((cost - 3 * (self.coriolis == guess.coriolis), self.coriolis, self.values))
        _, self.coriolis, self.values = min(tried, key=lambda each: each[:2])
        self._noise = self._spread()
        jacobian = self._solve()[1]
        self.covariance = np.linalg.inv(jacobian.T @ jacobian)

    @property
    def model(self) -> Model:
        """The best model, with forces in the newtons of the median thruster."""
        model = self._model(self.values)
        sizes = np.abs(model.strengths)
        scale = np.median(sizes[sizes >= 0.2 * sizes.max()]) or 1.0
        names = 'mass', 'linear', 'quadratic', 'strengths', 'wind'
        return model._replace(**{name: getattr(model, name) / scale for name in names})

    def thrust(self, model: Model) -> Floats:
        """Return the force and moment of the thrusters at each sample."""
        samples, owners = self._samples, self._owners
        forces = samples.ahead + model.astern[owners, None] * samples.astern
        tau = (self._pushes * model.strengths[owners]) @ forces
        # A sample holds until the next, and the lag's filter has no half step of its own.
        steps = np.arange(tau.shape[1], dtype=float)
        kept = math.exp(-samples.dt / max(model.lag, 1e-9))
        shift = model.delay / samples.dt + 0.5 + min(kept, 0.5)
        late = [np.interp(steps - shift, steps, each) for each in tau]
        return np.asarray(lfilter([1 - kept], [1, -kept], late, axis=1))

    def _model(self, values: Floats) -> Model:
        beat, diagonal = self._samples.beat, self._mass * np.exp(values[MASSES])
        scales, mass = np.sqrt(np.outer(diagonal, diagonal)), np.diag(diagonal)
        for (row, column), share in zip(_PAIRS, np.tanh(values[COUPLINGS]), strict=True):
            mass[row, column] = mass[column, row] = 0.7 * share * scales[row, column]
        linear = np.diag(diagonal * np.exp(values[DAMPING]) / beat)
        linear[[1, 2], [2, 1]] = values[CROSS] * scales[1, 2] / beat
        return Model(
            mass=mass,
            linear=linear,
            quadratic=values[QUADRATIC] * diagonal / self._speeds / beat,
            strengths=values[self.strengths],
            astern=np.exp(values[-self._count :]),
            delay=float(values[DELAY]),
            lag=float(values[LAG]),
            wind=values[_WIND] * diagonal[0],
            coriolis=self.coriolis,
        )

    def _filtered(self, errors: Floats) -> Floats:
        smooth = lfilter(*self._filter, errors * self._used, axis=1)
        return np.asarray(smooth[:, :: self._every])

    def _errors(self, values: Floats) -> Floats:
        samples, model = self._samples, self._model(values)
        foretold = model.acceleration(samples.nu, samples.heading, self.thrust(model))
        return self._filtered(samples.acceleration - foretold)

    def _spread(self) -> Floats:
        """Return the usual error in each axis, which a blow from ice or a wall does not swell."""
        return np.maximum(np.quantile(np.abs(self._errors(self.values)), 0.8, axis=1), 1e-9)

    def _solve(self) -> tuple[float, Floats]:
        def residuals(values: Floats) -> Floats:
            errors = np.arcsinh(self._errors(values) / self._noise[:, None] / 2) * 2
            loose = (values - self._centre) / self._leeway
            return np.concatenate([errors.ravel() / math.sqrt(_ALIKE), loose])

        least = np.full(len(self.values), -np.inf)
        least[QUADRATIC] = least[DELAY] = least[LAG] = -1e-9
        result = least_squares(
            residuals, self.values, bounds=(least, np.inf), x_scale='jac', ftol=1e-4, max_nfev=40
        )
        self.values = result.x
        return float(result.cost), result.jac
