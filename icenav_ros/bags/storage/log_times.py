"""The time at which each message is logged, which is when `ros2 bag play` sends it again."""

from collections.abc import Iterable, Mapping, Sequence

from icenav_ros.bags.storage.reader import Record
from icenav_ros.world.messages import peek_time

_IN_FLIGHT = 100_000_000  # ns that a message may take to reach the recorder


class LogTimes:
    """Orders messages by when they were sent, and gives them the time of the run's clock.

    The time of receipt will not do: Cyclone DDS sets it only when a message is taken.
    """

    def __init__(self, clock_topic: str | None) -> None:
        """With no `clock_topic`, the run is on the wall clock."""
        self._clock_topic = clock_topic
        self._held: list[Record] = []
        self._polled = 0  # ns on the wall
        self._clock: int | None = None  # ns
        self._lost = 0  # ns by which the clock has been set back, in all

    def take(
        self, polled: int, now: int, taken: Mapping[str, Sequence[tuple[int, bytes]]]
    ) -> list[Record]:
        """Return what can be logged of each topic's (sent, data), taken from `polled` to `now`.

        What was sent after `polled` waits for the next call, so that no topic overtakes another.
        """
        # The first poll finds all that has queued since the run's clock began.
        ticks_sent = (sent for sent, _ in taken.get(self._clock_topic or '', ()))
        since = self._polled or min([now, *ticks_sent])
        for topic, messages in taken.items():
            self._held += self._on_this_wall(topic, messages, since, now)
        self._held.sort(key=lambda record: record.received)
        self._polled = polled
        if self._clock_topic and self._clock is None:
            ticks = (record for record in self._held if record.topic == self._clock_topic)
            if (first := next(ticks, None)) is None:
                return []
            self._clock = _reading(first)
        due = [record for record in self._held if record.received <= polled]
        self._held = self._held[len(due) :]
        return self._on_run_clock(due)

    def rest(self) -> list[Record]:
        """Return all that is still held."""
        held, self._held = self._held, []
        return self._on_run_clock(held)

    def _on_this_wall(
        self, topic: str, messages: Sequence[tuple[int, bytes]], since: int, now: int
    ) -> list[Record]:
        """Messages that are latched, or sent on a clock that is off, keep only their spacing."""
        newest = max((sent for sent, _ in messages), default=now)
        shift = 0 if self._polled - _IN_FLIGHT <= newest <= now else now - newest
        earliest = since - _IN_FLIGHT
        return [Record(topic, max(sent + shift, earliest), data) for sent, data in messages]

    def _on_run_clock(self, records: Iterable[Record]) -> list[Record]:
        if self._clock is None:
            return list(records)
        logged = []
        for record in records:
            if record.topic == self._clock_topic:
                step = _reading(record) - self._clock
                # A bag's times cannot go back. A small step back is only two clocks' jitter.
                self._lost -= step * (step < -10 * _IN_FLIGHT)
                self._clock += step
            logged.append(record._replace(received=self._clock + self._lost))
        return logged


def _reading(tick: Record) -> int:
    return round(1e9 * peek_time(tick.data))
