"""The probability of going undetected.

An object is visible, hidden or ended, and moves between these as a Markov chain. Only a visible one that is in view
can be detected. Hiding is what makes a long run of misses likelier than (1 - pD)^n.
"""

from __future__ import annotations

from typing import NamedTuple

from phdpmb_ros.models.motion.modes import NEW
from phdpmb_ros.models.view import exposure, in_view, sees_class
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.gaussian import safe_log
from phdpmb_ros.numerics.records import Record
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph, has_range

JITTER = 0.25
"""Of a round, so that a scan which comes a little late still counts."""


class Gap(NamedTuple):
    """The probability of no detection so far, and of being in each condition now."""

    visible: float
    hidden: float
    ended: float
    missed: bool


@inline
def elapse(conditions: Record, state: Record, gap: Gap) -> Gap:
    """From the previous scan until just before this one, for an object with that forward record."""
    mortality = state.attributes.mortality
    survival = conditions.survival if mortality == 1.0 else conditions.survival**mortality
    flow = gap.visible * conditions.hiding - gap.hidden * conditions.reappearing
    ended = gap.ended + (gap.visible + gap.hidden) * (1.0 - survival)
    return Gap((gap.visible - flow) * survival, (gap.hidden + flow) * survival, ended, gap.missed)


@inline
def opening_gap(graph: TrackGraph, node: int) -> Gap:
    if graph.nodes[node].prior == NONE:
        return Gap(1.0, 0.0, 0.0, False)
    prior = graph.priors[graph.nodes[node].prior]
    return Gap(prior.visible, prior.hidden, prior.ended, prior.missed)


@inline
def exposed(graph: TrackGraph, node: int, state: Record, scan: int) -> float:
    """The exposure to a scan of an object that was last detected at `node`, given its forward record."""
    conditions = graph.scans[scan]
    view = graph.views[scan, conditions.sensor]
    seconds = (conditions.stamp - graph.nodes[node].stamp) * 1e-9
    if not sees_class(view, state.attributes.label):
        return 0.0
    share = exposure(view, state.gaussian, seconds)
    return 1.0 if share == 0.0 and state.mode == NEW and _lies_beyond_view(graph, node, state, scan) else share


@leaf
def _lies_beyond_view(graph: TrackGraph, node: int, state: Record, scan: int) -> bool:
    """Whether the scan's sensor made this first detection outside its view. It does see there, then.

    Were misses free there, any two false detections would make a track.
    """
    own, sensor = graph.nodes[node].scan, graph.scans[scan].sensor
    if graph.nodes[node].prior != NONE or graph.scans[own].sensor != sensor:
        return False
    return exposure(graph.views[own, sensor], state.gaussian, 0.0) == 0.0


@inline
def pass_unseen(graph: TrackGraph, node: int, state: Record, scan: int, gap: Gap) -> Gap:
    """The gap after one more scan."""
    gap = elapse(graph.scans[scan], state, gap)
    seen = graph.scans[scan].detection_probability * exposed(graph, node, state, scan)
    return Gap(gap.visible * (1.0 - seen), gap.hidden, gap.ended, gap.missed or seen > 0.0)


@leaf
def gap_until(graph: TrackGraph, node: int, state: Record, stop: int) -> Gap:
    """The gap after every scan between the node and `stop`."""
    return gap_over(graph, node, state, opening_gap(graph, node), graph.nodes[node].scan + 1, stop)


@inline
def gap_over(graph: TrackGraph, node: int, state: Record, gap: Gap, first: int, stop: int) -> Gap:
    for scan in range(first, stop):
        gap = pass_unseen(graph, node, state, scan, gap)
    return gap


@leaf
def last_ranged(graph: TrackGraph, node: int) -> tuple[int, Gap]:
    """The scan of the last detection up to a node that is no bearing, or that of the prior; and the gap since then."""
    nodes = graph.nodes
    while nodes[node].prior == NONE and nodes[node].before != NONE and not has_range(graph, nodes[node].scan):
        node = nodes[node].before
    if nodes[node].prior == NONE:
        return nodes[node].scan, Gap(1.0, 0.0, 0.0, False)
    prior = graph.priors[nodes[node].prior]
    return nodes[node].scan, Gap(prior.ranged_gap[0], prior.ranged_gap[1], prior.ranged_gap[2], prior.missed)


@inline
def horizon(graph: TrackGraph, node: int) -> int:
    """The first scan too late to continue from the node, or the graph's length."""
    low, high = graph.nodes[node].scan + 1, len(graph.scans)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if within_reach(graph, node, middle) else (low, middle)
    return low


@inline
def within_reach(graph: TrackGraph, node: int, scan: int) -> bool:
    """Whether a detection of this scan may follow the node."""
    return graph.scans[scan].stamp - graph.nodes[node].stamp <= graph.max_gap


@inline
def log_arrival(graph: TrackGraph, node: int, state: Record, scan: int) -> float:
    """Of being undetected after the node, and then visible at the scan."""
    if graph.nodes[node].scan + 1 == scan and graph.nodes[node].prior == NONE and state.attributes.mortality == 1.0:
        return graph.terms[scan].log_arrival
    return _log_arrival_after_gap(graph, node, state, scan)


@leaf
def _log_arrival_after_gap(graph: TrackGraph, node: int, state: Record, scan: int) -> float:
    return safe_log(elapse(graph.scans[scan], state, gap_until(graph, node, state, scan)).visible)


@leaf
def log_unseen(graph: TrackGraph, node: int, state: Record, stop: int) -> float:
    """Of no detection between the node and `stop`: the object ended, or has been missed ever since."""
    gap = gap_until(graph, node, state, stop)
    return safe_log(gap.visible + gap.hidden + gap.ended)


@inline
def log_end(graph: TrackGraph, node: int, state: Record) -> float:
    """Of no detection at all after the node."""
    return log_unseen(graph, node, state, horizon(graph, node))


@inline
def scan_at(graph: TrackGraph, scan: int, rounds: float) -> int:
    """The furthest scan that is within so many rounds after a scan or, if they are negative, before it."""
    step, reached = 1 if rounds > 0 else -1, scan
    while 0 <= reached + step < len(graph.rounds):
        if abs(graph.rounds[reached + step] - graph.rounds[scan]) > abs(rounds) + JITTER:
            break
        reached += step
    return reached


@inline
def rounds_unseen(graph: TrackGraph, node: int, scan: int) -> float:
    """From a node until a scan. A prior counts from the last scan that it accounts for."""
    known = graph.nodes[node].scan
    return graph.rounds[scan] - (graph.rounds[known] if known >= 0 else graph.rounds[0] - 1.0)


@leaf
def in_any_view(graph: TrackGraph, state: Record, seconds: float, scan: int) -> bool:
    seen = False
    for sensor in range(graph.views.shape[1]):
        seen = seen or in_view(graph.views[scan, sensor], state, seconds)
    return seen
