"""Which detections of a scan are worth trying with which trajectories."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.motion import predict
from phdpmb_ros.numerics.assignment import EDGE
from phdpmb_ros.numerics.compilation import inline, inner, kernel
from phdpmb_ros.numerics.gaussian import kalman_update, planar_variance
from phdpmb_ros.numerics.records import Record, copy, dimensions_of, local_gaussian
from phdpmb_ros.numerics.spatial_index import ENTRY, find_near
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.association.track_score import affinity, begin, carry, ensure_backward, score_until

MAX_CANDIDATES = 12
"""The nearest detections that a trajectory tries at each scan."""
_HOPELESS = 7.0
"""A pairing this far below what the trajectory, or the detection, has now is not tried."""
_OUT_OF_SIGHT = 1.0
"""An end that no single detection could bring this near to breaking even is left to `bridging`."""


@kernel
def gate_tracks(graph: TrackGraph, ends: np.ndarray, scan: int, predicted: np.ndarray) -> np.ndarray:
    """Edges from `ends`, each track's last node before the scan, to its detections, with the gain of that one step.

    Columns count from the scan's first detection. Also fills `predicted`, and filters the detections that are linked.
    """
    first, nodes = graph.starts[scan], graph.nodes
    edges, count = np.empty(len(ends) * (MAX_CANDIDATES + 1), EDGE), 0
    found, held = np.empty(MAX_CANDIDATES, ENTRY), np.full(graph.starts[scan + 1] - first, -math.inf)
    log_scale = -math.inf
    for likelihood in graph.likelihoods[first : graph.starts[scan + 1]]:
        log_scale = max(log_scale, likelihood.log_scale)
    for row, end in enumerate(ends):
        state, own, floor = graph.filtered[end], nodes[end].after, -math.inf
        carry(graph, end, state, scan, predicted[row])
        if own != NONE and nodes[own].scan == scan:
            updated = graph.filtered[own]
            copy(predicted[row], updated)
            nodes[own].nis = kalman_update(updated, graph.likelihoods[own])
            updated.log_weight += affinity(graph, end, own)
            nodes[own].relinked, nodes[own].log_end = False, math.nan
            held[own - first] = updated.log_weight - state.log_weight
            floor = held[own - first] - _HOPELESS
            edges[count].row, edges[count].column, edges[count].gain = row, own - first, held[own - first]
            count += 1
        elif _best_case(graph, predicted[row], scan, log_scale) < score_until(graph, end) - _OUT_OF_SIGHT:
            nodes[end].idle += 1
            continue
        nodes[end].idle = 0
        for edge in edges[count : count + gate_state(graph, predicted[row], scan, own, found, edges[count:])]:
            edge.row = row
            edge.gain -= state.log_weight
            if edge.gain > floor:
                copy(edge, edges[count])
                count += 1
    kept = 0
    for edge in edges[:count]:
        if edge.gain >= held[edge.column] - _HOPELESS:
            copy(edge, edges[kept])
            kept += 1
    return edges[:kept]


@inner
def gate_start(graph: TrackGraph, rest: int, own: int, scan: int, found: np.ndarray, out: np.ndarray) -> int:
    """Fill `out` with the scan's detections, but `own`, that might come first in a track that goes on with `rest`."""
    state = local_gaussian(graph.filtered[rest])
    begin(graph, rest, state)
    ensure_backward(graph, rest)
    kalman_update(state, graph.backward[rest])
    predict(graph.scans[scan], state, (graph.scans[scan].stamp - graph.nodes[rest].stamp) * 1e-9, state)
    return gate_state(graph, state, scan, own, found, out)


@inline
def _best_case(graph: TrackGraph, state: Record, scan: int, log_scale: float) -> float:
    """About the most that a predicted state could score with a detection of this scale."""
    spread = 1.0
    for i in range(dimensions_of(state)):
        spread *= 1.0 + state.covariance[i, i] / graph.scans[scan].largest_variance
    return state.log_weight + log_scale - 0.5 * math.log(spread)


@inner
def gate_state(graph: TrackGraph, state: Record, scan: int, own: int, found: np.ndarray, out: np.ndarray) -> int:
    """Fill `out` with the free detections, but `own`, in a predicted state's gate, and the score with each."""
    conditions, first, count = graph.scans[scan], graph.starts[scan], 0
    index = graph.spatial_index[first : graph.starts[scan + 1]]
    radius = math.sqrt(conditions.gate * (planar_variance(state) + conditions.largest_variance))
    updated = local_gaussian(state)
    for neighbour in found[: find_near(index, state.mean[0], state.mean[1], radius, found)]:
        detection = first + neighbour.item
        if detection != own and not graph.nodes[detection].frozen:
            copy(state, updated)
            if kalman_update(updated, graph.likelihoods[detection]) <= conditions.gate:
                out[count].column, out[count].gain = neighbour.item, updated.log_weight
                count += 1
    return count


@kernel
def contested_rows(graph: TrackGraph, ends: np.ndarray, edges: np.ndarray, scan: int, tracks_only: bool) -> np.ndarray:
    """For each row, whether a move might change it. None can change a good link in mid-track that nothing rivals."""
    first, nodes = graph.starts[scan], graph.nodes
    claims, contested = np.zeros(graph.starts[scan + 1] - first, np.int64), np.zeros(len(ends), np.bool_)
    for edge in edges:
        claims[edge.column] += 1
    for edge in edges:
        end, detection = ends[edge.row], nodes[first + edge.column]
        if detection.used or not tracks_only:
            inner = (
                end != NONE and (nodes[end].before != NONE or end >= len(graph.likelihoods)) and detection.after != NONE
            )
            if not (inner and detection.before == end and claims[edge.column] == 1 and edge.gain > 0.0):
                contested[edge.row] = True
    return contested
