"""Backward simulation (Theorem 1) through clouds of particles. All samples go back together, a scan at a time.

With little process noise, no particle would lead to a given later state. So each cloud is a kernel density, and the
motion is linearised about the cloud.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.smc.births import log_birth_intensity
from phdpmb_ros.filtering.smc.posterior import ParticlePosterior
from phdpmb_ros.models.sampled.users import UsersMotion
from phdpmb_ros.numerics.batches import applied, definite, log_sum, root, transposed
from phdpmb_ros.parameters.schema import Parameters

_REDRAWS = 8
"""A draw in which two trajectories take one Bernoulli is made again, which is exact. After so many, it is mended."""
_PINNED = 0.1
"""A direction that keeps less of its variance through one step of the motion."""
_FAR, _BATCH = -50.0, 4096
"""The log of a kernel that cannot count; and how many pairs are worked out at once, which bounds memory."""


class Samples(NamedTuple):
    """A row for each scan of each trajectory. A trajectory's rows are together, in order of time."""

    trajectories: np.ndarray
    scans: np.ndarray
    detections: np.ndarray
    """The place in the scan, or -1."""
    states: np.ndarray
    means: np.ndarray
    """With the covariances: of the states, given the clouds that the trajectory went through."""
    covariances: np.ndarray
    log_odds: np.ndarray
    """Of the row's choice, against that of its sample without the trajectory."""
    particles: np.ndarray


class _Heads(NamedTuple):
    """The trajectories that reach back to the scan after this one."""

    trajectories: np.ndarray
    particles: np.ndarray
    states: np.ndarray
    means: np.ndarray
    covariances: np.ndarray


def simulate_backward(posteriors: Sequence[ParticlePosterior], parameters: Parameters) -> Samples:
    settings, size = parameters.smoother, posteriors[-1].layout.size
    rng = np.random.default_rng([settings.seed, posteriors[-1].stamp % 2**64])
    heads = _Heads(
        np.zeros(0, int), np.zeros(0, int), np.zeros((0, size)), np.zeros((0, size)), np.zeros((0, size, size))
    )
    parts, count, later = [], 0, None
    for scan, posterior in reversed(list(enumerate(posteriors))):
        seconds = (later.stamp - posterior.stamp) / NANOSECONDS if later else math.inf
        kernel = _Kernel(posterior, seconds, parameters.motion.mean_lifetime)
        clouds, log_odds = np.zeros(0, int), np.zeros(0)
        if later and len(heads.states):
            heads, clouds, log_odds = kernel.linked(
                heads, log_birth_intensity(later.models, later.births, heads.states), rng
            )
        if seconds:
            ending, more, more_odds = kernel.ending(heads.particles, clouds, settings.particles, count, rng)
            heads, count = _Heads(*map(np.concatenate, zip(heads, ending))), count + len(more)
            clouds, log_odds = np.concatenate([clouds, more]), np.concatenate([log_odds, more_odds])
        detections = np.where(clouds < len(posterior.readings), clouds, -1)
        parts.append(
            Samples(heads.trajectories, np.full(len(clouds), scan), detections, *heads[2:], log_odds, heads.particles)
        )
        later = posterior
    table = Samples(*map(np.concatenate, zip(*parts)))
    order = np.lexsort((table.scans, table.trajectories, table.particles))
    return Samples(*(column[order] for column in table))


