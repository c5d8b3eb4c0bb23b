"""Statistical linear regression by the cubature rule."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np


def regress(
    function: Callable[[np.ndarray], np.ndarray], means: np.ndarray, covariances: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each Gaussian: the function's mean, its best linear slope, and the covariance of what that leaves out."""
    size = means.shape[1]
    variances, axes = np.linalg.eigh(covariances)
    reaches = math.sqrt(size) * np.sqrt(np.maximum(variances, 1e-12 * variances[:, -1:]))
    steps = (axes * reaches[:, None]).transpose(0, 2, 1)
    ahead, behind = function(means[:, None] + steps), function(means[:, None] - steps)
    slopes = axes @ ((ahead - behind) / (2 * reaches[..., None]))
    middles = (ahead + behind) / 2
    expected = middles.mean(axis=1)
    left_out = middles - expected[:, None]
    return expected, slopes.transpose(0, 2, 1), left_out.transpose(0, 2, 1) @ left_out / size
