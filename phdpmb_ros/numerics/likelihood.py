"""Gaussian likelihoods of a state, in square-root form.

One detection and a whole trajectory's future have the same form, so `kalman_update` applies either. Nothing is squared
about the origin, so far-off coordinates lose no precision.
"""

from __future__ import annotations

import math

from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.gaussian import LOG_TWO_PI, factorise, safe_log
from phdpmb_ros.numerics.records import Record, copy, local_gaussian, local_likelihood


@leaf
def whiten(likelihood: Record, noise: Record) -> None:
    """Rescale rows whose errors have the covariance in `noise`, which is overwritten, to errors of unit variance."""
    factorise(noise, likelihood.count)
    determinant = 1.0
    for i in range(likelihood.count):
        pivot = max(noise.covariance[i, i], 1e-30)
        inverse = 1.0 / pivot
        determinant *= pivot
        for k in range(i):
            likelihood.values[i] -= noise.covariance[i, k] * likelihood.values[k]
            for j in range(len(likelihood.values)):
                likelihood.rows[i, j] -= noise.covariance[i, k] * likelihood.rows[k, j]
        likelihood.values[i] *= inverse
        for j in range(len(likelihood.values)):
            likelihood.rows[i, j] *= inverse
    likelihood.log_scale -= safe_log(determinant)


@leaf
def as_likelihood(gaussian: Record, out: Record) -> None:
    """The weighted density as a function of the state, for evaluating at many points."""
    size = len(gaussian.mean)
    for i in range(size):
        out.values[i] = gaussian.mean[i]
        for j in range(size):
            out.rows[i, j] = 1.0 if i == j else 0.0
    out.count = size
    out.log_scale = gaussian.log_weight - 0.5 * size * LOG_TWO_PI
    noise = local_gaussian(gaussian)
    copy(gaussian, noise)
    whiten(out, noise)


@leaf
def mahalanobis_squared(likelihood: Record, point: Record) -> float:
    """The squared Mahalanobis distance at `point.mean`."""
    total = 0.0
    for row in range(likelihood.count):
        residual = likelihood.values[row]
        for j in range(len(likelihood.values)):
            residual -= likelihood.rows[row, j] * point.mean[j]
        total += residual * residual
    return total


@leaf
def backward_predict(later: Record, origin: Record, step: Record, out: Record) -> None:
    """Evidence about the state after a step, linearised at `origin.mean`, as likelihood about the state before it."""
    size = len(later.values)
    noise, half = local_gaussian(origin), local_likelihood(later)
    for row in range(later.count):
        out.values[row] = later.values[row]
        for j in range(size):
            moved, spread = 0.0, 0.0
            for k in range(size):
                moved += later.rows[row, k] * step.jacobian[k, j]
                spread += later.rows[row, k] * step.noise[k, j]
            out.rows[row, j], half.rows[row, j] = moved, spread
            out.values[row] += moved * origin.mean[j] - later.rows[row, j] * step.moved[j]
        for other in range(row + 1):
            total = 1.0 if other == row else 0.0
            for k in range(size):
                total += half.rows[row, k] * later.rows[other, k]
            noise.covariance[row, other] = total
    out.count, out.log_scale = later.count, later.log_scale
    whiten(out, noise)


@leaf
def combine(total: Record, more: Record) -> None:
    """Multiply `total` by `more`. Givens rotations keep it within one row for each element of the state."""
    size = len(total.values)
    both = (local_likelihood(total), local_likelihood(more))
    copy(total, both[0])
    copy(more, both[1])
    for i in range(size):
        total.values[i] = 0.0
        for j in range(size):
            total.rows[i, j] = 0.0
    total.count = size
    total.log_scale += more.log_scale
    for part in both:
        for row in range(part.count):
            value = part.values[row]
            for i in range(size):
                if part.rows[row, i] == 0.0:
                    continue
                length = math.sqrt(total.rows[i, i] ** 2 + part.rows[row, i] ** 2)
                if length < 1e-150:
                    continue
                cosine, sine = total.rows[i, i] / length, part.rows[row, i] / length
                for j in range(i, size):
                    kept, new = total.rows[i, j], part.rows[row, j]
                    total.rows[i, j], part.rows[row, j] = cosine * kept + sine * new, cosine * new - sine * kept
                total.values[i], value = (
                    cosine * total.values[i] + sine * value,
                    cosine * value - sine * total.values[i],
                )
            total.log_scale -= 0.5 * value * value


@leaf
def temper(source: Record, power: float, out: Record) -> None:
    """A likelihood to a power of zero or more. `out` may be the source."""
    root = math.sqrt(max(power, 0.0))
    for row in range(source.count):
        out.values[row] = root * source.values[row]
        for j in range(len(source.values)):
            out.rows[row, j] = root * source.rows[row, j]
    out.count, out.log_scale = source.count, power * source.log_scale
