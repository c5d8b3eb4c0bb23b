"""Sweeping a window from its oldest scan to its newest, with two moves at each. No move lowers the total score."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import inner, kernel, leaf
from phdpmb_ros.smoothing.gaps import within_reach
from phdpmb_ros.smoothing.gating import gate_heads
from phdpmb_ros.smoothing.likelihood import refilter
from phdpmb_ros.smoothing.reassignment import reassign, score_alone
from phdpmb_ros.smoothing.rejoining import rejoin
from phdpmb_ros.smoothing.window import NONE, Window

_MOST_SWEEPS = 3
"""Little is left after these, and the next pass goes on from there."""
_LOOK_AHEAD = 3
"""For each sensor, how many scans before its start a chain is offered an earlier detection."""


def refine(window: Window, skip_from: int, skip_until: int) -> None:
    """Sweep until nothing changes, each time with only the chains that the last sweep stirred."""
    for _ in range(_MOST_SWEEPS):
        if not sweep(window, skip_from, skip_until):
            break
        _rest_unstirred(window.nodes)
    _wake(window.nodes)


@kernel
def sweep(window: Window, skip_from: int, skip_until: int) -> int:
    """Improve the chains that are not frozen, and filter them again. Returns how many changes need another look.

    No move is tried in the scans from `skip_from` until before `skip_until`.
    """
    nodes, scans, detections = window.nodes, len(window.scans), len(window.evidence)
    starters, starters_by_scan = np.empty(detections, np.int64), np.zeros(scans + 1, np.int64)
    for scan in range(scans):
        count = starters_by_scan[scan]
        for number in range(window.starts[scan], window.starts[scan + 1]):
            node = nodes[number]
            if not node.frozen:
                node.has_tail = node.stirred = False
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
                    nodes[head].idle, nodes[head].stirred = 0, False
        count = _keep_open(window, ends, count, scan)
        skipped = skip_from <= scan < skip_until
        if not skipped and window.starts[scan] < window.starts[scan + 1]:
            until = min(scan + 1 + _LOOK_AHEAD * window.views.shape[1], scans)
            soon = starters[starters_by_scan[scan + 1] : starters_by_scan[until]]
            gates = gate_heads(window, ends[:count], scan, predicted)
            changes += rejoin(window, ends[:count], gates, scan)
            changes += reassign(window, ends[:count], predicted, gates, soon, scan)
        count = _admit(window, ends, count, scan, skipped)
    return changes


@inner
def _keep_open(window: Window, ends: np.ndarray, count: int, scan: int) -> int:
    """Keep the nodes that are still their chain's last before the scan, and may yet be continued."""
    kept = 0
    for end in ends[:count]:
        node = window.nodes[end]
        waiting = node.after == NONE and node.idle <= window.views.shape[1] and within_reach(window, end, scan)
        if waiting or (node.after != NONE and window.nodes[node.after].scan >= scan):
            ends[kept], kept = end, kept + 1
    return kept


@inner
def _admit(window: Window, ends: np.ndarray, count: int, scan: int, skipped: bool) -> int:
    """Filter the scan's detections that are in chains, and add them to the ends."""
    for number in range(window.starts[scan], window.starts[scan + 1]):
        node = window.nodes[number]
        if node.frozen:
            continue
        if node.before == NONE and node.after == NONE:
            node.used = node.relinked = window.detections[number].novelty > 0.0 and score_alone(window, number) > 0.0
        if node.used:
            if node.relinked or skipped:
                refilter(window, number)
            node.has_tail, node.idle = False, 0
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
