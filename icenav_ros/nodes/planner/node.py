"""The planner node: ice and odometry in; a path, and a report of how it was found, out."""

import math
import time
from collections.abc import Mapping
from typing import Any

from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.msg import ParameterDescriptor
from std_msgs.msg import Float64, String

from icenav_ros.control.events import Mode
from icenav_ros.msg import IceField as IceMessage
from icenav_ros.msg import PlanReport
from icenav_ros.nodes.planner.insight import Insight
from icenav_ros.nodes.plumbing.health import ERROR, OK, WARN, Status
from icenav_ros.nodes.plumbing.matching import MatchingSubscription
from icenav_ros.nodes.plumbing.polling import LATCHED
from icenav_ros.nodes.plumbing.stack import IDLE_WAIT, StackNode
from icenav_ros.nodes.plumbing.writing import header, path_message, stamp
from icenav_ros.planning.approach.pilot import Pilot
from icenav_ros.planning.navigators import (
    DEFAULT_NAVIGATOR,
    Navigator,
    Plan,
    load_navigator,
    make_navigator,
)
from icenav_ros.world.errors import InputError, NoPathError, StuckError
from icenav_ros.world.ice import IceField
from icenav_ros.world.messages import MAP_FRAME, check_frame, read_ice, read_odometry, read_pose
from icenav_ros.world.pose import Pose, ShipState
from icenav_ros.world.settings import Settings
from icenav_ros.world.trajectory import Trajectory

_UNDER_WAY = {mode.value for mode in Mode if mode.is_under_way}
_IDLE = Mode.POSITIONING.value, Mode.TASK_FAILED.value
_NO_CLOCK = 'no plan: use_sim_time is set, and nothing publishes /clock'
_DEADLINE = 0.8  # share of the period that a plan may take


