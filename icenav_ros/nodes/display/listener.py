"""Keeps a `Situation` up to date from the topics of a namespace, whoever publishes them."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry, Path
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64, String

from icenav_ros.control.events import Mode
from icenav_ros.msg import Forecast, IceField, ThrusterCommand
from icenav_ros.nodes.plumbing.polling import LATCHED, PolledSubscription, PollingNode, best_effort
from icenav_ros.viewing.situation import Expectation, Situation
from icenav_ros.world.cameras.model import Camera
from icenav_ros.world.cameras.rig_file import rig_from_document
from icenav_ros.world.errors import InputError
from icenav_ros.world.maps.field_file import field_from_document
from icenav_ros.world.messages import (
    MAP_FRAME,
    check_frame,
    parse_path,
    peek_time,
    read_ice,
    read_odometry,
    read_pose,
    read_time,
)
from icenav_ros.world.set_point import read_task
from icenav_ros.world.settings.files import settings_from_document

_NODES = ('controller', 'planner', 'perception', 'simulator')


class Listener:
    """Reads only the newest message of each topic, and the large ones only while watched."""

    def __init__(self, node: PollingNode) -> None:
        self.situation = Situation()
        self.cameras: list[Camera] = []
        self._node, self._texts = node, dict[str, str]()
        self._prefix = node.get_namespace().rstrip('/') + '/'
        self._reports = node.inbox(DiagnosticArray, '/diagnostics', 50)
        self._always = [
            self._open(String, 'field', LATCHED, self._take_field),
            self._open(String, 'settings/planner', LATCHED, self._take_settings),
            self._open(String, 'settings/controller', LATCHED, self._take_settings),
            self._open(String, 'rig', LATCHED, self._take_rig),
            self._open(String, 'mode', LATCHED, self._take_mode),
            self._open(Float64, 'goal', LATCHED, self._take_goal),
            self._open(PoseArray, 'destination', LATCHED, self._take_destination),
            self._open(String, 'task', LATCHED, self._take_task),
            self._open(Odometry, 'odom', best_effort(1), self._take_odometry),
        ]
        # These wait in the middleware, so that a viewer who comes during a pause sees them.
        self._kept = [
            self._open(IceField, 'ice', 1, self._take_ice),
            self._open(Path, 'path', 1, self._take_path),
            self._open(Path, 'recorded/path', 1, self._take_path),
        ]
        self._costly: list[tuple[str, PolledSubscription, Callable[[str, Any], None]]] = []

    def listen(self, *, is_watched: bool) -> None:
        """Take what has come. A message that makes no sense is told of, and left out."""
        self._subscribe_to_costly(is_watched)
        for topic, inbox, take in self._always + (self._kept + self._costly) * is_watched:
            is_early = topic == 'task' and not self.situation.field  # in whose channel it lies
            if not is_early and (data := inbox.latest()) is not None:
                try:
                    kind = inbox.subscription.msg_type
                    take(topic, data if kind is Path else deserialize_message(data, kind))
                except InputError as error:
                    self._node.get_logger().warning(
                        f'{topic} is not shown: {error}', throttle_duration_sec=10
                    )
        for array in self._reports:
            self._take_reports(array)

    def _open(
        self, kind: type, topic: str, qos: QoSProfile | int, take: Callable[[str, Any], None]
    ) -> tuple[str, PolledSubscription, Callable[[str, Any], None]]:
        return topic, self._node.inbox(kind, topic, qos, raw=True), take

    def _subscribe_to_costly(self, is_watched: bool) -> None:
        """The planner works out a forecast for any subscriber, and thrust comes at 50 Hz."""
        if is_watched and not self._costly:
            self._costly = [
                self._open(Forecast, 'forecast', 1, self._take_forecast),
                self._open(ThrusterCommand, 'thrust', best_effort(1), self._take_thrust),
            ]
        while self._costly and not is_watched:
            self._node.destroy_subscription(self._costly.pop()[1].subscription)

    def _new_document(self, topic: str, message: String) -> Any:
        """Return a topic's JSON, or None if it is as it was: bags repeat latched topics."""
        if self._texts.get(topic) == message.data:
            return None
        self._texts[topic] = message.data
        try:
            return json.loads(message.data)
        except (ValueError, RecursionError) as error:
            raise InputError(f'not JSON: {error}') from error

    def _take_field(self, topic: str, message: String) -> None:
        if (document := self._new_document(topic, message)) is not None:
            self.situation.field = field_from_document(document, source=topic)

    def _take_settings(self, topic: str, message: String) -> None:
        if (document := self._new_document(topic, message)) is not None:
            self.situation.settings = settings_from_document(document, source=topic)

    def _take_rig(self, topic: str, message: String) -> None:
        if (document := self._new_document(topic, message)) is not None:
            self.cameras = rig_from_document(document, source=topic)

    def _take_mode(self, _: str, message: String) -> None:
        self.situation.mode = message.data
        if message.data == Mode.TRACKING:
            self.situation.set_point = None

    def _take_task(self, _: str, message: String) -> None:
        if field := self.situation.field:
            set_point, outcome, _ = read_task(message.data, field.channel)
            is_past = outcome and self.situation.mode == Mode.TRACKING
            self.situation.set_point = None if is_past else set_point

    def _take_goal(self, _: str, message: Float64) -> None:
        self.situation.goal = _finite(message.data).item()

    def _take_destination(self, _: str, message: PoseArray) -> None:
        self.situation.target = next(map(read_pose, message.poses), None)

    def _take_odometry(self, _: str, message: Odometry) -> None:
        self.situation.take_state(read_odometry(message))

    def _take_ice(self, _: str, message: IceField) -> None:
        check_frame(message, MAP_FRAME)
        self.situation.ice = read_ice(message)

    def _take_path(self, topic: str, data: bytes) -> None:
        self.situation.paths[topic] = peek_time(data), parse_path(data)

    def _take_thrust(self, _: str, message: ThrusterCommand) -> None:
        self.situation.forces = _finite(message.forces).tolist()

    def _take_forecast(self, _: str, message: Forecast) -> None:
        sound = [floe for floe in message.floes if len(floe.x) == len(floe.y) >= 3]
        self.situation.expectation = Expectation(
            _finite([(point.x, point.y) for point in message.contacts]),
            [_finite([floe.x, floe.y]).T for floe in sound],
            _finite([(shift.x, shift.y) for shift in message.shifts]),
        )

    def _take_reports(self, array: DiagnosticArray) -> None:
        for line in array.status:
            if (name := line.name.removeprefix(self._prefix)) in _NODES:
                values = {entry.key: entry.value for entry in line.values}
                stamp = read_time(array.header.stamp)
                self.situation.take_report(name, stamp, line.level[0], line.message, values)


def _finite(values: Any) -> np.ndarray:
    if not np.isfinite(numbers := np.array(values, dtype=float)).all():
        raise InputError('a number is not finite')
    return numbers
