"""A trajectory's score: its exact log-likelihood ratio against clutter.

A filtered Gaussian holds the score of all that comes before a cut, and a tail that of all that comes after. So any
head is joined to any tail by one Kalman update, whatever their lengths.
"""

from __future__ import annotations

import math

from phdpmb_ros.models.appearance import log_affinity
from phdpmb_ros.models.birth import newborn
from phdpmb_ros.models.motion import linearise_motion, predict
from phdpmb_ros.numerics.compilation import inline, inner
from phdpmb_ros.numerics.evidence import combine, retreat
from phdpmb_ros.numerics.gaussian import observe
from phdpmb_ros.numerics.records import Record, copy, local_gaussian, local_step
from phdpmb_ros.smoothing.gaps import log_arrival, log_end
from phdpmb_ros.smoothing.window import NONE, Window


@inline
def begin(window: Window, node: int, out: Record) -> None:
    """The state of a trajectory that starts with this detection."""
    newborn(window.scans[window.nodes[node].scan], window.births, window.detections[node], window.evidence[node], out)


@inline
def carry(window: Window, node: int, state: Record, scan: int, out: Record) -> None:
    """Predict a node's state to a later scan, paying for the gap. `out` may be the state."""
    conditions = window.scans[scan]
    log_gap = log_arrival(window, node, state, scan)
    predict(conditions, state, (conditions.stamp - window.nodes[node].stamp) * 1e-9, out)
    out.log_weight += log_gap


@inline
def affinity(window: Window, first: int, second: int) -> float:
    return log_affinity(window.scans[window.nodes[second].scan], window.detections[first], window.detections[second])


@inner
def extend(window: Window, first: int, state: Record, second: int, out: Record) -> float:
    """The state at detection `second`, if it follows `first`. Returns the innovation's squared length."""
    carry(window, first, state, window.nodes[second].scan, out)
    out.log_weight += affinity(window, first, second)
    return observe(out, window.evidence[second])


@inner
def refilter(window: Window, number: int) -> None:
    """Bring a detection's filtered Gaussian up to date with the node before it."""
    node = window.nodes[number]
    if node.before == NONE:
        begin(window, number, window.filtered[number])
    else:
        node.surprise = extend(window, node.before, window.filtered[node.before], number, window.filtered[number])
    node.relinked, node.log_end = False, math.nan


@inner
def score_through(window: Window, first: int, state: Record, second: int) -> float:
    """The score of a state at `first`, followed by the chain from `second` on, which may be NONE."""
    if second == NONE:
        return state.log_weight + log_end(window, first, state)
    ensure_tail(window, second)
    joined = local_gaussian(state)
    carry(window, first, state, window.nodes[second].scan, joined)
    observe(joined, window.tails[second])
    return joined.log_weight + affinity(window, first, second)


@inline
def score_until(window: Window, number: int) -> float:
    """The score of a chain that stops at this node."""
    node = window.nodes[number]
    if math.isnan(node.log_end):
        node.log_end = log_end(window, number, window.filtered[number])
    return window.filtered[number].log_weight + node.log_end


@inner
def score_from(window: Window, first: int, second: int) -> float:
    """The score of a new trajectory: detection `first`, and then the chain from `second` on."""
    state = local_gaussian(window.filtered[first])
    begin(window, first, state)
    return score_through(window, first, state, second)


@inner
def ensure_tail(window: Window, wanted: int) -> None:
    """Work out a node's tail, and those after it. The filtered means, even if old, serve to linearise and to place."""
    nodes, number = window.nodes, wanted
    while not nodes[number].has_tail and nodes[number].after != NONE:
        number = nodes[number].after
    if not nodes[number].has_tail:
        copy(window.evidence[number], window.tails[number])
        window.tails[number].log_scale += log_end(window, number, window.filtered[number])
        nodes[number].has_tail = True
    while number != wanted:
        later, number = number, nodes[number].before
        state, tail, scan = window.filtered[number], window.tails[number], nodes[later].scan
        step = local_step(state)
        linearise_motion(window.scans[scan], state, (nodes[later].stamp - nodes[number].stamp) * 1e-9, step)
        retreat(window.tails[later], state, step, tail)
        combine(tail, window.evidence[number])
        tail.log_scale += log_arrival(window, number, state, scan) + affinity(window, number, later)
        nodes[number].has_tail = True
