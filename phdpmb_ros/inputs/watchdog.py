"""Tells when the scans have stopped, by the node's clock or a recording's."""

from __future__ import annotations

from collections import defaultdict, deque
from itertools import pairwise

from phdpmb_ros.stamps import NANOSECONDS

_INTERVALS_IN_A_SILENCE = 2.5


class Watchdog:
    """A sensor that is merely slower than the timeout is not silent."""

    def __init__(self) -> None:
        self._last: int | None = None
        self._times: defaultdict[str, deque[int]] = defaultdict(lambda: deque(maxlen=10))

    @property
    def armed(self) -> bool:
        return self._last is not None

    @property
    def interval(self) -> int | None:
        """The shortest recent time between two scans of one sensor."""
        pairs = (pair for times in self._times.values() for pair in pairwise(times))
        return min((abs(later - earlier) for earlier, later in pairs), default=None)

    def hear(self, sensor: str, now: int) -> None:
        self._last = now
        self._times[sensor].append(now)

    def disarm(self) -> None:
        """Until the next scan."""
        self._last = None

    def expiry(self, now: int, timeout: float) -> int | None:
        """When the timeout, in seconds, ran out; None if it has not."""
        if self._last is None:
            return None
        # Simulated time jumps back when a bag loops.
        self._last = min(self._last, now)
        if now - self._last <= timeout * NANOSECONDS:
            return None
        expiry = self._last + round(max(timeout * NANOSECONDS, _INTERVALS_IN_A_SILENCE * (self.interval or 0)))
        return expiry if now > expiry else None
