"""When a trajectory is reported: how long it lasts, and which of its gaps stay holes."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.assignment import EDGE
from phdpmb_ros.numerics.compilation import inner, kernel
from phdpmb_ros.numerics.gaussian import probability
from phdpmb_ros.numerics.records import Record, record_type
from phdpmb_ros.numerics.spatial_index import ENTRY
from phdpmb_ros.smoothing.existence import log_existence_odds
from phdpmb_ros.smoothing.gaps import gap_until, horizon, in_any_view, opening_gap, pass_unseen
from phdpmb_ros.smoothing.gating import MAX_CANDIDATES
from phdpmb_ros.smoothing.likelihood import score_from, score_through, score_until
from phdpmb_ros.smoothing.window import NONE, Window

_LONG_GAP = 3
"""In scans of each sensor."""
_WORTH_A_GAP = 2.0
"""In log odds."""
LIFE = record_type(first_scan=np.int64, last_scan=np.int64, existence=float)


@kernel
def refined_lives(window: Window, chains: np.ndarray) -> np.ndarray:
    """A trajectory lasts past its last detection while it is in view and more likely alive than not."""
    lives, found, gates = np.empty(len(chains), LIFE), np.empty(MAX_CANDIDATES, ENTRY), np.empty(MAX_CANDIDATES, EDGE)
    for number, chain in enumerate(chains):
        life, last, state = lives[number], window.nodes[chain.last], window.filtered[chain.last]
        life.first_scan, life.last_scan = window.nodes[chain.first].scan, last.scan
        life.existence = probability(log_existence_odds(window, chain, found, gates))
        if _is_long_shot(window, chain):
            life.last_scan = window.nodes[last.before].scan
            continue
        stop = horizon(window, chain.last)
        end, gap = gap_until(window, chain.last, state, stop), opening_gap(window, chain.last)
        for scan in range(last.scan + 1, stop):
            gap = pass_unseen(window, chain.last, state, scan, gap)
            seconds = (window.scans[scan].stamp - last.stamp) * 1e-9
            alive = 1.0 - gap.ended / (end.visible + end.hidden + end.ended)
            if seconds > 0.0 and not (alive * life.existence > 0.5 and in_any_view(window, state, seconds, scan)):
                break
            life.last_scan = scan
    return lives


@inner
def _is_long_shot(window: Window, chain: Record) -> bool:
    """Whether the last detection follows a long gap, and is too likely clutter to vouch for the gap's states."""
    last = window.nodes[chain.last]
    if last.before == NONE or last.scan - window.nodes[last.before].scan <= _LONG_GAP * window.views.shape[1]:
        return False
    return chain.score - score_until(window, last.before) < _WORTH_A_GAP


@inner
def is_hole(window: Window, before: int, after: int) -> bool:
    """Whether a long gap is joined for the sake of the id, on too little evidence to say where the object was."""
    nodes = window.nodes
    if after == NONE or window.scans[nodes[after].scan - 1].stamp - nodes[before].stamp < window.max_gap // 4:
        return False
    apart = score_until(window, before) + max(score_from(window, after, nodes[after].after), 0.0)
    return score_through(window, before, window.filtered[before], after) - apart < _WORTH_A_GAP
