"""The velocity of a new object: a Gaussian, and for the share `birth.fast_share` a Cauchy density, which has no limit.

    p(v) = (1 - share) N(v; 0, std^2 I) + share C(v; scale)

A track carries one Gaussian. So where the filter finds an object in the tail, a track that starts there takes for p a
Gaussian that is as wide as that speed, and is weighted to equal the tail at it.
"""

from __future__ import annotations

import math

from phdpmb_ros.models.attributes import nearness
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.gaussian import LOG_TWO_PI, safe_log
from phdpmb_ros.numerics.records import Record

_TAIL_SCALE = 3.0
"""In standard deviations. That is where the Gaussian ends, so the tail spends little on what it covers anyway."""


@inline
def usual_speed_std(conditions: Record, detection: Record) -> float:
    return conditions.speed_std * nearness(conditions, detection) * (detection.swiftness or 1.0)


@inline
def log_gaussian_speed(squared_speed: float, std: float, dimensions: int) -> float:
    return -0.5 * (squared_speed / std**2 + dimensions * (LOG_TWO_PI + 2 * math.log(std)))


@inline
def log_tail(squared_speed: float, std: float, dimensions: int) -> float:
    """Of the Cauchy density that goes with a Gaussian of that spread."""
    scale, constant = _TAIL_SCALE * std, 2 * math.pi if dimensions == 2 else math.pi**2
    return math.log(scale / constant) - 0.5 * (dimensions + 1) * math.log(scale**2 + squared_speed)


@leaf
def fit_speed_prior(conditions: Record, detection: Record, squared_speed: float, dimensions: int) -> bool:
    """Give a detection the Gaussian that stands for p near this speed. Returns whether that is in the tail."""
    std = usual_speed_std(conditions, detection)
    log_fast = safe_log(conditions.fast_share) + log_tail(squared_speed, std, dimensions)
    is_fast = log_fast > math.log1p(-conditions.fast_share) + log_gaussian_speed(squared_speed, std, dimensions)
    detection.fast_std = math.sqrt(squared_speed / dimensions) if is_fast else 0.0
    detection.log_fast = (
        log_fast - log_gaussian_speed(squared_speed, detection.fast_std, dimensions) if is_fast else 0.0
    )
    return is_fast
