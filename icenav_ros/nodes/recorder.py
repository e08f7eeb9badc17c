"""The recorder node: every topic of its namespace into a bag that survives a crash."""

import importlib
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from rclpy.node import NodeNameNonExistentError
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)

from icenav_ros.bags.storage.topics import Topic, installed_definition
from icenav_ros.bags.storage.writer import BagWriter
from icenav_ros.nodes.plumbing.parameters import option
from icenav_ros.nodes.plumbing.polling import Inbox, PollingNode
from icenav_ros.world.errors import InputError

_POLL_PERIOD = 0.1  # s on the wall, like the next
_FLUSH_PERIOD = 0.4
_DEPTH, _IMAGE_DEPTH = 2000, 30
_SHARED = ('/clock', '/diagnostics', '/tf', '/tf_static', '/rosout')
_LEFT_OUT = ('parameter_events', 'camera_view')  # the second repeats a camera's frames
_LISTENERS = ('perception', 'planner', 'controller')


def message_class(type_name: str) -> type:
    """Return the class of a type such as 'nav_msgs/msg/Path'."""
    *module, name = type_name.split('/')
    if module[1:] == ['msg']:
        with suppress(ImportError, AttributeError, ValueError):
            return getattr(importlib.import_module('.'.join(module)), name)
    raise InputError(f'the message type {type_name} is not installed')


class RecorderNode(PollingNode):
    """Stores messages as they came, unparsed, and looks for new topics as it goes."""

    def __init__(self) -> None:
        super().__init__('recorder')
        folder = option(self, 'folder', '', 'A new folder for the bag.')
        if not folder:
            raise InputError('parameter folder: missing')
        self._writer = BagWriter(Path(folder))
        self._inboxes: dict[str, Inbox] = {}
        self._refused: set[str] = set()
        self._flushed = 0.0
        self.get_logger().info(f'recording to {folder}')

    def step(self) -> None:
        """Take what has come, and now and then store it."""
        self.wait([], _POLL_PERIOD)
        self._collect()
        if time.monotonic() - self._flushed >= _FLUSH_PERIOD:
            self._flushed = time.monotonic()
            self._writer.flush()
            self._discover()

    def close(self) -> None:
        """Store the last messages, unless it is a failure to store that ends the node."""
        if self.exit_code is not None:
            time.sleep(2 * _POLL_PERIOD)  # for the last words of nodes that stop with this one
            self._collect()
        self._writer.close()

    def _collect(self) -> None:
        taken = [
            (received, topic, data)
            for topic, inbox in self._inboxes.items()
            for received, data in _take_all(inbox)
        ]
        for received, topic, data in sorted(taken, key=lambda each: each[0]):
            self._writer.write(topic, received, data)

    def _discover(self) -> None:
        offered = dict(self.get_topic_names_and_types())
        heard = self._topics_heard_by_the_stack()
        prefix = self.get_namespace().rstrip('/') + '/'
        for topic in sorted(offered.keys() - self._inboxes.keys() - self._refused):
            is_own = topic.startswith(prefix) and not _is_one_transport_of_many(topic, offered)
            is_wanted = is_own or topic in heard or topic in _SHARED
            if is_wanted and topic.rpartition('/')[2] not in _LEFT_OUT:
                try:
                    self._subscribe(topic)
                except InputError as error:
                    self._refused.add(topic)
                    self.get_logger().warning(f'{topic} is not recorded: {error}')

    def _topics_heard_by_the_stack(self) -> set[str]:
        """A remapped pose or camera may lie outside the namespace."""
        heard = set()
        for name in _LISTENERS:
            with suppress(NodeNameNonExistentError):
                topics = self.get_subscriber_names_and_types_by_node(name, self.get_namespace())
                heard |= {topic for topic, _ in topics}
        return heard

    def _subscribe(self, topic: str) -> None:
        offers = self.get_publishers_info_by_topic(topic)
        if not offers:
            return
        type_name, profiles = offers[0].topic_type, [offer.qos_profile for offer in offers]
        kind, definition = message_class(type_name), installed_definition(type_name)
        qos = QoSProfile(depth=_IMAGE_DEPTH if type_name.endswith('Image') else _DEPTH)
        if any(each.reliability != ReliabilityPolicy.RELIABLE for each in profiles):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if all(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in profiles):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        self._writer.add_topic(Topic(topic, type_name, definition, tuple(map(_stored, profiles))))
        self._inboxes[topic] = self.inbox(kind, topic, qos, raw=True)


def _take_all(inbox: Inbox) -> Iterator[tuple[int, bytes]]:
    """Yield each waiting message with the time at which the middleware received it."""
    subscription = inbox.subscription
    for _ in range(subscription.qos_profile.depth):
        if (taken := subscription.handle.take_message(subscription.msg_type, True)) is None:
            return
        yield taken[1].get('received_timestamp') or time.time_ns(), taken[0]


def _is_one_transport_of_many(topic: str, offered: Collection[str]) -> bool:
    """Drivers offer each picture in several codings. Only the one that is used is recorded."""
    camera, found, _ = topic.partition('/image_raw')
    return bool(found) and sum(each.startswith(camera + found) for each in offered) > 1


def _stored(qos: QoSProfile) -> Qos:
    def span(duration: Any) -> QosTime:
        return QosTime(*divmod(duration.nanoseconds, 1_000_000_000))

    return Qos(
        QosHistory(int(qos.history)),
        qos.depth,
        QosReliability(int(qos.reliability)),
        QosDurability(int(qos.durability)),
        span(qos.deadline),
        span(qos.lifespan),
        QosLiveliness(int(qos.liveliness)),
        span(qos.liveliness_lease_duration),
        qos.avoid_ros_namespace_conventions,
    )
