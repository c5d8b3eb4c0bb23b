"""When a trajectory is reported: how long it lasts, and which of its gaps stay holes."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.smoothing.association.gaps import gap_over, horizon, in_any_view, last_ranged, pass_unseen
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.association.track_score import score_from, score_through, score_until
from phdpmb_ros.smoothing.extraction.existence import existence

SPAN = record_type(first_scan=np.int64, last_scan=np.int64, existence=float)


@kernel
def track_spans(graph: TrackGraph, tracks: np.ndarray) -> np.ndarray:
    """A track reaches beyond its detections, either way, while it is in view and more likely alive than not.

    Bearings at its end do not count for that: too many things share a direction, and its range would run away.
    """
    spans = np.empty(len(tracks), SPAN)
    for number, track in enumerate(tracks):
        span, last, state = spans[number], graph.nodes[track.last], graph.forward[track.last]
        span.first_scan, span.last_scan = graph.nodes[track.first].scan, last.scan
        span.existence = existence(graph, track)
        if graph.nodes[track.first].prior == NONE:
            span.first_scan = _first_scan(graph, track.first, span.existence)
        if last.before != NONE and is_hole(graph, last.before, track.last):
            # Alone after such a gap, the last detection is too likely clutter.
            span.last_scan = graph.nodes[last.before].scan
            continue
        stop, (span.last_scan, gap) = horizon(graph, track.last), last_ranged(graph, track.last)
        end = gap_over(graph, track.last, state, gap, span.last_scan + 1, stop)
        since = (
            graph.scans[span.last_scan].stamp if span.last_scan >= graph.first_open else graph.nodes[track.first].stamp
        )
        for scan in range(span.last_scan + 1, stop):
            gap = pass_unseen(graph, track.last, state, scan, gap)
            seconds = (graph.scans[scan].stamp - last.stamp) * 1e-9
            alive = 1.0 - gap.ended / (end.visible + end.hidden + end.ended)
            if graph.scans[scan].stamp > since and not (
                alive * span.existence > 0.5 and in_any_view(graph, state.gaussian, seconds, scan)
            ):
                break
            span.last_scan = scan
    return spans


@leaf
def is_hole(graph: TrackGraph, before: int, after: int) -> bool:
    """Whether there is too little to say where the object was in a gap: it had to turn about out of view, or the gap is
    long and joined on little likelihood."""
    nodes = graph.nodes
    # A prior is of no scan of the graph, so the node after it may be of the first.
    if before == NONE or after == NONE or nodes[after].scan == 0:
        return False
    scan, state = nodes[after].scan, graph.forward[before].gaussian
    unseen = graph.scans[scan - 1].stamp - nodes[before].stamp
    if unseen >= graph.thresholds.least_rounds * graph.interval and not (
        in_any_view(graph, state, unseen * 0.5e-9, scan) or in_any_view(graph, state, unseen * 1e-9, scan)
    ):
        return True
    if unseen < graph.thresholds.long_gap * graph.max_gap:
        return False
    apart = score_until(graph, before) + max(score_from(graph, after, nodes[after].after), 0.0)
    return score_through(graph, before, graph.forward[before], after) - apart < graph.thresholds.worth_a_gap


@leaf
def _first_scan(graph: TrackGraph, first: int, existence: float) -> int:
    """Of the objects that a sensor had not yet detected, those that are not newborn were there at its previous scan."""
    node = graph.nodes[first]
    reached, there, state = node.scan, existence, graph.forward[first].gaussian
    for scan in range(node.scan - 1, graph.first_open - 1, -1):
        earlier, later = graph.scans[scan], graph.scans[reached]
        if earlier.sensor == later.sensor:
            survival = math.exp((earlier.stamp - later.stamp) * 1e-9 / later.mean_lifetime)
            missed = earlier.undetected_count * (1.0 - earlier.detection_probability) * survival
            there *= min(missed / max(later.undetected_count, 1e-300), 1.0)
            if not (
                there > 0.5 and in_any_view(graph, state, 0.0, scan) and node.stamp - earlier.stamp <= graph.max_gap
            ):
                break
            reached = scan
    return reached
