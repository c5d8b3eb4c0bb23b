"""What the filter keeps of each sensor's past, beside the mixture."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.parameters.schema import Parameters


class SensorMemory(NamedTuple):
    stamp: int
    interval: float
    """Seconds between its last two stamps."""
    undetected: float
    """Expected objects in view, never yet detected, just before the sensor's last scan."""
    low: np.ndarray
    high: np.ndarray
    """The corners of all that it has reported."""
    busiest: int
    """The most detections in one scan."""


def remember(last: SensorMemory | None, scan: Scan, parameters: Parameters) -> SensorMemory:
    if last is None:
        last = SensorMemory(scan.stamp, 0.0, 0.0, np.full(3, np.inf), np.full(3, -np.inf), 0)
        seconds, undetected = 0.0, parameters.birth.initial_count
    else:
        seconds = (scan.stamp - last.stamp) / NANOSECONDS
        missed = last.undetected * (1 - parameters.sensors[scan.sensor].detection_probability)
        undetected = missed * math.exp(-seconds / parameters.motion.mean_lifetime) + births_during(seconds, parameters)
    low = np.minimum(last.low, scan.positions.min(axis=0, initial=np.inf))
    high = np.maximum(last.high, scan.positions.max(axis=0, initial=-np.inf))
    return SensorMemory(
        scan.stamp, seconds or last.interval, undetected, low, high, max(last.busiest, len(scan.positions))
    )


def least_kept(memory: SensorMemory, memories: dict[str, SensorMemory]) -> float:
    """A PHD filter forgets an object after a few misses, however sure it was. So that one sensor cannot erase what
    another sees, its misses take at most nine tenths of a component between two scans of the slowest sensor."""
    slowest = max(each.interval for each in memories.values())
    return 0.1 ** (memory.interval / slowest) if len(memories) > 1 and slowest else 0.0


def births_during(seconds: float, parameters: Parameters) -> float:
    """Of a long pause, only about the last lifetime's births are still there."""
    return parameters.birth.rate * min(seconds, parameters.motion.mean_lifetime)
