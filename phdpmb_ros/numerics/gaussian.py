"""Weighted Gaussians: the Kalman filter's two steps, and moment matching."""

from __future__ import annotations

import math

from phdpmb_ros.numerics.compilation import algebra, inline, leaf
from phdpmb_ros.numerics.records import Record, copy, local_gaussian, local_step

LOG_TWO_PI = math.log(2 * math.pi)
LOG_ZERO = -690.0
"""Stands for the logarithm of an impossible event, so that differences of scores stay finite."""
_NEGLIGIBLE = 40.0
"""A term that is so far below another, in log, is lost to rounding."""
LEAST_PIVOT = 1e-60
"""A smaller variance stands for a singular direction."""
ROUNDING_GUARD = 1 + 1e-13
"""Scales a variance before most of it is subtracted, so that rounding cannot leave the matrix indefinite."""


@leaf
def safe_log(value: float) -> float:
    return max(math.log(value), LOG_ZERO) if value > 0.0 else LOG_ZERO


@leaf
def log_add(first: float, second: float) -> float:
    difference = abs(first - second)
    return max(first, second) + (0.0 if difference > _NEGLIGIBLE else math.log1p(math.exp(-difference)))


@leaf
def probability(log_odds: float) -> float:
    return 1.0 / (1.0 + math.exp(-log_odds))


@algebra
def propagate(source: Record, step: Record, out: Record) -> None:
    """The Kalman prediction, through a step linearised at the source's mean."""
    size = len(source.mean)
    half = local_step(source)
    for i in range(size):
        for j in range(size):
            total = 0.0
            for k in range(size):
                total += step.jacobian[i, k] * source.covariance[k, j]
            half.jacobian[i, j] = total
    for i in range(size):
        out.mean[i] = step.moved[i]
        for j in range(size):
            if j <= i:  # A loop of a fixed length is unrolled.
                total = step.noise[i, j]
                for k in range(size):
                    total += half.jacobian[i, k] * step.jacobian[j, k]
                out.covariance[i, j] = out.covariance[j, i] = total
    out.log_weight = source.log_weight


@leaf
def kalman_update(gaussian: Record, likelihood: Record) -> float:
    """The Kalman update, in place and a row at a time. Returns the innovation's squared Mahalanobis length."""
    held = local_gaussian(gaussian)  # Nothing else can point to it, so it stays in the processor's registers.
    copy(gaussian, held)
    nis, determinant = 0.0, 1.0
    for row in range(likelihood.count):
        square, variance = _update_by_row(held, likelihood, row)
        nis, determinant = nis + square, determinant * variance
    held.log_weight += likelihood.log_scale - 0.5 * (nis + math.log(determinant))
    copy(held, gaussian)
    return nis


@algebra
def _update_by_row(gaussian: Record, likelihood: Record, row: int) -> tuple[float, float]:
    """Returns the normalised innovation squared, and the innovation's variance."""
    size, cross = len(gaussian.mean), local_gaussian(gaussian)
    innovation, variance = likelihood.values[row], 0.0
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += gaussian.covariance[i, j] * likelihood.rows[row, j]
        cross.mean[i] = total
        variance += likelihood.rows[row, i] * total
        innovation -= likelihood.rows[row, i] * gaussian.mean[i]
    variance = 1.0 + variance if variance > 0.0 else 1.0
    precision = 1.0 / variance
    for i in range(size):
        gain = cross.mean[i] * precision
        gaussian.mean[i] += gain * innovation
        gaussian.covariance[i, i] *= ROUNDING_GUARD
        for j in range(size):
            if j <= i:
                gaussian.covariance[i, j] = gaussian.covariance[j, i] = gaussian.covariance[i, j] - gain * cross.mean[j]
    return innovation * innovation * precision, variance


@leaf
def moment_match(total: Record, part: Record) -> None:
    """Make `total` the Gaussian with the weight and moments of both. A weight of zero stands for nothing yet."""
    if total.log_weight == -math.inf:
        copy(part, total)
        return
    if part.log_weight < total.log_weight - _NEGLIGIBLE:
        return
    ratio = math.exp(-abs(part.log_weight - total.log_weight))
    log_weight = max(total.log_weight, part.log_weight) + math.log(1.0 + ratio)
    share = (ratio if part.log_weight < total.log_weight else 1.0) / (1.0 + ratio)
    size = len(total.mean)
    for i in range(size):
        for j in range(size):
            spread = (part.mean[i] - total.mean[i]) * (part.mean[j] - total.mean[j])
            widened = total.covariance[i, j] + share * spread
            total.covariance[i, j] = (1 - share) * widened + share * part.covariance[i, j]
    for i in range(size):
        total.mean[i] += share * (part.mean[i] - total.mean[i])
    total.log_weight = log_weight


@inline
def factorise(gaussian: Record, size: int) -> None:
    """Replace the covariance's leading block with its lower Cholesky factor. A singular direction gets zeros."""
    matrix = gaussian.covariance
    for j in range(size):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] * matrix[j, k]
        matrix[j, j] = math.sqrt(max(pivot, 0.0))
        inverse = 1.0 / matrix[j, j] if pivot > 0.0 else 0.0
        for i in range(j + 1, size):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = total * inverse
            matrix[j, i] = 0.0


@algebra
def squared_distance(gaussian: Record, point: Record) -> float:
    """Mahalanobis's, of `point.mean`. For many points, `as_likelihood` does most of the work once."""
    size, rest, total = len(gaussian.mean), local_gaussian(gaussian), 0.0
    copy(gaussian, rest)
    for i in range(size):
        rest.mean[i] -= point.mean[i]
    for i in range(size):
        pivot = rest.covariance[i, i]
        precision = 1.0 / pivot if pivot > LEAST_PIVOT else 1.0 / LEAST_PIVOT
        total += rest.mean[i] * rest.mean[i] * precision
        for later in range(size):
            if later > i:
                share = rest.covariance[later, i] * precision if pivot > LEAST_PIVOT else 0.0
                rest.mean[later] -= share * rest.mean[i]
                for j in range(size):
                    if i < j <= later:
                        rest.covariance[later, j] -= share * rest.covariance[j, i]
    return total


@inline
def planar_variance(gaussian: Record) -> float:
    """An upper bound on the position's variance along any direction of the x-y plane."""
    return max(gaussian.covariance[0, 0], gaussian.covariance[1, 1]) + abs(gaussian.covariance[0, 1])


@inline
def log_spread(gaussian: Record, variance: float) -> float:
    """The least that a Gaussian's own uncertainty takes off the score of a detection with at most that variance."""
    covariance = gaussian.covariance
    determinant = (variance + covariance[0, 0]) * (variance + covariance[1, 1]) - covariance[0, 1] ** 2
    return 0.5 * safe_log(determinant / variance**2)
