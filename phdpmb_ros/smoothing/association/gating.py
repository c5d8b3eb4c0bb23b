"""Which detections of a scan are worth trying with which tracks."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.conditions import POSITION
from phdpmb_ros.models.motion import predict
from phdpmb_ros.models.motion.modes import MANOEUVRE, STILL
from phdpmb_ros.models.sensors.sightings import find_in_gate
from phdpmb_ros.numerics.assignment import EDGE
from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.gaussian import kalman_update, log_spread, planar_variance
from phdpmb_ros.numerics.numba_internals.intrinsics import prefetch
from phdpmb_ros.numerics.records import Record, copy, dimensions_of
from phdpmb_ros.numerics.spatial_index import ENTRY
from phdpmb_ros.smoothing.association.gaps import log_arrival, log_unseen
from phdpmb_ros.smoothing.association.graph import (
    NONE,
    PREFETCH_DISTANCE,
    TrackGraph,
    in_track,
    is_frozen,
    local_forward,
)
from phdpmb_ros.smoothing.association.linking import extend, refilter
from phdpmb_ros.smoothing.association.moving import drift
from phdpmb_ros.smoothing.association.track_score import carry, detect, ensure_backward, score_until, start, usual_mode

MAX_CANDIDATES = 12
"""The nearest detections that a track tries at each scan. It bounds the work in a knot, and sizes arrays."""


@kernel
def gate_tracks(graph: TrackGraph, ends: np.ndarray, scan: int, lost: np.ndarray) -> np.ndarray:
    """Edges from `ends`, each track's last node before the scan, to its detections, with the gain of that one step.

    Columns count from the scan's first detection. Also filters the detections that are linked, and marks in `lost`,
    which is by node, each track's end that no detection could continue any more.
    """
    first, nodes, margin = graph.starts[scan], graph.nodes, graph.thresholds.pruning_margin
    edges, count = np.empty(len(ends) * (MAX_CANDIDATES + 1), EDGE), 0
    found, floors = np.empty(MAX_CANDIDATES, ENTRY), np.full(graph.starts[scan + 1] - first, -math.inf)
    for row, end in enumerate(ends):
        if row + PREFETCH_DISTANCE < len(ends):
            soon = ends[row + PREFETCH_DISTANCE]
            prefetch(graph.forward[soon])
            prefetch(graph.forward[max(nodes[soon].after, 0)])
        state, own, floor = graph.forward[end], nodes[end].after, -math.inf
        predicted = local_forward(state)
        expect(graph, end, scan, predicted)
        if own != NONE and nodes[own].scan == scan:
            if not nodes[own].has_forward:
                refilter(graph, own, True)
            gain = graph.forward[own].gaussian.log_weight - state.gaussian.log_weight
            floor = floors[own - first] = gain - margin * (3.0 if _is_near_manoeuvre(graph, own) else 1.0)
            edges[count].row, edges[count].column, edges[count].gain = row, own - first, gain
            count += 1
        elif is_out_of_reach(graph, predicted, scan, score_until(graph, end)):
            lost[end] = True
            continue
        elif own != NONE:  # A miss in mid-track. The detection after it pays for the spread either way.
            floor = log_unseen(graph, end, state, scan + 1) - _log_spread(graph, predicted, scan, 1.0) - margin
        least = state.gaussian.log_weight + floor
        for edge in edges[count : count + gate_after(graph, end, predicted, scan, own, least, found, edges[count:])]:
            edge.row = row
            edge.gain -= state.gaussian.log_weight
            if edge.gain > floor:
                copy(edge, edges[count])
                count += 1
    kept = 0
    for edge in edges[:count]:
        if edge.gain >= floors[edge.column]:
            copy(edge, edges[kept])
            kept += 1
    return edges[:kept]


@inline
def _is_near_manoeuvre(graph: TrackGraph, number: int) -> bool:
    """There a link that looks far worse may spare its neighbour the manoeuvre, and so cost nothing."""
    if not graph.switching:
        return False
    node = graph.nodes[number]
    later = number if node.after == NONE else node.after
    before, own, after = graph.forward[node.before].mode, graph.forward[number].mode, graph.forward[later].mode
    return (before == MANOEUVRE) | (own == MANOEUVRE) | (after == MANOEUVRE)


@inline
def expect(graph: TrackGraph, end: int, scan: int, out: Record) -> None:
    """Predict a node to a later scan, if it goes on without a manoeuvre."""
    state = graph.forward[end]
    carry(graph, end, state, scan, usual_mode(state), log_arrival(graph, end, state, scan), out)


@leaf
def gate_after(
    graph: TrackGraph, end: int, expected: Record, scan: int, own: int, least: float, found: np.ndarray, out: np.ndarray
) -> int:
    """Like `gate_state`, for the detections that might follow a node in any mode, and bring its score to `least`.

    `expected` is from `expect`.
    """
    radius = _radius(graph, expected, scan, least)
    if not graph.switching:
        return gate_state(graph, expected, scan, own, radius, found, out)
    state, trial = graph.forward[end], local_forward(expected)
    carry(graph, end, state, scan, MANOEUVRE, log_arrival(graph, end, state, scan), trial)
    if state.mode == STILL:  # It may start off in either moving mode, so the switch is not counted.
        trial.gaussian.log_weight = expected.gaussian.log_weight
    radius = max(radius, _radius(graph, trial, scan, least))
    count, tried = 0, local_forward(expected)
    for gate in out[: gate_state(graph, trial, scan, own, radius, found, out)]:
        detection = graph.starts[scan] + gate.column
        if not _is_taken_outlier(graph, trial, detection):
            out[count].column, out[count].gain = gate.column, extend(graph, end, state, detection, tried)
            count += 1
    return count


@inline
def _is_taken_outlier(graph: TrackGraph, widest: Record, detection: int) -> bool:
    """Whether a detection could only be an outlier of this track, and another has it as a sound one."""
    node = graph.nodes[detection]
    if node.before == NONE or node.is_sighting or not node.has_mode or graph.forward[detection].outlier:
        return False
    conditions, position, mean = (
        graph.scans[graph.nodes[detection].scan],
        graph.detections[detection].position,
        widest.gaussian.mean,
    )
    distance = (position[0] - mean[0]) ** 2 + (position[1] - mean[1]) ** 2
    return distance > conditions.gate * (planar_variance(widest.gaussian) + conditions.largest_variance)


@inline
def _log_spread(graph: TrackGraph, state: Record, scan: int, noise_scale: float) -> float:
    """`log_spread` of a predicted record, at a scan."""
    if graph.scans[scan].measures != POSITION:
        return 0.0
    return log_spread(state.gaussian, graph.scans[scan].largest_variance * noise_scale**2)


@leaf
def _radius(graph: TrackGraph, state: Record, scan: int, least: float) -> float:
    """Of a predicted record's gate, as far as a detection could bring its score to `least`, as an outlier or not.

    Attributes may add any amount, so they leave the gate whole.
    """
    conditions, squared = graph.scans[scan], 0.0
    headroom = math.inf if graph.attributed else state.gaussian.log_weight + graph.terms[scan].log_peak - least
    for kind in range(2 if conditions.outlier_probability > 0.0 else 1):
        scale = conditions.outlier_scale if kind else 1.0
        left = headroom + (graph.terms[scan].log_outlier if kind else 0.0)
        if left > 0.0:
            gate = (
                min(conditions.gate, 2.0 * (left - _log_spread(graph, state, scan, scale)))
                if left < math.inf
                else conditions.gate
            )
            squared = max(squared, gate * (planar_variance(state.gaussian) + conditions.largest_variance * scale**2))
    return math.sqrt(squared)


@inline
def is_out_of_reach(graph: TrackGraph, predicted: Record, scan: int, score: float) -> bool:
    """Whether no one detection could bring a predicted record near a score. Such a track is left to `stitching`."""
    if graph.scans[scan].measures != POSITION:
        return False
    spread = 1.0
    for i in range(dimensions_of(predicted)):
        spread *= graph.least_variance + predicted.gaussian.covariance[i, i]
    best = predicted.gaussian.log_weight + graph.log_contrast - 0.5 * math.log(spread)
    return best < score - graph.thresholds.reach_margin


@leaf
def gate_state(
    graph: TrackGraph, state: Record, scan: int, own: int, radius: float, found: np.ndarray, out: np.ndarray
) -> int:
    """Fill `out` with the detections in a predicted record's gate, but `own` and the frozen, and their scores."""
    conditions, first, count, gaussian = graph.scans[scan], graph.starts[scan], 0, state.gaussian
    index = graph.spatial_index[first : graph.starts[scan + 1]]
    outliers = conditions.outlier_probability > 0.0
    updated = local_forward(state)
    for neighbour in found[: find_in_gate(conditions, index, gaussian, radius, found) if radius > 0.0 else 0]:
        detection = first + neighbour.item
        if detection != own and not is_frozen(graph.nodes[detection]):
            copy(state, updated)
            if detect(graph, updated, detection, outliers) <= conditions.gate:
                out[count].column, out[count].gain = neighbour.item, updated.gaussian.log_weight
                count += 1
    return count


