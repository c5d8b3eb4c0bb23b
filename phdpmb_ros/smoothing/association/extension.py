"""Carrying the previous pass's tracks through the new scans, by one assignment at each.

The moves judge a track by the whole graph. Until it has been carried on, it looks as if it had ended, and a young one
would be dropped for that.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.assignment import ALONE, EDGE, assign
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.gaussian import safe_log
from phdpmb_ros.smoothing.association.ambiguity import offer
from phdpmb_ros.smoothing.association.gaps import gap_until, within_reach
from phdpmb_ros.smoothing.association.gating import gate_tracks
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph, link
from phdpmb_ros.smoothing.association.search_depth import COST_OF_A_FIT
from phdpmb_ros.smoothing.association.track_score import affinity, refilter

_LOST_AFTER = 2
"""For each sensor, the scans without a detection after which a track is offered doubtful ones."""


@kernel
def extend_tracks(graph: TrackGraph, first_scan: int) -> None:
    """From a scan on, with the detections that are in no track."""
    nodes, waiting, ends = graph.nodes, np.empty(len(graph.nodes), np.int64), np.empty(len(graph.nodes), np.int64)
    count = 0
    for number, node in enumerate(nodes):
        if node.used and node.after == NONE:
            waiting[count], count = number, count + 1
    predicted = np.empty(count, graph.filtered.dtype)
    for scan in range(first_scan, len(graph.scans)):
        active = kept = 0
        for end in waiting[:count]:
            if nodes[end].scan >= scan:
                waiting[kept], kept = end, kept + 1
            elif nodes[end].idle <= graph.views.shape[1] and within_reach(graph, end, scan):
                ends[active], active = end, active + 1
        if graph.starts[scan] < graph.starts[scan + 1]:
            _extend(graph, ends[:active], gate_tracks(graph, ends[:active], scan, predicted), scan)
        for row in range(active):
            waiting[kept + row] = ends[row]
        count = kept + active


@kernel
def _extend(graph: TrackGraph, ends: np.ndarray, gates: np.ndarray, scan: int) -> None:
    """Weigh each detection against one more miss, as a filter would, and move `ends` on."""
    first = graph.starts[scan]
    edges, count, row, log_missed = np.empty(len(gates) + len(ends), EDGE), 0, NONE, 0.0
    for gate in gates:
        end, detection = ends[gate.row], first + gate.column
        if graph.nodes[detection].used:
            continue
        if gate.row != row:
            gap = gap_until(graph, end, graph.filtered[end], scan + 1)
            row, log_missed = gate.row, safe_log(gap.visible + gap.hidden + gap.ended)
            count = offer(edges, count, row, ALONE, 0.0)
        otherwise = log_missed + max(graph.detections[detection].birth_log_odds, 0.0)
        if scan - graph.nodes[end].scan > _LOST_AFTER * graph.views.shape[1]:
            # The first detection after a gap seldom pays for it alone, so it may borrow half of what the next is
            # likely to bring. The moves undo it if that does not come.
            otherwise -= max(graph.likelihoods[detection].log_scale - COST_OF_A_FIT, 0.0) / 2
        count = offer(edges, count, row, gate.column, gate.gain + affinity(graph, end, detection) - otherwise)
    for row, via in enumerate(assign(edges[:count], len(ends), graph.starts[scan + 1] - first)):
        if via >= 0 and edges[via].column != ALONE:
            link(graph.nodes, ends[row], first + edges[via].column)
            ends[row] = first + edges[via].column
            refilter(graph, ends[row])
