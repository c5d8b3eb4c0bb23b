"""The track score: a track's log-likelihood ratio against all its detections being clutter.

For detections z_1 ... z_n, at the scans k_1 ... k_n:

    score = log  integral  b(x_1) L_1(x_1)  prod_{i=2..n} [ G_i  f(x_i | x_{i-1})  A_i  L_i(x_i) ]  E  dx_1 ... dx_n

    b     the intensity of objects that have not been detected before (`models/birth.py`)
    L_i   pD l(z_i | x_i) / clutter(z_i), as the filter worked it out
    f     the motion model, over the time between the two detections
    G_i   the probability of surviving, of no detection in between, and of being visible at k_i (`gaps.py`)
    A_i   how well the detection's class, size and heading fit the track's (`models/attributes.py`)
    E     the probability of no detection after the last

The scores of all tracks add up to the log posterior of an association, but for a constant. A node's forward record
holds the factors up to it, and its backward record those from it on. So the head of one track is joined to the tail of
another by one Kalman update, whatever their lengths.
"""

from __future__ import annotations

import math

from phdpmb_ros.models.attributes import fill_attributes, log_affinity, read_attributes
from phdpmb_ros.models.birth import newborn
from phdpmb_ros.models.motion import linearise_motion, predict
from phdpmb_ros.numerics.compilation import inline, inner
from phdpmb_ros.numerics.gaussian import kalman_update
from phdpmb_ros.numerics.likelihood import backward_predict, combine
from phdpmb_ros.numerics.records import Record, copy, local_step
from phdpmb_ros.smoothing.association.gaps import log_arrival, log_end
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph, local_attributes, local_forward

FIT_COST = 0.5 * (1 + math.log(2))
"""What a usual detection scores below its peak log-likelihood ratio, for each dimension: half of an NIS of one, and
half the log of an innovation variance of twice the noise's."""


@inline
def start(graph: TrackGraph, node: int, out: Record) -> None:
    """The forward record of a track that starts with this detection: b L."""
    conditions, detection = graph.scans[graph.nodes[node].scan], graph.detections[node]
    newborn(conditions, graph.births, detection, graph.likelihoods[node], out.gaussian)
    read_attributes(conditions, detection, out.attributes)


@inline
def carry(graph: TrackGraph, node: int, state: Record, scan: int, out: Record) -> None:
    """Predict a node's forward record to a later scan: G f. `out` may be the state."""
    conditions = graph.scans[scan]
    log_gap = log_arrival(graph, node, state, scan)
    predict(conditions, state.gaussian, (conditions.stamp - graph.nodes[node].stamp) * 1e-9, out.gaussian)
    copy(state.attributes, out.attributes)
    out.gaussian.log_weight += log_gap


@inline
def detect(graph: TrackGraph, state: Record, node: int) -> float:
    """Update a predicted record with a detection: A L. Returns the normalised innovation squared."""
    shown = local_attributes(state)
    read_attributes(graph.scans[graph.nodes[node].scan], graph.detections[node], shown)
    state.gaussian.log_weight += log_affinity(state.attributes, shown)
    fill_attributes(shown, state.attributes)
    copy(shown, state.attributes)
    return kalman_update(state.gaussian, graph.likelihoods[node])


@inner
def extend(graph: TrackGraph, first: int, state: Record, second: int, out: Record) -> float:
    """The forward record of detection `second`, if it follows `first`. Returns the normalised innovation squared."""
    carry(graph, first, state, graph.nodes[second].scan, out)
    return detect(graph, out, second)


@inner
def refilter(graph: TrackGraph, number: int) -> None:
    """Bring a detection's forward record up to date with the node before it."""
    node = graph.nodes[number]
    if node.before == NONE:
        start(graph, number, graph.forward[number])
    else:
        node.nis = extend(graph, node.before, graph.forward[node.before], number, graph.forward[number])
    node.has_forward, node.log_end = True, math.nan


