"""When a trajectory is reported: how long it lasts, and which of its gaps stay holes."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import inner, kernel
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.smoothing.existence import existence
from phdpmb_ros.smoothing.gaps import gap_until, horizon, in_any_view, opening_gap, pass_unseen
from phdpmb_ros.smoothing.likelihood import score_from, score_through, score_until
from phdpmb_ros.smoothing.window import NONE, Window

_WORTH_A_GAP = 1.0
"""The log odds that a link across a long gap needs for the gap's states to be reported."""

LIFE = record_type(first_scan=np.int64, last_scan=np.int64, existence=float)


@kernel
def refined_lives(window: Window, chains: np.ndarray) -> np.ndarray:
    """A trajectory lasts past its last detection while it is in view and more likely alive than not."""
    lives = np.empty(len(chains), LIFE)
    for number, chain in enumerate(chains):
        life, last, state = lives[number], window.nodes[chain.last], window.filtered[chain.last]
        life.first_scan, life.last_scan = window.nodes[chain.first].scan, last.scan
        life.existence = existence(window, chain)
        if last.before != NONE and is_hole(window, last.before, chain.last):
            # Alone after such a gap, the last detection is too likely clutter.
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
def is_hole(window: Window, before: int, after: int) -> bool:
    """Whether a long gap is joined on too little evidence to say where the object was."""
    nodes = window.nodes
    if after == NONE or window.scans[nodes[after].scan - 1].stamp - nodes[before].stamp < window.max_gap // 4:
        return False
    apart = score_until(window, before) + max(score_from(window, after, nodes[after].after), 0.0)
    return score_through(window, before, window.filtered[before], after) - apart < _WORTH_A_GAP
