"""What each live sensor's scans cost, and whether the present has to skip some of them."""

from __future__ import annotations

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

OLDEST_PRESENT = 0.5
"""In seconds: what `~/objects` is promised to stay under."""
_BUDGET = 0.3
"""Seconds from a scan's arrival until its answer is replaced. The rest of the promise is for transport and jitter."""
USUAL_SHARE = 0.5
"""Scans that together need less of the processor than this are cheap, and are never skipped. The rest of it is for
the smoother and the learner, which share the interpreter."""
_SPAN = 2.0
"""Seconds over which arrivals are counted. A burst is an overload only if it brings a second's work."""
_DEAR = 0.025
"""Seconds. Scans that cost more break the promise before they have brought a second's work, so they need not have."""
_SAMPLES = 8
"""A stage costs the mean of so many runs but the longest, which may have been interrupted, or had to compile."""


class Load:
    """A recording has no arrivals, so nothing of it is ever skipped."""

    def __init__(self, sensors: int) -> None:
        self.share = USUAL_SHARE
        """Of the processor, beyond which the sensors overload it."""
        self._sensors = sensors
        self._arrivals: defaultdict[str, deque[float]] = defaultdict(deque)
        self._costs: defaultdict[str, dict[str, deque[float]]] = defaultdict(dict)

    def note_arrival(self, sensor: str, when: float) -> None:
        arrivals = self._arrivals[sensor]
        arrivals.append(when)
        while arrivals[0] < when - _SPAN:
            arrivals.popleft()

    @contextmanager
    def reading(self, sensor: str, stage: str) -> Iterator[None]:
        """Times the work on a scan's raw points, by the wall clock: on a busy machine, fewer scans fit in."""
        with _timed(self._costs[sensor].setdefault(stage, deque(maxlen=_SAMPLES)), time.perf_counter):
            yield

    @contextmanager
    def tracking(self, sensor: str, stage: str) -> Iterator[None]:
        """Times the work on detections, by this thread's processor time, which no smoother or learner can lengthen.

        The first scans run much code for the first time, so they count for less.
        """
        with _timed(self._costs[sensor].setdefault(stage, deque([0.0, 0.0], _SAMPLES)), time.thread_time):
            yield

    def cost(self, sensor: str) -> float:
        """Seconds for one scan."""
        return sum(map(_usual, self._costs[sensor].values()))

    def is_overloading(self, sensor: str, share: float | None = None) -> bool:
        return len(self._arrivals[sensor]) * self.cost(sensor) > _SPAN * (share or self.share) / self._sensors

    def is_too_late(self, sensor: str, waited: float) -> bool:
        """Whether a scan that has waited so many seconds should give way to a newer one.

        Where not even the whole processor would do, skipping is certain, and putting it off would only add delay.
        """
        if not self._arrivals[sensor]:
            return False
        if self.is_overloading(sensor, max(self.share, self._sensors)):
            return True
        is_dear = self.share == USUAL_SHARE and self.cost(sensor) > _DEAR
        return (is_dear or self.is_overloading(sensor)) and waited + 2 * self.cost(sensor) > _BUDGET


def _usual(samples: deque[float]) -> float:
    return (sum(samples) - max(samples)) / (len(samples) - 1) if len(samples) > 1 else sum(samples)


@contextmanager
def _timed(samples: deque[float], clock: Callable[[], float]) -> Iterator[None]:
    start = clock()
    try:
        yield
    finally:
        samples.append(clock() - start)
