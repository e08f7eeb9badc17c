"""Reading several topics of a bag side by side, in bounded memory."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Generic, TypeVar

_Value = TypeVar('_Value')
# How much later than its effect a cause may reach the recorder, or the other way round.
SLACK = 5_000_000_000  # ns


class Queue(Generic[_Value]):
    """Pairs of a time of receipt and a value, of which the next can be looked at."""

    def __init__(self, entries: Iterable[tuple[int, _Value]]) -> None:
        self._entries = iter(entries)
        self.head = next(self._entries, None)

    def take(self) -> _Value:
        """Return the next value, and move on."""
        assert self.head is not None
        value, self.head = self.head[1], next(self._entries, None)
        return value

    def until(self, received: float) -> Iterator[_Value]:
        """Take the values received no later than a moment."""
        while self.head is not None and self.head[0] <= received:
            yield self.take()


class Lookup(Generic[_Value]):
    """Finds a value by its key, among those received at about the same moment.

    Stamps repeat when time jumps back, so a key alone would not do.
    """

    def __init__(self, entries: Iterable[tuple[int, tuple[Hashable, _Value]]], keep: int) -> None:
        self._queue, self._keep = Queue(entries), keep
        self._kept: dict[Hashable, _Value] = {}

    def find(self, key: Hashable, received: float) -> _Value | None:
        """Return the value, or None. Moments must not go back from one call to the next."""
        for entry in self._queue.until(received):
            self._remember(*entry)
        ahead = self._queue.until(received + SLACK)
        while key not in self._kept and (later := next(ahead, None)):
            self._remember(*later)
        return self._kept.get(key)

    def _remember(self, key: Hashable, value: _Value) -> None:
        self._kept.pop(key, None)
        self._kept[key] = value
        if len(self._kept) > self._keep:
            del self._kept[next(iter(self._kept))]
