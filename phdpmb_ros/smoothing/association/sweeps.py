"""The local search: sweeps from the oldest scan to the newest, with two moves at each. No move lowers the score."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import inner, kernel, leaf
from phdpmb_ros.smoothing.association.gaps import scan_at, within_reach
from phdpmb_ros.smoothing.association.gating import gate_tracks
from phdpmb_ros.smoothing.association.graph import FREE, NONE, OPEN, RESTING, TrackGraph, is_frozen, set_status
from phdpmb_ros.smoothing.association.reassignment import reassign, score_alone
from phdpmb_ros.smoothing.association.rejoining import rejoin
from phdpmb_ros.smoothing.association.track_score import refilter


def refine(graph: TrackGraph, skip_from: int, skip_until: int) -> None:
    """Sweep until nothing changes, each time with only the tracks that the last sweep changed."""
    for _ in range(int(graph.thresholds["most_sweeps"])):
        if not sweep(graph, skip_from, skip_until):
            break
        _rest_unchanged(graph.nodes)
    _wake(graph.nodes)


@kernel
def sweep(graph: TrackGraph, skip_from: int, skip_until: int) -> int:
    """Improve the tracks that are not frozen, and filter them again. Returns how many changes need another look.

    No move is tried in the scans from `skip_from` until before `skip_until`.
    """
    nodes, scans, detections = graph.nodes, len(graph.scans), len(graph.detections)
    starters, starters_by_scan = np.empty(detections, np.int64), np.zeros(scans + 1, np.int64)
    for scan in range(scans):
        count = starters_by_scan[scan]
        for number in range(graph.starts[scan], graph.starts[scan + 1]):
            node = nodes[number]
            if not is_frozen(node):
                node.has_backward = node.changed = False
                if node.before == NONE and node.after != NONE:
                    starters[count], count = number, count + 1
        starters_by_scan[scan + 1] = count

    ends, lost = np.empty(len(nodes), np.int64), np.zeros(len(nodes), np.bool_)
    count = changes = 0
    for scan in range(scans):
        if scan == graph.first_open:
            for prior in range(detections, len(nodes)):
                if not is_frozen(nodes[prior]):
                    ends[count], count, nodes[prior].changed = prior, count + 1, False
        count = _keep_open(graph, ends, count, scan, lost)
        skipped = skip_from <= scan < skip_until
        if not skipped and graph.starts[scan] < graph.starts[scan + 1]:
            until = scan_at(graph, scan, graph.thresholds.look_ahead) + 1
            soon = starters[starters_by_scan[scan + 1] : starters_by_scan[until]]
            gates = gate_tracks(graph, ends[:count], scan, lost)
            changes += rejoin(graph, ends[:count], gates, scan)
            changes += reassign(graph, ends[:count], gates, soon, scan)
        count = _admit(graph, ends, count, scan, skipped)
    return changes


@inner
def _keep_open(graph: TrackGraph, ends: np.ndarray, count: int, scan: int, lost: np.ndarray) -> int:
    """Keep the nodes that are still their track's last before the scan, and may yet be continued."""
    kept = 0
    for end in ends[:count]:
        node = graph.nodes[end]
        waiting = node.after == NONE and not lost[end] and within_reach(graph, end, scan)
        if waiting or (node.after != NONE and graph.nodes[node.after].scan >= scan):
            ends[kept], kept = end, kept + 1
    return kept


@inner
def _admit(graph: TrackGraph, ends: np.ndarray, count: int, scan: int, skipped: bool) -> int:
    """Filter the scan's detections that are in tracks, and add them to the ends."""
    for number in range(graph.starts[scan], graph.starts[scan + 1]):
        node = graph.nodes[number]
        if is_frozen(node):
            continue
        if node.before == NONE and node.after == NONE:
            node.status, node.has_forward = OPEN if score_alone(graph, number) > 0.0 else FREE, False
        if node.status == OPEN:
            if skipped or not node.has_forward:
                refilter(graph, number)
            node.has_backward = False
            ends[count], count = number, count + 1
    return count


@leaf
def _rest_unchanged(nodes: np.ndarray) -> None:
    for first, node in enumerate(nodes):
        if node.status == OPEN and node.before == NONE:
            number = first
            while number != NONE and not nodes[number].changed:
                number = nodes[number].after
            if number == NONE:
                set_status(nodes, first, RESTING)


@leaf
def _wake(nodes: np.ndarray) -> None:
    for node in nodes:
        if node.status == RESTING:
            node.status = OPEN
