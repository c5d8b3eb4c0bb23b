"""When a trajectory is reported: how long it lasts, and which of its gaps stay holes."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import inner, kernel
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.smoothing.association.gaps import gap_until, horizon, in_any_view, opening_gap, pass_unseen
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.association.track_score import score_from, score_through, score_until
from phdpmb_ros.smoothing.extraction.existence import existence

_WORTH_A_GAP = 1.0
"""The log odds that a link across a long gap needs for the gap's states to be reported."""

SPAN = record_type(first_scan=np.int64, last_scan=np.int64, existence=float)


@kernel
def track_spans(graph: TrackGraph, tracks: np.ndarray) -> np.ndarray:
    """A trajectory lasts past its last detection while it is in view and more likely alive than not."""
    lives = np.empty(len(tracks), SPAN)
    for number, track in enumerate(tracks):
        life, last, state = lives[number], graph.nodes[track.last], graph.filtered[track.last]
        life.first_scan, life.last_scan = graph.nodes[track.first].scan, last.scan
        life.existence = existence(graph, track)
        if last.before != NONE and is_hole(graph, last.before, track.last):
            # Alone after such a gap, the last detection is too likely clutter.
            life.last_scan = graph.nodes[last.before].scan
            continue
        stop = horizon(graph, track.last)
        end, gap = gap_until(graph, track.last, state, stop), opening_gap(graph, track.last)
        for scan in range(last.scan + 1, stop):
            gap = pass_unseen(graph, track.last, state, scan, gap)
            seconds = (graph.scans[scan].stamp - last.stamp) * 1e-9
            alive = 1.0 - gap.ended / (end.visible + end.hidden + end.ended)
            if seconds > 0.0 and not (alive * life.existence > 0.5 and in_any_view(graph, state, seconds, scan)):
                break
            life.last_scan = scan
    return lives


@inner
def is_hole(graph: TrackGraph, before: int, after: int) -> bool:
    """Whether a long gap is joined on too little likelihood to say where the object was."""
    nodes = graph.nodes
    if after == NONE or graph.scans[nodes[after].scan - 1].stamp - nodes[before].stamp < graph.max_gap // 4:
        return False
    apart = score_until(graph, before) + max(score_from(graph, after, nodes[after].after), 0.0)
    return score_through(graph, before, graph.filtered[before], after) - apart < _WORTH_A_GAP
