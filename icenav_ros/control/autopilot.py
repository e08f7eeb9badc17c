"""The whole controller: measurements and a trajectory in, safe thrust out."""

import math
from collections import Counter

from icenav_ros.control.allocation import Allocator, Vector
from icenav_ros.control.dp import DpLaw
from icenav_ros.control.goal import GoalLine
from icenav_ros.control.guidance import Motion, PathFollower, StationKeeper
from icenav_ros.control.legs import fault_in, split_into_legs
from icenav_ros.control.observer import Observer
from icenav_ros.control.supervisor import UNPOWERED, Mode, Supervisor
from icenav_ros.control.tuning import Tuning
from icenav_ros.control.walls import WallGuard
from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import InputError
from icenav_ros.world.pose import Pose, ShipState
from icenav_ros.world.settings import Settings
from icenav_ros.world.trajectory import Trajectory

# In ship lengths: a path that ends this near the goal is carried on across it, and the ship
# has arrived once it seems this far past, so that it truly is.
_NEAR_GOAL, _PAST_GOAL = 0.1, 0.01


class Autopilot:
    """Observer, guidance, DP law, allocation and fail-safes, on the caller's clock.

    Each `take_` method returns None, or the reason why its input was rejected.
    """

    def __init__(
        self, channel: Channel, goal: float, settings: Settings, *, armed: bool = True
    ) -> None:
        self.mode = Mode.POSE_STALE if armed else Mode.DISARMED
        self.rejected: Counter[str] = Counter()  # by input: pose, imu, path, ice
        self._channel, self._settings = channel, settings
        self._observer = Observer(settings, self._thrust)
        self._supervisor = Supervisor(settings.control, armed=armed)
        self._time = -math.inf
        self._trajectory: Trajectory | None = None
        self._follower: PathFollower | None = None
        self._keeper: StationKeeper | None = None
        self._build(settings)
        self.goal = goal

    @property
    def goal(self) -> float:
        """The station of the goal line. Moving it on sets off a ship that had arrived."""
        return self._goal

    @goal.setter
    def goal(self, station: float) -> None:
        if not math.isfinite(station):
            raise InputError(f'goal: should be a finite station, not {station}')
        self._goal = station
        self._finish = GoalLine(self._channel, station + _PAST_GOAL * self._tuning.length)
        self._supervisor.arrived = False
        self._follow(self._trajectory)

    @property
    def state(self) -> ShipState | None:
        """The estimate at the last step or pose, whichever is later. None before any pose."""
        return self._observer.state(self._time)

    @property
    def tracking_error(self) -> float:
        """The estimated distance from the path in metres, while one is being followed."""
        return abs(self._follower.cross_track) if self._follower and not self._keeper else 0.0

    def configure(self, settings: Settings) -> None:
        """Change the settings under way, without a bump in the thrust."""
        law = self._law
        self._build(settings)
        self._law.take_over(law)
        self._observer.configure(settings)
        self._settings, self._supervisor.settings = settings, settings.control

    def arm(self) -> str | None:
        """Let the ship move, also after `hold`. Returns the reason if that is refused."""
        if self._supervisor.stopped:
            return 'the stop is latched; reset it first'
        self._supervisor.armed, self._supervisor.holding = True, False
        return None

    def hold(self) -> None:
        """Brake and hold station until armed again."""
        self._supervisor.holding = True

    def stop(self) -> None:
        """Cut the thrust, until `reset` and `arm`."""
        self._supervisor.stopped, self._supervisor.armed = True, False

    def reset(self) -> None:
        """Release the stop. The ship stays disarmed."""
        self._supervisor.stopped = False

    def take_pose(self, stamp: float, pose: Pose) -> str | None:
        """Take a measured pose."""
        if fault := self._stamp_fault(stamp) or self._observer.take_pose(stamp, pose):
            return self._reject('pose', fault)
        self._supervisor.pose_stamp = stamp
        return None

    def take_imu(self, stamp: float, yaw_rate: float, ahead: float, port: float) -> str | None:
        """Take a yaw rate, and the accelerations ahead and to port."""
        fault = self._stamp_fault(stamp) or self._observer.take_imu(stamp, yaw_rate, ahead, port)
        return self._reject('imu', fault) if fault else None

    def take_ice(self, stamp: float) -> str | None:
        """Note that the ice was seen at `stamp`."""
        if fault := self._stamp_fault(stamp, self._supervisor.ice_stamp):
            return self._reject('ice', fault)
        self._supervisor.ice_stamp = stamp
        return None

    def take_trajectory(self, trajectory: Trajectory, stamp: float | None = None) -> str | None:
        """Follow a trajectory planned at `stamp`, by default its first time."""
        if fault := fault_in(trajectory, self._tuning.length):
            return self._reject('path', fault)
        stamp = float(trajectory.times[0]) if stamp is None else stamp
        if fault := self._stamp_fault(stamp, self._supervisor.path_stamp):
            return self._reject('path', fault)
        self._supervisor.path_stamp = stamp
        self._follow(trajectory)
        return None

    def drop_trajectory(self) -> None:
        """Brake and hold station until another trajectory comes."""
        self._follow(None)

    def step(self, time: float) -> list[float]:
        """Return the force of each thruster in newtons. Time going back forgets all inputs."""
        if time == -math.inf or not time < math.inf:
            return [0.0] * self._thruster_count
        if time < self._time or (self._time == -math.inf and self._has_input_after(time)):
            self._forget_inputs()
        dt, self._time = time - self._time, time
        observer, supervisor = self._observer, self._supervisor
        motion = observer.motion(time)
        if observer.settled and not supervisor.arrived:
            supervisor.arrived = self._finish.is_behind(motion[0], motion[1])
        was_unpowered = self.mode in UNPOWERED
        self.mode = supervisor.mode(
            time, has_velocity=observer.settled, has_path=self._follower is not None
        )
        if self.mode in UNPOWERED:
            self._keeper = None
            return [0.0] * self._thruster_count
        if was_unpowered or dt > self._settings.control.pose_timeout:
            self._law.engage(motion[3:])
            dt = 1 / self._settings.control.rate
        return self._steer(time, motion, dt)

    def _steer(self, time: float, motion: Motion, dt: float) -> list[float]:
        if self.mode is Mode.TRACKING and self._follower:
            self._keeper = None
            wanted = self._follower.velocity(time, motion, self._tuning)
        else:
            self._keeper = self._keeper or StationKeeper()
            wanted = self._keeper.velocity(motion, self._tuning)
        wanted = self._guard.limit(wanted, motion)
        if self._guard.braking and self.mode is Mode.TRACKING:
            self.mode = Mode.WALL_AHEAD
        return self._law.step(wanted, motion[3:], dt)

    def _thrust(self) -> Vector:
        return (0.0, 0.0, 0.0) if self.mode in UNPOWERED else self._law.thrust

    def _build(self, settings: Settings) -> None:
        allocator = Allocator(settings.vessel)
        self._thruster_count = len(settings.vessel.thruster_names)
        self._tuning = Tuning.derive(settings, allocator.capacity)
        self._guard = WallGuard(self._channel, settings, self._tuning)
        self._law = DpLaw(settings, self._tuning, allocator)

    def _follow(self, trajectory: Trajectory | None) -> None:
        self._trajectory, self._follower = trajectory, None
        if trajectory is not None:
            end = self._channel.station(*trajectory.poses[-1, :2].tolist())
            runs_out = end >= self._goal - _NEAR_GOAL * self._tuning.length
            if legs := split_into_legs(trajectory, self._tuning, runs_out=runs_out):
                self._follower = PathFollower(legs)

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
        self._follow(None)
