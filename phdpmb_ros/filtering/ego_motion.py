"""Notices a radar that moves while its poses say that it stands: the whole world then has one velocity."""

from __future__ import annotations

from collections import Counter, defaultdict, deque

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.parameters.schema import SensorParameters

_EVERY, _LOOKS = 5, 10
"""Every so many scans are looked at, and the last so many looks must all agree."""
_LEAST_POINTS, _LEAST_SPREAD = 6, 2.0
"""Fewer points fit some velocity by chance. One object's points do too, but spread over fewer metres than this."""
_AGREEING, _TOLERANCE = 0.6, 0.2
"""The share of the range rates that must be within that share of the speed. The rest may be movers, or false."""
_LEAST_SPEED = 0.3


class EgoMotion:
    def __init__(self) -> None:
        self._scans: Counter[str] = Counter()
        self._speeds: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_LOOKS))
        self._noticed: dict[str, float] = {}

    def note(self, scan: Scan, sensor: SensorParameters) -> None:
        if scan.range_rates is None or not sensor.use_range_rate or scan.sensor in self._noticed:
            return
        self._scans[scan.sensor] += 1
        if self._scans[scan.sensor] % _EVERY == 0 and np.isfinite(scan.range_rates).sum() >= _LEAST_POINTS:
            speeds, known = self._speeds[scan.sensor], np.isfinite(scan.range_rates)
            stands = np.linalg.norm(scan.pose.velocity) < _LEAST_SPEED / 2
            speeds.append(_common_speed(scan.positions[known], scan.range_rates[known]) if stands else 0.0)
            if len(speeds) == _LOOKS and min(speeds) > _LEAST_SPEED:
                self._noticed[scan.sensor] = float(np.median(speeds))

    def warnings(self) -> list[str]:
        return [
            f"The background of '{name}' does not stay put: most of it goes by at {speed:.1f} m/s, so posts and walls "
            "may be tracked. If the sensor moves, set `frame` to that of its odometry, such as `odom`, or give --ego."
            for name, speed in self._noticed.items()
        ]


def _common_speed(points: np.ndarray, rates: np.ndarray) -> float:
    """Of the level velocity that most range rates show; zero if there is none."""
    outward = points[:, :2] / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-9)
    weights, velocity, errors = np.ones(len(rates)), np.zeros(2), rates
    for _ in range(8):  # Least absolute errors, by reweighting.
        velocity = np.linalg.lstsq(outward * weights[:, None], rates * weights, rcond=None)[0]
        errors = np.abs(outward @ velocity - rates)
        weights = 1 / np.sqrt(errors + 0.01)
    speed = float(np.linalg.norm(velocity))
    agree = errors <= _TOLERANCE * speed
    return speed if agree.mean() >= _AGREEING and points[agree, :2].std(axis=0).max() > _LEAST_SPREAD else 0.0
