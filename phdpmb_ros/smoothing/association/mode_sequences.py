"""The likeliest modes along each track, by the Viterbi algorithm with one Gaussian for each surviving sequence.

A move chooses the mode of one link. That never finds that a long stretch was spent standing, or turning, as a switch
costs more than any one link gains by it.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.motion.modes import CRUISE, MODES, has_mode
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.records import copy, dimensions_of
from phdpmb_ros.smoothing.association.gaps import log_arrival
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph, in_track, local_forward, outdate_backward
from phdpmb_ros.smoothing.association.linking import may_be_outlier, refilter
from phdpmb_ros.smoothing.association.track_score import carry, detect, log_switch_at

_SURVIVORS = MODES + 1
"""One for each mode, and one whose last detection is an outlier, which only the next can tell from a manoeuvre."""


@kernel
def choose_modes(graph: TrackGraph) -> None:
    nodes = graph.nodes
    survivors = np.empty((len(graph.scans) + 1, _SURVIVORS), graph.forward.dtype)
    parents = np.empty(survivors.shape, np.int64)
    for first, node in enumerate(nodes):
        is_open = in_track(node) and node.before == NONE and node.after != NONE and not _plainly_cruises(graph, first)
        if is_open and _improve(graph, first, survivors, parents):
            _shift_switches(graph, first)


@leaf
def _plainly_cruises(graph: TrackGraph, first: int) -> bool:
    """Whether a track has no other mode, and no stretch that could pay for one: by cumulative sums of what its
    detections score below the usual, and of how well standing would suit its velocity."""
    number, misfit, stillness = graph.nodes[first].after, 0.0, 0.0
    while number != NONE:
        node, state, dimensions = graph.nodes[number], graph.forward[number], dimensions_of(graph.forward[number])
        misfit = max(misfit + (node.nis - graph.likelihoods[number].count) / 2, 0.0)
        if graph.scans[node.scan].still_share > 0.0:
            squares = 0.0
            for i in range(dimensions, 2 * dimensions):
                squares += state.gaussian.mean[i] ** 2 / state.gaussian.covariance[i, i]
            stillness = max(stillness + 1.0 - squares / (2 * dimensions), 0.0)
        if state.mode != CRUISE or state.outlier or not max(misfit, stillness) < graph.thresholds.mode_alarm:
            return False
        number = node.after
    return graph.forward[first].mode == CRUISE


@leaf
def _improve(graph: TrackGraph, first: int, survivors: np.ndarray, parents: np.ndarray) -> bool:
    """Give a track the best surviving sequence if that beats its own. Returns whether it has any switch."""
    nodes, last, length = graph.nodes, first, 0
    for state in survivors[0]:
        state.gaussian.log_weight = -math.inf
    copy(graph.forward[first], survivors[0, 0])
    while nodes[last].after != NONE:
        _advance(graph, last, survivors[length], survivors[length + 1], parents[length + 1])
        last, length = nodes[last].after, length + 1
    best, switches = _best_of(survivors[length]), False
    is_better = survivors[length, best].gaussian.log_weight > graph.forward[last].gaussian.log_weight + 1e-6
    for step in range(length, 0, -1):
        if is_better:
            copy(survivors[step, best], graph.forward[last])
            best, nodes[last].log_end = parents[step, best], math.nan
            outdate_backward(nodes, last)
        after = nodes[last].after
        switches = switches or (after != NONE and graph.forward[after].mode != graph.forward[last].mode)
        last = nodes[last].before
    return switches or is_better


@leaf
def _advance(graph: TrackGraph, node: int, before: np.ndarray, after: np.ndarray, parents: np.ndarray) -> None:
    """From the survivors at a node to those at the next."""
    later, leader = graph.nodes[node].after, before[_best_of(before)]
    scan, seconds = graph.nodes[later].scan, (graph.nodes[later].stamp - graph.nodes[node].stamp) * 1e-9
    conditions, log_gap = graph.scans[scan], log_arrival(graph, node, leader, scan)
    predicted, trial = local_forward(leader), local_forward(leader)
    for state in after:
        state.gaussian.log_weight = -math.inf
    for mode in range(MODES):
        if not has_mode(conditions, mode):
            continue
        least = (
            leader.gaussian.log_weight + log_switch_at(graph, scan, leader.mode, mode, seconds) - graph.thresholds.beam
        )
        for parent, state in enumerate(before):
            if (
                state.gaussian.log_weight < least
                or state.gaussian.log_weight + log_switch_at(graph, scan, state.mode, mode, seconds) < least
            ):
                continue
            carry(graph, node, state, scan, mode, log_gap, predicted)
            for place in (mode, MODES):
                copy(predicted, trial)
                nis = detect(graph, trial, later, place == MODES)
                if trial.gaussian.log_weight > after[place].gaussian.log_weight:
                    copy(trial, after[place])
                    parents[place] = parent
                if not may_be_outlier(conditions, nis):
                    break


@leaf
def _best_of(states: np.ndarray) -> int:
    best = 0
    for i, state in enumerate(states):
        if state.gaussian.log_weight > states[best].gaussian.log_weight:
            best = i
    return best


@leaf
def _shift_switches(graph: TrackGraph, first: int) -> None:
    """Choose the links around each switch again, given all that follows. Survivors are chosen on too little of that."""
    nodes, forward, number = graph.nodes, graph.forward, graph.nodes[first].after
    while number != NONE:
        node, mode = nodes[number], forward[number].mode
        at_switch = mode != forward[node.before].mode or (node.after != NONE and mode != forward[node.after].mode)
        node.has_mode &= not (at_switch or forward[number].outlier)
        refilter(graph, number, True)
        number = node.after
