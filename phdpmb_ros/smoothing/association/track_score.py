"""The track score: a track's log-likelihood ratio against all its detections being clutter.

For detections z_1 ... z_n, at the scans k_1 ... k_n:

    score = log  integral  b(x_1) L_1(x_1)  prod_{i=2..n} [ G_i  f(x_i | x_{i-1})  A_i  L_i(x_i) ]  E  dx_1 ... dx_n

    b     the intensity of objects that have not been detected before (`models/birth.py`)
    L_i   pD l(z_i | x_i) / clutter(z_i), as the filter worked it out, or for a sighting linearised about the track;
          for an outlier, with a larger noise
    f     the motion model in the link's mode, times the probability of switching to that (`models/motion/modes.py`)
    G_i   the probability of surviving, of no detection in between, and of being visible at k_i (`gaps.py`)
    A_i   how well the detection's class, size and heading fit the track's (`models/attributes.py`)
    E     the probability of no detection after the last

The modes and the outliers are part of the association, and are chosen along with the links.
The scores of all tracks add up to the log posterior of an association, but for a constant. A node's forward record
holds the factors up to it, and its backward record those from it on. So the head of one track is joined to the tail of
another by one Kalman update, whatever their lengths.
"""

from __future__ import annotations

import math

from phdpmb_ros.models.attributes import (
    UNPROVEN,
    drift_attributes,
    fill_attributes,
    log_affinity,
    log_join,
    read_attributes,
)
from phdpmb_ros.models.birth import newborn
from phdpmb_ros.models.motion.modes import (
    CRUISE,
    MODES,
    NEW,
    STILL,
    has_mode,
    log_switch,
    noise_of_link,
)
from phdpmb_ros.models.sensors.sightings import sighting_likelihood
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.gaussian import kalman_update
from phdpmb_ros.numerics.likelihood import combine, temper
from phdpmb_ros.numerics.numba_internals.intrinsics import prefetch
from phdpmb_ros.numerics.records import Record, copy, local_likelihood
from phdpmb_ros.smoothing.association.gaps import log_arrival, log_end
from phdpmb_ros.smoothing.association.graph import (
    NONE,
    TrackGraph,
    local_attributes,
    local_backward,
    local_forward,
    prefetch_detection,
)
from phdpmb_ros.smoothing.association.moving import move, move_back
from phdpmb_ros.smoothing.association.recognising import merge_rows, tail_row

FIT_COST = 0.5 * (1 + math.log(2))
"""What a usual detection scores below its peak log-likelihood ratio, for each dimension: half of an NIS of one, and
half the log of an innovation variance of twice the noise's."""


@leaf
def start(graph: TrackGraph, node: int, out: Record) -> None:
    """The forward record of a track that starts with this detection: b L."""
    conditions, detection = graph.scans[graph.nodes[node].scan], graph.detections[node]
    newborn(conditions, graph.births, detection, graph.likelihoods[node], out.gaussian)
    read_attributes(conditions, detection, out.attributes)
    out.mode, out.noise, out.outlier = NEW, conditions.cruise_noise * out.attributes.scale, False
    out.misfit = out.stature = out.stature_variance = 0.0
    out.gaussian.log_weight -= UNPROVEN * detection.weak
    out.gaussian.log_weight += graph.terms[graph.nodes[node].scan].log_inlier


@inline
def log_switch_at(graph: TrackGraph, scan: int, before: int, after: int, seconds: float) -> float:
    """`log_switch`, for a link that leads to the scan."""
    if not graph.switching:
        return 0.0
    if seconds == graph.terms[scan].seconds:
        return graph.terms[scan].log_switches[before, after]
    return log_switch(graph.scans[scan], before, after, seconds)


@leaf
def carry(graph: TrackGraph, node: int, state: Record, scan: int, mode: int, log_gap: float, out: Record) -> None:
    """Predict a node's forward record to a later scan: G f, given the log of G. `out` may be the state."""
    conditions = graph.scans[scan]
    seconds = (conditions.stamp - graph.nodes[node].stamp) * 1e-9
    noise = noise_of_link(conditions, state.mode, mode, seconds) * state.attributes.scale
    log_factor = log_gap + log_switch_at(graph, scan, state.mode, mode, seconds)
    move(graph, node, state.gaussian, scan, mode, noise, out.gaussian)
    copy(state.attributes, out.attributes)
    out.stature, out.stature_variance = state.stature, state.stature_variance
    if graph.attributed:
        drift_attributes(conditions, out.attributes, seconds)
    out.gaussian.log_weight, out.mode, out.noise = out.gaussian.log_weight + log_factor, mode, noise


