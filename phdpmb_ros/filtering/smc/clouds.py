"""The PHD as weighted particles. Those that one reading drew make a cloud, which stays together while it is missed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.numerics.batches import root, transposed

KEPT = 32
"""Of each cloud's particles, for the smoother."""


class Clouds(NamedTuple):
    states: np.ndarray
    weights: np.ndarray
    labels: np.ndarray
    """Of each particle's cloud. They never fall."""

    def thinned(self, count: int, least_share: float, rng: np.random.Generator) -> Clouds:
        """A cloud keeps about `count` times the root of its weight, or that share of it. No mean weight changes."""
        totals = np.bincount(self.labels, self.weights)
        least = (totals / (count * np.maximum(np.sqrt(totals), least_share) + 1e-300))[self.labels]
        chances = np.minimum(self.weights / (least + 1e-300), 1.0)
        kept = np.flatnonzero(np.diff(np.floor(chances.cumsum() + rng.random()), prepend=0.0))
        return Clouds(self.states[kept], np.maximum(self.weights, least)[kept], self.labels[kept])

    def followed_by(self, others: Clouds) -> Clouds:
        labels = np.concatenate([self.labels, others.labels + self.labels.max(initial=0) + 1])
        states, weights = np.vstack([self.states, others.states]), np.concatenate([self.weights, others.weights])
        return Clouds(states, weights, np.cumsum(np.diff(labels, prepend=labels[:1]) > 0))

    def summaries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Of each cloud that has enough particles for a covariance: its weight, mean, covariance and KEPT particles."""
        starts = np.flatnonzero(np.diff(self.labels, prepend=-1))
        counts, size = np.diff(starts, append=len(self.labels)), self.states.shape[1]
        if not len(starts):
            return np.zeros(0), np.zeros((0, size)), np.zeros((0, size, size)), np.zeros((0, KEPT, size))
        totals = np.add.reduceat(self.weights, starts)
        shares = self.weights / np.repeat(totals, counts)
        means = np.add.reduceat(self.states * shares[:, None], starts)
        offsets = self.states - np.repeat(means, counts, axis=0)
        covariances = np.add.reduceat((offsets * shares[:, None])[:, :, None] * offsets[:, None], starts)
        places = np.searchsorted(shares.cumsum(), np.arange(len(starts))[:, None] + (np.arange(KEPT) + 0.5) / KEPT)
        enough = counts > 2 * size
        return totals[enough], means[enough], covariances[enough], self.states[places[enough]]


def systematic(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The places of so many draws."""
    totals = weights.cumsum()
    return np.searchsorted(totals[:-1], (np.arange(count) + rng.random()) * (totals[-1] / count))


def moments(particles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of (clouds, count, size) particles of equal weights."""
    means = particles.mean(axis=1)
    offsets = particles - means[:, None]
    return means, transposed(offsets) @ offsets / particles.shape[1]


def regularised(particles: np.ndarray, effective: np.ndarray, stds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Resampled particles, drawn apart again by a kernel with shrinkage, which keeps each cloud's moments.

    `stds` begin with the sensor's resolution. The kernel is no wider than half of that, so a ring stays a ring. A
    cloud with only a few `effective` particles has no spread to keep, so it is given a share of `stds`.
    """
    means, covariances = moments(particles)
    widths = np.sqrt(covariances[:, 0, 0] + covariances[:, 1, 1] + 1e-300)
    shares = (np.minimum(particles.shape[1] ** (-1 / 3), stds[:, 0] / (2 * widths)) ** 2)[:, None, None]
    kernels = shares * covariances + ((stds / effective[:, None]) ** 2)[:, :, None] * np.eye(stds.shape[1])
    shrunk = means[:, None] + np.sqrt(1 - shares) * (particles - means[:, None])
    return shrunk + rng.standard_normal(particles.shape) @ transposed(root(kernels))
