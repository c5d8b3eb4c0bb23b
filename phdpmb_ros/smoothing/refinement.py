"""Sweeping a window from its oldest scan to its newest, with two moves at each. No move lowers the total score."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.smoothing.gaps import within_reach
from phdpmb_ros.smoothing.gating import gate_heads
from phdpmb_ros.smoothing.likelihood import refilter
from phdpmb_ros.smoothing.reassignment import reassign, score_alone
from phdpmb_ros.smoothing.rejoining import rejoin
from phdpmb_ros.smoothing.window import NONE, Window

_MOST_SWEEPS = 6
_LOOK_AHEAD = 3
"""For each sensor, how many scans before its start a chain is offered an earlier detection."""


def refine(window: Window) -> None:
    """Sweep until nothing changes."""
    for _ in range(_MOST_SWEEPS):
        if not sweep(window):
            break


@kernel
def sweep(window: Window) -> int:
    """Improve the chains that are not frozen, and filter them again. Returns how many changes need another look."""
    nodes, scans, detections = window.nodes, len(window.scans), len(window.evidence)
    starters, starters_by_scan = np.empty(detections, np.int64), np.zeros(scans + 1, np.int64)
    for scan in range(scans):
        count = starters_by_scan[scan]
        for number in range(window.starts[scan], window.starts[scan + 1]):
            node = nodes[number]
            if not node.frozen:
                node.has_tail = False
                if node.before == NONE and node.after != NONE:
                    starters[count], count = number, count + 1
        starters_by_scan[scan + 1] = count

    ends, predicted = np.empty(len(nodes), np.int64), np.empty(len(nodes), window.filtered.dtype)
    count = changes = 0
    for scan in range(scans):
        if scan == window.first_open:
            for head in range(detections, len(nodes)):
                if not nodes[head].frozen:
                    ends[count], count = head, count + 1
        count = _keep_open(window, ends, count, scan)
        if window.starts[scan] == window.starts[scan + 1]:
            continue
        soon = starters_by_scan[min(scan + 1 + _LOOK_AHEAD * window.views.shape[1], scans)]
        gates = gate_heads(window, ends[:count], scan, predicted)
        changes += rejoin(window, ends[:count], gates, scan)
        changes += reassign(window, ends[:count], predicted, gates, starters[starters_by_scan[scan + 1] : soon], scan)
        count = _admit(window, ends, count, scan)
    return changes


@leaf
def _keep_open(window: Window, ends: np.ndarray, count: int, scan: int) -> int:
    """Keep the nodes that are still their chain's last before the scan, and may yet be continued."""
    kept = 0
    for end in ends[:count]:
        after = window.nodes[end].after
        if within_reach(window, end, scan) if after == NONE else window.nodes[after].scan >= scan:
            ends[kept], kept = end, kept + 1
    return kept


@leaf
def _admit(window: Window, ends: np.ndarray, count: int, scan: int) -> int:
    """Filter the scan's detections that are in chains, and add them to the ends."""
    for number in range(window.starts[scan], window.starts[scan + 1]):
        node = window.nodes[number]
        if node.frozen:
            continue
        if node.before == NONE and node.after == NONE:
            node.used = node.relinked = window.detections[number].novelty > 0.0 and score_alone(window, number) > 0.0
        if node.used:
            if node.relinked:
                refilter(window, number)
            node.has_tail = False
            ends[count], count = number, count + 1
    return count
