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
from phdpmb_ros.smoothing.chains import own_score
from phdpmb_ros.smoothing.gaps import horizon
from phdpmb_ros.smoothing.gating import MAX_CANDIDATES, gate_start, gate_state
from phdpmb_ros.smoothing.likelihood import carry, extend, score_from, score_through
from phdpmb_ros.smoothing.window import NONE, Window

_BEYOND_DOUBT = 12.0
_MARGIN = 5
"""For each sensor, how many scans before its first detection and after its last a trajectory might also have one."""


@kernel
def weigh_alternatives(window: Window, chains: np.ndarray, final: int) -> None:
    """Add the open scans to each chain's `alternatives`. The scans before `final` are final."""
    found, gates = np.empty(MAX_CANDIDATES, ENTRY), np.empty(MAX_CANDIDATES, EDGE)
    for chain in chains:
        if own_score(window, chain) < _BEYOND_DOUBT:
            _add_alternatives(window, chain, final, found, gates)


@inner
def existence(window: Window, chain: Record) -> float:
    return probability(own_score(window, chain) + chain.alternatives)


@inner
def _add_alternatives(window: Window, chain: Record, final: int, found: np.ndarray, gates: np.ndarray) -> None:
    """`found` and `gates` are room for one gate's detections."""
    nodes = window.nodes
    margin, end, rest = _MARGIN * window.views.shape[1], NONE, chain.first
    first = max(nodes[rest].scan - margin, 0)
    if rest >= len(window.evidence):
        first, end, rest = window.first_open, rest, nodes[rest].after
    for scan in range(first, min(nodes[chain.last].scan + 1 + margin, horizon(window, chain.last))):
        own, ways = NONE, 0.0
        if rest != NONE and nodes[rest].scan == scan:
            own, rest = rest, nodes[rest].after
            if end != NONE or rest != NONE:
                ways = log_add(ways, _score(window, end, NONE, rest) - chain.score)
        count = 0
        if end != NONE:
            state = local_gaussian(window.filtered[end])
            carry(window, end, window.filtered[end], scan, state)
            count = gate_state(window, state, scan, own, found, gates)
        elif rest != NONE:
            count = gate_start(window, rest, own, scan, found, gates)
        for gate in gates[:count]:
            if not nodes[window.starts[scan] + gate.column].used:
                ways = log_add(ways, _score(window, end, window.starts[scan] + gate.column, rest) - chain.score)
        chain.alternatives += ways
        chain.final_alternatives += ways * (scan < final)
        end = end if own == NONE else own


@inner
def _score(window: Window, end: int, detection: int, rest: int) -> float:
    """Of the chain up to `end`, then a detection, then the chain from `rest` on. Two of them may be NONE."""
    if end == NONE and detection == NONE:
        return score_from(window, rest, window.nodes[rest].after)
    if end == NONE:
        return score_from(window, detection, rest)
    if detection == NONE:
        return score_through(window, end, window.filtered[end], rest)
    state = local_gaussian(window.filtered[end])
    extend(window, end, window.filtered[end], detection, state)
    return score_through(window, detection, state, rest)
