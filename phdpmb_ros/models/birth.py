"""Where new objects come from: given Gaussians or, if there are none, anywhere in view."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.evidence import as_evidence, misfit
from phdpmb_ros.numerics.gaussian import LOG_TWO_PI, LOG_ZERO, absorb, log_add, observe, safe_log
from phdpmb_ros.numerics.records import Record, copy, gaussian_type, local_evidence, local_gaussian
from phdpmb_ros.parameters.schema import BirthParameters

_FLAT = 1e6
"""A prior this many times a detection's variance stands for a uniform one."""


def birth_gaussians(birth: BirthParameters, size: int) -> np.ndarray:
    """With weights that sum to one."""
    given = size // 2 * 2
    gaussians = np.zeros(len(birth.means) // given, gaussian_type(size))
    stds = np.full((len(gaussians), size), birth.turn_rate_std)
    stds[:, :given] = np.reshape(birth.stds, (-1, given))
    gaussians["mean"][:, :given] = np.reshape(birth.means, (-1, given))
    gaussians["covariance"] = stds[:, :, None] ** 2 * np.eye(size)
    gaussians["log_weight"] = -math.log(max(len(gaussians), 1))
    return gaussians


@leaf
def newborn(conditions: Record, births: np.ndarray, detection: Record, evidence: Record, out: Record) -> None:
    """An object first seen in this detection, weighted by its odds against clutter."""
    if len(births) == 0:
        _anywhere(conditions, _FLAT * detection.variance, out)
        for i in range(len(out.mean) // 2):
            out.mean[i] = detection.position[i]
        observe(out, evidence)
        return
    part = local_gaussian(out)
    out.log_weight = -math.inf
    for birth in births:
        copy(birth, part)
        observe(part, evidence)
        absorb(out, part)
    out.log_weight += safe_log(conditions.undetected_count)


@leaf
def log_birth_intensity(conditions: Record, birth_densities: np.ndarray, point: Record) -> float:
    """The paper's birth intensity at `point.mean`. Uniform birth includes the objects that were missed so far."""
    if len(birth_densities) == 0:
        prior, density = local_gaussian(point), local_evidence(point)
        _anywhere(conditions, 1.0, prior)
        for i in range(len(point.mean) // 2):
            prior.mean[i] = point.mean[i]
        as_evidence(prior, density)
        return max(density.log_scale - 0.5 * misfit(density, point), LOG_ZERO)
    total = LOG_ZERO
    for birth in birth_densities:
        total = log_add(total, birth.log_scale - 0.5 * misfit(birth, point))
    return total + safe_log(conditions.newborn_count)


@leaf
def _anywhere(conditions: Record, variance: float, out: Record) -> None:
    """A Gaussian whose peak over position is the density of undetected objects."""
    size = len(out.mean)
    dimensions = size // 2
    for i in range(size):
        out.mean[i] = 0.0
        for j in range(size):
            out.covariance[i, j] = 0.0
        std = conditions.speed_std if i < 2 * dimensions else conditions.turn_rate_std
        out.covariance[i, i] = variance if i < dimensions else std * std
    peak = 0.5 * dimensions * (LOG_TWO_PI + math.log(variance))
    out.log_weight = safe_log(conditions.undetected_count) - conditions.log_view_volume + peak
