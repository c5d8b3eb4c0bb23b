"""Which detections of a scan are worth trying with which trajectories."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.motion import predict
from phdpmb_ros.numerics.assignment import EDGE
from phdpmb_ros.numerics.compilation import inline, inner, kernel
from phdpmb_ros.numerics.gaussian import observe, planar_variance
from phdpmb_ros.numerics.records import Record, copy, local_gaussian
from phdpmb_ros.numerics.spatial_index import ENTRY, find_near
from phdpmb_ros.smoothing.likelihood import affinity, begin, carry, ensure_tail, score_until
from phdpmb_ros.smoothing.window import NONE, Window

MAX_CANDIDATES = 12
"""The nearest detections that a trajectory tries at each scan."""
_HOPELESS = 7.0
"""A pairing this far below what the trajectory, or the detection, has now is not tried."""
_OUT_OF_SIGHT = 1.0
"""An end that no single detection could bring this near to breaking even is left to `bridging`."""


@kernel
def gate_heads(window: Window, ends: np.ndarray, scan: int, predicted: np.ndarray) -> np.ndarray:
    """Edges from `ends`, each chain's last node before the scan, to its detections, with the gain of that one step.

    Columns count from the scan's first detection. Also fills `predicted`, and filters the detections that are linked.
    """
    first, nodes = window.starts[scan], window.nodes
    edges, count = np.empty(len(ends) * (MAX_CANDIDATES + 1), EDGE), 0
    found, held = np.empty(MAX_CANDIDATES, ENTRY), np.full(window.starts[scan + 1] - first, -math.inf)
    log_scale = -math.inf
    for evidence in window.evidence[first : window.starts[scan + 1]]:
        log_scale = max(log_scale, evidence.log_scale)
    for row, end in enumerate(ends):
        state, own, floor = window.filtered[end], nodes[end].after, -math.inf
        carry(window, end, state, scan, predicted[row])
        if own != NONE and nodes[own].scan == scan:
            updated = window.filtered[own]
            copy(predicted[row], updated)
            nodes[own].surprise = observe(updated, window.evidence[own])
            updated.log_weight += affinity(window, end, own)
            nodes[own].relinked, nodes[own].log_end = False, math.nan
            held[own - first] = updated.log_weight - state.log_weight
            floor = held[own - first] - _HOPELESS
            edges[count].row, edges[count].column, edges[count].gain = row, own - first, held[own - first]
            count += 1
        elif _best_case(window, predicted[row], scan, log_scale) < score_until(window, end) - _OUT_OF_SIGHT:
            nodes[end].idle += 1
            continue
        nodes[end].idle = 0
        for edge in edges[count : count + gate_state(window, predicted[row], scan, own, found, edges[count:])]:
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
def gate_start(window: Window, rest: int, own: int, scan: int, found: np.ndarray, out: np.ndarray) -> int:
    """Fill `out` with the scan's detections, but `own`, that might come first in a chain that goes on with `rest`."""
    state = local_gaussian(window.filtered[rest])
    begin(window, rest, state)
    ensure_tail(window, rest)
    observe(state, window.tails[rest])
    predict(window.scans[scan], state, (window.scans[scan].stamp - window.nodes[rest].stamp) * 1e-9, state)
    return gate_state(window, state, scan, own, found, out)


@inline
def _best_case(window: Window, state: Record, scan: int, log_scale: float) -> float:
    """About the most that a predicted state could score with a detection of this scale."""
    spread = 1.0
    for i in range(len(state.mean) // 2):
        spread *= 1.0 + state.covariance[i, i] / window.scans[scan].largest_variance
    return state.log_weight + log_scale - 0.5 * math.log(spread)


@inner
def gate_state(window: Window, state: Record, scan: int, own: int, found: np.ndarray, out: np.ndarray) -> int:
    """Fill `out` with the free detections, but `own`, in a predicted state's gate, and the score with each."""
    conditions, first, count = window.scans[scan], window.starts[scan], 0
    index = window.spatial_index[first : window.starts[scan + 1]]
    radius = math.sqrt(conditions.gate * (planar_variance(state) + conditions.largest_variance))
    updated = local_gaussian(state)
    for neighbour in found[: find_near(index, state.mean[0], state.mean[1], radius, found)]:
        detection = first + neighbour.item
        if detection != own and not window.nodes[detection].frozen:
            copy(state, updated)
            if observe(updated, window.evidence[detection]) <= conditions.gate:
                out[count].column, out[count].gain = neighbour.item, updated.log_weight
                count += 1
    return count


@kernel
def contested_rows(window: Window, ends: np.ndarray, edges: np.ndarray, scan: int, chains_only: bool) -> np.ndarray:
    """For each row, whether a move might change it. None can change a good link in mid-chain that nothing rivals."""
    first, nodes = window.starts[scan], window.nodes
    claims, contested = np.zeros(window.starts[scan + 1] - first, np.int64), np.zeros(len(ends), np.bool_)
    for edge in edges:
        claims[edge.column] += 1
    for edge in edges:
        end, detection = ends[edge.row], nodes[first + edge.column]
        if detection.used or not chains_only:
            inner = (
                end != NONE and (nodes[end].before != NONE or end >= len(window.evidence)) and detection.after != NONE
            )
            if not (inner and detection.before == end and claims[edge.column] == 1 and edge.gain > 0.0):
                contested[edge.row] = True
    return contested
