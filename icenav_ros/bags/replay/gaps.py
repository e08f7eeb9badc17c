"""What a run published and its bag lacks, and from where that voids a comparison."""

import math
from dataclasses import dataclass, field
from typing import Any

_LISTED = 100


@dataclass
class Gaps:
    """Perception and the planner remember, so one lost input changes all that follows it."""

    missing: list[dict[str, Any]] = field(default_factory=list)
    count: int = 0
    void_from: float = math.inf  # s
    _last: dict[str, tuple[int, float]] = field(default_factory=dict)

    def note(self, topic: str, time: float, what: str, *, voids: bool = True) -> None:
        """Note that something of about this stamp is missing."""
        self.count += 1
        if voids:
            self.void_from = min(self.void_from, time)
        if len(self.missing) < _LISTED:
            self.missing.append({'topic': topic, 'time': time, 'what': what, 'voids': voids})

    def follow(self, topic: str, sequence: int, time: float) -> None:
        """Note a message's number, which rises by one or starts again at 0."""
        before, since = self._last.get(topic, (-1, math.nan))
        self._last[topic] = sequence, time
        lost = sequence - before - 1 if sequence > before else sequence
        if lost and sequence != before:
            where = f'between {since:.1f} and' if before >= 0 else 'before'
            self.note(
                topic, time, f'{lost} `{topic}` message{"s" * (lost > 1)} {where} {time:.1f} s'
            )
