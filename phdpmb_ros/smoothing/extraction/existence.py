"""The odds that a track is a real object.

Its score is the odds of one association. The same object might also have made other detections, or fewer, and all
those ways count. They are summed one scan at a time, as if the scans were independent.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.assignment import EDGE
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.gaussian import log_add, probability
from phdpmb_ros.numerics.records import Record
from phdpmb_ros.numerics.spatial_index import ENTRY
from phdpmb_ros.smoothing.association.gaps import horizon, scan_at
from phdpmb_ros.smoothing.association.gating import MAX_CANDIDATES, expect, gate_after, gate_start
from phdpmb_ros.smoothing.association.graph import FREE, NONE, TrackGraph, local_forward
from phdpmb_ros.smoothing.association.linking import score_between
from phdpmb_ros.smoothing.association.tracks import own_score


@kernel
def weigh_alternatives(graph: TrackGraph, tracks: np.ndarray, final: int) -> None:
    """Add the open scans to each track's `alternatives`. The scans before `final` are final."""
    found, gates = np.empty(MAX_CANDIDATES, ENTRY), np.empty(MAX_CANDIDATES, EDGE)
    for track in tracks:
        if own_score(graph, track) < graph.thresholds.beyond_doubt:
            _add_alternatives(graph, track, final, found, gates)


@leaf
def existence(graph: TrackGraph, track: Record) -> float:
    return probability(own_score(graph, track) + track.alternatives)


@leaf
def _add_alternatives(graph: TrackGraph, track: Record, final: int, found: np.ndarray, gates: np.ndarray) -> None:
    """`found` and `gates` are room for one gate's detections."""
    nodes = graph.nodes
    margin, end, rest = graph.thresholds.existence_margin, NONE, track.first
    if nodes[rest].prior == NONE:
        first = scan_at(graph, nodes[rest].scan, -margin)
    else:
        first, end, rest = graph.first_open, rest, nodes[rest].after
    stop = scan_at(graph, max(nodes[track.last].scan, 0), margin) + 1
    for scan in range(first, min(stop, horizon(graph, track.last))):
        own, ways = NONE, 0.0
        if rest != NONE and nodes[rest].scan == scan:
            own, rest = rest, nodes[rest].after
            if end != NONE or rest != NONE:
                ways = log_add(ways, score_between(graph, end, NONE, rest) - track.score)
        count = 0
        if end != NONE:
            state = local_forward(graph.forward[end])
            expect(graph, end, scan, state)
            count = gate_after(graph, end, state, scan, own, -math.inf, found, gates)
        elif rest != NONE:
            count = gate_start(graph, rest, own, scan, found, gates)
        for gate in gates[:count]:
            if nodes[graph.starts[scan] + gate.column].status == FREE:
                ways = log_add(ways, score_between(graph, end, graph.starts[scan] + gate.column, rest) - track.score)
        track.alternatives += ways
        track.final_alternatives += ways * (scan < final)
        end = end if own == NONE else own
