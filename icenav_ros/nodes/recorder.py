"""The recorder node: every topic of its namespace into a bag that survives a crash."""

import importlib
import re
import time
from collections.abc import Collection, Iterable, Iterator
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

from icenav_ros.bags.storage.log_times import LogTimes
from icenav_ros.bags.storage.reader import Record
from icenav_ros.bags.storage.topics import Topic, installed_definition
from icenav_ros.bags.storage.writer import BagWriter
from icenav_ros.nodes.plumbing.parameters import option
from icenav_ros.nodes.plumbing.polling import PolledSubscription, PollingNode
from icenav_ros.world.errors import InputError

_POLL_PERIOD = 0.1  # s on the wall, like the next
_FLUSH_PERIOD = 0.4
_DEPTH, _IMAGE_DEPTH = 2000, 30
_SHARED = ('/clock', '/diagnostics', '/tf', '/tf_static', '/rosout')
_LEFT_OUT = re.compile(r'/(parameter_events|viewer/\w+|_action/\w+)$')
# These are latched. They are logged again now and then, for a player that starts in the middle.
_REPEATED = re.compile(
    r'(?<!ground_truth)/(field|rig|goal|destination|task|mode|sources|settings/\w+)$'
)
_REPEAT_PERIOD = 2_000_000_000  # ns of the run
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
        self._inboxes: dict[str, PolledSubscription] = {}
        self._refused: set[str] = set()
        self._flushed = 0.0
        self._clock_topic = self.clock_inbox.subscription.topic_name if self.clock_inbox else None
        self._log_times = LogTimes(self._clock_topic)
        self._has_clock = not self._clock_topic
        self._latched: dict[str, bytes] = {}
        self._repeated = 0  # ns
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
            self._has_clock = True
            self._collect()
            self._write(self._log_times.rest())
        self._writer.close()

    def _collect(self) -> None:
        polled, taken = time.time_ns(), {}
        for topic in sorted(self._inboxes, key=lambda topic: topic != self._clock_topic):
            # Until the run's clock starts, the rest wait in their queues, which are bounded.
            if self._has_clock or topic == self._clock_topic:
                taken[topic] = list(_take_all(self._inboxes[topic]))
                self._has_clock |= bool(taken[topic])
        if self._has_clock:
            self._write(self._log_times.take(polled, time.time_ns(), taken))
        else:
            self.get_logger().info('waiting for /clock, with which recording begins', once=True)

    def _write(self, records: Iterable[Record]) -> None:
        for topic, logged, data in records:
            if logged - self._repeated >= _REPEAT_PERIOD:
                self._repeated = logged
                for name, last in self._latched.items():
                    self._writer.write(name, logged, last)
            self._writer.write(topic, logged, data)
            durability = self._inboxes[topic].subscription.qos_profile.durability
            if durability == DurabilityPolicy.TRANSIENT_LOCAL and _REPEATED.search(topic):
                self._latched[topic] = data

    def _discover(self) -> None:
        offered = dict(self.get_topic_names_and_types())
        heard = self._topics_heard_by_the_stack()
        prefix = self.get_namespace().rstrip('/') + '/'
        for topic in sorted(offered.keys() - self._inboxes.keys() - self._refused):
            is_own = topic.startswith(prefix) and not _is_one_transport_of_many(topic, offered)
            is_wanted = is_own or topic in heard or topic in _SHARED
            if is_wanted and not _LEFT_OUT.search(topic):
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


def _take_all(inbox: PolledSubscription) -> Iterator[tuple[int, bytes]]:
    """Yield each waiting message with the time at which it was sent, on its sender's wall clock."""
    subscription = inbox.subscription
    for _ in range(subscription.qos_profile.depth):
        if (taken := subscription.handle.take_message(subscription.msg_type, True)) is None:
            return
        yield taken[1].get('source_timestamp') or time.time_ns(), taken[0]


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
