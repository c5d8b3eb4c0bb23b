"""Lets the node answer while its kernels are being compiled. Messages wait in their order meanwhile."""

from __future__ import annotations

import threading
import time
from collections import Counter, deque
from collections.abc import Callable

from phdpmb_ros.datatypes.drops import TRANSFORM_SOURCE, Drops
from phdpmb_ros.numerics.numba_internals.dispatch import is_compiling

MAX_QUEUED, _MAX_TRANSFORMS = 1000, 100_000
_SECONDS_AT_A_TIME = 0.18
COMPILING = (
    f"Compiling kernels, which takes a few minutes. Up to {MAX_QUEUED:,} scans of each sensor wait meanwhile. "
    "`phdpmb compile` does it ahead of time."
)


class Startup:
    def __init__(self, load: Callable[[], object], drops: Drops) -> None:
        self._load, self._drops = load, drops
        self._thread: threading.Thread | None = None
        self._queue: deque[tuple[str, Callable[[], object]]] = deque()
        self._counts: Counter[str] = Counter()

    @property
    def is_loading(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    @property
    def queued(self) -> int:
        return len(self._queue)

    def load(self, wait: bool) -> None:
        """Unless told to wait, it returns as soon as the cache turns out to lack a kernel."""
        self._thread = threading.Thread(target=self._load, name="compiler", daemon=True)
        self._thread.start()
        while self.is_loading and (wait or not is_compiling()):
            self._thread.join(0.05)

    def submit(self, source: str, handle: Callable[[], object]) -> None:
        if not (self._queue or self.is_loading):
            handle()
        elif self._counts[source] < (_MAX_TRANSFORMS if source == TRANSFORM_SOURCE else MAX_QUEUED):
            self._counts[source] += 1
            self._queue.append((source, handle))
        else:
            self._drops[source, "compiling"] += 1

    def catch_up(self, seconds: float = _SECONDS_AT_A_TIME) -> bool:
        """Handle queued messages for up to that long. Returns whether loading is over and the queue is empty."""
        until = time.monotonic() + seconds
        while self._queue and not self.is_loading and time.monotonic() < until:
            source, handle = self._queue.popleft()
            self._counts[source] -= 1
            handle()
        return not (self._queue or self.is_loading)

    def abandon(self) -> None:
        self._drops.update({(source, "compiling"): count for source, count in (+self._counts).items()})
        self._queue.clear()
        self._counts.clear()
