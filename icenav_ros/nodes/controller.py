"""The controller node: pose, IMU and path in; thrust and odometry out."""

import math
import time
from array import array
from collections.abc import Callable, Mapping
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64, String
from std_srvs.srv import Trigger

from icenav_ros.control.autopilot import Autopilot
from icenav_ros.control.supervisor import Mode
from icenav_ros.msg import IceField, ThrusterCommand
from icenav_ros.nodes.plumbing.health import ERROR, OK, WARN, Status
from icenav_ros.nodes.plumbing.parameters import declare_sources, option
from icenav_ros.nodes.plumbing.polling import LATCHED, Inbox, best_effort
from icenav_ros.nodes.plumbing.stack import IDLE_WAIT, StackNode
from icenav_ros.nodes.plumbing.transforms import ShipTransform
from icenav_ros.nodes.plumbing.writing import header, odometry_message
from icenav_ros.world.errors import InputError
from icenav_ros.world.messages import (
    MAP_FRAME,
    SHIP_FRAME,
    check_frame,
    parse_path,
    peek_time,
    read_pose,
)
from icenav_ros.world.settings import Settings
from icenav_ros.world.sources import SourceReader

_SENSOR_DEPTH = 10
_EARLY = 0.1  # share of a period by which /clock may fall short of the next step


