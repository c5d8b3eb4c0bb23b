"""A trajectory's score: its exact log-likelihood ratio against clutter.

A filtered Gaussian holds the score of all that comes before a cut, and a tail that of all that comes after. So any
prior is joined to any tail by one Kalman update, whatever their lengths.
"""

from __future__ import annotations

import math

from phdpmb_ros.models.attributes import log_affinity
from phdpmb_ros.models.birth import newborn
from phdpmb_ros.models.motion import linearise_motion, predict
from phdpmb_ros.numerics.compilation import inline, inner
from phdpmb_ros.numerics.gaussian import kalman_update
from phdpmb_ros.numerics.likelihood import backward_predict, combine
from phdpmb_ros.numerics.records import Record, copy, local_gaussian, local_step
from phdpmb_ros.smoothing.association.gaps import log_arrival, log_end
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph


@inline
def begin(graph: TrackGraph, node: int, out: Record) -> None:
    """The state of a trajectory that starts with this detection."""
    newborn(graph.scans[graph.nodes[node].scan], graph.births, graph.detections[node], graph.likelihoods[node], out)


@inline
def carry(graph: TrackGraph, node: int, state: Record, scan: int, out: Record) -> None:
    """Predict a node's state to a later scan, paying for the gap. `out` may be the state."""
    conditions = graph.scans[scan]
    log_gap = log_arrival(graph, node, state, scan)
    predict(conditions, state, (conditions.stamp - graph.nodes[node].stamp) * 1e-9, out)
    out.log_weight += log_gap


@inline
def affinity(graph: TrackGraph, first: int, second: int) -> float:
    return log_affinity(graph.scans[graph.nodes[second].scan], graph.detections[first], graph.detections[second])


@inner
def extend(graph: TrackGraph, first: int, state: Record, second: int, out: Record) -> float:
    """The state at detection `second`, if it follows `first`. Returns the innovation's squared length."""
    carry(graph, first, state, graph.nodes[second].scan, out)
    out.log_weight += affinity(graph, first, second)
    return kalman_update(out, graph.likelihoods[second])


@inner
def refilter(graph: TrackGraph, number: int) -> None:
    """Bring a detection's filtered Gaussian up to date with the node before it."""
    node = graph.nodes[number]
    if node.before == NONE:
        begin(graph, number, graph.filtered[number])
    else:
        node.nis = extend(graph, node.before, graph.filtered[node.before], number, graph.filtered[number])
    node.relinked, node.log_end = False, math.nan


@inner
def score_through(graph: TrackGraph, first: int, state: Record, second: int) -> float:
    """The score of a state at `first`, followed by the track from `second` on, which may be NONE."""
    if second == NONE:
        return state.log_weight + log_end(graph, first, state)
    ensure_backward(graph, second)
    joined = local_gaussian(state)
    carry(graph, first, state, graph.nodes[second].scan, joined)
    kalman_update(joined, graph.backward[second])
    return joined.log_weight + affinity(graph, first, second)


@inline
def score_until(graph: TrackGraph, number: int) -> float:
    """The score of a track that stops at this node."""
    node = graph.nodes[number]
    if math.isnan(node.log_end):
        node.log_end = log_end(graph, number, graph.filtered[number])
    return graph.filtered[number].log_weight + node.log_end


@inner
def score_from(graph: TrackGraph, first: int, second: int) -> float:
    """The score of a new trajectory: detection `first`, and then the track from `second` on."""
    state = local_gaussian(graph.filtered[first])
    begin(graph, first, state)
    return score_through(graph, first, state, second)


@inner
def ensure_backward(graph: TrackGraph, wanted: int) -> None:
    """Work out a node's tail, and those after it. The filtered means, even if old, serve to linearise and to place."""
    nodes, number = graph.nodes, wanted
    while not nodes[number].has_backward and nodes[number].after != NONE:
        number = nodes[number].after
    if not nodes[number].has_backward:
        copy(graph.likelihoods[number], graph.backward[number])
        graph.backward[number].log_scale += log_end(graph, number, graph.filtered[number])
        nodes[number].has_backward = True
    while number != wanted:
        later, number = number, nodes[number].before
        state, tail, scan = graph.filtered[number], graph.backward[number], nodes[later].scan
        step = local_step(state)
        linearise_motion(graph.scans[scan], state, (nodes[later].stamp - nodes[number].stamp) * 1e-9, step)
        backward_predict(graph.backward[later], state, step, tail)
        combine(tail, graph.likelihoods[number])
        tail.log_scale += log_arrival(graph, number, state, scan) + affinity(graph, number, later)
        nodes[number].has_backward = True
