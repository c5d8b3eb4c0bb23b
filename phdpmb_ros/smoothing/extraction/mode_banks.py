"""Filtering a track over all its modes at once: the generalised pseudo-Bayesian filter of order two (GPB2).

The association takes one mode for each link, by the detection that it leads to. That misses a manoeuvre until it is
large. Here a track has a bank of Gaussians, one for each mode and weighted by its probability, and last one for NEW.
They are merged after each update. An IMM filter merges them before it, which fails where the noises differ greatly.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.motion.modes import MODES, NEW, has_mode, noise_of_link
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.gaussian import kalman_update, moment_match
from phdpmb_ros.numerics.records import Record, copy, local_gaussian, local_likelihood
from phdpmb_ros.smoothing.association.graph import TrackGraph
from phdpmb_ros.smoothing.association.moving import move
from phdpmb_ros.smoothing.association.track_score import as_outlier, log_switch_at

BANK = NEW + 1


@inline
def open_bank(gaussian: Record, mode: int, bank: np.ndarray) -> None:
    for each in bank:
        each.log_weight = -math.inf
    copy(gaussian, bank[mode])
    bank[mode].log_weight = 0.0


@leaf
def advance_bank(
    graph: TrackGraph, node: int, bank: np.ndarray, scan: int, likelihood: Record, spare: np.ndarray
) -> None:
    """From a node to a detection of a scan, which may be an outlier. `spare` is room for one more bank."""
    conditions, total = graph.scans[scan], -math.inf
    usual, odd, wild = local_gaussian(bank[0]), local_gaussian(bank[0]), local_likelihood(likelihood)
    if conditions.outlier_probability > 0.0:
        copy(likelihood, wild)
        as_outlier(conditions, wild)
    for mode in range(BANK):
        spare[mode].log_weight = -math.inf
        for before in range(BANK):
            if _predict(graph, node, bank[before], before, scan, mode, usual):
                if conditions.outlier_probability > 0.0:
                    copy(usual, odd)
                    kalman_update(odd, wild)
                    moment_match(spare[mode], odd)
                kalman_update(usual, likelihood)
                usual.log_weight += graph.terms[scan].log_inlier
                moment_match(spare[mode], usual)
        total = max(total, spare[mode].log_weight)
    for mode in range(BANK):
        copy(spare[mode], bank[mode])
        bank[mode].log_weight -= total


@leaf
def mean_of_bank(graph: TrackGraph, node: int, bank: np.ndarray, scan: int, out: Record) -> None:
    """One Gaussian, at the node's scan or a later one."""
    part, out.log_weight = local_gaussian(out), -math.inf
    for before, state in enumerate(bank):
        if graph.nodes[node].scan < scan:
            for mode in range(MODES):
                if _predict(graph, node, state, before, scan, mode, part):
                    moment_match(out, part)
        elif state.log_weight > -math.inf:
            moment_match(out, state)


@leaf
def _predict(graph: TrackGraph, node: int, state: Record, before: int, scan: int, mode: int, out: Record) -> bool:
    """From one mode to another. Returns whether that can be."""
    conditions = graph.scans[scan]
    if mode == NEW or state.log_weight == -math.inf or not has_mode(conditions, mode):
        return False
    seconds = (conditions.stamp - graph.nodes[node].stamp) * 1e-9
    noise = noise_of_link(conditions, before, mode, seconds) * graph.forward[node].attributes.scale
    move(graph, node, state, scan, mode, noise, out)
    out.log_weight += log_switch_at(graph, scan, before, mode, seconds)
    return True
