"""Where new objects come from: given Gaussians or, if there are none, anywhere in view."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from phdpmb_ros.models.conditions import BEARING
from phdpmb_ros.models.speeds import log_gaussian_speed, log_tail, usual_speed_std
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.gaussian import LOG_TWO_PI, LOG_ZERO, kalman_update, log_add, moment_match, safe_log
from phdpmb_ros.numerics.likelihood import mahalanobis_squared
from phdpmb_ros.numerics.records import Record, StateLayout, copy, dimensions_of, gaussian_type, local_gaussian
from phdpmb_ros.parameters.schema import BirthParameters

FLAT_PRIOR = 1e6
"""A prior this many times a detection's variance stands for a uniform one."""
_AROUND = 0.5
"""A box that says little of its range leaves it within this share of the guess, so that it can be linearised."""
LOG_ELSEWHERE = math.log(1e-4)
"""With Gaussians, a trajectory may still start anywhere at these odds, so that a lost object is found again."""


def birth_gaussians(birth: BirthParameters, layout: StateLayout, extra_stds: Sequence[float] = ()) -> np.ndarray:
    """With weights that sum to one. `extra_stds` are for further elements that are no turn rate."""
    given, size = 2 * layout.dimensions, layout.size
    gaussians = np.zeros(len(birth.means) // given, gaussian_type(layout))
    stds = np.full((len(gaussians), size), birth.turn_rate_std)
    stds[:, given : given + len(extra_stds)] = extra_stds
    stds[:, :given] = np.reshape(birth.stds, (-1, given))
    gaussians["mean"][:, :given] = np.reshape(birth.means, (-1, given))
    gaussians["covariance"] = stds[:, :, None] ** 2 * np.eye(size)
    gaussians["log_weight"] = -math.log(max(len(gaussians), 1))
    return gaussians


@leaf
def newborn(conditions: Record, births: np.ndarray, detection: Record, likelihood: Record, out: Record) -> None:
    """An object first seen in this detection, weighted by its odds against clutter."""
    birth_prior(conditions, detection, out)
    out.log_weight += detection.log_fast if detection.fast_std else safe_log(1.0 - conditions.fast_share)
    speed_std = detection.fast_std or usual_speed_std(conditions, detection)
    for i in range(dimensions_of(out)):
        out.covariance[dimensions_of(out) + i, dimensions_of(out) + i] = speed_std**2
    if conditions.measures == BEARING:
        out.log_weight = LOG_ZERO
        return
    kalman_update(out, likelihood)
    if len(births):
        out.log_weight += LOG_ELSEWHERE
        part, log_count = local_gaussian(out), safe_log(conditions.undetected_count)
        for birth in births:
            copy(birth, part)
            part.log_weight += log_count
            kalman_update(part, likelihood)
            if part.log_weight > out.log_weight - 30.0:
                moment_match(out, part)


@inline
def birth_prior(conditions: Record, detection: Record, out: Record) -> None:
    """The intensity of new objects around a detection. A camera's are even in azimuth and in the log of range."""
    variance, log_volume = FLAT_PRIOR * detection.variance, conditions.log_view_volume
    if conditions.measures > BEARING:
        distance = math.hypot(
            detection.position[0] - conditions.origin[0], detection.position[1] - conditions.origin[1]
        )
        variance, log_volume = (_AROUND * distance) ** 2, conditions.log_fan + dimensions_of(out) * math.log(distance)
    peak = flat_prior(conditions, variance, out)
    out.log_weight = safe_log(conditions.undetected_count) - log_volume + peak
    for i in range(dimensions_of(out)):
        out.mean[i] = detection.position[i]


@leaf
def log_birth_intensity(conditions: Record, birth_densities: np.ndarray, point: Record) -> float:
    """The paper's birth intensity at `point.mean`. Uniform birth includes the objects that were missed so far."""
    if len(birth_densities) == 0:
        dimensions, squares, share = dimensions_of(point), 0.0, conditions.fast_share
        for i in range(dimensions, 2 * dimensions):
            squares += point.mean[i] ** 2
        total = log_gaussian_speed(squares, conditions.speed_std, dimensions)
        if share > 0.0:
            tail = math.log(share) + log_tail(squares, conditions.speed_std, dimensions)
            total = log_add(math.log1p(-share) + total, tail)
        for i in range(2 * dimensions, len(point.mean)):
            total += log_gaussian_speed(point.mean[i] ** 2, conditions.turn_rate_std, 1)
        return max(safe_log(conditions.undetected_count) - conditions.log_view_volume + total, LOG_ZERO)
    total = LOG_ZERO
    for birth in birth_densities:
        total = log_add(total, birth.log_scale - 0.5 * mahalanobis_squared(birth, point))
    return total + safe_log(conditions.newborn_count)


@leaf
def flat_prior(conditions: Record, variance: float, out: Record) -> float:
    """Make a newborn at the origin. Returns the log of the factor that makes its peak density over position one."""
    size = len(out.mean)
    dimensions = dimensions_of(out)
    for i in range(size):
        out.mean[i] = 0.0
        for j in range(size):
            out.covariance[i, j] = 0.0
        std = conditions.speed_std if i < 2 * dimensions else conditions.turn_rate_std
        out.covariance[i, i] = variance if i < dimensions else std * std
    return 0.5 * dimensions * (LOG_TWO_PI + math.log(variance))
