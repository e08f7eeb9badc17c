"""The motion against the thrust: a generalised likelihood ratio for each way of being broken.

Each is summed by Page's CUSUM against the best innocent explanation: a sound ship, free or with
ice in contact somewhere on its hull, or a clock that is off.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from icenav_ros.control.detection.parity import LEAST_GAIN, MOST_GAIN, Window
from icenav_ros.control.detection.sensors import turned
from icenav_ros.control.events import Code, Event
from icenav_ros.control.tuning import EVIDENCE, SUSPICION
from icenav_ros.world.arrays import Floats, Integers, Mask
from icenav_ros.world.compiled import kernel
from icenav_ros.world.settings.vessel import VesselSettings

# A thruster's gain over the others'. A sound one is weaker astern.
_GAINS = {
    None: (0.6, 1.7),
    Code.THRUSTER_DEAD: (0.0,),
    Code.THRUSTER_REVERSED: (-0.5, -1.0, -2.0),
    Code.THRUSTER_STRONG: (4.0,),
}
_MISTAKEN_FOR_STUCK = Code.OVERPOWERED, Code.THRUST_WRONG, Code.THRUSTER_REVERSED
_MISMATCH = 0.1  # of an answer, that no model of a real ship would explain
_ALLOWANCE = 1.0  # the CUSUM's: the log-likelihood ratio that a window may have by chance


class ThrusterTest:
    """Steering reacts to ice, so it only raises suspicion. It takes an excitation to isolate."""

    def __init__(self, vessel: VesselSettings) -> None:
        self._vessel, self._mobility = vessel, np.linalg.inv(vessel.matrices()[0])
        self._sound = self._mobility @ vessel.thrust_matrix()
        self._mass = mass = vessel.matrices()[0]
        self._coriolis = np.array([[1.0], [1.0], [mass[0, 0] / mass[2, 2] / 2]])
        # W: a twentieth of the thrust, at a tenth of the greatest speed.
        self._least_power = sum(vessel.thruster_forces) * vessel.max_surge / 200
        # m/s^2 and rad/s^2: what the weakest thruster would give, anywhere on the hull.
        levers = 1, 1, vessel.length / 4
        self._push = min(vessel.thruster_forces) * self._mobility.diagonal() * levers
        self._columns = np.zeros((len(vessel.thruster_names), 2, 3))  # an azimuth has two
        for columns, places in zip(self._columns, vessel.command_places(), strict=True):
            columns[: len(places)] = self._sound.T[places]
        self._freedoms = self._columns.any(axis=2).sum(axis=1)
        faults = list(self._faults())
        groups = [list(self._sound_ships()), list(self._contacts()), *(each for _, each in faults)]
        self._events = [event for event, _ in faults]
        self._responses = np.concatenate(groups)
        self._firsts = np.cumsum([0, *map(len, groups[:-1])])
        self._dead = np.flatnonzero([each.code is Code.THRUSTER_DEAD for each in self._events])
        self._least_gains = np.full((len(self._responses), 3), LEAST_GAIN)
        # Ice can weaken an answer to nothing.
        self._least_gains[self._firsts[1] : self._firsts[2]] = 0.0
        self.clock_costs: Floats | None = None  # minus the log-likelihood of each offset
        self.reset()

    def reset(self) -> None:
        """Forget the evidence."""
        self.fault: Event | None = None
        self.stuck: tuple[int, Floats] | None = None  # which thruster, and its force and moment
        self.is_answered = True  # whether the ship moved with its thrust at all
        self.is_quiet = False  # whether little but noise is left unexplained, as in open water
        self._sums = np.zeros(len(self._events))
        self._clearing = np.zeros(len(self._dead))
        self._best = 0  # the response that fitted the last window best
        self._driving: tuple[int, Window] | None = None  # a thruster that seems to drive the ship
        self._is_driven = False  # whether some fault would explain a load that does that
        self._has_driven = -1  # the last such thruster in the present test
        self._ripe = 0.0  # windows for which the evidence has been enough

    @property
    def suspicion(self) -> float:
        """The log-likelihood ratio of the likeliest fault."""
        return float(self._sums.max())

    @property
    def is_doubted(self) -> bool:
        """Whether a fault is likely, or would explain a load that drives the ship."""
        return self.suspicion > EVIDENCE / 2 or self._is_driven

    @property
    def is_alarming(self) -> bool:
        """Whether steering is likely to make things worse."""
        leader = self._events[self._sums.argmax()].code
        return self.suspicion > EVIDENCE / 2 and leader is not Code.THRUSTER_DEAD

    def update(
        self,
        window: Window,
        offsets: Sequence[int],
        share: float,
        *,
        is_excited: bool,
        is_loud: bool,
    ) -> Mask:
        """Judge a window, of which `share` is new. Return the thrusters that have just answered.

        Faults are tried at the clock offsets with these indices, of which the first is in use.
        In a loud test a load may also set in within the window, and the steady load counts too.
        """
        answers, here = window.pose - window.drag, offsets[0]
        answer, forces = answers[here], window.forces[here]
        weights = self._weights(window, answer, forces)
        self.is_quiet = bool((weights * window.noise).min() > 1 / 4)
        floors = (weights * (window.noise + (_MISMATCH * answer) ** 2)).sum(axis=1) / 2
        terms = window.drag[here], self._coriolis * window.coriolis[here]
        loose = _loosened(weights, *terms)
        least = self._least_gains * (window.limited < _MISMATCH)
        data = np.ascontiguousarray(window.forces), answers, weights, loose, floors
        rows = _costs(self._responses, least, *data, np.array(sorted(set(offsets)))).min(axis=1)
        self._driving, self._is_driven = None, False
        steady = self._steady_ratios(window) if is_loud else np.zeros(len(self._sums))
        for onset in _onsets(window) if steady[self._dead].max() > SUSPICION else ():
            loose = _loosened(weights, *terms, np.outer(self._push, onset))
            later = _costs(self._responses, least, *data[:3], loose, floors, np.array([here]))
            rows = np.minimum(rows, later[:, 0] + SUSPICION)
        clocks = _costs(self._responses[:1], least[-1:], *data, np.arange(len(answers)))[0]
        costs, self._best = np.minimum.reduceat(rows, self._firsts), int(rows.argmin())
        is_linear = window.limited.max() < 3 * _MISMATCH
        self.clock_costs = np.minimum(clocks, costs.min() + SUSPICION) if is_linear else None
        innocent = min(costs[0], costs[1] + self._against_ice(window), clocks.min() + SUSPICION)
        ratios = innocent - costs[2:] + steady.clip(-2 * SUSPICION, 2 * SUSPICION) - _ALLOWANCE
        self._sums = (self._sums + ratios * 2 * share).clip(0, None)
        if not is_excited:
            self._sums = self._sums * EVIDENCE / 2 / max(self.suspicion, EVIDENCE / 2)
        elif self.suspicion > EVIDENCE:
            self._isolate(window, share)
        self._ripe *= self.suspicion > EVIDENCE
        self._has_driven = self._driving[0] if self._driving else self._has_driven
        self._has_driven = self._has_driven if is_loud else -1
        expected = self._sound @ forces
        power = (weights * expected**2).sum()
        self.is_answered = bool((weights * expected * answer).sum() > LEAST_GAIN / 2 * power)
        rivals = np.minimum(costs[2 + self._dead], costs[3 + self._dead])
        lead = (rivals - costs[0]) * (costs[0] < costs[2:].min())
        self._clearing = (self._clearing + lead * 2 * share).clip(0, None)
        cleared = self._clearing > SUSPICION
        self._clearing[cleared] = 0.0
        return cleared

    def _steady_ratios(self, window: Window) -> Floats:
        """Return each fault's log-likelihood ratio, by the steady load that it leaves over.

        Ice and wind can give any load, so the distribution is Cauchy's. A thruster that does not
        answer may be stuck, and then accounts for whatever lies along its own thrust.
        """
        loads = window.mean_acceleration - window.mean_drag - self._responses @ window.mean_forces
        terms = window.mean_drag, window.mean_acceleration, self._sound @ window.mean_forces
        spreads = np.hypot(np.linalg.norm(terms, axis=0) / 4, self._push / 20)
        costs = np.minimum.reduceat(np.log1p((loads / spreads) ** 2).sum(axis=1), self._firsts)
        load, columns = loads[self._firsts[2 + self._dead]] / spreads, self._columns / spreads
        gram = columns @ columns.swapaxes(1, 2) + np.eye(2) * ~columns.any(axis=2, keepdims=True)
        own = (np.linalg.solve(gram, columns @ load[..., None]) * columns).sum(axis=1)
        level = self._freedoms * np.log1p(np.linalg.norm(own, axis=1)) / 2  # which may be any
        stuck = np.log1p((load - own) ** 2).sum(axis=1) + level
        costs[2 + self._dead] = np.minimum(costs[2 + self._dead], stuck)
        ratios = costs[0] - costs[2:]
        best = int(ratios.argmax())
        self._is_driven = ratios[best] > SUSPICION and self._against_ice(window) == EVIDENCE
        # The hypothesis after a dead thruster is the same one reversed.
        if self._is_driven and best in self._dead and ratios[best] > ratios[best + 1] + SUSPICION:
            self._driving = best, window
        return np.asarray(ratios)

    def _against_ice(self, window: Window) -> float:
        """Return the log-odds against contact, from the steady load beyond any error in the drag.

        Ice cannot work on the ship, and seldom holds one that runs on without added resistance.
        """
        load = window.mean_acceleration - window.mean_drag - self._sound @ window.mean_forces
        load -= load.clip(-np.abs(window.mean_drag) / 2, np.abs(window.mean_drag) / 2)
        if window.mean_velocity @ self._mass @ load > self._least_power:
            return EVIDENCE
        return SUSPICION * (not load[0] and window.mean_velocity[0] > self._vessel.max_surge / 5)

    def _weights(self, window: Window, answer: Floats, forces: Floats) -> Floats:
        """Weigh each order by the noise, and by the load that no explanation has removed.

        That is an acceleration, and so falls mostly in the low orders.
        """
        expected = self._responses[[0, self._best]] @ forces / window.compliance
        seen = answer / window.compliance
        prior = 1 / (window.noise / window.compliance**2 + np.square(seen).min(axis=1)[:, None])
        gains = (prior * seen * expected).sum(axis=2) / ((prior * expected**2).sum(axis=2) + 1e-30)
        left = np.square(seen - gains.clip(0, MOST_GAIN)[..., None] * expected)
        unrest = (left - window.noise / window.compliance**2)[..., :4].mean(axis=2).min(axis=0)
        return np.asarray(1 / (window.noise + unrest.clip(0, None)[:, None] * window.compliance**2))

    def explained(self, fault: Event) -> Event:
        """Return a fault that names no part, or the stuck thruster that is likely behind it."""
        if self._driving and self._sums[self._driving[0]] > SUSPICION:
            self._weigh_steady_thrust(*self._driving)
        return self.fault or fault

    def stuck_in(self, window: Window, fault: Event) -> Event:
        """Return the same, from how the ship is still driven after the fault has cut its thrust."""
        is_cut = np.abs(window.mean_forces).max() < min(self._vessel.thruster_forces) / 50
        if is_cut and fault.code in _MISTAKEN_FOR_STUCK and self._against_ice(window) == EVIDENCE:
            ratios = self._steady_ratios(window)
            second, first = ratios.argsort()[-2:].tolist()
            is_named = self._events[first].part == fault.part
            if first in self._dead and (is_named or ratios[first] > ratios[second] + SUSPICION):
                self._weigh_steady_thrust(first, window)
        return self.fault if self.stuck and self.fault else fault

    def _isolate(self, window: Window, share: float) -> None:
        second, first = self._sums.argsort()[-2:]
        self._ripe += share
        if self._sums[first] - self._sums[second] > SUSPICION:
            self.fault = self._events[first]
            # One that has just stuck seems reversed, since the ship runs away as it is opposed.
            if self._driving and self._events[self._driving[0]].part == self.fault.part:
                first = self._driving[0]
            if first in self._dead:
                self._weigh_steady_thrust(int(first), window)
            if first == self._has_driven == second - 1 and not self.stuck:  # so nor is it dead
                self.fault = self._events[second]
        elif self._ripe > 2:
            self.fault = Event(Code.THRUST_WRONG)

    def _weigh_steady_thrust(self, hypothesis: int, window: Window) -> None:
        """A thruster that does not answer is stuck if the steady load is a thrust of its own."""
        vessel, index = self._vessel, self._dead.tolist().index(hypothesis)
        thruster = vessel.thrusters()[index]
        columns = vessel.thrust_matrix()[:, vessel.command_places()[index]]
        others = self._responses[self._firsts[2 + hypothesis]] @ window.mean_forces
        load = window.mean_acceleration - window.mean_drag - others
        fit = np.linalg.solve(columns.T @ self._mobility @ columns, columns.T)
        # The model may be a third off in the drag, and in what the other thrusters give.
        thrust, error = fit @ load, np.linalg.norm([fit @ window.mean_drag, fit @ others]) / 3
        if (size := float(np.linalg.norm(thrust))) > thruster.ahead / 8 + error:
            level = min(size, thruster.ahead) * (1 if thruster.slew_rate else np.sign(thrust[0]))
            self.fault = Event(Code.THRUSTER_STUCK, thruster.name, float(level))
            self.stuck = index, columns @ thrust * abs(level) / size

    def _scaled(self, gain: float, *indices: int) -> Floats:
        response, places = self._sound.copy(), self._vessel.command_places()
        response[:, [place for index in indices for place in places[index]]] *= gain
        return response

    def _sound_ships(self) -> Iterator[Floats]:
        yield self._sound
        for index in range(len(self._vessel.thruster_names)):
            yield from (self._scaled(gain, index) for gain in _GAINS[None])

    def _contacts(self) -> Iterator[Floats]:
        """Yield the answers of a hull that slides along a floe, or that a floe holds at a point."""
        yield from self._sound_ships()
        ends = self._vessel.hull()[:, 0]
        for ahead in np.linspace(ends.min(), ends.max(), 5):
            angles = np.linspace(0, math.pi, 8, endpoint=False)
            normals = np.array([np.cos(angles), np.sin(angles), ahead * np.sin(angles)]).T
            for held in (*normals[:, None], normals[[0, 4]]):
                give = self._mobility @ held.T
                yield self._sound - give @ np.linalg.solve(held @ give, held @ self._sound)

    def _faults(self) -> Iterator[tuple[Event, list[Floats]]]:
        vessel, sound = self._vessel, self._sound
        names, places = vessel.thruster_names, vessel.command_places()
        for index, name in enumerate(names):
            for code, gains in _GAINS.items():
                if code:
                    yield Event(code, name), [self._scaled(gain, index) for gain in gains]
        for pair in combinations(range(len(names)), 2):
            both, (here, there) = ' and '.join(names[i] for i in pair), (places[i] for i in pair)
            here, there, swapped = here[: len(there)], there[: len(here)], sound.copy()
            swapped[:, here + there] = sound[:, there + here]
            weaker, stronger = sorted(pair, key=vessel.thruster_forces.__getitem__)
            saturated = swapped.copy()  # as the weaker is by the stronger's command
            ratio = vessel.thruster_forces[weaker] / vessel.thruster_forces[stronger]
            saturated[:, places[stronger]] *= ratio
            yield Event(Code.THRUSTERS_SWAPPED, both), [swapped, saturated]
            yield Event(Code.THRUSTERS_REVERSED, both), [self._scaled(-1, *pair)]
        if len(names) > 2:
            yield Event(Code.THRUSTERS_REVERSED, 'all thrusters'), [-sound]
        for angle in np.radians([-135, -90, 90, 135, 180]):
            cos, sin = math.cos(angle), math.sin(angle)
            yield turned(angle), [np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) @ sound]
        if np.linalg.matrix_rank(sound) == 3:  # else these are the same as a swap
            turns = [(math.cos(each), math.sin(each)) for each in np.radians(range(0, 360, 45))]
            mirrors = [np.array([[cos, sin, 0], [sin, -cos, 0], [0, 0, 1]]) for cos, sin in turns]
            yield Event(Code.POSE_MIRRORED, 'pose'), [np.diag([1, -1, -1]) @ sound]
            yield Event(Code.POSE_MIRRORED, 'position'), [each @ sound for each in mirrors]
            yield Event(Code.POSE_MIRRORED, 'heading'), [np.diag([1, 1, -1]) @ sound]


def _onsets(window: Window) -> Floats:
    """Return what a steady acceleration displaces, if it begins at each of some times."""
    bins = window.basis.shape[1]
    times, starts = (np.arange(bins) + 0.5) / bins, np.linspace(0.1, 0.9, 13)[:, None]
    return np.asarray(((times - starts).clip(0, None) * window.span) ** 2 / 2 @ window.basis.T)


def _loosened(weights: Floats, *terms: Floats) -> Floats:
    """Return what to take off the weights, if each term may be wrong by its own size.

    That is Woodbury's identity: the inverse covariance is diag(weights) less the sum of l l'.
    """
    loose = np.zeros((len(terms), *weights.shape))
    for index, term in enumerate(terms):
        weighted = weights * term - (loose * (loose * term).sum(axis=2, keepdims=True)).sum(axis=0)
        loose[index] = weighted / np.sqrt((weighted * term).sum(axis=1, keepdims=True) + 1)
    return loose


@kernel
def _costs(
    responses: Floats,
    least_gains: Floats,
    forces: Floats,
    answers: Floats,
    weights: Floats,
    loose: Floats,
    floors: Floats,
    offsets: Integers,
) -> Floats:
    """Return minus the log-likelihood of each response at each offset.

    Each axis has the gain and the variance that suit it best.
    """
    costs, orders = np.zeros((len(responses), len(offsets))), weights.shape[1]
    expected = np.empty(orders)
    for h in range(len(responses)):
        for column, s in enumerate(offsets):
            product = 1.0
            for axis in range(3):
                power = agreement = total = 0.0
                for k in range(orders):
                    expected[k], seen = 0.0, answers[s, axis, k]
                    for j in range(forces.shape[1]):
                        expected[k] += responses[h, axis, j] * forces[s, j, k]
                    power += weights[axis, k] * expected[k] ** 2
                    agreement += weights[axis, k] * expected[k] * seen
                    total += weights[axis, k] * seen**2
                for term in range(len(loose)):
                    a = b = 0.0
                    for k in range(orders):
                        a += loose[term, axis, k] * expected[k]
                        b += loose[term, axis, k] * answers[s, axis, k]
                    power, agreement, total = power - a * a, agreement - a * b, total - b * b
                gain = min(max(agreement / (power + 1e-30), least_gains[h, axis]), MOST_GAIN)
                product *= floors[axis] + total - 2 * gain * agreement + gain**2 * power
            costs[h, column] = orders / 2 * math.log(product)
    return costs