class _Kernel:
    """From one scan's clouds to states so many seconds later."""

    def __init__(self, posterior: ParticlePosterior, seconds: float, lifetime: float) -> None:
        components, (_, count, size) = posterior.components, posterior.particles.shape
        self._motion, self._seconds, self._bernoullis = posterior.models.motion, seconds, len(posterior.readings)
        self._means, self._covariances = components["mean"], definite(components["covariance"])
        self._share = (4 / (count * (size + 2))) ** (2 / (size + 4))  # Silverman's rule, squared.
        self._offsets = math.sqrt(1 - self._share) * (posterior.particles - self._means[:, None])
        # A Bernoulli's weight is its odds r / (1 - r). Links and ends count against 1 - r pS, and 1 - r.
        log_ending = math.log(-math.expm1(-seconds / lifetime) + 1e-300)
        self._log_ends, self._log_links = (
            components["log_weight"] + log_ending,
            components["log_weight"] - seconds / lifetime,
        )
        self._log_links[: self._bernoullis] -= np.logaddexp(0, self._log_ends[: self._bernoullis])

    def linked(
        self, heads: _Heads, log_births: np.ndarray, rng: np.random.Generator
    ) -> tuple[_Heads, np.ndarray, np.ndarray]:
        """Those that go on back, each one's cloud, and the log probability of that choice."""
        moved, offsets, spreads, noises = self._means, self._offsets, self._covariances, np.zeros(())
        if self._seconds:
            moved, jacobians, noises = self._motion.linearise(moved, spreads, np.full(len(moved), self._seconds))
            offsets, crosses = offsets @ transposed(jacobians), spreads @ transposed(jacobians)
            spreads = jacobians @ crosses
            if isinstance(self._motion, UsersMotion):
                noises = noises + _slack(self._covariances, spreads + noises)
        whiteners = transposed(np.linalg.inv(root(self._share * spreads + noises)))
        points, centres = (heads.states - moved[:, None]) @ whiteners, offsets @ whiteners
        halves = (centres**2).sum(axis=2) / 2
        log_scales = np.linalg.slogdet(whiteners)[1] - math.log(
            offsets.shape[1] * (2 * math.pi) ** (moved.shape[1] / 2)
        )
        log_links = _log_kernel_sums(points, centres, halves).T + log_scales + self._log_links
        options = np.column_stack([log_links, log_births])
        clouds = _drawn_hypotheses(options, heads.particles, self._bernoullis, rng)
        rows = np.flatnonzero(clouds < len(moved))
        heads, clouds = _Heads(*(column[rows] for column in heads)), clouds[rows]
        log_odds = options[rows, clouds] - log_sum(options[rows])
        # A Bernoulli that is linked is also spared the draw in which it ends nothing.
        log_odds += np.logaddexp(0, self._log_ends[clouds]) * (clouds < self._bernoullis)
        if not self._seconds:
            return heads, clouds, log_odds
        logs = applied(centres[clouds], points[clouds, rows]) - halves[clouds]
        kernels = (logs + rng.gumbel(size=logs.shape)).argmax(axis=1)
        narrow = self._share * crosses @ whiteners
        gains, left = (
            narrow @ transposed(whiteners),
            root(self._share * self._covariances - narrow @ transposed(narrow)),
        )
        surprises = heads.states - moved[clouds] - offsets[clouds, kernels]
        states = self._means[clouds] + self._offsets[clouds, kernels] + applied(gains[clouds], surprises)
        states += applied(left[clouds], rng.standard_normal(states.shape))
        # The Rauch-Tung-Striebel step, by the clouds' moments.
        ahead = definite(spreads + noises)
        gains = transposed(np.linalg.solve(ahead, transposed(crosses)))[clouds]
        means = self._means[clouds] + applied(gains, heads.means - moved[clouds])
        covariances = self._covariances[clouds] + gains @ (heads.covariances - ahead[clouds]) @ transposed(gains)
        return (
            heads._replace(states=states, means=means, covariances=definite(covariances, self._covariances[clouds])),
            clouds,
            log_odds,
        )

    def ending(
        self, particles: np.ndarray, taken: np.ndarray, samples: int, number: int, rng: np.random.Generator
    ) -> tuple[_Heads, np.ndarray, np.ndarray]:
        """The trajectories whose last scan this is, from a number on; their clouds, and their log odds."""
        bernoullis, log_ends = self._bernoullis, self._log_ends
        counts = np.empty((samples, len(log_ends)), int)
        counts[:, :bernoullis] = rng.logistic(size=(samples, bernoullis)) < log_ends[:bernoullis]
        counts[:, bernoullis:] = rng.poisson(np.exp(log_ends[bernoullis:]), (samples, len(log_ends) - bernoullis))
        counts[particles[taken < bernoullis], taken[taken < bernoullis]] = 0
        owners, clouds = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), max(len(log_ends), 1))
        means, covariances = self._means[clouds], self._covariances[clouds]
        states = means + self._offsets[clouds, rng.integers(self._offsets.shape[1], size=len(clouds))]
        if len(clouds):
            states += applied(root(self._share * covariances), rng.standard_normal(states.shape))
        return _Heads(number + np.arange(len(clouds)), owners, states, means, covariances), clouds, log_ends[clouds]


def _slack(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """A cloud's variance in the directions that the motion pins down, as a road does the velocity across it.

    The filter draws every cloud apart in those too, so no later state would otherwise be within reach.
    """
    roots = root(before)
    inverses = np.linalg.inv(roots)
    shares, axes = np.linalg.eigh(inverses @ after @ transposed(inverses))
    pinned = (roots @ axes) * (shares < _PINNED)[:, None]
    return pinned @ transposed(pinned)


def _log_kernel_sums(points: np.ndarray, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """By cloud and point, the log sum of unit kernels at the cloud's centres. `halves` are half their squared lengths.

    A point that is far from every centre of a cloud gets only an upper bound, which is as good as nothing.
    """
    lengths = np.sqrt(np.einsum("cpi,cpi->cp", points, points))
    sums = -(np.maximum(lengths - np.sqrt(2 * halves.max(axis=1, keepdims=True)), 0) ** 2) / 2
    clouds, rows = np.nonzero(sums > _FAR)
    for start in range(0, len(rows), _BATCH):
        own = clouds[start : start + _BATCH], rows[start : start + _BATCH]
        logs = (centres[own[0]] @ points[own][..., None])[..., 0] - halves[own[0]]
        sums[own] = log_sum(logs) - lengths[own] ** 2 / 2
    return sums


def _drawn_hypotheses(
    options: np.ndarray, particles: np.ndarray, bernoullis: int, rng: np.random.Generator
) -> np.ndarray:
    """A column for each row, by these log weights. No two rows of a sample share one of the first `bernoullis`."""
    chosen, rows = np.zeros(len(options), int), np.arange(len(options))
    for _ in range(_REDRAWS):
        drawn = options[rows] + rng.gumbel(size=(len(rows), options.shape[1]))
        chosen[rows] = drawn.argmax(axis=1)
        uses = np.bincount((particles * bernoullis + chosen)[chosen < bernoullis], minlength=1)
        if uses.max() < 2:
            return chosen
        is_clashing = np.bincount(np.flatnonzero(uses > 1) // bernoullis, minlength=particles.max() + 1) > 0
        drawn, rows = drawn[is_clashing[particles[rows]]], np.flatnonzero(is_clashing[particles])
    from scipy.optimize import linear_sum_assignment

    for particle in np.flatnonzero(is_clashing):
        own = drawn[particles[rows] == particle]
        others = bernoullis + own[:, bernoullis:].argmax(axis=1)
        alone = np.where(np.eye(len(own)), own[np.arange(len(own)), others], -np.inf)
        columns = linear_sum_assignment(np.hstack([own[:, :bernoullis], alone]), maximize=True)[1]
        chosen[particles == particle] = np.where(columns < bernoullis, columns, others)
    return chosen
