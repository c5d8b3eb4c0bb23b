"""How often the sensors scan. Whatever waits for several scans has to wait for the slowest sensor's.

The smoother counts time in rounds: scans of the slowest sensor that is still heard.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.smoothing.thresholds import THRESHOLDS

_KEPT_STAMPS = 10
_MOST_MISSES = 15
"""A limit on work, for a sensor that seldom detects anything."""


class Pace(NamedTuple):
    interval: int = 0
    """The usual length of a round, in nanoseconds; zero until a sensor has scanned twice."""
    alone: bool = True
    """Whether there is one sensor, each of whose stamps is then a round."""
    detection_probability: float = 1.0
    """Of the slowest sensor."""

    def rounds(self, posteriors: Sequence[PmbPosterior]) -> np.ndarray:
        """The time of each, from the first. A pause of all sensors counts as one round."""
        stamps = np.array([posteriors[0].stamp] + [posterior.stamp for posterior in posteriors])
        return np.minimum((stamps[1:] - stamps[:-1]) / self._round, 1.0).cumsum()

    def rounds_between(self, earlier: int, later: int) -> float:
        """Of two stamps in a row."""
        return min((later - earlier) / self._round, 1.0)

    @property
    def _round(self) -> int:
        return 1 if self.alone else max(self.interval, 1)

    def max_gap(self, seconds: float) -> int:
        """The longest time between two detections of a track, in nanoseconds.

        It is the given time or, if that is longer, a run of misses that the slowest sensor is unlikely to have; and
        then one round more, with some jitter.
        """
        misses = math.log(THRESHOLDS["unlikely_misses"]) / math.log(max(1 - self.detection_probability, 0.1))
        return round(max(seconds * NANOSECONDS, min(misses, _MOST_MISSES) * self.interval) + 1.5 * self.interval)


_UNKNOWN = Pace()


class PaceMeter:
    def __init__(self) -> None:
        self._stamps: dict[str, int] = {}
        self._intervals: defaultdict[str, deque[int]] = defaultdict(lambda: deque(maxlen=_KEPT_STAMPS - 1))
        self._paces: dict[str, Pace] = {}
        self.pace = _UNKNOWN

    def add(self, posterior: PmbPosterior) -> None:
        sensor, stamp, last = posterior.sensor, posterior.stamp, self._stamps.get(posterior.sensor)
        if last is not None and stamp <= last:
            return
        self._stamps[sensor] = stamp
        alone = len(self._stamps) == 1
        if last is not None:
            (intervals := self._intervals[sensor]).append(stamp - last)
            seen = float(posterior.conditions["detection_probability"][0])
            self._paces[sensor] = Pace(sorted(intervals)[(len(intervals) - 1) // 2], alone, seen)
        slowest = _UNKNOWN
        for name, pace in self._paces.items():
            if pace > slowest and stamp - self._stamps[name] <= _KEPT_STAMPS * pace.interval:
                slowest = pace
        self.pace = slowest if slowest.alone == alone else slowest._replace(alone=alone)
