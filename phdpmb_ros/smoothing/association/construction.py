"""Making a track graph from posteriors, and from what is kept of the tracks before them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.gaussian import LOG_ZERO
from phdpmb_ros.numerics.records import Scratch, copy, join
from phdpmb_ros.smoothing.association.graph import FREE, NODE, NONE, OPEN, TrackGraph, backward_type
from phdpmb_ros.smoothing.association.priors import TrackPriors
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


def build_graph(
    posteriors: Sequence[PmbPosterior],
    rounds: np.ndarray,
    priors: TrackPriors,
    first_open: int,
    interval: int,
    max_gap: int,
    scratch: Scratch,
) -> TrackGraph:
    """A graph with no tracks yet but the priors. It lasts until the next that is built in the same scratch."""
    layout = posteriors[-1].layout
    scans = join([posterior.conditions for posterior in posteriors])
    starts = np.cumsum([0, *(len(posterior.detections) for posterior in posteriors)])
    likelihoods = scratch.join("likelihoods", [posterior.likelihoods for posterior in posteriors])
    forward = scratch.empty("forward", len(likelihoods) + len(priors.records), priors.forward.dtype)
    nodes = scratch.empty("nodes", len(forward), NODE)
    _open_nodes(scans, starts, priors, first_open, nodes, forward)
    return TrackGraph(
        scans,
        rounds,
        np.log1p(-scans["outlier_probability"]),
        np.log(np.maximum((1 - scans["hiding"]) * scans["survival"], math.exp(LOG_ZERO))),
        join([posterior.views for posterior in posteriors]).reshape(len(posteriors), -1),
        starts,
        posteriors[-1].births,
        scratch.join("detections", [posterior.detections for posterior in posteriors]),
        likelihoods,
        scratch.join("index", [posterior.index for posterior in posteriors]),
        priors.records,
        nodes,
        forward,
        scratch.empty("backward", len(likelihoods), backward_type(layout)),
        first_open,
        interval,
        max_gap,
        max(posterior.log_contrast for posterior in posteriors),
        float(scans["largest_variance"][np.diff(starts) > 0].min(initial=math.inf)),
        bool((scans["manoeuvre_noise"] + scans["still_share"] + scans["outlier_probability"]).any()),
        any(posterior.has_attributes for posterior in posteriors) or priors.has_attributes(),
        np.asarray(THRESHOLDS),
    )


@leaf
def _open_nodes(
    scans: np.ndarray, starts: np.ndarray, priors: TrackPriors, first_open: int, nodes: np.ndarray, forward: np.ndarray
) -> None:
    for node in nodes:
        node.prior, node.before, node.after, node.status = NONE, NONE, NONE, FREE
        node.log_end, node.nis = math.nan, 0.0
        node.ambiguous = node.has_mode = node.has_forward = node.has_backward = False
    for scan, conditions in enumerate(scans):
        for node in nodes[starts[scan] : starts[scan + 1]]:
            node.stamp, node.scan = conditions.stamp, scan
    for row, prior in enumerate(priors.records):
        node = nodes[starts[-1] + row]
        node.prior, node.stamp, node.scan, node.status = row, prior.stamp, first_open - 1, OPEN
        copy(priors.forward[row], forward[starts[-1] + row])