class ControllerNode(StackNode):
    """Steps the autopilot at `control.rate`, on the wall clock or on /clock."""

    live_sections = ('control',)

    def __init__(self) -> None:
        super().__init__('controller')
        armed = option(self, 'armed', False, 'Whether the ship may move without a call to `arm`.')
        sources = declare_sources(self)
        field = self.obtain_field()
        self._reader = SourceReader(sources)
        self.latch('sources', sources.model_dump())
        self._channel = field.channel
        self._autopilot = Autopilot(field.channel, field.goal, self.settings, armed=armed)
        self._period = 1 / self.settings.control.rate
        self._stepped = self._measured = -math.inf  # s, of the last step and the last pose
        self._deadline = time.monotonic()
        self._mode: Mode | None = None
        self._connect()
        self._goal_out.publish(Float64(data=float(field.goal)))
        self.start()

    def step(self) -> None:
        """Wait for the next period, then steer."""
        if self._await_period():
            self._stepped = self.time
            self._read(self._poses, 'pose', self._take_pose)
            self._read(self._imus, 'imu', self._take_imu)
            self._read(self._ice, 'ice', lambda data: self._autopilot.take_ice(peek_time(data)))
            self._command(self._autopilot.step(self.time))
            # All that can wait comes after the thrust has left.
            self._publish_state()
            self._read(self._paths, 'path', self._take_path)
            self._read(self._goals, 'goal_pose', self._take_goal)
        self._report()

    def close(self) -> None:
        """Leave the thrusters at zero."""
        self._command([0.0] * len(self._thrust.names))

    def configure(self, settings: Settings, options: Mapping[str, Any]) -> None:
        """Retune under way."""
        self._autopilot.configure(settings)

    def forget(self) -> None:
        """Start again on the new clock, before any input on it is judged against the old one."""
        self._autopilot.step(self.time)
        self._reader.forget()
        self._stepped = self._measured = -math.inf

    def _connect(self) -> None:
        self._thrust = ThrusterCommand(names=self.settings.vessel.command_names())
        self._odometry = Odometry()
        self._thrust_out = self.create_publisher(ThrusterCommand, 'thrust', 10)
        self._odometry_out = self.create_publisher(Odometry, 'odom', 10)
        self._goal_out = self.create_publisher(Float64, 'goal', LATCHED)
        self._mode_out = self.create_publisher(String, 'mode', LATCHED)
        self._transform = ShipTransform(self)
        autopilot = self._autopilot
        self._offer('arm', autopilot.arm, 'armed')
        self._offer('hold', autopilot.hold, 'holding station until armed again')
        self._offer('stop', autopilot.stop, 'stopped until reset and armed')
        self._offer('reset', autopilot.reset, 'the stop is released')
        self._paths = self.inbox(Path, 'path', 2, raw=True)
        self._ice = self.inbox(IceField, 'ice', 2, raw=True)
        self._goals = self.inbox(PoseStamped, 'goal_pose', 1)
        self._imus = self.inbox(Imu, 'imu', best_effort(_SENSOR_DEPTH))
        self._poses = self.inbox(PoseStamped, 'pose', best_effort(_SENSOR_DEPTH))

    def _offer(self, name: str, action: Callable[[], str | None], done: str) -> None:
        def answer(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            refusal = action()
            response.success, response.message = refusal is None, refusal or done
            return response

        self.create_service(Trigger, name, answer)

    def _await_period(self) -> bool:
        if self.clock_inbox:
            self.wait([self.clock_inbox], IDLE_WAIT)
            self.tick()
            return self.time > 0 and self.time - self._stepped >= (1 - _EARLY) * self._period
        self.wait([], min(self._deadline - time.monotonic(), IDLE_WAIT))
        self.tick()
        if (now := time.monotonic()) < self._deadline:
            return False
        # After a hold-up, the missed steps are dropped rather than run in a burst.
        self._deadline = max(self._deadline + self._period, now + self._period / 2)
        return True

    def _read(self, inbox: Inbox, topic: str, take: Callable[[Any], str | None]) -> None:
        for message in inbox:
            with self.health.rejecting(topic):
                if reason := take(message):
                    raise InputError(reason)

    def _take_pose(self, message: PoseStamped) -> str | None:
        if (sighting := self._reader.pose(message, self.time)) is None:
            return None
        measured = sighting.time
        reason = self._autopilot.take_pose(measured, sighting.pose)
        if reason is None:
            self._measured = measured
        return reason

    def _take_imu(self, message: Imu) -> str | None:
        reading = self._reader.imu(message, self.time)
        return self._autopilot.take_imu(*reading) if reading else None

    def _take_path(self, serialised: bytes) -> str | None:
        trajectory = parse_path(serialised)
        if not len(trajectory):
            self._autopilot.drop_trajectory()
            return 'it is empty, so the ship holds station'
        return self._autopilot.take_trajectory(trajectory, peek_time(serialised))

    def _take_goal(self, message: PoseStamped) -> str | None:
        check_frame(message, MAP_FRAME)
        x, y, _ = read_pose(message.pose)
        station = self._channel.station(x, y)
        if not 0 <= station <= self._channel.length:
            return f'it is {station:.4g} m along a channel {self._channel.length:.4g} m long'
        self._autopilot.goal = station
        self._goal_out.publish(Float64(data=station))
        self.get_logger().info(f'the goal line is now {station:.2f} m along the channel')
        return None

    def _command(self, forces: list[float]) -> None:
        self._thrust.header = header(max(self.time, 0.0), SHIP_FRAME)
        self._thrust.forces = array('d', forces)
        self._thrust_out.publish(self._thrust)

    def _publish_state(self) -> None:
        state = self._autopilot.state
        # Without poses the estimate is dead reckoning, which nothing should plan from.
        if state is not None and self.time - self._measured <= self.settings.control.pose_timeout:
            self._odometry_out.publish(odometry_message(state, self._odometry))
            self._transform.publish(state)

    def _report(self) -> None:
        autopilot, mode = self._autopilot, self._autopilot.mode
        if mode is not self._mode:
            self._mode_out.publish(String(data=mode.value))
            if mode.is_fault and self._mode in (Mode.TRACKING, Mode.HOLDING, Mode.ARRIVED):
                self.get_logger().warning(mode.description, throttle_duration_sec=1)
            else:
                self.get_logger().info(mode.description, throttle_duration_sec=0.1)
            self._mode = mode
        is_idle = mode in (Mode.STOPPED, Mode.DISARMED)
        status = Status(ERROR if mode.is_fault else WARN if is_idle else OK, autopilot.status)
        if self.health.is_due(status):
            values = {
                'mode': mode.value,
                'goal_m': f'{autopilot.goal:.2f}',
                'tracking_error_m': f'{autopilot.tracking_error:.3f}',
            }
            self.health.report(self.time, status, values)