@leaf
def gate_before(
    graph: TrackGraph, rest: int, tail: Record, own: int, scan: int, found: np.ndarray, out: np.ndarray
) -> int:
    """Like `gate_state`, for the detections that might come before `rest`, whose backward record is `tail`."""
    state = local_forward(tail)
    expect_before(graph, rest, tail, scan, state)
    return gate_state(graph, state, scan, own, _radius(graph, state, scan, -math.inf), found, out)


@leaf
def expect_before(graph: TrackGraph, rest: int, tail: Record, scan: int, out: Record) -> None:
    """Predict the track from `rest` on back to an earlier scan, with a score of zero."""
    start(graph, rest, out)
    kalman_update(out.gaussian, tail.likelihood)
    drift(graph, graph.nodes[rest].scan, scan, out.gaussian)
    predict(graph.scans[scan], out.gaussian, (graph.scans[scan].stamp - graph.nodes[rest].stamp) * 1e-9, out.gaussian)
    out.gaussian.log_weight, out.attributes.weak = 0.0, False


@inline
def gate_start(graph: TrackGraph, rest: int, own: int, scan: int, found: np.ndarray, out: np.ndarray) -> int:
    """`gate_before`, for the track from `rest` on."""
    ensure_backward(graph, rest)
    return gate_before(graph, rest, graph.backward[rest], own, scan, found, out)


@kernel
def contested_rows(graph: TrackGraph, ends: np.ndarray, edges: np.ndarray, scan: int, tracks_only: bool) -> np.ndarray:
    """For each row, whether a move might change it. None can change a good link in mid-track that nothing rivals."""
    first, nodes = graph.starts[scan], graph.nodes
    claims, contested = np.zeros(graph.starts[scan + 1] - first, np.int64), np.zeros(len(ends), np.bool_)
    for edge in edges:
        claims[edge.column] += 1
    for edge in edges:
        end, detection = ends[edge.row], nodes[first + edge.column]
        if in_track(detection) or not tracks_only:
            has_past = end != NONE and (nodes[end].before != NONE or nodes[end].prior != NONE)
            is_inside = has_past and detection.before == end and detection.after != NONE
            if not (is_inside and claims[edge.column] == 1 and edge.gain > 0.0):
                contested[edge.row] = True
    return contested
