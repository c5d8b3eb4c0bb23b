"""Carrying tracks forward through scans, by one assignment at each: a global nearest neighbour tracker."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.assignment import ALONE, EDGE, assign
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.numba_internals.intrinsics import prefetch
from phdpmb_ros.numerics.records import dimensions_of
from phdpmb_ros.numerics.spatial_index import ENTRY
from phdpmb_ros.smoothing.association.gaps import log_unseen, rounds_unseen, scan_at, within_reach
from phdpmb_ros.smoothing.association.gating import MAX_CANDIDATES, expect, gate_after, is_out_of_reach
from phdpmb_ros.smoothing.association.graph import (
    FREE,
    NONE,
    PREFETCH_DISTANCE,
    TrackGraph,
    in_track,
    link,
    local_forward,
    prefetch_detection,
)
from phdpmb_ros.smoothing.association.initiation import initiate
from phdpmb_ros.smoothing.association.linking import refilter
from phdpmb_ros.smoothing.association.offers import offer
from phdpmb_ros.smoothing.association.recognising import head_row, log_same
from phdpmb_ros.smoothing.association.track_score import FIT_COST

ONWARD, WITH_NEW_TRACKS, SPECULATIVE = range(3)
"""How tracks are extended. The first two never look at a later scan, so it makes no difference how many come at once.
The last may take a detection that only later ones would pay for, and leaves it to the moves to undo that."""


@kernel
def extend_tracks(graph: TrackGraph, first_scan: int, manner: int) -> np.ndarray:
    """From a scan on, with the free detections. Returns the first node of each new track, in order of finding."""
    nodes, ends, count = graph.nodes, np.empty(len(graph.nodes), np.int64), 0
    lost, started, starts = np.zeros(len(nodes), np.bool_), np.empty(len(nodes), np.int64), 0
    for first, stop in ((0, graph.starts[-1]), (len(graph.detections), len(nodes))):  # Not the room for later scans.
        for number in range(first, stop):
            if in_track(nodes[number]) and nodes[number].after == NONE:
                ends[count], count = number, count + 1
    for scan in range(first_scan, len(graph.scans)):
        kept, oldest = 0, scan_at(graph, scan, -graph.thresholds.look_back)
        for end in ends[:count]:
            if within_reach(graph, end, oldest):
                ends[kept], kept = end, kept + 1
        count = kept
        if graph.starts[scan] < graph.starts[scan + 1]:
            _assign_scan(graph, ends[:count], scan, lost, manner == SPECULATIVE)
            if manner == WITH_NEW_TRACKS:
                for first in initiate(graph, ends, count, scan):
                    started[starts], starts, count = first, starts + 1, count + 1
    return started[:starts]


@kernel
def _assign_scan(graph: TrackGraph, ends: np.ndarray, scan: int, lost: np.ndarray, speculative: bool) -> None:
    """Weigh each detection against one more miss, as a filter would, and move `ends` on."""
    nodes, first, thresholds = graph.nodes, graph.starts[scan], graph.thresholds
    edges, count = np.empty(len(ends) * (MAX_CANDIDATES + 1), EDGE), 0
    found, gates = np.empty(MAX_CANDIDATES, ENTRY), np.empty(MAX_CANDIDATES, EDGE)
    for row, end in enumerate(ends):
        prefetch(graph.forward[ends[min(row + PREFETCH_DISTANCE, len(ends) - 1)]])
        if nodes[end].scan >= scan or lost[end] or not within_reach(graph, end, scan):
            continue
        state = graph.forward[end]
        predicted, missed = local_forward(state), state.gaussian.log_weight + log_unseen(graph, end, state, scan + 1)
        expect(graph, end, scan, predicted)
        lost[end] = is_out_of_reach(graph, predicted, scan, missed)
        borrows = speculative and rounds_unseen(graph, end, scan) > thresholds.lost_after
        least = missed - borrows * thresholds.borrowing * max(graph.terms[scan].log_peak, 0.0)
        for gate in gates[: 0 if lost[end] else gate_after(graph, end, predicted, scan, NONE, least, found, gates)]:
            detection = first + gate.column
            if nodes[detection].status == FREE:
                as_new = graph.detections[detection].birth_log_odds * (not graph.scans[scan].is_aid)
                gain = gate.gain - missed - max(as_new, 0.0)
                if graph.recognises:
                    gain += log_same(graph, head_row(graph, end), detection)
                if borrows and not nodes[detection].is_sighting:
                    # The first detection after a gap seldom pays for it alone. The next is likely to bring its peak
                    # log-likelihood ratio, less the cost of a usual fit.
                    gain += thresholds.borrowing * max(
                        graph.likelihoods[detection].log_scale - FIT_COST * dimensions_of(state), 0.0
                    )
                count = offer(edges, count, row, gate.column, gain)
                prefetch_detection(graph, detection)
        count = offer(edges, count, row, ALONE, 0.0)
    for row, via in enumerate(assign(edges[:count], len(ends), graph.starts[scan + 1] - first)):
        if via >= 0 and edges[via].column != ALONE:
            link(nodes, ends[row], first + edges[via].column)
            ends[row] = first + edges[via].column
            refilter(graph, ends[row], False)
