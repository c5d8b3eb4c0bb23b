"""Tracing a track back in time, through the detections that no track has taken."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.motion.modes import CRUISE, noise_in
from phdpmb_ros.numerics.assignment import EDGE
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.records import Record, copy
from phdpmb_ros.numerics.spatial_index import ENTRY
from phdpmb_ros.smoothing.association.gaps import scan_at, within_reach
from phdpmb_ros.smoothing.association.gating import MAX_CANDIDATES, expect_before, gate_before
from phdpmb_ros.smoothing.association.graph import (
    FREE,
    NONE,
    TrackGraph,
    has_range,
    link,
    local_backward,
    local_forward,
)
from phdpmb_ros.smoothing.association.linking import refilter_changed
from phdpmb_ros.smoothing.association.track_score import best_join, ensure_backward, prepend, start


def extend_back(graph: TrackGraph, tracks: np.ndarray) -> int:
    """Let each track that starts in the open scans start as early as raises its score. Returns how many links it made.

    A sweep puts only one detection in front of a track, and particles leave a settled one alone.
    """
    if links := _link_earlier(graph, tracks):
        refilter_changed(graph, False)
    return links


@kernel
def _link_earlier(graph: TrackGraph, tracks: np.ndarray) -> int:
    nodes, path, links = graph.nodes, np.empty(len(graph.scans), np.int64), 0
    found, gates = np.empty(MAX_CANDIDATES, ENTRY), np.empty(MAX_CANDIDATES, EDGE)
    for track in tracks:
        if nodes[track.first].scan <= graph.first_open:
            continue
        ensure_backward(graph, track.first)
        path[0], score, tail = track.first, track.score, local_backward(graph.backward[track.first])
        copy(graph.backward[track.first], tail)
        while True:
            oldest = max(scan_at(graph, nodes[path[0]].scan, -graph.thresholds.look_back), graph.first_open)
            length, score = trace_back(graph, path, score, tail, oldest, found, gates)
            if length == 1:
                break
            for place in range(1, length):
                link(nodes, path[place], path[place - 1])
            path[0], links = path[length - 1], links + length - 1
    return links


@leaf
def trace_back(
    graph: TrackGraph,
    path: np.ndarray,
    score: float,
    best_tail: Record,
    oldest: int,
    found: np.ndarray,
    gates: np.ndarray,
) -> tuple[int, float]:
    """Go on from `path[0]`, which starts a track of that score and backward record, with each scan's best detection.

    Returns the length at which the path scores most, and that score. `best_tail` becomes its backward record.
    """
    state, tail, longer = local_forward(best_tail), local_backward(best_tail), local_backward(best_tail)
    copy(best_tail, tail)
    length, best = 1, (1, score)
    for scan in range(graph.nodes[path[0]].scan - 1, oldest - 1, -1):
        later, chosen, chosen_score, chosen_mode = path[length - 1], NONE, -math.inf, CRUISE
        if graph.starts[scan] == graph.starts[scan + 1] or not within_reach(
            graph, graph.starts[scan], graph.nodes[later].scan
        ):
            continue
        count = gate_before(graph, later, tail, NONE, scan, found, gates)
        if not has_range(graph, scan):
            path[length] = _take_bearing(graph, later, scan, gates[:count], tail)
            length += path[length] != NONE
            continue
        for gate in gates[:count]:
            node = graph.starts[scan] + gate.column
            if graph.nodes[node].status == FREE:
                start(graph, node, state)
                trial, mode = best_join(graph, node, state, later, tail)
                if trial > chosen_score:
                    chosen, chosen_score, chosen_mode = node, trial, mode
        # A scan without the object costs about as much.
        if chosen_score > score + math.log(1.0 - min(graph.scans[scan].detection_probability, 0.9)):
            start(graph, chosen, state)
            noise = noise_in(graph.scans[scan], chosen_mode) * state.attributes.scale
            prepend(graph, chosen, state, later, tail, chosen_mode, noise, longer)
            copy(longer, tail)
            path[length], length, score = chosen, length + 1, chosen_score
            if score > best[1]:
                best = (length, score)
                copy(tail, best_tail)
    return best


@leaf
def _take_bearing(graph: TrackGraph, later: int, scan: int, gates: np.ndarray, tail: Record) -> int:
    """Put the best free bearing in front of a path, if it beats a miss. It starts no track, so it has no score."""
    chosen, best = NONE, math.log(1.0 - min(graph.scans[scan].detection_probability, 0.9))
    for gate in gates:
        if graph.nodes[graph.starts[scan] + gate.column].status == FREE and gate.gain > best:
            chosen, best = graph.starts[scan] + gate.column, gate.gain
    if chosen != NONE:
        state, longer = local_forward(tail), local_backward(tail)
        expect_before(graph, later, tail, scan, state)
        prepend(graph, chosen, state, later, tail, CRUISE, noise_in(graph.scans[scan], CRUISE), longer)
        copy(longer, tail)
    return chosen
