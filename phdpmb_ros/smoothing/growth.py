"""Carrying the previous pass's chains through the new scans, by one assignment at each.

The moves judge a chain by the whole window. Until it has been carried on, it looks as if it had ended, and a young one
would be dropped for that.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.assignment import ALONE, EDGE, assign
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.gaussian import safe_log
from phdpmb_ros.smoothing.gaps import gap_until, within_reach
from phdpmb_ros.smoothing.gating import gate_heads
from phdpmb_ros.smoothing.likelihood import affinity, refilter
from phdpmb_ros.smoothing.rivalry import offer
from phdpmb_ros.smoothing.window import NONE, Window, link


@kernel
def grow(window: Window, first_new: int) -> None:
    """No detection from scan `first_new` on may be in a chain yet."""
    nodes, ends, count = window.nodes, np.empty(len(window.nodes), np.int64), 0
    for number, node in enumerate(nodes):
        if node.used and node.after == NONE:
            ends[count], count = number, count + 1
    predicted = np.empty(count, window.filtered.dtype)
    for scan in range(first_new, len(window.scans)):
        kept = 0
        for end in ends[:count]:
            if nodes[end].idle <= window.views.shape[1] and within_reach(window, end, scan):
                ends[kept], kept = end, kept + 1
        count = kept
        if window.starts[scan] < window.starts[scan + 1]:
            _extend(window, ends[:count], gate_heads(window, ends[:count], scan, predicted), scan)


@kernel
def _extend(window: Window, ends: np.ndarray, gates: np.ndarray, scan: int) -> None:
    """Weigh each detection against one more miss, as a filter would, and move `ends` on."""
    first = window.starts[scan]
    edges, count, row, log_missed = np.empty(len(gates) + len(ends), EDGE), 0, NONE, 0.0
    for gate in gates:
        end, detection = ends[gate.row], first + gate.column
        if gate.row != row:
            gap = gap_until(window, end, window.filtered[end], scan + 1)
            row, log_missed = gate.row, safe_log(gap.visible + gap.hidden + gap.ended)
            count = offer(edges, count, row, ALONE, 0.0)
        otherwise = log_missed + max(window.detections[detection].novelty, 0.0)
        count = offer(edges, count, row, gate.column, gate.gain + affinity(window, end, detection) - otherwise)
    for row, via in enumerate(assign(edges[:count], len(ends), window.starts[scan + 1] - first)):
        if via >= 0 and edges[via].column != ALONE:
            link(window.nodes, ends[row], first + edges[via].column)
            ends[row] = first + edges[via].column
            refilter(window, ends[row])
