"""The local search: a sweep from the oldest scan to the newest, with two moves at each. No move lowers the score.

One sweep is enough, as the next step goes on from its result: more changed no error by over 0.5%.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.smoothing.association.gaps import scan_at, within_reach
from phdpmb_ros.smoothing.association.gating import gate_tracks
from phdpmb_ros.smoothing.association.graph import FREE, NONE, OPEN, TrackGraph, is_frozen
from phdpmb_ros.smoothing.association.linking import refilter
from phdpmb_ros.smoothing.association.reassignment import reassign, score_alone
from phdpmb_ros.smoothing.association.rejoining import rejoin


@kernel
def sweep(graph: TrackGraph, skip_from: int, skip_until: int) -> None:
    """Improve the tracks that are not frozen, and filter again those that change.

    No move is tried in the scans from `skip_from` until before `skip_until`.
    """
    nodes, scans, detections = graph.nodes, len(graph.scans), len(graph.detections)
    starters, starters_by_scan = np.empty(detections, np.int64), np.zeros(scans + 1, np.int64)
    for scan in range(scans):
        count = starters_by_scan[scan]
        for number in range(graph.starts[scan], graph.starts[scan + 1]):
            node = nodes[number]
            if node.before == NONE and node.after != NONE and not is_frozen(node):
                starters[count], count = number, count + 1
        starters_by_scan[scan + 1] = count

    ends, lost = np.empty(len(nodes), np.int64), np.zeros(len(nodes), np.bool_)
    count = 0
    for scan in range(scans):
        if scan == graph.first_open:
            for prior in range(detections, len(nodes)):
                if not is_frozen(nodes[prior]):
                    ends[count], count = prior, count + 1
        count = _keep_open(graph, ends, count, scan, lost)
        skipped = skip_from <= scan < skip_until
        if not skipped and graph.starts[scan] < graph.starts[scan + 1]:
            until = scan_at(graph, scan, graph.thresholds.look_ahead) + 1
            soon = starters[starters_by_scan[scan + 1] : starters_by_scan[until]]
            gates = gate_tracks(graph, ends[:count], scan, lost)
            rejoin(graph, ends[:count], gates, scan)
            reassign(graph, ends[:count], gates, soon, scan)
        count = _admit(graph, ends, count, scan, skipped)


@leaf
def _keep_open(graph: TrackGraph, ends: np.ndarray, count: int, scan: int, lost: np.ndarray) -> int:
    """Keep the nodes that are still their track's last before the scan, and may yet be continued."""
    kept = 0
    for end in ends[:count]:
        node = graph.nodes[end]
        waiting = node.after == NONE and not lost[end] and within_reach(graph, end, scan)
        if waiting or (node.after != NONE and graph.nodes[node.after].scan >= scan):
            ends[kept], kept = end, kept + 1
    return kept


@leaf
def _admit(graph: TrackGraph, ends: np.ndarray, count: int, scan: int, skipped: bool) -> int:
    """Filter the scan's detections that are in tracks, and add them to the ends."""
    for number in range(graph.starts[scan], graph.starts[scan + 1]):
        node = graph.nodes[number]
        if is_frozen(node):
            continue
        if node.before == NONE and node.after == NONE and (node.status == OPEN or not skipped):
            node.status, node.has_forward = OPEN if score_alone(graph, number) > 0.0 else FREE, False
        if node.status == OPEN:
            if not node.has_forward:
                refilter(graph, number, True)
            ends[count], count = number, count + 1
    return count