@inline
def usual_mode(state: Record) -> int:
    return STILL if state.mode == STILL else CRUISE


@inline
def measure(graph: TrackGraph, node: int, outlier: bool, around: Record, out: Record) -> None:
    """L. A sighting's is linearised around a forward record."""
    conditions = graph.scans[graph.nodes[node].scan]
    if graph.nodes[node].is_sighting:
        sighting_likelihood(
            conditions, graph.detections[node], around.gaussian, around.stature, around.stature_variance, out
        )
    else:
        copy(graph.likelihoods[node], out)
    if outlier and conditions.outlier_probability > 0.0:
        as_outlier(conditions, out)
    else:
        out.log_scale += graph.terms[graph.nodes[node].scan].log_inlier


@inline
def as_outlier(conditions: Record, likelihood: Record) -> None:
    """With an outlier's noise, and times the probability of one."""
    log_scale = likelihood.log_scale + math.log(conditions.outlier_probability)
    temper(likelihood, conditions.outlier_scale**-2.0, likelihood)
    likelihood.log_scale = log_scale - likelihood.count * math.log(conditions.outlier_scale)


@leaf
def detect(graph: TrackGraph, state: Record, node: int, outlier: bool) -> float:
    """Update a predicted record with a detection: A L. Returns the normalised innovation squared."""
    conditions, shown, likelihood = (
        graph.scans[graph.nodes[node].scan],
        local_attributes(state),
        local_likelihood(state),
    )
    if graph.attributed:
        read_attributes(conditions, graph.detections[node], shown)
        state.gaussian.log_weight += log_join(conditions, state.attributes, shown)
        fill_attributes(shown, state.attributes)
        copy(shown, state.attributes)
    state.outlier = outlier
    peak = state.gaussian.log_weight + graph.likelihoods[node].log_scale
    if outlier or graph.nodes[node].is_sighting:
        measure(graph, node, outlier, state, likelihood)
        nis = kalman_update(state.gaussian, likelihood)
    else:
        state.gaussian.log_weight += graph.terms[graph.nodes[node].scan].log_inlier
        nis = kalman_update(state.gaussian, graph.likelihoods[node])
    state.misfit = peak - state.gaussian.log_weight
    return nis


@leaf
def follow(graph: TrackGraph, first: int, state: Record, second: int, mode: int, outlier: bool, out: Record) -> float:
    """The forward record of detection `second`, if it follows `first` in that way. Returns the NIS."""
    scan = graph.nodes[second].scan
    carry(graph, first, state, scan, mode, log_arrival(graph, first, state, scan), out)
    return detect(graph, out, second, outlier)


@inline
def last_detection(graph: TrackGraph, node: int, state: Record, out: Record) -> None:
    """The backward record of one detection, with nothing said of what follows: L. `state` is a forward record at it."""
    measure(graph, node, state.outlier, state, out.likelihood)
    if graph.attributed:
        read_attributes(graph.scans[graph.nodes[node].scan], graph.detections[node], out.attributes)
    out.mode = NONE


@leaf
def prepend(
    graph: TrackGraph, node: int, state: Record, later: int, tail: Record, mode: int, noise: float, out: Record
) -> None:
    """The backward record of a detection that leads to `later`, whose backward record is `tail`, by that motion.

    `state` is a forward record at the detection. It need not be up to date: it serves to linearise, and to place the
    object in the sensors' views.
    """
    scan, own = graph.nodes[later].scan, local_backward(state)
    conditions, seconds = graph.scans[scan], (graph.nodes[later].stamp - graph.nodes[node].stamp) * 1e-9
    move_back(
        graph, graph.nodes[node].scan, seconds, state.gaussian, later, tail.likelihood, mode, noise, out.likelihood
    )
    last_detection(graph, node, state, own)
    combine(out.likelihood, own.likelihood)
    out.likelihood.log_scale += log_arrival(graph, node, state, scan) + log_switch_to(graph, later, mode, tail)
    if graph.attributed:
        copy(tail.attributes, out.attributes)
        drift_attributes(conditions, out.attributes, seconds)
        out.likelihood.log_scale += log_affinity(conditions, own.attributes, out.attributes)
        fill_attributes(own.attributes, out.attributes)
        copy(own.attributes, out.attributes)
    out.mode, out.seconds = mode, seconds


