"""Sweeping a graph from its oldest scan to its newest, with two moves at each. No move lowers the total score."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import inner, kernel, leaf
from phdpmb_ros.smoothing.association.gaps import within_reach
from phdpmb_ros.smoothing.association.gating import gate_tracks
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.association.reassignment import reassign, score_alone
from phdpmb_ros.smoothing.association.rejoining import rejoin
from phdpmb_ros.smoothing.association.track_score import refilter

_MOST_SWEEPS = 3
"""Little is left after these, and the next pass goes on from there."""
_LOOK_AHEAD = 3
"""For each sensor, how many scans before its start a track is offered an earlier detection."""


def refine(graph: TrackGraph, skip_from: int, skip_until: int) -> None:
    """Sweep until nothing changes, each time with only the tracks that the last sweep stirred."""
    for _ in range(_MOST_SWEEPS):
        if not sweep(graph, skip_from, skip_until):
            break
        _rest_unstirred(graph.nodes)
    _wake(graph.nodes)


@kernel
def sweep(graph: TrackGraph, skip_from: int, skip_until: int) -> int:
    """Improve the tracks that are not frozen, and filter them again. Returns how many changes need another look.

    No move is tried in the scans from `skip_from` until before `skip_until`.
    """
    nodes, scans, detections = graph.nodes, len(graph.scans), len(graph.likelihoods)
    starters, starters_by_scan = np.empty(detections, np.int64), np.zeros(scans + 1, np.int64)
    for scan in range(scans):
        count = starters_by_scan[scan]
        for number in range(graph.starts[scan], graph.starts[scan + 1]):
            node = nodes[number]
            if not node.frozen:
                node.has_backward = node.stirred = False
                if node.before == NONE and node.after != NONE:
                    starters[count], count = number, count + 1
        starters_by_scan[scan + 1] = count

    ends, predicted = np.empty(len(nodes), np.int64), np.empty(len(nodes), graph.filtered.dtype)
    count = changes = 0
    for scan in range(scans):
        if scan == graph.first_open:
            for prior in range(detections, len(nodes)):
                if not nodes[prior].frozen:
                    ends[count], count = prior, count + 1
                    nodes[prior].idle, nodes[prior].stirred = 0, False
        count = _keep_open(graph, ends, count, scan)
        skipped = skip_from <= scan < skip_until
        if not skipped and graph.starts[scan] < graph.starts[scan + 1]:
            until = min(scan + 1 + _LOOK_AHEAD * graph.views.shape[1], scans)
            soon = starters[starters_by_scan[scan + 1] : starters_by_scan[until]]
            gates = gate_tracks(graph, ends[:count], scan, predicted)
            changes += rejoin(graph, ends[:count], gates, scan)
            changes += reassign(graph, ends[:count], predicted, gates, soon, scan)
        count = _admit(graph, ends, count, scan, skipped)
    return changes


@inner
def _keep_open(graph: TrackGraph, ends: np.ndarray, count: int, scan: int) -> int:
    """Keep the nodes that are still their track's last before the scan, and may yet be continued."""
    kept = 0
    for end in ends[:count]:
        node = graph.nodes[end]
        waiting = node.after == NONE and node.idle <= graph.views.shape[1] and within_reach(graph, end, scan)
        if waiting or (node.after != NONE and graph.nodes[node.after].scan >= scan):
            ends[kept], kept = end, kept + 1
    return kept


@inner
def _admit(graph: TrackGraph, ends: np.ndarray, count: int, scan: int, skipped: bool) -> int:
    """Filter the scan's detections that are in tracks, and add them to the ends."""
    for number in range(graph.starts[scan], graph.starts[scan + 1]):
        node = graph.nodes[number]
        if node.frozen:
            continue
        if node.before == NONE and node.after == NONE:
            node.used = node.relinked = (
                graph.detections[number].birth_log_odds > 0.0 and score_alone(graph, number) > 0.0
            )
        if node.used:
            if node.relinked or skipped:
                refilter(graph, number)
            node.has_backward, node.idle = False, 0
            ends[count], count = number, count + 1
    return count


@leaf
def _rest_unstirred(nodes: np.ndarray) -> None:
    for first, node in enumerate(nodes):
        if node.used and node.before == NONE and not node.frozen:
            number = first
            while number != NONE and not nodes[number].stirred:
                number = nodes[number].after
            number = first if number == NONE else NONE
            while number != NONE:
                nodes[number].frozen = nodes[number].resting = True
                number = nodes[number].after


@leaf
def _wake(nodes: np.ndarray) -> None:
    for node in nodes:
        if node.resting:
            node.frozen = node.resting = False
