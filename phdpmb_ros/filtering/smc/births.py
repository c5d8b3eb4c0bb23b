"""New objects, drawn from each reading by the sensor's model."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.filtering.smc.clouds import Clouds
from phdpmb_ros.filtering.smc.posterior import ScanModels
from phdpmb_ros.models.birth import LOG_ELSEWHERE
from phdpmb_ros.models.sampled.sight import exposures, relative
from phdpmb_ros.numerics.batches import log_sum

_BLIND_DRAWS = 16
"""So many times as many positions are tried for a model that cannot locate its readings."""


class Newborn(NamedTuple):
    """By reading and draw."""

    states: np.ndarray
    log_weights: np.ndarray
    """Their sum estimates the integral of the birth intensity, the exposure and the likelihood."""
    log_likelihoods: np.ndarray
    log_anywhere: np.ndarray
    """The same sum for one object that is anywhere in view."""


def draw_newborn(
    models: ScanModels, readings: np.ndarray, births: np.ndarray, count: int, dimensions: int, rng: np.random.Generator
) -> Newborn:
    """`births` are the Gaussians of `birth.means`, if any."""
    sight = models.sight
    located = models.sensor.locate(np.repeat(readings, count, axis=0), rng)
    if located is None:
        count *= _BLIND_DRAWS
        located = _anywhere(sight[0], len(readings) * count, dimensions, rng)
    positions = (located[0] @ sight["axes"][0].T + sight["translation"])[:, :dimensions]
    units = rng.standard_normal((len(positions), len(models.newborn_stds)))
    rest, log_prior = units * models.newborn_stds, np.full(len(positions), -models.log_volume)
    if len(births):
        rest, log_prior = _among_gaussians(births, positions, units, rest, log_prior, rng)
    states = np.hstack([positions, rest])
    local = relative(sight, states, dimensions).reshape(len(readings), count, 6)
    log_likelihoods = models.sensor.log_likelihood(local, readings[:, None])
    log_shares = log_likelihoods - (located[1] + math.log(count)).reshape(-1, count)
    log_seen = np.log(exposures(sight, positions) + 1e-30).reshape(-1, count)
    return Newborn(
        states.reshape(len(readings), count, -1),
        log_shares + log_seen + log_prior.reshape(-1, count) + models.log_born,
        log_likelihoods,
        log_shares - models.log_volume,
    )


def draw_from_gaussians(models: ScanModels, births: np.ndarray, count: int, rng: np.random.Generator) -> Clouds:
    """A cloud for each of `birth.means`. What the scan misses of it moves on, as any object does."""
    labels = np.arange(len(births)).repeat(count)
    states = rng.normal(births["mean"][labels], _stds(births)[labels])
    return Clouds(states, np.exp(births["log_weight"][labels] + models.log_born) / count, labels)


def log_birth_intensity(models: ScanModels, births: np.ndarray, states: np.ndarray) -> np.ndarray:
    rest = states[:, -len(models.newborn_stds) :]
    log_even = _log_normal(rest, 0.0, models.newborn_stds) - models.log_volume
    if len(births):
        given = _log_normal(states[:, None], births["mean"], _stds(births)) + births["log_weight"]
        log_even = np.logaddexp(log_even + LOG_ELSEWHERE, log_sum(given))
    return log_even + models.log_born


def _anywhere(sight: np.void, count: int, dimensions: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """In a box around the view."""
    low, high = np.clip(sight["region"][:dimensions], -sight["ranges"][1], sight["ranges"][1]).T
    positions = np.zeros((count, 3))
    positions[:, :dimensions] = rng.uniform(low, high, (count, dimensions))
    return positions, np.full(count, -np.log(high - low + 1e-30).sum())


def _among_gaussians(
    births: np.ndarray,
    positions: np.ndarray,
    units: np.ndarray,
    rest: np.ndarray,
    log_even: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The rest of each state, from a Gaussian that is drawn by its position; and the density of that position."""
    axes, stds = positions.shape[1], _stds(births)
    logs = _log_normal(positions[:, None], births["mean"][:, :axes], stds[:, :axes]) + births["log_weight"]
    logs = np.column_stack([log_even + LOG_ELSEWHERE, logs])
    chosen = (logs + rng.gumbel(size=logs.shape)).argmax(axis=1) - 1
    return np.where(chosen[:, None] < 0, rest, births["mean"][chosen, axes:] + stds[chosen, axes:] * units), log_sum(
        logs
    )


def _stds(births: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("nii->ni", births["covariance"]))


def _log_normal(values: np.ndarray, means: np.ndarray | float, stds: np.ndarray) -> np.ndarray:
    return -(((values - means) / stds) ** 2 / 2 + np.log(stds * math.sqrt(2 * math.pi))).sum(axis=-1)
