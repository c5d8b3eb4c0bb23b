"""Starting a track as soon as its detections allow: where the filter believes in a detection that no track has taken.

The filter's belief is only a hint, as a PHD filter lets one object explain any number of detections. A path is traced
back from the detection, and the track score decides.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.models.attributes import UNPROVEN
from phdpmb_ros.numerics.assignment import EDGE
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.records import Record, record_type
from phdpmb_ros.numerics.spatial_index import ENTRY
from phdpmb_ros.smoothing.association.gaps import log_unseen, scan_at, within_reach
from phdpmb_ros.smoothing.association.gating import MAX_CANDIDATES
from phdpmb_ros.smoothing.association.graph import (
    FREE,
    NONE,
    TrackGraph,
    has_range,
    link,
    local_backward,
    local_forward,
)
from phdpmb_ros.smoothing.association.linking import refilter
from phdpmb_ros.smoothing.association.stitching import reach_of, score_across_gap
from phdpmb_ros.smoothing.association.tracing import trace_back
from phdpmb_ros.smoothing.association.track_score import last_detection, start

_LOST = record_type(row=np.int64, x=float, y=float, reach=float)


@kernel
def initiate(graph: TrackGraph, ends: np.ndarray, count: int, scan: int) -> np.ndarray:
    """Returns the first node of each new track, and puts its last in `ends`, after the `count` that are there.

    A path that fits a lost track continues that one instead.
    """
    nodes, oldest = graph.nodes, scan_at(graph, scan, -graph.thresholds.look_back)
    path, started, starts = np.empty(scan + 1 - oldest, np.int64), np.empty(len(ends) - count, np.int64), 0
    found, gates = np.empty(MAX_CANDIDATES, ENTRY), np.empty(MAX_CANDIDATES, EDGE)
    lost = _lost_tracks(graph, ends[:count], scan)
    for last in range(graph.starts[scan], graph.starts[scan + 1]):
        detection = graph.detections[last]
        is_believed = max(detection.log_odds, detection.birth_log_odds) > 0.0
        if nodes[last].status != FREE or not (is_believed and has_range(graph, scan)):
            continue
        tail, state = local_backward(graph.backward[last]), local_forward(graph.forward[last])
        start(graph, last, state)
        last_detection(graph, last, state, tail)
        path[0], alone = last, detection.birth_log_odds + detection.log_fast - UNPROVEN * detection.weak
        length, score = trace_back(graph, path, alone, tail, oldest, found, gates)
        if score <= 0.0:
            continue
        row = _likeliest_of(graph, lost, ends, path[length - 1], tail, score, scan)
        if row == NONE:
            row, ends[count + starts], started[starts], starts = count + starts, NONE, path[length - 1], starts + 1
        for place in range(length - 1, -1, -1):
            link(nodes, ends[row], path[place])
            refilter(graph, path[place], False)
            ends[row] = path[place]
    return started[:starts]


@kernel
def _lost_tracks(graph: TrackGraph, ends: np.ndarray, scan: int) -> np.ndarray:
    """Those with no detection in the scan, and how far each may have gone."""
    lost, count = np.empty(len(ends), _LOST), 0
    for row, end in enumerate(ends):
        if graph.nodes[end].scan < scan:
            mean, track, count = graph.forward[end].gaussian.mean, lost[count], count + 1
            track.row, track.x, track.y, track.reach = row, mean[0], mean[1], reach_of(graph, end, scan)
    return lost[:count]


@leaf
def _likeliest_of(
    graph: TrackGraph, lost: np.ndarray, ends: np.ndarray, first: int, tail: Record, score: float, scan: int
) -> int:
    """The row of the lost track that a new path, of that score, most likely continues; or NONE."""
    best, best_gain, first_scan, position = NONE, 0.0, graph.nodes[first].scan, graph.detections[first].position
    for track in lost:
        end, is_near = ends[track.row], (position[0] - track.x) ** 2 + (position[1] - track.y) ** 2 <= track.reach**2
        if is_near and graph.nodes[end].scan < first_scan and within_reach(graph, end, first_scan):
            state = graph.forward[end]
            apart = state.gaussian.log_weight + log_unseen(graph, end, state, scan + 1) + score
            gain = score_across_gap(graph, end, first, tail) - apart
            if gain > best_gain:
                best, best_gain = track.row, gain
    return best
