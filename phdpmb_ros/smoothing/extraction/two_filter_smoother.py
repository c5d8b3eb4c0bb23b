"""The Kalman smoother in its two-filter form: each filtered state, times the backward likelihood of what follows."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.models.attributes import log_affinity, read_attributes
from phdpmb_ros.models.birth import FLAT_PRIOR, flat_prior
from phdpmb_ros.models.motion.modes import linearise_mode, predict_in_mode
from phdpmb_ros.numerics.compilation import inner, leaf
from phdpmb_ros.numerics.gaussian import kalman_update
from phdpmb_ros.numerics.likelihood import backward_predict
from phdpmb_ros.numerics.records import Record, copy, dimensions_of, local_gaussian, local_likelihood, local_step
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph, local_attributes
from phdpmb_ros.smoothing.association.track_score import ensure_backward, measure, start
from phdpmb_ros.smoothing.extraction.states import StateTable


@leaf
def smooth(graph: TrackGraph, table: StateTable) -> None:
    """Fill in the table's Gaussians. Any backward records that the graph holds must be up to date."""
    for i, row in enumerate(table.rows):
        state = table.gaussians[i]
        origin = row.after if row.before == NONE else row.before
        copy(graph.forward[origin].gaussian, state)
        seconds = (row.stamp - graph.nodes[origin].stamp) * 1e-9
        if row.before == NONE:  # Before its first detection.
            _add_future(graph, state, graph.nodes[origin].stamp, graph.nodes[origin].after)
        motion = graph.forward[origin if row.before == NONE or row.after == NONE else row.after]
        if seconds:
            predict_in_mode(graph.scans[row.scan], state, seconds, motion.mode, motion.noise, state)
        if row.before != NONE:
            _add_future(graph, state, row.stamp, row.after)


@inner
def smoothed_without(graph: TrackGraph, number: int, out: Record) -> None:
    """The state at a detection, given all other detections of its track."""
    node, detection = graph.nodes[number], graph.detections[number]
    if node.before == NONE:
        flat_prior(graph.scans[node.scan], FLAT_PRIOR * detection.variance, out)
        for i in range(dimensions_of(out)):
            out.mean[i] = detection.position[i]
    else:
        seconds = (node.stamp - graph.nodes[node.before].stamp) * 1e-9
        own = graph.forward[number]
        predict_in_mode(graph.scans[node.scan], graph.forward[node.before].gaussian, seconds, own.mode, own.noise, out)
    _add_future(graph, out, node.stamp, node.after)


@inner
def log_fit(graph: TrackGraph, state: Record, likelihoods: np.ndarray, place: int, detection: int) -> float:
    """Of a detection in the place of another, where the track's state is as given without either."""
    updated, shown, node = local_gaussian(state), local_attributes(state), graph.nodes[place]
    copy(state, updated)
    updated.log_weight = 0.0
    kalman_update(updated, likelihoods[detection])
    read_attributes(graph.scans[node.scan], graph.detections[detection], shown)
    if node.before != NONE:
        updated.log_weight += log_affinity(graph.scans[node.scan], graph.forward[node.before].attributes, shown)
    if node.after != NONE:
        updated.log_weight += log_affinity(graph.scans[node.scan], shown, graph.backward[node.after].attributes)
    return updated.log_weight


@inner
def _add_future(graph: TrackGraph, state: Record, stamp: int, later: int) -> None:
    """Update a state of that time by the track from `later` on, which may be NONE."""
    if later != NONE:
        ensure_backward(graph, later)
        node, step, future = graph.nodes[later], local_step(state), local_likelihood(state)
        motion = graph.forward[later]
        linearise_mode(graph.scans[node.scan], state, (node.stamp - stamp) * 1e-9, motion.mode, motion.noise, step)
        backward_predict(graph.backward[later].likelihood, state, step, future)
        kalman_update(state, future)


@inner
def filter_again(graph: TrackGraph, number: int) -> None:
    """A detection's Gaussian, by the noise and the likelihood that it now has. Its score stays the association's."""
    node, own, likelihood = graph.nodes[number], graph.forward[number], local_likelihood(graph.forward[number])
    score, conditions = own.gaussian.log_weight, graph.scans[node.scan]
    if node.before == NONE:
        start(graph, number, own)
    else:
        seconds = (node.stamp - graph.nodes[node.before].stamp) * 1e-9
        predict_in_mode(conditions, graph.forward[node.before].gaussian, seconds, own.mode, own.noise, own.gaussian)
        measure(graph, number, own.outlier, likelihood)
        kalman_update(own.gaussian, likelihood)
    own.gaussian.log_weight, node.has_backward = score, False
