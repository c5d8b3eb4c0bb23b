"""Backward simulation (equation 34): Theorem 1's kernel, from the newest posterior to the oldest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.records import join
from phdpmb_ros.numerics.sorting import order_of
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.backward.kernel import Draws, backward_step, sample_type
from phdpmb_ros.smoothing.backward.local_hypotheses import LocalHypotheses, LocalHypothesesCache
from phdpmb_ros.smoothing.backward.particles import PATH, Paths
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


class Particles(NamedTuple):
    paths: Paths
    """With one node for each scan of a trajectory. Detections are numbered through the posteriors, in order."""
    samples: np.ndarray
    """The state at each of those nodes."""


class Search(NamedTuple):
    blocked: np.ndarray
    """For each detection, whether it is left out."""
    first: int
    """The oldest scan to go back to."""
    rounds: np.ndarray
    """Each scan's time, in scans of the slowest sensor."""
    particles: int
    shared: int = 0
    """The oldest scan that the next search is likely to cover too."""


def simulate_backward(
    posteriors: Sequence[PmbPosterior],
    parameters: Parameters,
    hypotheses: LocalHypothesesCache,
    search: Search | None = None,
) -> Particles:
    """Draw sets of trajectories: as in the paper, or as a search among some of the detections."""
    settings = parameters.smoother
    starts = [*accumulate([len(posterior.detections) for posterior in posteriors], initial=0)]
    scope = search or Search(np.zeros(starts[-1], bool), 0, np.zeros(len(posteriors)), settings.particles)
    blocked, first, rounds, particles, shared = scope
    threads = min(parameters.threads, particles)
    elapsed = [*(rounds[1:] - rounds[:-1]).tolist(), 0.0]
    patience = float(THRESHOLDS["patience"]) if search else math.inf
    reach = float(THRESHOLDS["wide_reach"]) if search else math.inf
    step = backward_step if threads == 1 else partial(_step_in_threads, threads)
    steps = [np.empty(0, sample_type(posteriors[-1].layout))]
    following = None
    for scan in range(len(posteriors) - 1, first - 1, -1):
        posterior = posteriors[scan]
        seed = hash((settings.seed, posteriors[-1].stamp, len(steps), 0))
        past = hypotheses.get(posterior, following, keep=scan >= shared)
        draws = Draws(0, particles, seed, settings.hypotheses, patience, elapsed[scan], reach)
        steps.append(step(steps[-1], past, blocked[starts[scan] : starts[scan + 1]], draws))
        following = posterior
    steps.reverse()
    rows = [*accumulate([0] * (first + 1) + [len(step) for step in steps])]
    return Particles(*_trace(join(steps), np.array(rows), np.array(starts)))


def _step_in_threads(
    threads: int, later: np.ndarray, past: LocalHypotheses, blocked: np.ndarray, draws: Draws
) -> np.ndarray:
    bounds = [draws.stop_particle * thread // threads for thread in range(threads + 1)]
    shares = [draws._replace(first_particle=low, stop_particle=high) for low, high in pairwise(bounds)]
    return join(list(_pool(threads).map(partial(backward_step, later, past, blocked), shares)))


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "particles")


@kernel
def _trace(samples: np.ndarray, rows: np.ndarray, detections: np.ndarray) -> tuple[Paths, np.ndarray]:
    """Put the samples, which start at `rows` for each scan, in order of trajectory."""
    continued, scans = np.zeros(len(samples), np.bool_), np.empty(len(samples), np.int64)
    firsts, particles, count = np.empty(len(samples), np.int64), np.empty(len(samples)), 0
    for scan in range(len(detections) - 1):
        for row in range(rows[scan], rows[scan + 1]):
            scans[row] = scan
            if samples[row].successor >= 0:
                continued[rows[scan + 1] + samples[row].successor] = True
            if not continued[row]:
                firsts[count], particles[count], count = row, samples[row].particle, count + 1
    spans, nodes, order = np.zeros(count, PATH), np.empty(len(samples), np.int64), np.empty(len(samples), np.int64)
    place = 0
    for i, first in enumerate(order_of(particles[:count])):
        row, span = firsts[first], spans[i]
        span.start, span.first_scan, span.particle = place, scans[row], samples[row].particle
        while row >= 0:
            sample, scan = samples[row], scans[row]
            node = detections[scan] + sample.component
            nodes[place], order[place] = node if node < detections[scan + 1] else -1, row
            span.value += sample.log_odds
            row, place = -1 if sample.successor < 0 else rows[scan + 1] + sample.successor, place + 1
        span.stop = place
    return Paths(spans, nodes), samples[order]
