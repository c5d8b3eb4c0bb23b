"""Values that change with time at a rate: a Kalman filter with its RTS smoother, and a line that forgets."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.records import Record, record_type

TREND = record_type(stamp=np.int64, value=float, rate=float, vv=float, vr=float, rr=float, walk=float, bend=float)
"""`vv`, `vr` and `rr` are the covariance; `vv` is zero until something is known. `walk` and `bend` are the variances
that the value and the rate gained in each second of the last step."""

LINE_FIT = record_type(weight=float, age=float, tt=float, mean=(3,), tx=(3,))
"""Weighted least squares of a position on time. `age` is the mean time, in seconds before the newest point; `tt` and
`tx` are sums of products about the means. So the velocity is `tx / tt`."""

_TAME = 4.0
"""Beyond this normalised innovation squared, a measurement's noise is taken to be larger, as by Student's t."""
_LOOK_AHEAD = 0.2
"""For how many seconds a rate is believed after the last measurement."""


@inline
def _predicted(trend: Record, seconds: float, walk: float, bend: float) -> tuple[float, float, float]:
    vr = trend.vr + seconds * trend.rr
    vv = trend.vv + seconds * (trend.vr + vr + walk + bend * seconds**2 / 3)
    return vv, vr + bend * seconds**2 / 2, trend.rr + bend * seconds


@inline
def variance_after(trend: Record, seconds: float) -> float:
    return _predicted(trend, seconds, trend.walk, trend.bend)[0]


@leaf
def update_trend(
    trend: Record, stamp: int, value: float, noise: float, walk: float, bend: float, rate_std: float, period: float
) -> None:
    """`noise`, `walk` and `bend` are variances. With a `period`, the value is an angle, known only up to that."""
    seconds, trend.stamp, trend.walk, trend.bend = (stamp - trend.stamp) * 1e-9, stamp, walk, bend
    if trend.vv == 0.0:
        trend.value, trend.rate, trend.vv, trend.vr, trend.rr = value, 0.0, noise, 0.0, rate_std**2
        return
    vv, vr, rr = _predicted(trend, seconds, walk, bend)
    trend.value += seconds * trend.rate
    innovation = value - trend.value
    if period > 0.0:
        innovation -= period * math.floor(innovation / period + 0.5)
    noise *= max(1.0, innovation**2 / (vv + noise) / _TAME)
    total = vv + noise
    trend.value, trend.rate = trend.value + vv / total * innovation, trend.rate + vr / total * innovation
    trend.vv, trend.vr, trend.rr = vv * noise / total, vr * noise / total, max(rr - vr * vr / total, 0.0)


@leaf
def smooth_trends(trends: np.ndarray) -> None:
    """Turn the filtered values and rates of successive measurements into smoothed ones."""
    for place in range(len(trends) - 2, -1, -1):
        now, later = trends[place], trends[place + 1]
        seconds = (later.stamp - now.stamp) * 1e-9
        vv, vr, rr = _predicted(now, seconds, later.walk, later.bend)
        determinant = vv * rr - vr * vr
        if determinant > 1e-12 * vv * rr:
            value, rate = later.value - now.value - seconds * now.rate, later.rate - now.rate
            first, second = (rr * value - vr * rate) / determinant, (vv * rate - vr * value) / determinant
            second += seconds * first
            now.value += now.vv * first + now.vr * second
            now.rate += now.vr * first + now.rr * second


@leaf
def trend_at(trends: np.ndarray, stamp: int) -> tuple[float, float, float]:
    """The value, the seconds to the nearest measurement, and the rate. There must be one."""
    low, high = 0, len(trends)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if trends[middle].stamp <= stamp else (low, middle)
    before = trends[low]
    since = (stamp - before.stamp) * 1e-9
    if since <= 0.0 or high == len(trends):
        return before.value + min(max(since, -_LOOK_AHEAD), _LOOK_AHEAD) * before.rate, abs(since), before.rate
    until = (trends[high].stamp - stamp) * 1e-9
    return before.value + (trends[high].value - before.value) * since / (since + until), min(since, until), before.rate


@leaf
def extend_line(line: Record, position: np.ndarray, seconds: float, kept: float) -> None:
    """Add a point that comes `seconds` after the last. The earlier points keep the share `kept` of their weights."""
    line.weight = kept * line.weight + 1.0
    rest, step = 1.0 - 1.0 / line.weight, line.age + seconds
    line.age, line.tt = rest * step, kept * line.tt + rest * step**2
    for i in range(3):
        offset = position[i] - line.mean[i]
        line.mean[i], line.tx[i] = position[i] - rest * offset, kept * line.tx[i] + rest * step * offset


@inline
def clear_line(line: Record) -> None:
    line.weight = line.age = line.tt = 0.0
    for i in range(3):
        line.mean[i] = line.tx[i] = 0.0
