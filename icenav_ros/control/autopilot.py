"""The whole controller: measurements and a trajectory in, safe thrust out."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np

from icenav_ros.control.detection.monitor import Monitor
from icenav_ros.control.detection.parity import Steering
from icenav_ros.control.events import UNSTEERED, Code, Event, Mode
from icenav_ros.control.guidance.course import Course
from icenav_ros.control.guidance.legs import fault_in
from icenav_ros.control.guidance.positioning import Positioning
from icenav_ros.control.guidance.walls import WallGuard
from icenav_ros.control.motion.dp import MotionController
from icenav_ros.control.navigation.estimator import Estimator
from icenav_ros.control.navigation.kalman import CHANNELS
from icenav_ros.control.supervisor import Supervisor
from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import InputError
from icenav_ros.world.pose import Pose, ShipState
from icenav_ros.world.settings import Settings
from icenav_ros.world.settings.task import TaskSettings
from icenav_ros.world.trajectory import Trajectory
from icenav_ros.world.vessel.dynamics import ZERO, Vector, times
from icenav_ros.world.vessel.imu import ImuReading

# Faults after which the ship is braked on dead reckoning, since only the pose is wrong.
_POSE_FAULTS = (
    *(Code.POSE_FROZEN, Code.POSE_WRONG),
    *(Code.POSE_JUMPED, Code.HEADING_JUMPED, Code.HEADING_FLIPPED),
)
_OF_TASKS = {'': Mode.POSITIONING, 'goal': Mode.ARRIVED, 'failed': Mode.TASK_FAILED}  # by outcome
_TASK_ENDERS = (Mode.STOPPED, Mode.FAULT, Mode.DISARMED, Mode.HOLDING, Mode.MANUAL)


class Autopilot:
    """Navigation, guidance, motion control, fault detection and supervisor, on the caller's clock.

    Each `take_` method returns None, or the reason why its input was rejected.
    """

    def __init__(
        self,
        channel: Channel,
        goal: float,
        settings: Settings,
        *,
        armed: bool = True,
        open_water: bool = False,
    ) -> None:
        self.mode = Mode.POSE_STALE if armed else Mode.DISARMED
        self.rejected: Counter[str] = Counter()  # by input: pose, imu, path, ice, manual
        self._settings = settings
        self._supervisor = Supervisor(settings.control, armed=armed, open_water=open_water)
        self._motion = MotionController(settings)
        self._estimator = Estimator(settings, self._motion.tuning)
        self._monitor = Monitor(settings, self._estimator)
        self._guard = WallGuard(channel, goal, settings, self._motion.tuning)
        self._course = Course(channel)
        self._time = -math.inf
        self._braking_from = 0.0  # m/s: the least speed so far, while braking on dead reckoning
        self._opposes_stuck = False
        self._off_course: list[Event] = []
        self._manual: Sequence[float] = ()
        self._channel = channel
        self.task: Positioning | None = None  # the last order, if it was a hold or a drift
        self.goal = goal
        if settings.task.kind in ('hold', 'drift'):
            self.task = Positioning(settings, channel, goal)

    @property
    def goal(self) -> float:
        """The station of the goal line. Moving it on sets off a ship that had arrived."""
        return self._course.goal

    @goal.setter
    def goal(self, station: float) -> None:
        if not math.isfinite(station):
            raise InputError(f'goal: should be a finite station, not {station}')
        self._course.cross(station, self._motion.tuning)
        self._take_order()

    @property
    def destination(self) -> Pose | None:
        """The pose that the ship is bound for instead, until `goal` is set again."""
        return self._course.destination

    @property
    def armed(self) -> bool:
        """Whether the ship may move."""
        return self._supervisor.armed

    @property
    def holding(self) -> bool:
        """Whether it has been told to hold."""
        return self._supervisor.holding

    @property
    def fault(self) -> str | None:
        """The likely cause of the latched fault, if there is one."""
        return str(fault) if (fault := self._supervisor.fault) else None

    @property
    def knows_pose(self) -> bool:
        """Whether `state` rests on recent poses, so that others may plan from it."""
        estimator = self._estimator
        is_believed = estimator.trusts_pose and estimator.time > -math.inf
        return is_believed and not self._supervisor.lacks_pose(self._time)

    @property
    def state(self) -> ShipState | None:
        """The estimate at the last step or pose, whichever is later. None before any pose."""
        return self._estimator.state()

    @property
    def variances(self) -> list[float]:
        """Those of the estimate's x, y, heading, surge, sway and yaw rate."""
        return self._estimator.variances

    @property
    def tracking_error(self) -> float:
        """The estimated distance from the path in metres, while one is being followed."""
        return self._course.cross_track

    @property
    def wrench(self) -> Vector:
        """The force and moment of the last command."""
        return self._motion.actuators.wrench(self._motion.command)

    @property
    def velocity(self) -> Vector:
        """The surge, sway and yaw rate that it is to give; zero when the ship is not steered."""
        return self._motion.velocity

    @property
    def thruster_settings(self) -> list[tuple[float, float]]:
        """The last command as a force and an angle for each thruster."""
        return self._motion.actuators.settings(self._motion.command)

    @property
    def load(self) -> Vector:
        """The estimated force and moment of ice, wind and whatever else the model lacks."""
        return times(self._motion.dynamics.mass, self._estimator.load)

    @property
    def unallocated(self) -> Vector:
        """The force and moment that were wanted, and that the thrusters could not give."""
        return self._motion.allocator.unallocated

    @property
    def cause(self) -> Event | None:
        """The event that the mode is due to, unless it is the operator's choice or all is well."""
        supervisor, mode = self._supervisor, self.mode
        if mode is Mode.POSE_STALE:
            return self._estimator.trouble or supervisor.pose_event(self._time)
        return {
            Mode.FAULT: supervisor.fault,
            Mode.DISARMED: supervisor.disarmed_by,
            Mode.NO_PATH: Event(Code.NO_PATH),
            Mode.PATH_STALE: Event(Code.NO_PATH),
            Mode.ICE_STALE: Event(Code.NO_ICE),
        }.get(mode)

    @property
    def status(self) -> str:
        """The mode's cause and effect, for the operator."""
        mode, cause = self.mode, self.cause
        effect = 'braking on dead reckoning' if self._braking_from else 'zero thrust'
        if mode is Mode.FAULT and cause:
            effect = 'holding against it' if self._opposes_stuck else effect
            return f'fault: {cause}; {effect} until reset and armed'
        if mode is Mode.POSE_STALE:
            return f'{cause}: {effect}'
        if mode is Mode.DISARMED and cause:
            return f'disarmed since {cause}: zero thrust until armed'
        if self.task and mode in _OF_TASKS.values():
            return str(self.task) + ': holding station' * bool(self.task.outcome)
        return mode.description

    @property
    def warnings(self) -> list[Event]:
        """What is amiss, though the ship may sail."""
        found = self._monitor.events() + self._motion.events()
        if self.mode not in UNSTEERED or self._opposes_stuck:
            found += self._off_course
            if self._guard.room < -self._motion.tuning.length / 20:
                found.append(Event(Code.OUTSIDE_CHANNEL, value=-self._guard.room))
        return found

    def innovations(self) -> list[tuple[str, float, float, float]]:
        """Return each measurement's name, innovation, variance and test ratio."""
        ahead, port, yaw = self._monitor.sensors.ratios.tolist()
        ratios = *self._estimator.gate_ratios, yaw, ahead, port
        rows = zip(CHANNELS, self._estimator.innovations, ratios, strict=True)
        return [(name, value, variance, ratio) for name, (value, variance), ratio in rows]

    def figures(self) -> dict[str, str]:
        """Return what the controller has measured of its sensors, by name and unit."""
        estimator, interval = self._estimator, self._estimator.poses.interval
        return {
            'pose_age_s': f'{self._time - estimator.time:.3f}',
            'pose_latency_s': f'{self._supervisor.latency:.3f}',
            'pose_rate_hz': f'{1 / interval if interval else 0:.1f}',
            'pose_noise_m': f'{estimator.position_noise:.4f}',
            'pose_clock_offset_s': f'{0 - estimator.poses.offset:.3f}',
            'imu': estimator.imu_use,
            'gain_share': f'{self._motion.gain_share:.2f}',
        }

    def hindrances(self) -> list[Event]:
        """Return all that keeps an armed ship from making way."""
        supervisor, course, time = self._supervisor, self._course, self._time
        lacks_path = not course.is_near and (not course.has_path or supervisor.lacks_path(time))
        needs_way = self.task is None
        found = {
            Event(Code.STOP_LATCHED): supervisor.stopped,
            supervisor.fault: True,
            self._estimator.trouble or supervisor.pose_event(time): not self.knows_pose,
            Event(Code.AT_GOAL): supervisor.arrived,
            Event(Code.NO_PATH): lacks_path and needs_way and not supervisor.arrived,
            Event(Code.NO_ICE): supervisor.lacks_ice(time) and needs_way,
        }
        return [event for event, applies in found.items() if event and applies]

    def configure(self, settings: Settings) -> None:
        """Change `control.*` under way, all but the rate, without a bump in the thrust."""
        self._settings, self._supervisor.settings = settings, settings.control
        self._motion.retune(settings)
        self._monitor.configure(settings)
        self._motion.allocator.reserve(self._monitor.probe.tones.amplitudes)
        self._pass_tuning_on()

    def arm(self) -> str | None:
        """Let the ship move, also after `hold`. Returns the reason if that is refused."""
        supervisor = self._supervisor
        if supervisor.stopped:
            return 'the stop is latched; reset it first'
        if supervisor.fault:
            return f'a fault is latched ({supervisor.fault}); reset it first'
        if not supervisor.armed:
            self._monitor.rearm()
        supervisor.armed, supervisor.holding, supervisor.disarmed_by = True, False, None
        return None

    def hold(self) -> None:
        """Brake and hold station until armed again."""
        self._supervisor.holding = True

    def stop(self) -> None:
        """Cut the thrust, until `reset` and `arm`."""
        self._supervisor.stopped, self._braking_from = True, 0.0
        self._stop_opposing()
        self._supervisor.disarm()

    def reset(self) -> None:
        """Release the stop and any fault. The ship stays disarmed."""
        if self._supervisor.fault:
            self._braking_from = 0.0
            self._stop_opposing()
            self._monitor.rearm()
            if self._estimator.trouble or not self._estimator.trusts_pose:
                self._estimator.restart()
        self._supervisor.stopped, self._supervisor.fault = False, None

    def go_to(self, pose: Pose) -> None:
        """Follow the paths to come as far as a pose, take its heading, and hold it."""
        if not math.isfinite(sum(pose)):
            raise InputError(f'go_to: should be a finite pose, not {tuple(pose)}')
        self._course.go_to(Pose(*pose), self._motion.tuning)
        self._take_order()

    def start_task(self, task: TaskSettings) -> None:
        """Brake, then hold or drift from there. Raises if that cannot be done."""
        settings = self._settings.model_copy(update={'task': task})
        positioning = Positioning(settings, self._channel, self.goal)
        if obstacle := positioning.obstacle(self._motion.tuning):
            raise InputError(obstacle)
        if state := self.state:
            positioning.planned_from(state.pose, state.time)
        self.goal = self.goal  # which ends any other order
        self.task = positioning

    def take_pose(
        self, stamp: float, pose: Pose, variances: tuple[float, float] = (0.0, 0.0)
    ) -> str | None:
        """Take a measured pose, with the variances of its position and heading if it has any."""
        fault = self._stamp_fault(stamp) or self._estimator.take_pose(stamp, pose, variances)
        return self._reject('pose', fault) if fault else None

    def take_reference(self, stamp: float, pose: Pose, variances: Sequence[float]) -> str | None:
        """Take a second, independent pose to check the first by. It is never steered by."""
        fault = self._stamp_fault(stamp)
        if not (math.isfinite(sum(pose) + sum(variances)) and min(variances) >= 0):
            fault = 'a value is NaN, or a variance negative'
        if fault:
            return self._reject('reference', fault)
        self._monitor.take_reference(stamp, pose, np.array(variances), self._motion.tuning)
        return None

    def take_imu(
        self,
        stamp: float,
        yaw_rate: float,
        ahead: float,
        port: float,
        up: float | None = None,
        roll_rate: float = 0.0,
        pitch_rate: float = 0.0,
    ) -> str | None:
        """Take rates and accelerations in the ship's frame. With `up`, gravity is left in them."""
        reading = ImuReading(yaw_rate, ahead, port, up, roll_rate, pitch_rate)
        fault = self._stamp_fault(stamp) or self._estimator.take_imu(stamp, reading)
        return self._reject('imu', fault) if fault else None

    def take_manual(self, stamp: float, forces: Sequence[float]) -> str | None:
        """Give these forces while armed. When such commands cease, the ship is disarmed."""
        count = len(self._motion.command)
        fault = self._stamp_fault(stamp, self._supervisor.manual_stamp)
        if len(forces) != count or not math.isfinite(sum(forces)):
            fault = f'it should hold {count} finite forces'
        if fault:
            return self._reject('manual', fault)
        self._supervisor.manual_stamp, self._manual = min(stamp, self._time), list(forces)
        return None

    def take_ice(self, stamp: float) -> str | None:
        """Note that the ice was seen at `stamp`."""
        if fault := self._stamp_fault(stamp, self._supervisor.ice_stamp):
            return self._reject('ice', fault)
        self._supervisor.ice_stamp = stamp
        return None

    def take_trajectory(self, trajectory: Trajectory, stamp: float | None = None) -> str | None:
        """Follow a trajectory planned at `stamp`, by default its first time."""
        if fault := fault_in(trajectory, self._motion.tuning.length):
            return self._reject('path', fault)
        stamp = float(trajectory.times[0]) if stamp is None else stamp
        if fault := self._stamp_fault(stamp, self._supervisor.path_stamp):
            return self._reject('path', fault)
        self._supervisor.path_stamp = stamp
        self._course.follow(trajectory, self._motion.tuning)
        return None

    def drop_trajectory(self) -> None:
        """Brake and hold station until another trajectory comes."""
        self._course.follow(None, self._motion.tuning)

    def step(self, time: float) -> list[float]:
        """Return the forces of a command in newtons. Time going back forgets all inputs."""
        motion, estimator, supervisor = self._motion, self._estimator, self._supervisor
        if not math.isfinite(time):
            motion.cut()
            return motion.command
        self.run_tests()
        if time < self._time or (self._time == -math.inf and self._has_input_after(time)):
            self._forget_inputs()
        dt, self._time = min(time - self._time, self._settings.control.pose_timeout), time
        estimator.update(time)
        supervisor.hear_pose(time, estimator.poses.stamp)
        if supervisor.armed and (fault := estimator.trouble or self._monitor.fault):
            self._latch(fault)
        elif supervisor.fault and self._monitor.thrusters.stuck:  # which may show only afterwards
            supervisor.fault = self._monitor.fault
        if not (supervisor.arrived or self.task) and estimator.settled and self.knows_pose:
            supervisor.arrived = self._course.has_arrived(estimator.motion, motion.tuning)
        was_steered = self.mode not in UNSTEERED
        self.mode = supervisor.mode(
            time,
            has_velocity=estimator.settled,
            has_path=self._course.has_path,
            is_near=self._course.is_near,
            of_task=_OF_TASKS.get(self.task.outcome, Mode.TASK_FAILED) if self.task else None,
        )
        if self.task and self.task.set_point and self.mode in _TASK_ENDERS:
            self._give_task_up(self.task)
        if self._opposes_stuck and self.knows_pose:
            self._steer(time, self._course.wait(estimator.motion, motion.tuning))
        elif self.mode in UNSTEERED:
            self._run_down(time, was_steered)
        elif self.mode is Mode.MANUAL:
            self._course.drift()
            motion.give(self._manual)
        else:
            self._sail(time, dt)
        estimator.believes_jumps = not (supervisor.has_sailed or self._braking_from)
        motion.command = motion.allocator.pulsed(motion.command)
        estimator.take_thrust(motion.actuators.step(motion.command), motion.actuators.forces)
        return list(motion.command)

    def run_tests(self) -> None:
        """Run the fault tests if they are due, which else the next step's thrust must wait for."""
        monitor, motion, estimator = self._monitor, self._motion, self._estimator
        if not monitor.is_due(self._time):
            return
        steering = Steering(
            is_steered=self.mode not in UNSTEERED and self.mode is not Mode.MANUAL,
            is_under_way=self.mode.is_under_way,
            is_straining=motion.is_straining,
            angles=motion.allocator.angles,
            inertia=motion.dynamics.inertia,
            clearance=self._guard.clearance,
        )
        monitor.update(self._time, motion.tuning, steering)
        motion.allocator.reserve(monitor.probe.tones.amplitudes)
        noises = estimator.position_noise, estimator.position_noise, estimator.heading_noise
        if motion.schedule(noises, estimator.poses.interval):
            self._pass_tuning_on()
        patience = self._settings.control.probe_time
        self._off_course = self._course.watch(self._time, motion.tuning, patience)

    def _sail(self, time: float, dt: float) -> None:
        motion, state, tones = self._motion, self._estimator.motion, self._monitor.probe.tones
        under_way, self._braking_from = self.mode is Mode.TRACKING, 0.0
        if under_way:
            wanted = self._course.sail(time, state, dt, motion.tuning)
        elif self.task and self.mode is Mode.POSITIONING:
            self._course.drift()
            wanted = self.task.velocity(time, state, motion.tuning)
        else:
            wanted = self._course.wait(state, motion.tuning)
        wanted = self._monitor.integrity.braking or wanted
        if tones.level and tones.circles:
            wanted = tones.velocity(time, wanted, motion.tuning.limits, motion.tuning.length)
        self._steer(time, wanted)
        if self._monitor.probe.is_alarmed:
            motion.cut()
        if tones.level:
            motion.command = motion.allocator.added(motion.command, tones.thrusts(time))
        if self._guard.is_overrun:
            self._monitor.test_overrun(motion.dynamics.inertia, motion.tuning)
        if under_way and self._guard.braking:
            self.mode = Mode.WALL_AHEAD

    def _steer(self, time: float, wanted: Vector) -> None:
        state = self._estimator.motion
        wanted = self._guard.limit(wanted, state)
        self._motion.steer(time, wanted, state[3:], self._estimator.load, self._guard.lever)

    def _run_down(self, time: float, was_steered: bool) -> None:
        """Brake a ship that has lost only its pose, while that slows it. Else cut the thrust."""
        supervisor, tuning, estimator = self._supervisor, self._motion.tuning, self._estimator
        self._course.drift()
        surge, sway, yaw_rate = estimator.motion[3:]
        speed = math.hypot(surge, sway * bool(tuning.limits[1])) + abs(yaw_rate) * tuning.length / 4
        if was_steered and supervisor.may_reckon and self._monitor.has_checked_thrust:
            self._braking_from = speed
        fault = supervisor.fault
        is_blind = fault.code in _POSE_FAULTS if fault else self.mode is Mode.POSE_STALE
        if (
            is_blind
            and self._braking_from
            and tuning.creep / 2 < speed < self._braking_from + 2 * tuning.creep
            and time - estimator.time < self._settings.control.reckoning_time
        ):
            self._braking_from = min(self._braking_from, speed)
            self._steer(time, ZERO)
        else:
            self._braking_from = 0.0
            self._motion.cut()

    def _take_order(self) -> None:
        if self.task:
            self.task.end('interrupted', 'another order took its place')
        self.task, self._supervisor.arrived = None, False

    def _give_task_up(self, task: Positioning) -> None:
        """Its set-point would run on without the ship, so it is never resumed."""
        outcome = 'fault' if self.mode is Mode.FAULT else 'interrupted'
        task.end(outcome, str(self.cause or f'the mode became {self.mode.value}'))

    def _latch(self, fault: Event) -> None:
        monitor, estimator = self._monitor, self._estimator
        self._supervisor.latch(fault)
        self._motion.allocator.reserve(0.0)
        if fault is monitor.sensors.fault and fault.code in _POSE_FAULTS:
            estimator.disown_poses(monitor.sensors.agreed_until)
        elif fault is not estimator.trouble:
            self._supervisor.may_reckon = False
        if fault.code is Code.THRUSTER_STUCK and monitor.thrusters.stuck:
            self._motion.allocator.exclude(*monitor.thrusters.stuck)
            self._opposes_stuck = True

    def _stop_opposing(self) -> None:
        if self._opposes_stuck:
            self._opposes_stuck, self._motion = False, MotionController(self._settings)

    def _pass_tuning_on(self) -> None:
        self._estimator.configure(self._settings, self._motion.tuning)
        self._guard.configure(self._settings, self._motion.tuning)

    def _stamp_fault(self, stamp: float, previous: float = -math.inf) -> str | None:
        if not math.isfinite(stamp):
            return 'its stamp is not a finite number'
        if stamp > self._time + self._settings.control.clock_tolerance > -math.inf:
            return 'its stamp is in the future; are the clocks synchronised?'
        return 'its stamp is out of order' if stamp < previous else None

    def _has_input_after(self, time: float) -> bool:
        supervisor = self._supervisor
        sensors = self._estimator.poses.stamp, self._estimator.imu.stamp
        latest = max(*sensors, supervisor.path_stamp, supervisor.ice_stamp)
        return latest > time + self._settings.control.clock_tolerance

    def _reject(self, source: str, reason: str) -> str:
        self.rejected[source] += 1
        return reason

    def _forget_inputs(self) -> None:
        if self.task and self.task.set_point:
            self.task.end('interrupted', 'the clock went back')
        self._estimator.reset()
        self._supervisor.forget_inputs()
        self._monitor = Monitor(self._settings, self._estimator)
        self._braking_from = 0.0
        self.drop_trajectory()


@cache
def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no step under way waits for that."""
    settings, random = Settings(), np.random.default_rng(0)
    pilot = Autopilot(Channel.straight(10, 20), 15.0, settings, open_water=True)
    path = Trajectory(np.array([0.0, 30.0]), np.array([[5.0, 5.0, 1.6], [5.0, 14.0, 1.6]]))
    for step in range(round(settings.control.probe_time * settings.control.rate)):
        time = step / settings.control.rate
        pilot.take_imu(time, *random.normal(0, 0.002, 3).tolist())
        pilot.take_pose(time, Pose(*random.normal(path.poses[0], 0.002).tolist()))
        if not step % settings.control.rate:
            pilot.take_trajectory(path, time)
        pilot.step(time)
