"""The odds that a trajectory is a real object.

Its score is the odds of one association. The same object might also have made other detections, or fewer, and all
those ways count. They are summed one scan at a time, as if the scans were independent.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.assignment import EDGE
from phdpmb_ros.numerics.compilation import inner, kernel
from phdpmb_ros.numerics.gaussian import log_add, probability
from phdpmb_ros.numerics.records import Record, local_gaussian
from phdpmb_ros.numerics.spatial_index import ENTRY
from phdpmb_ros.smoothing.association.gaps import horizon
from phdpmb_ros.smoothing.association.gating import MAX_CANDIDATES, gate_start, gate_state
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.association.track_score import carry, extend, score_from, score_through
from phdpmb_ros.smoothing.association.tracks import own_score

_BEYOND_DOUBT = 12.0
_MARGIN = 5
"""For each sensor, how many scans before its first detection and after its last a trajectory might also have one."""


@kernel
def weigh_alternatives(graph: TrackGraph, tracks: np.ndarray, final: int) -> None:
    """Add the open scans to each track's `alternatives`. The scans before `final` are final."""
    found, gates = np.empty(MAX_CANDIDATES, ENTRY), np.empty(MAX_CANDIDATES, EDGE)
    for track in tracks:
        if own_score(graph, track) < _BEYOND_DOUBT:
            _add_alternatives(graph, track, final, found, gates)


@inner
def existence(graph: TrackGraph, track: Record) -> float:
    return probability(own_score(graph, track) + track.alternatives)


@inner
def _add_alternatives(graph: TrackGraph, track: Record, final: int, found: np.ndarray, gates: np.ndarray) -> None:
    """`found` and `gates` are room for one gate's detections."""
    nodes = graph.nodes
    margin, end, rest = _MARGIN * graph.views.shape[1], NONE, track.first
    first = max(nodes[rest].scan - margin, 0)
    if rest >= len(graph.likelihoods):
        first, end, rest = graph.first_open, rest, nodes[rest].after
    for scan in range(first, min(nodes[track.last].scan + 1 + margin, horizon(graph, track.last))):
        own, ways = NONE, 0.0
        if rest != NONE and nodes[rest].scan == scan:
            own, rest = rest, nodes[rest].after
            if end != NONE or rest != NONE:
                ways = log_add(ways, _score(graph, end, NONE, rest) - track.score)
        count = 0
        if end != NONE:
            state = local_gaussian(graph.filtered[end])
            carry(graph, end, graph.filtered[end], scan, state)
            count = gate_state(graph, state, scan, own, found, gates)
        elif rest != NONE:
            count = gate_start(graph, rest, own, scan, found, gates)
        for gate in gates[:count]:
            if not nodes[graph.starts[scan] + gate.column].used:
                ways = log_add(ways, _score(graph, end, graph.starts[scan] + gate.column, rest) - track.score)
        track.alternatives += ways
        track.final_alternatives += ways * (scan < final)
        end = end if own == NONE else own


@inner
def _score(graph: TrackGraph, end: int, detection: int, rest: int) -> float:
    """Of the track up to `end`, then a detection, then the track from `rest` on. Two of them may be NONE."""
    if end == NONE and detection == NONE:
        return score_from(graph, rest, graph.nodes[rest].after)
    if end == NONE:
        return score_from(graph, detection, rest)
    if detection == NONE:
        return score_through(graph, end, graph.filtered[end], rest)
    state = local_gaussian(graph.filtered[end])
    extend(graph, end, graph.filtered[end], detection, state)
    return score_through(graph, detection, state, rest)
