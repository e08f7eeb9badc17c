"""What a watcher knows of a run, and what that means in words. Nothing here knows of ROS."""

import math
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from icenav_ros.control.events import Code, Level, Mode
from icenav_ros.world.arrays import Floats
from icenav_ros.world.field import Field
from icenav_ros.world.ice import IceField
from icenav_ros.world.pose import Pose, ShipState
from icenav_ros.world.set_point import SetPoint
from icenav_ros.world.settings import Settings
from icenav_ros.world.trajectory import Trajectory

_SILENCE = 3.0  # s on the wall, in which a node that lives reports three times
_OLD_POSE = 1.5  # s on the run's clock
_REFUSAL_SHOWN = 10.0  # s on the wall
_TRACK_STEP, _TRACK_POINTS = 0.1, 5000  # ship lengths between points, and how many are kept
_JUMP = 1.0  # s by which a stamp must go back for the run to have begun again
_BREAK = (
    10.0  # s without a word, on the wall and on the run's clock, after which a run is a new one
)
_EPOCH = 1e8  # s: a clock below this is a simulator's, which starts with its run
_STARTING = 5.0  # s on the run's clock, in which a node may still be waiting for its inputs
_WAITING = Mode.POSE_STALE, Mode.NO_PATH, Mode.ICE_STALE  # for an input
_MODES = {mode.value: mode for mode in Mode}


class Remark(NamedTuple):
    """One line for the watcher."""

    level: Level
    text: str


class Report(NamedTuple):
    """A node's last word on /diagnostics."""

    level: Level
    message: str
    values: Mapping[str, str]
    heard: float  # s on the wall


class Expectation(NamedTuple):
    """What the navigator expects of the ice, in the map."""

    contacts: Floats  # (N, 2) m
    floes: list[Floats]  # outlines, once they have been pushed
    shifts: Floats  # (M, 2) m


