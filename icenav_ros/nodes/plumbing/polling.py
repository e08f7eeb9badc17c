"""A node that runs its own loop and reads its inputs when it wants them.

rclpy's executor rebuilds its wait set in Python for every message, which at 50 Hz costs more than
the control law does. Here messages stay in the middleware until they are taken, in the order that
the node chooses, and the executor runs only when a service is called.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from icenav_ros.world.messages import read_time

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def best_effort(depth: int) -> QoSProfile:
    """Return the QoS of a subscription that matches reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class _NeverExecuted(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class Inbox:
    """A subscription that is read by iterating over it."""

    def __init__(self, subscription: Subscription) -> None:
        subscription.callback_group = _NeverExecuted()
        self.subscription = subscription

    def __iter__(self) -> Iterator[Any]:
        """Take what has arrived, oldest first, but never more than the queue holds."""
        subscription = self.subscription
        for _ in range(subscription.qos_profile.depth):
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            yield taken[0]

    def latest(self) -> Any:
        """Take everything, and return the newest message or None."""
        messages = list(self)
        return messages[-1] if messages else None


class PollingNode(Node):
    """`process.main` calls `step` until `finish` has been called, and then `close`."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.exit_code: int | None = None
        self._services_executor = SingleThreadedExecutor()
        self._services_executor.add_node(self)
        # With use_sim_time, rclpy has subscribed to /clock, and that is the only subscription yet.
        self.clock_inbox = next(map(Inbox, self.subscriptions), None)
        self._simulated_time = 0.0

    def step(self) -> None:
        """Do a little work. This default runs one timer or callback, as `rclpy.spin_once` does."""
        self.now()
        self._services_executor.spin_once(timeout_sec=0.1)

    def finish(self, exit_code: int = 0) -> None:
        """End the process after this step."""
        if self.exit_code is None:
            self.exit_code = exit_code

    def close(self) -> None:
        """Say any last words, while DDS still works."""

    def inbox(self, kind: type, topic: str, qos: QoSProfile | int, *, raw: bool = False) -> Inbox:
        """Subscribe. With `raw`, the messages stay serialised."""
        return Inbox(self.create_subscription(kind, topic, lambda _: None, qos, raw=raw))

    def now(self) -> float:
        """Return the time in seconds: on /clock with use_sim_time, and otherwise on the wall."""
        if self.clock_inbox is None:
            return float(self.get_clock().now().nanoseconds / 1_000_000_000)
        for message in self.clock_inbox:
            self._simulated_time = read_time(message.clock)
        return self._simulated_time

    def wait(self, inboxes: Sequence[Inbox], timeout: float) -> bool:
        """Sleep for at most `timeout` s, answering services. Return whether an inbox woke it."""
        services = list(self.services)
        wait_set = rclpy_implementation.WaitSet(
            len(inboxes), 0, 0, 0, len(services), 0, self.context.handle
        )
        for inbox in inboxes:
            wait_set.add_subscription(inbox.subscription.handle)
        for service in services:
            wait_set.add_service(service.handle)
        wait_set.wait(max(0, int(timeout * 1e9)))
        if wait_set.get_ready_entities('service'):
            # The executor's first turn may only finish its last round.
            for _ in range(2):
                self._services_executor.spin_once(timeout_sec=0)
        return bool(wait_set.get_ready_entities('subscription'))
