"""What the filter keeps of each sensor's past, beside the mixture."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.panning import Pan, follow_pan
from phdpmb_ros.filtering.registration import Flow, follow_flow
from phdpmb_ros.models.boxes import known_sizes
from phdpmb_ros.models.view import has_limits
from phdpmb_ros.parameters.schema import Parameters, SensorParameters

_SAMPLE, _SAMPLE_OF_A_SCAN = 1000, 100
_WILD_SHARE = 0.02
"""Of the detections, at either end of an axis."""
NO_PAN, _NO_FLOW = Pan(), Flow()


class SensorMemory(NamedTuple):
    stamp: int
    interval: float
    """Seconds between its last two stamps."""
    undetected: float
    """Expected objects in view, never yet detected, just before the sensor's last scan."""
    sample: np.ndarray
    """Of its latest detections, in its own frame. It is empty if the parameters say how large its view is."""
    busiest: int
    """The most detections in one scan."""
    size_moments: np.ndarray = np.zeros((3, 3))
    """For each side of its boxes, fading sums of the powers 0, 1 and 2 of the log."""
    pan: Pan = NO_PAN
    gives_positions: bool = False
    flow: Flow = _NO_FLOW


def remember(last: SensorMemory | None, scan: Scan, parameters: Parameters) -> SensorMemory:
    if last is None:
        last = SensorMemory(scan.stamp, 0.0, 0.0, np.zeros((0, 3)), 0)
        seconds, undetected = 0.0, parameters.birth.initial_count
    else:
        seconds = (scan.stamp - last.stamp) / NANOSECONDS
        missed = last.undetected * (1 - parameters.sensors[scan.sensor].detection_probability)
        undetected = missed * math.exp(-seconds / parameters.motion.mean_lifetime) + births_during(seconds, parameters)
    sample = last.sample
    if not has_limits(parameters.sensors[scan.sensor], parameters.dimensions):
        chosen = scan.positions
        if len(chosen) > _SAMPLE_OF_A_SCAN:  # They are in order of x: an even choice with both ends keeps the spread.
            chosen = chosen[np.linspace(0, len(chosen) - 1, _SAMPLE_OF_A_SCAN).round().astype(int)]
        sample = np.concatenate([sample, chosen])[-_SAMPLE:]
    moments, pan, sensor = last.size_moments, last.pan, parameters.sensors[scan.sensor]
    if scan.sizes is not None and (sensor.size_std or sensor.size_std_per_size):
        sizes = known_sizes(scan)
        logs = np.log(np.where(sizes > 0, sizes, 1.0))
        moments = moments * math.exp(-len(sizes) / _SAMPLE) + np.sum([sizes > 0, logs, logs**2], axis=1)
    if sensor.camera_motion and not isinstance(scan, SightingScan):
        pan = follow_pan(pan, scan.positions[:, :2], known_sizes(scan)[:, :2], seconds)
    elif pan is not NO_PAN:  # It has been turned off. The tracks keep the offset that they have.
        pan = Pan(pan.offset)
    flow = _NO_FLOW
    if parameters.motion.flow and not isinstance(scan, SightingScan):
        points = (scan.positions @ scan.pose.rotation.T + scan.pose.translation)[:, :2]
        flow = follow_flow(last.flow, points + pan.offset, seconds)
    busiest = max(last.busiest, len(scan.positions))
    gives_positions = busiest > 0 and not isinstance(scan, SightingScan)
    return SensorMemory(
        scan.stamp, seconds or last.interval, undetected, sample, busiest, moments, pan, gives_positions, flow
    )


def with_role(scan: SightingScan, sensor: SensorParameters, is_beside: bool) -> SightingScan:
    """Beside a sensor that gives positions, z = 0 is as likely to be at that sensor as on the ground."""
    on_ground = sensor.on_ground == "always" or (sensor.on_ground == "auto" and not is_beside)
    return replace(scan, on_ground=on_ground, is_aid=scan.boxes is None or (is_beside and not on_ground))


def size_spreads(memory: SensorMemory) -> np.ndarray:
    """Standard deviations of the logs of the sides."""
    count, total, squares = memory.size_moments
    return np.sqrt(np.maximum(squares - total**2 / np.maximum(count, 1), 0) / np.maximum(count, 1))


def extent_of(memory: SensorMemory) -> np.ndarray:
    """The sides of the box that holds the sample, but for wild points: those over half a side beyond the bulk."""
    count, axes, sides = len(memory.sample), memory.sample.T.copy(), np.zeros(3)
    axes.sort()
    wild = math.ceil(_WILD_SHARE * count) if count > 4 else 0
    for axis, ordered in enumerate(axes if count else ()):
        lows, highs = ordered[: wild + 1].tolist(), ordered[-1 - wild :].tolist()
        margin = (highs[0] - lows[-1]) / 2
        sides[axis] = highs[bisect_right(highs, highs[0] + margin) - 1] - lows[bisect_left(lows, lows[-1] - margin)]
    return sides


def least_kept(memory: SensorMemory, memories: dict[str, SensorMemory]) -> float:
    """A PHD filter forgets an object after a few misses, however sure it was. So that one sensor cannot erase what
    another sees, its misses take at most nine tenths of a component between two scans of the slowest sensor."""
    slowest = max(each.interval for each in memories.values())
    return 0.1 ** (memory.interval / slowest) if len(memories) > 1 and slowest else 0.0


def births_during(seconds: float, parameters: Parameters) -> float:
    """Of a long pause, only about the last lifetime's births are still there."""
    return parameters.birth.rate * min(seconds, parameters.motion.mean_lifetime)