class Situation:
    """The last word on each topic. Ages are on the run's clock, so a pause makes nothing old."""

    def __init__(self, wall: Callable[[], float] = time.monotonic) -> None:
        self.settings = Settings()
        self.field: Field | None = None
        self.goal: float | None = None
        self.target: Pose | None = None
        self.set_point: SetPoint | None = None  # of the task, if that was the last order
        self.mode = ''
        self.reports: dict[str, Report] = {}
        self._wall = wall
        self._heard = self._moved = wall()  # the last report, and the last move of the run's clock
        self._missed: dict[str, dict[str, int]] = {}  # the others' reports since each node's last
        self._refusals: dict[str, tuple[float, str]] = {}
        self._stamps: dict[str, tuple[float, float]] = {}  # of each node's first and last report
        self._been_well: set[str] = set()
        self.forget()

    def forget(self) -> None:
        """Drop all that has a stamp."""
        self.time = self.began = -math.inf
        self.state: ShipState | None = None
        self.track: deque[tuple[float, float]] = deque(maxlen=_TRACK_POINTS)
        self.forces: Sequence[float] = ()
        self.ice: IceField | None = None
        self.paths: dict[str, tuple[float, Trajectory]] = {}  # by topic, with their stamps
        self.expectation: Expectation | None = None

    def take_state(self, state: ShipState) -> None:
        """Take the ship's odometry."""
        if self.state and (
            state.time < self.state.time - _JUMP or self._is_after_break(state.time)
        ):
            self._start_over()
        if self.state is None:
            self.began = state.time if state.time > _EPOCH else 0.0
        self.state = state
        self._set_time(max(self.time, state.time))
        step = _TRACK_STEP * self.settings.vessel.length
        if not self.track or math.dist(self.track[-1], state.pose[:2]) >= step:
            self.track.append(state.pose[:2])

    def take_track(self, began: float, points: Sequence[tuple[float, float]]) -> None:
        """Take the start and the track so far from a watcher that came earlier."""
        if self.state and began <= self.began and len(points) > len(self.track):
            self.began, self.track = began, deque(points, maxlen=_TRACK_POINTS)

    def take_report(
        self, node: str, stamp: float, level: int, message: str, values: Mapping[str, str]
    ) -> None:
        """Take a node's line on /diagnostics."""
        now, last = self._wall(), self._stamps.get(node, (stamp, stamp))[1]
        if (node == 'simulator' and stamp < last - _JUMP) or self._is_after_break(stamp):
            self._start_over()
        first = self._stamps.get(node, (0.0,))[0] or stamp  # until a clock runs, the stamps are 0
        self._heard, self._stamps[node] = now, (first, stamp)
        if level == Level.OK:
            self._been_well.add(node)
        if node == 'controller':  # which goes on telling the time when it has lost the pose
            self._set_time(max(stamp, self.state.time if self.state else stamp))
        refusal = values.get('last_rejection', '')
        status = message.removesuffix(f'; {refusal}') if refusal else message
        if refusal:
            self._refusals[node] = now, f'{node} {refusal}'
        self.reports[node] = Report(Level(min(level, Level.ERROR)), status, values, now)
        self._missed[node] = {}
        for counts in self._missed.values():
            counts[node] = counts.get(node, 0) + 1

    def path(self, topic: str = 'path') -> Trajectory | None:
        """Return a topic's path, unless it is empty or too old to be followed."""
        stamp, path = self.paths.get(topic, (-math.inf, None))
        is_fresh = self.time - stamp <= self.settings.control.path_timeout
        return path if is_fresh and path is not None and len(path) > 1 else None

    @property
    def is_under_way(self) -> bool:
        """Whether the ship is following its path, as far as anyone says."""
        mode = _MODES.get(self.mode)
        return (mode is None or mode.is_under_way) and not self._silence('controller')

    @property
    def outcome(self) -> str:
        """How a simulated run has ended, or ''."""
        report = self.reports.get('simulator')
        return report.values.get('outcome', '') if report else ''

    def headline(self) -> tuple[Remark, str]:
        """Return the ship's state in a word or two, and its cause."""
        mode, stood = _MODES.get(self.mode), self._wall() - self._moved
        word = self.mode.replace('_', ' ').upper()
        if (referee := self.reports.get('simulator')) and (outcome := self.outcome):
            if outcome == 'goal':
                return Remark(
                    Level.OK, 'TASK DONE' if self.set_point else 'GOAL REACHED'
                ), referee.message
            return Remark(
                referee.level, f'ENDED: {outcome.replace("_", " ").upper()}'
            ), referee.message
        if silence := self._silence('controller'):
            return Remark(Level.ERROR, 'NO CONTROLLER'), f'it has been silent for {silence:.0f} s'
        if self.time <= 0:
            return Remark(Level.WARNING, 'WAITING'), 'nothing has been heard of the ship yet'
        if mode and mode in _WAITING and self._is_starting('controller'):
            return Remark(Level.WARNING, 'STARTING'), mode.description
        if self._silence('planner'):
            word = f'NO PLANNER: {word}' if word else 'NO PLANNER'
        elif stood > _SILENCE and mode not in (Mode.FAULT, Mode.STOPPED):
            last = f'; the last mode was {self.mode}' if self.mode else ''
            return Remark(Level.WARNING, 'PAUSED OR ENDED'), f'no news for {stood:.0f} s{last}'
        report = self.reports.get('controller')
        cause = report.message if report else mode.description if mode else 'no mode is known'
        if stood > _SILENCE:
            cause = f'{cause}; no news for {stood:.0f} s'
        level, word = self._level(mode), word or 'UNDER WAY'
        if level is Level.OK and (warnings := self._warnings()):
            level = Level.WARNING
            word = (
                'NOT STEERING'
                if Code.STEERING_PAUSED.name.lower() in warnings
                else f'{word}: WARNING'
            )
        return Remark(level, word), cause

    def level_of(self, node: str) -> Level:
        """Return how grave a node's report is. To lack an input at the start is no error."""
        level = self.reports[node].level
        return min(level, Level.WARNING) if self._is_starting(node) else level

    def remarks(self) -> list[Remark]:
        """Return whatever else is wrong, the worst first."""
        since = self._wall() - _REFUSAL_SHOWN
        refusing = {node: text for node, (heard, text) in self._refusals.items() if heard > since}
        remarks = [Remark(Level.ERROR, text) for text in refusing.values()]
        for node, report in self.reports.items():
            if node == 'controller' or (node == 'simulator' and self.outcome):
                continue
            if (silence := self._silence(node)) and node != 'simulator':  # which ends with a run
                remarks.append(Remark(Level.ERROR, f'{node}: silent for {silence:.0f} s'))
            elif report.level and self._is_starting(node):
                remarks.append(Remark(Level.WARNING, f'{node} is starting: {report.message}'))
            elif report.level and not (report.level is Level.WARNING and node in refusing):
                remarks.append(Remark(report.level, f'{node}: {report.message}'))
        return sorted(remarks, key=lambda remark: -remark.level)

    def figures(self) -> list[str]:
        """Return the speed, the time, the progress and the navigator, where they are known."""
        if self.state is None:
            return []
        age = self.time - self.state.time
        speed = f'{self.state.speed:.2f} m/s' if age < _OLD_POSE else f'pose {age:.0f} s old'
        figures = [speed, f'{self.time - self.began:.0f} s']
        if self.field:
            channel, start = self.field.channel, self.field.start
            first, here = channel.station(*start[:2]), channel.station(*self.state.pose[:2])
            way = (self.field.goal if self.goal is None else self.goal) - first
            if (task := self.set_point) and self.mode == Mode.POSITIONING:
                figures.append(f'{task.share_done(self.time):.0%} of the {task.motion.kind}')
            elif self.target:
                figures.append(f'{math.dist(self.target[:2], self.state.pose[:2]):.1f} m to go')
            elif way > 0 and not self.set_point:
                figures.append(f'{min(max((here - first) / way, 0), 1):.0%} of {way:.0f} m')
        if (planner := self.reports.get('planner')) and 'navigator' in planner.values:
            figures += [planner.values['navigator']] * (self.set_point is None)
        return figures

    def _warnings(self) -> list[str]:
        """Return the codes of the controller's warnings. A refused input is a remark instead."""
        report = self.reports.get('controller')
        if report is None or report.level is not Level.WARNING:
            return []
        codes = report.values.get('events', '').split()
        is_other = 'difference' in report.values or 'last_rejection' not in report.values
        return codes or ['other'] * is_other

    def _is_after_break(self, stamp: float) -> bool:
        return self.time > 0 and min(stamp - self.time, self._wall() - self._heard) > _BREAK

    def _start_over(self) -> None:
        self.forget()
        for kept in (self.reports, self._missed, self._refusals, self._stamps, self._been_well):
            kept.clear()

    def _is_starting(self, node: str) -> bool:
        """Whether a node has not been well yet, and its clock has hardly run."""
        first, last = self._stamps.get(node, (self.began, self.time))  # a replay has no controller
        has_joined_late = self.state is not None and first > self.began + _BREAK
        return node not in self._been_well and last < first + _STARTING and not has_joined_late

    def _set_time(self, now: float) -> None:
        if now != self.time:
            self.time, self._moved = now, self._wall()

    def _level(self, mode: Mode | None) -> Level:
        if self._silence('planner') or (mode and (mode.is_fault or mode is Mode.STOPPED)):
            return Level.ERROR
        is_well = (
            mode.is_under_way or mode in (Mode.ARRIVED, Mode.POSITIONING) if mode else not self.mode
        )
        return Level.OK if is_well else Level.WARNING

    def _silence(self, node: str) -> float:
        """Return how long a node has said nothing while another went on reporting, or 0."""
        if node not in self.reports or max(self._missed[node].values()) <= _SILENCE:
            return 0.0
        silence = self._heard - self.reports[node].heard
        return silence if silence > _SILENCE else 0.0
