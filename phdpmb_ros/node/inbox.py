"""Messages wait here in their order of arrival, so that the node knows how far behind it is."""

from __future__ import annotations

import math
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import NamedTuple

from phdpmb_ros.datatypes.drops import TRANSFORM_SOURCE, Drops
from phdpmb_ros.inputs.load import USUAL_SHARE, Load

MAX_QUEUED, _MAX_TRANSFORMS, _MAX_BYTES = 1000, 100_000, 500_000_000
"""For each source. Beyond them its oldest message is dropped, or while the node compiles, its newest."""
_SHARE_TO_CATCH_UP = 0.9
"""Scans that need more of the processor would never let the node catch up."""
_PRESSED_FOR = 1.0
"""Seconds after a skipped scan. Under overload the next one is skipped well within that."""


class Entry(NamedTuple):
    source: str
    handle: Callable[[], object]
    arrived: float
    """By the monotonic clock."""
    size: int = 0


class Inbox:
    def __init__(self, load: Load, drops: Drops) -> None:
        self._load, self._drops = load, drops
        self._queue: deque[Entry] = deque()
        self._counts: Counter[str] = Counter()
        self._bytes: Counter[str] = Counter()
        self._skipping: set[str] = set()
        self._held_until: float | None = None
        """When compiling ended, for as long as the node is catching up."""
        self._was_stalled = False
        self._in_hand: float | None = None
        self._delay = 0.0
        self._skipped_at = -math.inf

    def __len__(self) -> int:
        return len(self._queue)

    @property
    def is_catching_up(self) -> bool:
        return self._held_until is not None

    def is_pressed(self) -> bool:
        """Whether scans are being skipped. Any thread may ask."""
        return time.monotonic() - self._skipped_at < _PRESSED_FOR

    def hold(self) -> None:
        """While the kernels are being compiled. What comes until `resume` is never skipped."""
        self._held_until = math.inf

    def resume(self) -> None:
        self._held_until = time.monotonic()

    def note_stall(self) -> None:
        """The filter has to wait for the smoother. That is no reason to skip a scan, if the node can catch up."""
        self._was_stalled = True

    def put(self, entry: Entry) -> None:
        source, queue = entry.source, self._queue
        most = _MAX_TRANSFORMS if source == TRANSFORM_SOURCE else MAX_QUEUED
        if self._counts[source] >= most or self._bytes[source] > _MAX_BYTES:
            self._drops[source, self._cause_of_loss()] += 1
            if self.is_catching_up:
                return
            self._remove(next(each for each in queue if each.source == source))
        self._counts[source] += 1
        self._bytes[source] += entry.size
        place = len(queue)
        while place and queue[place - 1].arrived > entry.arrived and queue[place - 1].source != source:
            place -= 1
        queue.insert(place, entry)

    def take(self) -> Entry | None:
        """The next to handle. Once a sensor's scan is too late, all of its scans but the newest are skipped."""
        while self._queue:
            self._remove(entry := self._queue[0])
            source = entry.source
            self._load.share = self._share_for(entry)
            is_late = source in self._skipping or self._load.is_too_late(source, time.monotonic() - entry.arrived)
            if not (is_late and self._counts[source]):
                self._skipping.discard(source)
                self._in_hand = entry.arrived
                return entry
            self._skipping.add(source)
            self._skipped_at = time.monotonic()
            self._drops[source, "overload"] += 1
        self._held_until = self._in_hand = None
        self._load.share, self._was_stalled = USUAL_SHARE, False
        return None

    def abandon(self) -> None:
        self._drops.update({(source, self._cause_of_loss()): count for source, count in (+self._counts).items()})
        for each in (self._queue, self._counts, self._bytes, self._skipping):
            each.clear()

    def note_answer(self, held: float) -> None:
        """The message in hand has led to an answer, for a scan that had been held for so many seconds before."""
        self._delay = max(self._delay, held + (time.monotonic() - self._in_hand if self._in_hand else 0.0))

    def take_delay(self) -> float:
        """The most seconds from a scan's arrival to its answer since the last call, or that a message still waits."""
        delay, self._delay = self._delay, 0.0
        return max(delay, time.monotonic() - self._queue[0].arrived if self._queue else 0.0)

    def _remove(self, entry: Entry) -> None:
        self._queue.remove(entry)
        self._counts[entry.source] -= 1
        self._bytes[entry.source] -= entry.size

    def _share_for(self, entry: Entry) -> float:
        if self._held_until is None:
            return _SHARE_TO_CATCH_UP if self._was_stalled else USUAL_SHARE
        if entry.arrived <= self._held_until:
            return math.inf
        if self._load.is_overloading(entry.source, _SHARE_TO_CATCH_UP):
            self._held_until = None
        return _SHARE_TO_CATCH_UP

    def _cause_of_loss(self) -> str:
        return "compiling" if self.is_catching_up else "overload"
