"""The whole controller: measurements and a trajectory in, safe thrust out."""

import math
from collections import Counter
from collections.abc import Sequence

from icenav_ros.control.course import Course
from icenav_ros.control.estimation.observer import Observer
from icenav_ros.control.estimation.tracks import Motion
from icenav_ros.control.helm import Helm
from icenav_ros.control.legs import fault_in
from icenav_ros.control.supervisor import UNSTEERED, Mode, Supervisor
from icenav_ros.world.channel import Channel
from icenav_ros.world.dynamics import ZERO, Vector
from icenav_ros.world.errors import InputError
from icenav_ros.world.imu import ImuReading
from icenav_ros.world.pose import Pose, ShipState
from icenav_ros.world.settings import Settings
from icenav_ros.world.trajectory import Trajectory

_MUCH_BACKOFF = 0.7


class Autopilot:
    """Observer, guidance, DP law, allocation and fail-safes, on the caller's clock.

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
        self._observer = Observer(settings)
        self._supervisor = Supervisor(settings.control, armed=armed, open_water=open_water)
        self._helm = Helm(channel, goal, settings, self._observer)
        self._course = Course(channel)
        self._time = -math.inf
        self._is_braking = False  # on dead reckoning
        self._manual: Sequence[float] = ()
        self.goal = goal

    @property
    def goal(self) -> float:
        """The station of the goal line. Moving it on sets off a ship that had arrived."""
        return self._course.goal

    @goal.setter
    def goal(self, station: float) -> None:
        if not math.isfinite(station):
            raise InputError(f'goal: should be a finite station, not {station}')
        self._course.cross(station, self._helm.tuning)
        self._supervisor.arrived = False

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
        return self._supervisor.fault

    @property
    def knows_pose(self) -> bool:
        """Whether `state` rests on recent poses, so that others may plan from it."""
        return not self._supervisor.lacks_pose(self._time) and self._observer.time > -math.inf

    @property
    def state(self) -> ShipState | None:
        """The estimate at the last step or pose, whichever is later. None before any pose."""
        return self._observer.state(self._time)

    @property
    def variances(self) -> Motion:
        """Those of the estimate's x, y, heading, surge, sway and yaw rate."""
        return self._observer.variances(self._time, self._helm.tuning.accelerations)

    @property
    def tracking_error(self) -> float:
        """The estimated distance from the path in metres, while one is being followed."""
        return self._course.cross_track

    @property
    def wrench(self) -> Vector:
        """The force and moment of the last command."""
        return self._helm.actuators.wrench(self._helm.command)

    @property
    def velocity(self) -> Vector:
        """The surge, sway and yaw rate that it is to give; zero when the ship is not steered."""
        return self._helm.velocity

    @property
    def thruster_settings(self) -> list[tuple[float, float]]:
        """The last command as a force and an angle for each thruster."""
        return self._helm.actuators.settings(self._helm.command)

    @property
    def status(self) -> str:
        """The mode's cause and effect, for the operator."""
        supervisor, mode = self._supervisor, self.mode
        effect = 'braking on dead reckoning' if self._is_braking else 'zero thrust'
        if mode is Mode.FAULT:
            return f'fault: {supervisor.fault}; {effect} until reset and armed'
        if mode is Mode.POSE_STALE:
            return f'{self._pose_trouble() or "no recent pose"}: {effect}'
        if mode is Mode.DISARMED and supervisor.disarmed_by:
            return f'disarmed since {supervisor.disarmed_by}: zero thrust until armed'
        return mode.description

    @property
    def warnings(self) -> list[str]:
        """What is amiss, though the ship may sail."""
        observer, helm, state, pose = self._observer, self._helm, self.state, self.destination
        found = [observer.imu_warning(self._time), helm.check.doubt]
        if helm.check.is_alarmed:
            found.append('the ship seems to answer wrongly: not steering while that is checked')
        if helm.is_strained:
            found.append('the thrusters stay at their limit: is it ice, weather, or a dead one?')
        if helm.backoff.share < _MUCH_BACKOFF:
            found.append(f'gains at {helm.backoff.share:.0%}: {helm.backoff.cause}')
        if self.mode not in UNSTEERED and helm.guard.room < -helm.tuning.length / 20:
            found.append(f'the hull is {-helm.guard.room:.1f} m outside the channel')
        if self.mode is Mode.ARRIVED and state and pose:
            off = math.dist(state.pose[:2], pose[:2])
            if off > helm.tuning.length / 20:
                found.append(f'the weather keeps the ship {off:.2f} m from the pose')
        return [each for each in found if each]

    def figures(self) -> dict[str, str]:
        """Return what the controller has measured of its sensors, by name and unit."""
        observer, quality = self._observer, self._observer.quality
        in_use = 'whole' if observer.imu.uses_accelerometers else 'gyro'
        in_use = in_use if observer.imu.uses_gyro else 'dropped'
        return {
            'pose_age_s': f'{self._time - observer.time:.3f}',
            'pose_latency_s': f'{self._supervisor.latency:.3f}',
            'pose_rate_hz': f'{1 / quality.interval if quality.interval else 0:.1f}',
            'pose_noise_m': f'{quality.place_noise:.4f}',
            'imu': in_use if observer.has_imu(self._time) else 'silent',
            'gain_share': f'{self._helm.backoff.share:.2f}',
        }

    def hindrances(self) -> list[str]:
        """Return all that keeps an armed ship from making way."""
        supervisor, course, time = self._supervisor, self._course, self._time
        lacks_path = not course.is_near and (not course.has_path or supervisor.lacks_path(time))
        found = {
            'the stop is latched': supervisor.stopped,
            f'a fault is latched ({supervisor.fault})': supervisor.fault,
            self._pose_trouble() or 'no recent pose': not self.knows_pose,
            'it is at the goal': supervisor.arrived,
            'no recent path': lacks_path and not supervisor.arrived,
            'no recent ice': supervisor.lacks_ice(time),
        }
        return [words for words, applies in found.items() if applies]

    def configure(self, settings: Settings) -> None:
        """Change the settings under way, without a bump in the thrust."""
        self._helm.configure(settings)
        self._observer.configure(settings)
        self._settings, self._supervisor.settings = settings, settings.control

    def arm(self) -> str | None:
        """Let the ship move, also after `hold`. Returns the reason if that is refused."""
        supervisor = self._supervisor
        if supervisor.stopped:
            return 'the stop is latched; reset it first'
        if supervisor.fault:
            return f'a fault is latched ({supervisor.fault}); reset it first'
        if not supervisor.armed:
            self._helm.check.reset()
        supervisor.armed, supervisor.holding, supervisor.disarmed_by = True, False, ''
        return None

    def hold(self) -> None:
        """Brake and hold station until armed again."""
        self._supervisor.holding = True

    def stop(self) -> None:
        """Cut the thrust, until `reset` and `arm`."""
        self._supervisor.stopped, self._is_braking = True, False
        self._supervisor.disarm()

    def reset(self) -> None:
        """Release the stop and any fault. The ship stays disarmed."""
        self._supervisor.stopped, self._supervisor.fault = False, None

    def go_to(self, pose: Pose) -> None:
        """Follow the paths to come as far as a pose, take its heading, and hold it."""
        if not math.isfinite(sum(pose)):
            raise InputError(f'go_to: should be a finite pose, not {tuple(pose)}')
        self._course.go_to(Pose(*pose), self._helm.tuning)
        self._supervisor.arrived = False

    def take_pose(self, stamp: float, pose: Pose) -> str | None:
        """Take a measured pose."""
        fault = self._stamp_fault(stamp) or self._observer.take_pose(stamp, pose)
        return self._reject('pose', fault) if fault else None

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
        fault = self._stamp_fault(stamp) or self._observer.take_imu(stamp, reading)
        return self._reject('imu', fault) if fault else None

    def take_manual(self, stamp: float, forces: Sequence[float]) -> str | None:
        """Give these forces while armed. When such commands cease, the ship is disarmed."""
        count = len(self._helm.command)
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
        if fault := fault_in(trajectory, self._helm.tuning.length):
            return self._reject('path', fault)
        stamp = float(trajectory.times[0]) if stamp is None else stamp
        if fault := self._stamp_fault(stamp, self._supervisor.path_stamp):
            return self._reject('path', fault)
        self._supervisor.path_stamp = stamp
        self._course.follow(trajectory, self._helm.tuning)
        return None

    def drop_trajectory(self) -> None:
        """Brake and hold station until another trajectory comes."""
        self._course.follow(None, self._helm.tuning)

    def step(self, time: float) -> list[float]:
        """Return the forces of a command in newtons. Time going back forgets all inputs."""
        helm, observer, supervisor = self._helm, self._observer, self._supervisor
        if not math.isfinite(time):
            helm.cut()
            return helm.command
        if time < self._time or (self._time == -math.inf and self._has_input_after(time)):
            self._forget_inputs()
        dt, self._time = min(time - self._time, self._settings.control.pose_timeout), time
        motion = observer.motion(time)
        supervisor.hear_pose(time, observer.time)
        if observer.trouble and supervisor.armed:
            self._latch(observer.trouble)
        if observer.settled and self.knows_pose and not supervisor.arrived:
            supervisor.arrived = self._course.has_arrived(motion, helm.tuning)
        was_steered = self.mode not in UNSTEERED
        self.mode = supervisor.mode(
            time,
            has_velocity=observer.settled,
            has_path=self._course.has_path,
            is_near=self._course.is_near,
        )
        if self.mode in UNSTEERED:
            self._run_down(time, motion, was_steered)
        elif self.mode is Mode.MANUAL:
            self._course.drift()
            helm.check.pause()
            helm.give(self._manual)
        else:
            self._steer(time, motion, dt)
        observer.believes_jumps = self.mode in UNSTEERED and not self._is_braking
        observer.believes_jumps &= not (supervisor.armed and supervisor.has_sailed)
        helm.close_step(time)
        return list(helm.command)

    def ponder(self) -> None:
        """Do ahead of the next step what would delay its thrust. Optional."""
        self._helm.check.ponder()

    def _steer(self, time: float, motion: Motion, dt: float) -> None:
        helm, under_way, self._is_braking = self._helm, self.mode is Mode.TRACKING, False
        if under_way:
            wanted = self._course.sail(time, motion, dt, helm.tuning)
        else:
            wanted = self._course.wait(motion, helm.tuning)
        helm.steer(time, wanted, motion, under_way=under_way)
        if helm.check.verdict:
            self._latch(helm.check.verdict)
            self.mode = Mode.FAULT
            helm.cut()
        elif helm.guard.braking and under_way:
            self.mode = Mode.WALL_AHEAD

    def _run_down(self, time: float, motion: Motion, was_steered: bool) -> None:
        """Brake a ship that has lost only its pose, for a bounded time. Else cut the thrust."""
        helm, supervisor = self._helm, self._supervisor
        self._course.drift()
        if was_steered:
            is_blind = self.mode in (Mode.POSE_STALE, Mode.FAULT) and self._observer.settled
            self._is_braking = is_blind and supervisor.may_reckon and not helm.check.is_alarmed
        speed = math.hypot(motion[3], motion[4] * bool(helm.tuning.limits[1]))
        self._is_braking &= (
            time - self._observer.time < self._settings.control.reckoning_time
            and speed + abs(motion[5]) * helm.tuning.length / 4 > helm.tuning.creep / 2
        )
        if self._is_braking:
            helm.steer(time, ZERO, motion, under_way=False, blind=True)
        else:
            helm.cut()

    def _latch(self, cause: str) -> None:
        self._supervisor.fault = cause
        self._supervisor.disarm()

    def _pose_trouble(self) -> str | None:
        supervisor, control = self._supervisor, self._settings.control
        is_heard = self._time - supervisor.pose_heard <= control.long_dropout
        if is_heard and supervisor.latency > control.max_latency:
            return f'poses come {supervisor.latency:.2f} s late, over control.max_latency'
        return self._observer.trouble

    def _stamp_fault(self, stamp: float, previous: float = -math.inf) -> str | None:
        if not math.isfinite(stamp):
            return 'its stamp is not a finite number'
        if stamp > self._time + self._settings.control.clock_tolerance > -math.inf:
            return 'its stamp is in the future; are the clocks synchronised?'
        return 'its stamp is out of order' if stamp < previous else None

    def _has_input_after(self, time: float) -> bool:
        supervisor = self._supervisor
        latest = max(self._observer.latest_stamp, supervisor.path_stamp, supervisor.ice_stamp)
        return latest > time + self._settings.control.clock_tolerance

    def _reject(self, source: str, reason: str) -> str:
        self.rejected[source] += 1
        return reason

    def _forget_inputs(self) -> None:
        self._observer.reset()
        self._supervisor.forget_inputs()
        self._helm.check.reset()
        self._is_braking = False
        self.drop_trajectory()