@inline
def log_switch_to(graph: TrackGraph, node: int, mode: int, tail: Record) -> float:
    """From the mode that leads to a node, to that which leaves it in a backward record."""
    following = min(graph.nodes[node].scan + 1, len(graph.scans) - 1)
    return 0.0 if tail.mode == NONE else log_switch_at(graph, following, mode, tail.mode, tail.seconds)


@leaf
def ensure_backward(graph: TrackGraph, wanted: int) -> None:
    """Work out a node's backward record, and those after it."""
    nodes, number = graph.nodes, wanted
    while not nodes[number].has_backward and nodes[number].after != NONE:
        prefetch_detection(graph, number)
        prefetch(graph.backward[number].likelihood)
        number = nodes[number].after
    if not nodes[number].has_backward:
        last_detection(graph, number, graph.forward[number], graph.backward[number])
        graph.backward[number].likelihood.log_scale += log_end(graph, number, graph.forward[number])
        nodes[number].has_backward = True
        if graph.recognises:
            merge_rows(graph, tail_row(graph, nodes[number].after), number, tail_row(graph, number))
    while number != wanted:
        later, number = number, nodes[number].before
        # A link that has only just been made has no mode yet.
        mode, noise = graph.forward[later].mode, graph.forward[later].noise
        mode = CRUISE if mode == NEW else mode
        prepend(graph, number, graph.forward[number], later, graph.backward[later], mode, noise, graph.backward[number])
        nodes[number].has_backward = True
        if graph.recognises:
            merge_rows(graph, tail_row(graph, nodes[number].after), number, tail_row(graph, number))


@leaf
def score_in_mode(
    graph: TrackGraph, first: int, state: Record, second: int, tail: Record, mode: int, log_gap: float
) -> tuple[float, float]:
    """Also returns its ceiling: what it would be with no switch, and if the states fitted perfectly."""
    joined, scan = local_forward(state), graph.nodes[second].scan
    carry(graph, first, state, scan, mode, log_gap, joined)
    kalman_update(joined.gaussian, tail.likelihood)
    log_fit = log_join(graph.scans[scan], joined.attributes, tail.attributes) if graph.attributed else 0.0
    ceiling = state.gaussian.log_weight + log_gap + tail.likelihood.log_scale + log_fit
    return joined.gaussian.log_weight + log_fit + log_switch_to(graph, second, mode, tail), ceiling


@leaf
def best_join(graph: TrackGraph, first: int, state: Record, second: int, tail: Record) -> tuple[float, int]:
    """The score of a forward record at `first`, followed by a backward record at `second`; and the link's mode."""
    scan, seconds = graph.nodes[second].scan, (graph.nodes[second].stamp - graph.nodes[first].stamp) * 1e-9
    best, best_mode, ceiling, log_gap = -math.inf, CRUISE, math.inf, log_arrival(graph, first, state, scan)
    for turn in range(MODES if graph.switching else 1):
        mode = (usual_mode(state) + turn) % MODES if graph.switching else CRUISE
        switches = log_switch_at(graph, scan, state.mode, mode, seconds) + log_switch_to(graph, second, mode, tail)
        if has_mode(graph.scans[scan], mode) and ceiling + switches > best:
            score, ceiling = score_in_mode(graph, first, state, second, tail, mode, log_gap)
            if score > best:
                best, best_mode = score, mode
    return best, best_mode


@leaf
def score_through(graph: TrackGraph, first: int, state: Record, second: int) -> float:
    """The score of a forward record at `first`, followed by the track from `second` on, which may be NONE."""
    if second == NONE:
        return state.gaussian.log_weight + log_end(graph, first, state)
    ensure_backward(graph, second)
    return best_join(graph, first, state, second, graph.backward[second])[0]


@inline
def score_until(graph: TrackGraph, number: int) -> float:
    """The score of a track that stops at this node."""
    node = graph.nodes[number]
    if math.isnan(node.log_end):
        node.log_end = log_end(graph, number, graph.forward[number])
    return graph.forward[number].gaussian.log_weight + node.log_end


@leaf
def score_from(graph: TrackGraph, first: int, second: int) -> float:
    """The score of a new track: detection `first`, and then the track from `second` on."""
    state = local_forward(graph.forward[first])
    start(graph, first, state)
    return score_through(graph, first, state, second)
