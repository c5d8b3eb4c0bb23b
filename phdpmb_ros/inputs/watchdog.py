"""Tells when the scans have stopped, by the node's clock or a recording's."""

from __future__ import annotations

from collections import defaultdict, deque
from itertools import pairwise

from phdpmb_ros.datatypes.stamps import NANOSECONDS

_INTERVALS_IN_A_SILENCE = 2.5


class Watchdog:
    """A sensor that is merely slower than the timeout is not silent."""

    def __init__(self) -> None:
        self._last: int | None = None
        self._stamps: dict[str, int] = {}
        self._times: defaultdict[str, deque[int]] = defaultdict(lambda: deque(maxlen=10))
        """When each of a sensor's latest stamps first came."""

    @property
    def armed(self) -> bool:
        return self._last is not None

    @property
    def knows_a_rate(self) -> bool:
        return any(len(times) > 1 for times in self._times.values())

    def hear(self, sensor: str, stamp: int, now: int) -> None:
        if stamp != self._stamps.get(sensor):
            self._times[sensor].append(now)
        self._last, self._stamps[sensor] = now, stamp

    def disarm(self) -> None:
        """Until the next scan."""
        self._last = None

    def expiry(self, now: int, timeout: float) -> int | None:
        """When the timeout, in seconds, ran out; None if it has not."""
        if self._last is None:
            return None
        # Simulated time jumps back when a bag loops.
        self._last, patience = min(self._last, now), round(timeout * NANOSECONDS)
        if now - self._last <= patience:
            return None
        interval = self._shortest_interval(since=self._last - patience)
        expiry = self._last + max(patience, round(_INTERVALS_IN_A_SILENCE * interval))
        return expiry if now > expiry else None

    def _shortest_interval(self, since: int) -> int:
        """Between two recent scans of one sensor, among the sensors that were still heard."""
        pairs = (pair for times in self._times.values() if times[-1] >= since for pair in pairwise(times))
        return min((abs(later - earlier) for earlier, later in pairs), default=0)
