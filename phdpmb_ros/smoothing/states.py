"""From chains to states: one for each stamp of a trajectory, smoothed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.models.motion import linearise_motion, predict
from phdpmb_ros.numerics.assignment import EDGE
from phdpmb_ros.numerics.compilation import inner, kernel, leaf
from phdpmb_ros.numerics.evidence import retreat
from phdpmb_ros.numerics.gaussian import observe, probability
from phdpmb_ros.numerics.records import Record, local_evidence, local_step, record_type
from phdpmb_ros.numerics.spatial_index import ENTRY
from phdpmb_ros.smoothing.existence import log_existence_odds
from phdpmb_ros.smoothing.gaps import gap_until, horizon, in_any_view, opening_gap, pass_unseen
from phdpmb_ros.smoothing.gating import MAX_CANDIDATES
from phdpmb_ros.smoothing.heads import add_to_summary, heading_of, open_summary
from phdpmb_ros.smoothing.likelihood import ensure_tail, score_from, score_through, score_until
from phdpmb_ros.smoothing.window import HEAD, NONE, Window

_LONG_GAP = 3
"""In scans of each sensor."""
_WORTH_A_GAP = 2.0
"""In log odds."""

LIFE = record_type(first_scan=np.int64, last_scan=np.int64, existence=float)
ROW = record_type(
    chain=np.int64,
    scan=np.int64,
    stamp=np.int64,
    before=np.int64,  # The chain's last node at or before the scan, and its first after. Either may be NONE.
    after=np.int64,
    height=float,
    yaw=float,
    size=(3,),
    label=np.int64,
    existence=float,
    alive=np.bool_,
)


class Table(NamedTuple):
    rows: np.ndarray
    gaussians: np.ndarray
    sources: np.ndarray
    """By row and sensor: the detection's index in its message, or -1."""


@kernel
def refined_lives(window: Window, chains: np.ndarray) -> np.ndarray:
    """A trajectory lasts past its last detection while it is in view and more likely alive than not."""
    lives, found, gates = np.empty(len(chains), LIFE), np.empty(MAX_CANDIDATES, ENTRY), np.empty(MAX_CANDIDATES, EDGE)
    for node in window.nodes:
        node.has_tail = False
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
def _is_hole(window: Window, before: int, after: int) -> bool:
    """Whether a long gap is joined for the sake of the id, on too little evidence to say where the object was."""
    nodes = window.nodes
    if after == NONE or window.scans[nodes[after].scan - 1].stamp - nodes[before].stamp < window.max_gap // 4:
        return False
    apart = score_until(window, before) + max(score_from(window, after, nodes[after].after), 0.0)
    return score_through(window, before, window.filtered[before], after) - apart < _WORTH_A_GAP


@kernel
def lay_out(window: Window, chains: np.ndarray, lives: np.ndarray, stop: int) -> Table:
    """A row for the last scan of each stamp of each life, among the open scans before `stop`. No Gaussians yet."""
    nodes, scans, capacity = window.nodes, window.scans, 0
    for life in lives:
        capacity += max(min(life.last_scan + 1, stop) - max(life.first_scan, window.first_open), 0)
    rows, sources, count = np.empty(capacity, ROW), np.full((capacity, window.views.shape[1]), -1, np.int32), 0
    for number, chain in enumerate(chains):
        life, before, after, judged, hole = lives[number], NONE, chain.first, NONE, False
        for scan in range(max(life.first_scan, window.first_open), min(life.last_scan + 1, stop)):
            while after != NONE and nodes[after].scan <= scan:
                before, after = after, nodes[after].after
            if before != judged:
                judged, hole = before, _is_hole(window, before, after)
            if hole and scans[scan].stamp != nodes[before].stamp and scans[scan].stamp != nodes[after].stamp:
                continue
            if before != NONE and nodes[before].scan == scan:
                sources[count, scans[scan].sensor] = window.detections[before].index
            if scan == life.last_scan or scan + 1 == len(scans) or scans[scan + 1].stamp != scans[scan].stamp:
                row, count = rows[count], count + 1
                row.chain, row.scan, row.stamp, row.before, row.after = number, scan, scans[scan].stamp, before, after
                row.existence, row.alive = life.existence, scans[life.last_scan].stamp == scans[-1].stamp
    return Table(rows[:count], np.empty(count, window.filtered.dtype), sources[:count])


@leaf
def smooth(window: Window, table: Table) -> None:
    """The two-filter form of the Kalman smoother: the filtered state, updated by the tail that follows it."""
    for i, row in enumerate(table.rows):
        state = table.gaussians[i]
        seconds = (row.stamp - window.nodes[row.before].stamp) * 1e-9
        predict(window.scans[row.scan], window.filtered[row.before], seconds, state)
        if row.after != NONE:
            ensure_tail(window, row.after)
            after, step, future = window.nodes[row.after], local_step(state), local_evidence(state)
            linearise_motion(window.scans[after.scan], state, (after.stamp - row.stamp) * 1e-9, step)
            retreat(window.tails[row.after], state, step, future)
            observe(state, future)


@kernel
def add_looks(window: Window, chains: np.ndarray, table: Table) -> None:
    """Give each row the height and heading of its time, and its whole trajectory's size and class."""
    summary, rows, stop = np.zeros(1, HEAD), table.rows, 0
    while stop < len(rows):
        start, node = stop, chains[rows[stop].chain].first
        open_summary(window, node, summary[0])
        while stop < len(rows) and rows[stop].chain == rows[start].chain:
            while rows[stop].before != NONE and node != rows[stop].before:
                node = window.nodes[node].after
                add_to_summary(window, node, summary[0])
            rows[stop].height, rows[stop].yaw = summary[0].height, heading_of(summary[0], table.gaussians[stop])
            stop += 1
        while window.nodes[node].after != NONE:
            node = window.nodes[node].after
            add_to_summary(window, node, summary[0])
        for row in rows[start:stop]:
            set_size_and_class(summary[0], row)


@inner
def set_size_and_class(summary: Record, row: Record) -> None:
    row.label = summary.labels[0]
    for i in range(3):
        row.size[i] = summary.size[i]
