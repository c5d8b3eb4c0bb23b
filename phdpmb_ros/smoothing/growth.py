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
from phdpmb_ros.smoothing.search_depth import COST_OF_A_FIT
from phdpmb_ros.smoothing.window import NONE, Window, link

_LOST_AFTER = 2
"""For each sensor, the scans without a detection after which a chain is offered doubtful ones."""


@kernel
def grow(window: Window, first_scan: int) -> None:
    """From a scan on, with the detections that are in no chain."""
    nodes, waiting, ends = window.nodes, np.empty(len(window.nodes), np.int64), np.empty(len(window.nodes), np.int64)
    count = 0
    for number, node in enumerate(nodes):
        if node.used and node.after == NONE:
            waiting[count], count = number, count + 1
    predicted = np.empty(count, window.filtered.dtype)
    for scan in range(first_scan, len(window.scans)):
        active = kept = 0
        for end in waiting[:count]:
            if nodes[end].scan >= scan:
                waiting[kept], kept = end, kept + 1
            elif nodes[end].idle <= window.views.shape[1] and within_reach(window, end, scan):
                ends[active], active = end, active + 1
        if window.starts[scan] < window.starts[scan + 1]:
            _extend(window, ends[:active], gate_heads(window, ends[:active], scan, predicted), scan)
        for row in range(active):
            waiting[kept + row] = ends[row]
        count = kept + active


@kernel
def _extend(window: Window, ends: np.ndarray, gates: np.ndarray, scan: int) -> None:
    """Weigh each detection against one more miss, as a filter would, and move `ends` on."""
    first = window.starts[scan]
    edges, count, row, log_missed = np.empty(len(gates) + len(ends), EDGE), 0, NONE, 0.0
    for gate in gates:
        end, detection = ends[gate.row], first + gate.column
        if window.nodes[detection].used:
            continue
        if gate.row != row:
            gap = gap_until(window, end, window.filtered[end], scan + 1)
            row, log_missed = gate.row, safe_log(gap.visible + gap.hidden + gap.ended)
            count = offer(edges, count, row, ALONE, 0.0)
        otherwise = log_missed + max(window.detections[detection].novelty, 0.0)
        if scan - window.nodes[end].scan > _LOST_AFTER * window.views.shape[1]:
            # The first detection after a gap seldom pays for it alone, so it may borrow half of what the next is
            # likely to bring. The moves undo it if that does not come.
            otherwise -= max(window.evidence[detection].log_scale - COST_OF_A_FIT, 0.0) / 2
        count = offer(edges, count, row, gate.column, gate.gain + affinity(window, end, detection) - otherwise)
    for row, via in enumerate(assign(edges[:count], len(ends), window.starts[scan + 1] - first)):
        if via >= 0 and edges[via].column != ALONE:
            link(window.nodes, ends[row], first + edges[via].column)
            ends[row] = first + edges[via].column
            refilter(window, ends[row])
