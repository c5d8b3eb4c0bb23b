"""Adding a detection to a track: in which mode the object got there, and whether the detection is an outlier."""

from __future__ import annotations

import math

from phdpmb_ros.models.motion.modes import CRUISE, MODES, NEW, has_mode
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.records import Record, copy
from phdpmb_ros.smoothing.association.gaps import log_arrival
from phdpmb_ros.smoothing.association.graph import (
    NONE,
    PREFETCH_DISTANCE,
    TrackGraph,
    in_track,
    local_forward,
    outdate_backward,
    prefetch_detection,
)
from phdpmb_ros.smoothing.association.recognising import head_row, merge_rows
from phdpmb_ros.smoothing.association.track_score import (
    best_join,
    carry,
    detect,
    follow,
    log_switch_at,
    score_from,
    score_through,
    start,
    usual_mode,
)

UNKNOWN_REST = -2
"""In place of the rest of a track: choose by the detection alone, as a filter would."""


@leaf
def choose_link(
    graph: TrackGraph, first: int, state: Record, second: int, rest: int, thorough: bool, out: Record
) -> tuple[float, float]:
    """The best forward record of detection `second` after `first`, if the track from `rest` on follows.

    Returns the score of all that, and the detection's NIS. `out` may be the state. Unless `thorough`, a mode is not
    tried if this detection could not pay for the switch: the next link can then switch instead. Nor is an outlier
    tried along with a switch.
    """
    scan, seconds = graph.nodes[second].scan, (graph.nodes[second].stamp - graph.nodes[first].stamp) * 1e-9
    conditions, log_gap = graph.scans[scan], log_arrival(graph, first, state, scan)
    predicted, trial, chosen = local_forward(state), local_forward(state), local_forward(state)
    best, best_nis, least_switch, is_first = -math.inf, 0.0, -math.inf, True
    for turn in range(MODES):
        mode = (usual_mode(state) + turn) % MODES
        switch = log_switch_at(graph, scan, state.mode, mode, seconds)
        if not has_mode(conditions, mode) or (switch < least_switch and not thorough):
            continue
        carry(graph, first, state, scan, mode, log_gap, predicted)
        for outlier in (False, True):
            copy(predicted, trial)
            nis = detect(graph, trial, second, outlier)
            score = trial.gaussian.log_weight
            if rest != UNKNOWN_REST:
                is_hopeless = not thorough and nis > 2 * conditions.gate
                score = -math.inf if is_hopeless else score_through(graph, second, trial, rest)
            if score > best or is_first:
                best, best_nis, least_switch, is_first = score, nis, switch - trial.misfit, False
                copy(trial, chosen)
            if not may_be_outlier(conditions, nis) or (turn > 0 and not thorough and state.mode != NEW):
                break
    copy(chosen, out)
    return best, best_nis


@inline
def may_be_outlier(conditions: Record, nis: float) -> bool:
    """A larger noise can take back half the NIS at most, which has to pay for its being rare."""
    return conditions.outlier_probability > 0.0 and nis > -2.0 * math.log(conditions.outlier_probability)


@inline
def extend(graph: TrackGraph, first: int, state: Record, second: int, out: Record) -> float:
    """The forward record of detection `second` after `first`, by that detection alone. Returns the score so far."""
    if graph.switching:
        choose_link(graph, first, state, second, UNKNOWN_REST, False, out)
    else:
        follow(graph, first, state, second, CRUISE, False, out)
    return out.gaussian.log_weight


@leaf
def refilter_changed(graph: TrackGraph, looks_ahead: bool) -> None:
    """Every track from where it has changed, scan by scan, as memory is read fastest so."""
    nodes, count = graph.nodes, len(graph.detections)
    for number in range(count):
        soon = min(number + 2 * PREFETCH_DISTANCE, count - 1)
        if in_track(nodes[soon]) and not nodes[soon].has_forward:
            prefetch_detection(graph, soon)
        if in_track(nodes[number]) and not nodes[number].has_forward:
            refilter(graph, number, looks_ahead)


@leaf
def refilter(graph: TrackGraph, number: int, looks_ahead: bool) -> None:
    """Bring a detection's forward record up to date with the node before it.

    A new link gets its mode. With `looks_ahead`, the rest of its track counts, and must have been filtered before.
    """
    node, own = graph.nodes[number], graph.forward[number]
    if node.before == NONE:
        start(graph, number, own)
    elif not graph.switching:
        node.nis = follow(graph, node.before, graph.forward[node.before], number, CRUISE, False, own)
    elif node.has_mode and own.mode != NEW:
        node.nis = follow(graph, node.before, graph.forward[node.before], number, own.mode, own.outlier, own)
    else:
        rest = node.after if looks_ahead and node.after != NONE else UNKNOWN_REST
        before = graph.forward[node.before]
        node.nis = choose_link(graph, node.before, before, number, rest, rest != UNKNOWN_REST, own)[1]
        if rest != UNKNOWN_REST:  # The choice may count on the next link's taking another mode.
            mode = best_join(graph, number, own, rest, graph.backward[rest])[1]
            graph.nodes[rest].has_mode &= mode == graph.forward[rest].mode
    if graph.recognises:
        merge_rows(graph, head_row(graph, node.before), number, head_row(graph, number))
    node.has_forward, node.has_mode, node.log_end = True, True, math.nan
    outdate_backward(graph.nodes, number)
    if node.after != NONE:
        graph.nodes[node.after].has_forward = False


@leaf
def score_between(graph: TrackGraph, end: int, detection: int, rest: int) -> float:
    """The score of the track up to `end`, then a detection, then the track from `rest` on. Two of them may be NONE."""
    if end == NONE and detection == NONE:
        return score_from(graph, rest, graph.nodes[rest].after)
    if end == NONE:
        return score_from(graph, detection, rest)
    if detection == NONE:
        return score_through(graph, end, graph.forward[end], rest)
    state = local_forward(graph.forward[end])
    if graph.switching:
        return choose_link(graph, end, graph.forward[end], detection, rest, False, state)[0]
    follow(graph, end, graph.forward[end], detection, CRUISE, False, state)
    return score_through(graph, detection, state, rest)