@inline
def last_detection(graph: TrackGraph, node: int, out: Record) -> None:
    """The backward record of one detection, with nothing said of what follows: L."""
    copy(graph.likelihoods[node], out.likelihood)
    read_attributes(graph.scans[graph.nodes[node].scan], graph.detections[node], out.attributes)


@inner
def prepend(graph: TrackGraph, node: int, state: Record, later: int, tail: Record, out: Record) -> None:
    """The backward record of a detection that comes before `later`, whose backward record is `tail`.

    `state` is a forward record at the detection. It need not be up to date: it serves to linearise, and to place the
    object in the sensors' views.
    """
    scan, step = graph.nodes[later].scan, local_step(state)
    conditions, seconds = graph.scans[scan], (graph.nodes[later].stamp - graph.nodes[node].stamp) * 1e-9
    linearise_motion(conditions, state.gaussian, seconds, conditions.motion_noise, step)
    backward_predict(tail.likelihood, state.gaussian, step, out.likelihood)
    combine(out.likelihood, graph.likelihoods[node])
    read_attributes(graph.scans[graph.nodes[node].scan], graph.detections[node], out.attributes)
    out.likelihood.log_scale += log_arrival(graph, node, state, scan) + log_affinity(out.attributes, tail.attributes)
    fill_attributes(out.attributes, tail.attributes)


@inner
def ensure_backward(graph: TrackGraph, wanted: int) -> None:
    """Work out a node's backward record, and those after it."""
    nodes, number = graph.nodes, wanted
    while not nodes[number].has_backward and nodes[number].after != NONE:
        number = nodes[number].after
    if not nodes[number].has_backward:
        last_detection(graph, number, graph.backward[number])
        graph.backward[number].likelihood.log_scale += log_end(graph, number, graph.forward[number])
        nodes[number].has_backward = True
    while number != wanted:
        later, number = number, nodes[number].before
        prepend(graph, number, graph.forward[number], later, graph.backward[later], graph.backward[number])
        nodes[number].has_backward = True


@inner
def score_joined(graph: TrackGraph, first: int, state: Record, second: int, tail: Record) -> float:
    """The score of a forward record at `first`, followed by a backward record at `second`."""
    joined = local_forward(state)
    carry(graph, first, state, graph.nodes[second].scan, joined)
    kalman_update(joined.gaussian, tail.likelihood)
    return joined.gaussian.log_weight + log_affinity(joined.attributes, tail.attributes)


@inner
def score_through(graph: TrackGraph, first: int, state: Record, second: int) -> float:
    """The score of a forward record at `first`, followed by the track from `second` on, which may be NONE."""
    if second == NONE:
        return state.gaussian.log_weight + log_end(graph, first, state)
    ensure_backward(graph, second)
    return score_joined(graph, first, state, second, graph.backward[second])


@inline
def score_until(graph: TrackGraph, number: int) -> float:
    """The score of a track that stops at this node."""
    node = graph.nodes[number]
    if math.isnan(node.log_end):
        node.log_end = log_end(graph, number, graph.forward[number])
    return graph.forward[number].gaussian.log_weight + node.log_end


@inner
def score_from(graph: TrackGraph, first: int, second: int) -> float:
    """The score of a new track: detection `first`, and then the track from `second` on."""
    state = local_forward(graph.forward[first])
    start(graph, first, state)
    return score_through(graph, first, state, second)


@inner
def score_between(graph: TrackGraph, end: int, detection: int, rest: int) -> float:
    """The score of the track up to `end`, then a detection, then the track from `rest` on. Two of them may be NONE."""
    if end == NONE and detection == NONE:
        return score_from(graph, rest, graph.nodes[rest].after)
    if end == NONE:
        return score_from(graph, detection, rest)
    if detection == NONE:
        return score_through(graph, end, graph.forward[end], rest)
    state = local_forward(graph.forward[end])
    extend(graph, end, graph.forward[end], detection, state)
    return score_through(graph, detection, state, rest)
