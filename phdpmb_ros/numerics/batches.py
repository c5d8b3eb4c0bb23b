"""Gaussian algebra on stacks of small matrices, in plain NumPy."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

_ROUNDING = 1e-8
"""The share of a variance that keeps a covariance positive definite, and a track's normal equations solvable."""
_PAIRS = 32
"""Of draws for a regression. The noise's standard deviation is then right to an eighth."""


def transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


def applied(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def log_sum(logs: np.ndarray) -> np.ndarray:
    """Of the exponentials along the last axis."""
    top = np.maximum(logs.max(axis=-1, initial=-np.inf), -1e300)
    return top + np.log(np.exp(np.maximum(logs - top[..., None], -100.0)).sum(axis=-1) + 1e-300)  # Underflow is slow.


def runs(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All whole numbers of several ranges, and the range that each is in."""
    counts = np.maximum(stops - starts, 0)
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (starts - counts.cumsum() + counts)[owners], owners


def definite(covariances: np.ndarray, scale: np.ndarray | None = None) -> np.ndarray:
    """With a trace of the variances of `scale`, or of their own, added to the diagonal.

    A model may hold an element fixed, as a road does. That one borrows from its neighbours, which have the same unit.
    """
    variances = np.einsum("...ii->...i", covariances if scale is None else scale)
    variances = variances + 1e-3 * (variances[..., np.arange(variances.shape[-1]) - 1] + np.roll(variances, -1, -1))
    return covariances + (_ROUNDING * variances + 1e-24)[..., None] * np.eye(variances.shape[-1])


def root(covariances: np.ndarray) -> np.ndarray:
    """A square root of each, which turns unit normal draws into its own."""
    try:
        return np.linalg.cholesky(definite(covariances))
    except np.linalg.LinAlgError:
        variances, axes = np.linalg.eigh(covariances)
        return axes * np.sqrt(np.maximum(variances, 1e-12 * variances[..., -1:] + 1e-24))[..., None, :]


def linear_regression(
    move: Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray],
    means: np.ndarray,
    covariances: np.ndarray,
    seconds: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Statistical linear regression of a random function about each Gaussian: its mean, slope and residual covariance.

    Opposite points get the same random numbers, so the slope is free of the function's noise.
    """
    size, roots = means.shape[1], root(covariances)
    units = _unit_points(size)
    offsets, times = units @ transposed(roots), np.repeat(seconds, _PAIRS)
    plus, minus = (
        move((means[:, None] + sign * offsets).reshape(-1, size), times, np.random.default_rng(0)).reshape(
            offsets.shape
        )
        for sign in (1, -1)
    )
    odd, even = (plus - minus) / 2, (plus + minus) / 2
    slopes, moved = transposed(odd) @ units / _PAIRS, even.mean(axis=1)
    residuals = np.concatenate([odd - units @ transposed(slopes), even - moved[:, None]], axis=1)
    return moved, slopes @ np.linalg.inv(roots), transposed(residuals) @ residuals / (_PAIRS - 1)


@cache
def _unit_points(size: int) -> np.ndarray:
    """Their second moments are exactly the identity."""
    return np.linalg.qr(np.random.default_rng(1).normal(size=(_PAIRS, size)))[0] * np.sqrt(_PAIRS)
