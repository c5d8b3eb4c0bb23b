"""The thread that runs the smoother's passes, so that no scan waits for one."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from phdpmb_ros.smoothing.fixed_lag.state import SmoothingJob

MAX_WAITING = 2
"""Passes that may wait their turn. With more, some are skipped."""
MAX_NEW_SCANS, MAX_NEW_SHARE = 20, 0.125
"""The most new scans that skipping may leave to one pass: a count, or a share of its window if that is more.

One pass over many more finds fewer faint objects than the passes that it replaces.
"""
LATE_SECONDS = 1.0
"""A pass that waits less is not reported as late: a burst of scans, as when a bag loops, soon clears."""
MAX_BACKLOG = 200
"""Scans that the filter may get ahead of the running pass. Each is held in memory until a pass has finalised it."""


class _Waiting(NamedTuple):
    job: SmoothingJob
    scans: int
    since: float


class PassWorker:
    def __init__(self, run: Callable[[SmoothingJob], object], wake: Callable[[], object] = lambda: None) -> None:
        """`run` is called with each pass that is not skipped, in order. It must not raise.

        `wake` is called when there is room again for scans that had to wait.
        """
        self.finished = 0
        self.skipped = 0
        self.overdue = 0
        """Passes that began late, or after skipping."""
        self.stalls = 0
        self.seconds: deque[float] = deque(maxlen=20)
        self._run, self._wake, self._is_stalled = run, wake, False
        self._scans = 0
        self._covered = 0
        self._waiting: deque[_Waiting] = deque()
        self._running_since: int | None = None
        self._stopping = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._work, name="smoother", daemon=True)
        self._thread.start()

    @property
    def backlog(self) -> int:
        """Scans filtered since the running pass came due."""
        since = self._running_since
        return 0 if since is None else self._scans - since

    def has_room(self) -> bool:
        """For another scan. There is none only if even skipping has not let the passes keep up."""
        with self._changed:
            self._is_stalled = self.backlog >= MAX_BACKLOG
            self.stalls += self._is_stalled
            return not self._is_stalled

    def admit_scan(self) -> None:
        """Call before each scan."""
        with self._changed:
            self._scans += 1

    def submit(self, passes: Iterable[SmoothingJob]) -> None:
        with self._changed:
            for job in passes:
                self._waiting.append(_Waiting(job, self._scans, time.monotonic()))
                self._changed.notify_all()

    def stop(self) -> None:
        """Run what is waiting, and end the thread."""
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        self._thread.join()

    def _work(self) -> None:
        while (job := self._take()) is not None:
            start = time.perf_counter()
            self._run(job)
            self.seconds.append(time.perf_counter() - start)
            self.finished += 1

    def _take(self) -> SmoothingJob | None:
        with self._changed:
            self._running_since = None
            if self._is_stalled:
                self._wake()
            self._changed.wait_for(lambda: self._waiting or self._stopping)
            if not self._waiting:
                return None
            if len(self._waiting) > MAX_WAITING:
                skipped, late = self.skipped, time.monotonic() - self._waiting[0].since > LATE_SECONDS
                self._skip()
                self.overdue += late or self.skipped > skipped
            job, self._covered, _ = self._waiting.popleft()
            self._running_since = self._covered
            return job

    def _skip(self) -> None:
        limit = self._covered + max(MAX_NEW_SCANS, int(MAX_NEW_SHARE * len(self._waiting[0].job.posteriors)))
        if self._scans - self._covered > MAX_BACKLOG // 2:  # Rather a poorer pass than a filter that has to wait.
            limit = self._scans
        while len(self._waiting) > 1 and not self._waiting[0].job.closing and self._waiting[1].scans <= limit:
            self._waiting.popleft()
            self.skipped += 1