class PlannerNode(StackNode):
    """Plans as soon as new ice comes, from the newest odometry; in open water, by the clock."""

    live_sections = ('planner', 'predictive')

    def __init__(self) -> None:
        super().__init__('planner')
        about = ParameterDescriptor(description="The navigator's name.", dynamic_typing=True)
        self._name = self.declare_parameter('navigator', DEFAULT_NAVIGATOR, about).value
        load_navigator(str(self._name))  # here only: a later change of it must import no code
        self._open_water = self.declare_open_water()
        field = self.obtain_field()
        self._channel = field.channel
        self._insight = Insight(self)
        self._navigator = self._make_navigator(self._name, field.goal, self.settings)
        self._under_way, self._is_idle = True, False
        self._pilot: Pilot | None = None  # while the ship has a destination
        self.forget()
        self._path_out = self.create_publisher(Path, 'path', 2)
        self._report_out = self.create_publisher(PlanReport, 'plan_report', 10)
        self._goals = self.inbox(Float64, 'goal', LATCHED)
        self._modes = self.inbox(String, 'mode', LATCHED)
        self._destinations = self.inbox(PoseArray, 'destination', LATCHED)
        self._odometry = MatchingSubscription(self, [Odometry], 'odom', 1, reliable=False)
        self._ice_in = MatchingSubscription(self, [IceMessage], 'ice', 1)
        self.start(open_water=self._open_water)

    def step(self) -> None:
        """Wait for ice, and plan if it is time to."""
        clock = [self.clock_inbox] if self._open_water and self.clock_inbox else []
        self.wait([self._ice_in, self._goals, self._destinations, *clock], IDLE_WAIT)
        self.tick()
        self._read_orders()
        with self.health.rejecting('ice'):
            self._read_ice()
        if self._is_due() and not self._is_idle:
            with self.health.rejecting('odom'):
                if state := self._read_state():
                    self._replan(state)
        self._report()

    def configure(self, settings: Settings, options: Mapping[str, Any]) -> None:
        """Start a new navigator. The ship keeps to the last path meanwhile."""
        name = options.get('navigator', self._name)
        self._navigator = self._make_navigator(name, self._navigator.goal, settings)
        self._name, self._sequence = name, 0
        self._head_for(self._pilot.destination if self._pilot else None, settings)

    def forget(self) -> None:
        """Drop the ice and every earlier plan."""
        self._navigator.reset()
        self._ice: IceField | None = None
        self._head_for(self._pilot.destination if self._pilot else None, self.settings)
        self._last: PlanReport | None = None
        self._last_plan: Plan | None = None
        self._state_time = self._planned_ice_time = self._next_plan = -math.inf
        self._sequence = 0

    def _make_navigator(self, name: object, goal: float, settings: Settings) -> Navigator:
        navigator = make_navigator(str(name), self._channel, goal, settings)
        navigator.warm_up()
        return navigator

    def _head_for(self, destination: Pose | None, settings: Settings) -> None:
        self._pilot = Pilot(self._channel, destination, settings) if destination else None

    def _read_orders(self) -> None:
        for poses in self._destinations:
            with self.health.rejecting('destination'):
                check_frame(poses, MAP_FRAME)
                if poses.poses or self._pilot:
                    self._head_for(next(map(read_pose, poses.poses), None), self.settings)
                    self._navigator.reset()
                    self._sequence = 0
                    self._planned_ice_time = self._next_plan = -math.inf
        for mode in self._modes:
            self._under_way, self._is_idle = mode.data in _UNDER_WAY, mode.data in _IDLE
        for goal in self._goals:
            if goal.data != self._navigator.goal:
                with self.health.rejecting('goal'):
                    self._navigator.goal, self._sequence = goal.data, 0

    def _read_ice(self) -> None:
        for message in self._ice_in:
            check_frame(message, MAP_FRAME)
            ice = read_ice(message)
            self.check_stamp(ice.time, -math.inf if self._ice is None else self._ice.time)
            if not self._open_water:
                self._ice = ice
            elif len(ice):
                raise InputError('it has floes, which are ignored since open_water is set')

    def _read_state(self) -> ShipState | None:
        if (message := self._odometry.latest()) is None:
            return None
        check_frame(message, MAP_FRAME)
        state = read_odometry(message)
        self.check_stamp(state.time, self._state_time)
        if state.time < self.time - self.settings.control.path_timeout:
            raise InputError(f'it is {self.time - state.time:.1f} s old')
        return state

    def _is_due(self) -> bool:
        """Plans follow the ice, skipping some of it or filling in between to keep their period."""
        if (ice := self._ice) is None:
            return self._open_water and self.time >= self._next_plan
        period, ice_period = self.settings.planner.period, self.settings.perception.period
        if ice.time > self._planned_ice_time:
            return ice.time - self._planned_ice_time >= period - ice_period / 2
        until_next_ice = ice.time + 2 * ice_period - self.time
        return period < ice_period and until_next_ice > 0 and self.time >= self._state_time + period

    def _replan(self, state: ShipState) -> None:
        ice = IceField.from_floes([], time=state.time) if self._ice is None else self._ice
        report = self._blank_report(state, ice)
        trajectory = self._plan(state, ice, report)
        if not self._pilot:  # a replay holds each report against the navigator
            self._report_out.publish(report)
        self._path_out.publish(path_message(state.time, trajectory))
        self._last, self._sequence = report, self._sequence + 1
        self._state_time, self._planned_ice_time = state.time, ice.time
        period = self.settings.planner.period
        is_on_time = self.time < self._next_plan + period / 2
        self._next_plan = (self._next_plan if is_on_time else self.time) + period
        if trajectory is not None and not self._pilot:
            self._insight.show(self._navigator, state, ice)

    def _plan(self, state: ShipState, ice: IceField, report: PlanReport) -> Trajectory | None:
        deadline, started = _DEADLINE * self.settings.planner.period, time.perf_counter()
        under_way, self._last_plan = self._under_way, None
        try:
            if self._pilot:
                plan = self._pilot.plan(state, ice, under_way=under_way)
            else:
                plan = self._navigator.plan(state, ice, under_way=under_way, deadline=deadline)
        except (NoPathError, InputError) as error:
            report.failure, report.stuck = str(error), isinstance(error, StuckError)
            self.get_logger().error(f'no path: {error}', throttle_duration_sec=5)
            return None
        finally:
            report.plan_ms = 1000 * (time.perf_counter() - started)
        report.expanded, report.late = int(plan.expanded), plan.late
        report.cost, report.length = float(plan.cost), float(plan.length)
        self._last_plan = plan
        return plan.trajectory

    def _blank_report(self, state: ShipState, ice: IceField) -> PlanReport:
        return PlanReport(
            header=header(state.time),
            sequence=self._sequence,
            ice_stamp=stamp(ice.time),
            **state.pose._asdict(),
            surge=state.surge,
            sway=state.sway,
            yaw_rate=state.yaw_rate,
            goal=self._navigator.goal,
            under_way=self._under_way,
            navigator=self._name,
        )

    def _status(self) -> Status:
        timeouts = self.settings.control
        if self.time <= 0 and not self.count_publishers(self.resolve_topic_name('/clock')):
            self.get_logger().info(_NO_CLOCK, skip_first=True, throttle_duration_sec=10)
            return Status(WARN, _NO_CLOCK)
        if self._is_idle:
            return Status(OK, 'idle, since a task needs no path')
        seen = -math.inf if self._ice is None else self._ice.time
        if not self._open_water and self.time - seen > timeouts.ice_timeout:
            cause = self._ice_in.trouble() or 'perception makes it from the cameras'
            return Status(WARN, f'no recent ice, so no plan: {cause}')
        if self._last is None or self.time - self._state_time > timeouts.path_timeout:
            cause = self._odometry.trouble() or 'the pose is missing or rejected'
            source = 'the controller makes `odom` from `pose`'
            return Status(WARN, f'no recent odometry, so no plan: {source}, and {cause}')
        if self._last.failure:
            return Status(ERROR, f'no path: {self._last.failure}')
        if self._last_plan and self._last_plan.warning:
            return Status(WARN, self._last_plan.warning)
        return Status(OK, 'planning the way to a pose' if self._pilot else 'planning')

    def _report(self) -> None:
        if self.health.is_due(status := self._status()):
            values = {'navigator': self._name, 'open_water': self._open_water}
            if self._last is not None:
                values |= {'plan_ms': f'{self._last.plan_ms:.1f}', 'cost': f'{self._last.cost:.2f}'}
            if self._last_plan is not None:
                values |= {f'cost_{name}': f'{m:.3g}' for name, m in self._last_plan.costs.items()}
            self.health.report(self.time, status, values)
