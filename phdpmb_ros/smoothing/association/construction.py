"""Making a track graph from posteriors, and from what is kept of the tracks before them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.records import copy, join
from phdpmb_ros.smoothing.association.graph import NODE, NONE, OPEN, TrackGraph, backward_type
from phdpmb_ros.smoothing.association.priors import TrackPriors


def build_graph(
    posteriors: Sequence[PmbPosterior],
    rounds: np.ndarray,
    priors: TrackPriors,
    first_open: int,
    interval: int,
    max_gap: int,
    thresholds: np.void,
) -> TrackGraph:
    """A graph with no tracks yet but the priors."""
    layout = posteriors[-1].layout
    scans = join([posterior.conditions for posterior in posteriors])
    starts = np.cumsum([0, *(len(posterior.detections) for posterior in posteriors)])
    likelihoods = join([posterior.likelihoods for posterior in posteriors])
    forward = np.empty(len(likelihoods) + len(priors.records), priors.forward.dtype)
    return TrackGraph(
        scans,
        rounds,
        join([posterior.views for posterior in posteriors]).reshape(len(posteriors), -1),
        starts,
        posteriors[-1].births,
        join([posterior.detections for posterior in posteriors]),
        likelihoods,
        join([posterior.index for posterior in posteriors]),
        priors.records,
        _make_nodes(scans, starts, priors, first_open, forward),
        forward,
        np.empty(len(likelihoods), backward_type(layout)),
        first_open,
        interval,
        max_gap,
        *_best_detection(scans, starts, likelihoods, layout.dimensions),
        bool((scans["manoeuvre_noise"] + scans["still_share"] + scans["outlier_probability"]).any()),
        thresholds,
    )


@kernel
def _make_nodes(
    scans: np.ndarray, starts: np.ndarray, priors: TrackPriors, first_open: int, forward: np.ndarray
) -> np.ndarray:
    nodes = np.zeros(len(forward), NODE)
    for node in nodes:
        node.prior, node.before, node.after, node.log_end = NONE, NONE, NONE, math.nan
    for scan, conditions in enumerate(scans):
        for node in nodes[starts[scan] : starts[scan + 1]]:
            node.stamp, node.scan = conditions.stamp, scan
    for row, prior in enumerate(priors.records):
        node = nodes[starts[-1] + row]
        node.prior, node.stamp, node.scan, node.status = row, prior.stamp, first_open - 1, OPEN
        copy(priors.forward[row], forward[starts[-1] + row])
    return nodes


@kernel
def _best_detection(
    scans: np.ndarray, starts: np.ndarray, likelihoods: np.ndarray, dimensions: int
) -> tuple[float, float]:
    """The graph's `log_contrast` and `least_variance`."""
    log_contrast, least_variance = -math.inf, math.inf
    for scan, conditions in enumerate(scans):
        if starts[scan] < starts[scan + 1]:
            log_spread = 0.5 * dimensions * math.log(conditions.largest_variance)
            least_variance = min(least_variance, conditions.largest_variance)
            for likelihood in likelihoods[starts[scan] : starts[scan + 1]]:
                log_contrast = max(log_contrast, likelihood.log_scale + log_spread)
    return log_contrast, least_variance
