"""The scans of one pass as a graph. Its nodes are detections and priors, and a trajectory is a track of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import copy, join, record_type

NONE = -1
TAKEN = -2
"""The owner of a detection that a final state has used."""
ANCHOR = 1000.0
"""Added to the score of a prior, whose past is published, so that no move drops it as clutter."""

NODE = record_type(
    stamp=np.int64,
    log_end=float,  # Of no detection after this one; NaN until it is needed.
    nis=float,  # The squared Mahalanobis length of its innovation.
    scan=np.int32,  # For a prior, the last scan that it has accounted for.
    before=np.int32,
    after=np.int32,
    idle=np.int32,  # In a sweep, for how many scans in a row no detection could have continued it.
    used=np.bool_,  # Whether it is in a track, perhaps by itself.
    frozen=np.bool_,  # No move or particle may touch it.
    resting=np.bool_,  # Frozen only until the sweeps of the moment are over.
    stirred=np.bool_,  # Its track deserves another sweep.
    doubtful=np.bool_,  # Its track deserves particles.
    relinked=np.bool_,  # Its filtered Gaussian is out of date.
    has_backward=np.bool_,
)

TRACK_PRIOR = record_type(
    id=np.int64,
    track=np.int64,  # Its number among the tracks of the pass that made it.
    first_stamp=np.int64,
    stamp=np.int64,  # Of its last detection.
    visible=float,  # These three: the probability of no detection since then, and of being so now.
    hidden=float,
    ended=float,
    missed=np.bool_,  # Whether a sensor that could see it has missed it since.
    alternatives=float,  # What other associations of its summed-up scans add to its log odds of being real.
    height=float,
    heading=(4,),  # Fading sums of the cosine and sine of twice the yaw, and of the yaw.
    size=(3,),
    size_count=(3,),
    labels=np.dtype((np.int64, (4,))),
    votes=(4,),
)


class TrackPriors(NamedTuple):
    """Trajectories summed up until some scan."""

    records: np.ndarray
    detections: np.ndarray
    """The last of each."""
    gaussians: np.ndarray
    """Filtered, at that detection, and weighted by the likelihood ratio so far."""


class TrackGraph(NamedTuple):
    scans: np.ndarray
    """CONDITIONS records."""
    views: np.ndarray
    """By scan and sensor."""
    starts: np.ndarray
    """Each scan's first node, and then the first prior's."""
    births: np.ndarray
    detections: np.ndarray
    likelihoods: np.ndarray
    spatial_index: np.ndarray
    priors: np.ndarray
    nodes: np.ndarray
    filtered: np.ndarray
    """For each node in a track: the state given the track so far, weighted by its likelihood ratio."""
    backward: np.ndarray
    """For each node in a track: it and all that follows it, as likelihood about its state."""
    first_open: int
    """Earlier scans are final. They are here so that a new trajectory can gather likelihood even at a short lag."""
    max_gap: int
    """The longest time between two detections of a trajectory, in nanoseconds."""


def build_graph(posteriors: Sequence[PmbPosterior], priors: TrackPriors, first_open: int, max_gap: int) -> TrackGraph:
    """A graph with no tracks yet but the priors."""
    scans = join([posterior.conditions for posterior in posteriors])
    starts = np.cumsum([0, *(len(posterior.detections) for posterior in posteriors)])
    likelihood = join([posterior.likelihoods for posterior in posteriors])
    filtered = np.empty(len(likelihood) + len(priors.records), priors.gaussians.dtype)
    return TrackGraph(
        scans,
        join([posterior.views for posterior in posteriors]).reshape(len(posteriors), -1),
        starts,
        posteriors[-1].births,
        join([*(posterior.detections for posterior in posteriors), priors.detections]),
        likelihood,
        join([posterior.index for posterior in posteriors]),
        priors.records,
        _make_nodes(scans, starts, priors, first_open, filtered),
        filtered,
        np.empty(len(likelihood), likelihood.dtype),
        first_open,
        max_gap,
    )


@kernel
def _make_nodes(
    scans: np.ndarray, starts: np.ndarray, priors: TrackPriors, first_open: int, filtered: np.ndarray
) -> np.ndarray:
    nodes = np.zeros(len(filtered), NODE)
    for node in nodes:
        node.before, node.after, node.log_end = NONE, NONE, math.nan
    for scan, conditions in enumerate(scans):
        for node in nodes[starts[scan] : starts[scan + 1]]:
            node.stamp, node.scan = conditions.stamp, scan
    for i, prior in enumerate(priors.records):
        node = nodes[starts[-1] + i]
        node.stamp, node.scan, node.used = prior.stamp, first_open - 1, True
        copy(priors.gaussians[i], filtered[starts[-1] + i])
    return nodes


@inline
def link(nodes: np.ndarray, first: int, second: int) -> None:
    """Make `second` follow `first`. Either may be NONE."""
    if first != NONE:
        nodes[first].after, nodes[first].used = second, True
    if second != NONE:
        nodes[second].before, nodes[second].used, nodes[second].relinked = first, True, True


@inline
def cut_after(nodes: np.ndarray, node: int) -> None:
    if nodes[node].after != NONE:
        link(nodes, NONE, nodes[node].after)
        nodes[node].after = NONE


@leaf
def forget_backward(nodes: np.ndarray) -> None:
    """A change to a track leaves the tails before it out of date, and no link keeps track of that."""
    for node in nodes:
        node.has_backward = False
