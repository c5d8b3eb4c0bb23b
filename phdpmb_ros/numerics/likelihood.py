"""Gaussian likelihoods of a state, in square-root form.

One detection and a whole trajectory's future have the same form, so `kalman_update` applies either. Nothing is squared
about the origin, so far-off coordinates lose no precision.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import algebra, inline, leaf
from phdpmb_ros.numerics.gaussian import LEAST_PIVOT, LOG_TWO_PI, safe_log
from phdpmb_ros.numerics.records import Record, copy, local_gaussian, local_likelihood


@inline
def _padded(likelihood: Record, out: Record) -> None:
    """A copy with zeros in the rows beyond its count, so that loops may run over all."""
    for i in range(len(out.values)):
        is_used = i < likelihood.count
        out.values[i] = likelihood.values[i] if is_used else 0.0
        for j in range(len(out.values)):
            out.rows[i, j] = likelihood.rows[i, j] if is_used else 0.0
    out.count, out.log_scale = likelihood.count, likelihood.log_scale


@leaf
def whiten(likelihood: Record, noise: Record) -> None:
    """Rescale rows whose errors have the covariance in `noise` to errors of unit variance."""
    rows, errors, size = local_likelihood(noise), local_gaussian(noise), len(noise.mean)
    _padded(likelihood, rows)
    for i in range(size):
        for j in range(size):
            errors.covariance[i, j] = noise.covariance[i, j] if j <= i < likelihood.count else 1.0 * (i == j)
    _eliminate(rows, errors)
    copy(rows, likelihood)


@algebra
def _eliminate(likelihood: Record, noise: Record) -> None:
    """Take each row's error out of the later rows, and scale it to one. It reads the noise's lower triangle."""
    size, determinant = len(noise.mean), 1.0
    for i in range(size):
        pivot = noise.covariance[i, i] if noise.covariance[i, i] > LEAST_PIVOT else LEAST_PIVOT
        precision, determinant = 1.0 / pivot, determinant * math.sqrt(pivot)
        for later in range(size):
            if later > i:
                share = noise.covariance[later, i] * precision if pivot > LEAST_PIVOT else 0.0
                likelihood.values[later] -= share * likelihood.values[i]
                for j in range(size):
                    likelihood.rows[later, j] -= share * likelihood.rows[i, j]
                    if i < j <= later:
                        noise.covariance[later, j] -= share * noise.covariance[j, i]
        scale = math.sqrt(pivot) * precision
        likelihood.values[i] *= scale
        for j in range(size):
            likelihood.rows[i, j] *= scale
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
    whiten(out, gaussian)


@leaf
def greatest_scale(likelihoods: np.ndarray) -> float:
    """The log of the most that any of them can be."""
    greatest = -math.inf
    for likelihood in likelihoods:
        greatest = max(greatest, likelihood.log_scale)
    return greatest


@inline
def mahalanobis_squared(likelihood: Record, point: Record) -> float:
    """The squared Mahalanobis distance at `point.mean`."""
    total = 0.0
    for row in range(likelihood.count):
        residual = likelihood.values[row]
        for j in range(len(likelihood.values)):
            residual -= likelihood.rows[row, j] * point.mean[j]
        total += residual * residual
    return total


@algebra
def backward_predict(later: Record, origin: Record, step: Record, out: Record) -> None:
    """Evidence about the state after a step, linearised at `origin.mean`, as likelihood about the state before it."""
    size, noise = len(later.values), local_gaussian(origin)
    after, before, half = local_likelihood(later), local_likelihood(later), local_likelihood(later)
    _padded(later, after)
    for row in range(size):
        before.values[row] = after.values[row]
        for j in range(size):
            moved, spread = 0.0, 0.0
            for k in range(size):
                moved += after.rows[row, k] * step.jacobian[k, j]
                spread += after.rows[row, k] * step.noise[k, j]
            before.rows[row, j], half.rows[row, j] = moved, spread
            before.values[row] += moved * origin.mean[j] - after.rows[row, j] * step.moved[j]
        for other in range(size):
            total = 1.0 if other == row else 0.0
            for k in range(size):
                total += half.rows[row, k] * after.rows[other, k]
            noise.covariance[row, other] = total
    before.count, before.log_scale = later.count, later.log_scale
    _eliminate(before, noise)
    copy(before, out)


@leaf
def combine(total: Record, more: Record) -> None:
    """Multiply `total` by `more`, within one row for each element of the state."""
    first, second = local_likelihood(total), local_likelihood(more)
    _padded(total, first)
    _padded(more, second)
    _triangulate(first, second, total)


@algebra
def _triangulate(first: Record, second: Record, out: Record) -> None:
    """The modified Gram-Schmidt method, on the rows of both. What it leaves of the values no state can explain."""
    size, unexplained = len(out.values), 0.0
    for i in range(size):
        squares, along = 0.0, 0.0
        for row in range(size):
            squares += first.rows[row, i] * first.rows[row, i] + second.rows[row, i] * second.rows[row, i]
            along += first.rows[row, i] * first.values[row] + second.rows[row, i] * second.values[row]
        inverse, length = 1.0 / squares if squares > 1e-280 else 0.0, math.sqrt(squares)
        out.values[i] = along * inverse * length
        for row in range(size):
            first.values[row] -= along * inverse * first.rows[row, i]
            second.values[row] -= along * inverse * second.rows[row, i]
        for j in range(size):
            out.rows[i, j] = length if j == i else 0.0
            if j > i:
                along = 0.0
                for row in range(size):
                    along += first.rows[row, i] * first.rows[row, j] + second.rows[row, i] * second.rows[row, j]
                out.rows[i, j] = along * inverse * length
                for row in range(size):
                    first.rows[row, j] -= along * inverse * first.rows[row, i]
                    second.rows[row, j] -= along * inverse * second.rows[row, i]
    for row in range(size):
        unexplained += first.values[row] * first.values[row] + second.values[row] * second.values[row]
    out.count, out.log_scale = size, first.log_scale + second.log_scale - 0.5 * unexplained


@leaf
def temper(source: Record, power: float, out: Record) -> None:
    """A likelihood to a power of zero or more. `out` may be the source."""
    root = math.sqrt(max(power, 0.0))
    for row in range(source.count):
        out.values[row] = root * source.values[row]
        for j in range(len(source.values)):
            out.rows[row, j] = root * source.rows[row, j]
    out.count, out.log_scale = source.count, power * source.log_scale
