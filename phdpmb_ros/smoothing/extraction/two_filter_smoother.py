"""The Kalman smoother in its two-filter form: each filtered state, times the backward likelihood of what follows."""

from __future__ import annotations

from phdpmb_ros.models.attributes import log_affinity, read_attributes
from phdpmb_ros.models.birth import FLAT_PRIOR, flat_prior
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.gaussian import kalman_update
from phdpmb_ros.numerics.numba_internals.intrinsics import prefetch
from phdpmb_ros.numerics.records import Record, copy, dimensions_of, local_gaussian, local_likelihood
from phdpmb_ros.smoothing.association.graph import (
    NONE,
    PREFETCH_DISTANCE,
    TrackGraph,
    in_track,
    local_attributes,
    prefetch_detection,
)
from phdpmb_ros.smoothing.association.moving import move, move_back
from phdpmb_ros.smoothing.association.track_score import ensure_backward, measure, start
from phdpmb_ros.smoothing.extraction.states import StateTable


@leaf
def smooth(graph: TrackGraph, table: StateTable) -> None:
    """Fill in the table's Gaussians."""
    _fill_backward(graph)
    for i, row in enumerate(table.rows):
        soon = table.rows[min(i + PREFETCH_DISTANCE, len(table.rows) - 1)]
        if soon.after != NONE:
            prefetch(graph.forward[soon.after])
            prefetch(graph.backward[soon.after].likelihood)
        state = table.gaussians[i]
        origin = row.after if row.before == NONE else row.before
        copy(graph.forward[origin].gaussian, state)
        node = graph.nodes[origin]
        if row.before == NONE:  # Before its first detection.
            _add_future(graph, state, node.scan, node.after)
        motion = graph.forward[origin if row.before == NONE or row.after == NONE else row.after]
        if row.stamp != node.stamp:
            move(graph, origin, state, row.scan, motion.mode, motion.noise, state)
        if row.before != NONE:
            _add_future(graph, state, row.scan, row.after)


@leaf
def _fill_backward(graph: TrackGraph) -> None:
    """All that are out of date, scan by scan, as memory is read fastest so."""
    for number in range(len(graph.detections) - 1, -1, -1):
        soon = max(number - 2 * PREFETCH_DISTANCE, 0)
        if graph.nodes[soon].before != NONE and not graph.nodes[soon].has_backward:
            prefetch_detection(graph, soon)
            prefetch(graph.backward[soon].likelihood)
        if graph.nodes[number].before != NONE and not graph.nodes[number].has_backward:
            ensure_backward(graph, number)


@leaf
def smoothed_without(graph: TrackGraph, number: int, out: Record) -> None:
    """The state at a detection, given all other detections of its track."""
    node, detection = graph.nodes[number], graph.detections[number]
    if node.before == NONE:
        flat_prior(graph.scans[node.scan], FLAT_PRIOR * detection.variance, out)
        for i in range(dimensions_of(out)):
            out.mean[i] = detection.position[i]
    else:
        own = graph.forward[number]
        move(graph, node.before, graph.forward[node.before].gaussian, node.scan, own.mode, own.noise, out)
    _add_future(graph, out, node.scan, node.after)


@leaf
def log_fit(graph: TrackGraph, state: Record, place: int, detection: int, likelihood: Record) -> float:
    """Of a detection in the place of another, where the track's state is as given without either."""
    updated, shown, node = local_gaussian(state), local_attributes(state), graph.nodes[place]
    copy(state, updated)
    updated.log_weight = 0.0
    kalman_update(updated, likelihood)
    if not graph.attributed:
        return updated.log_weight
    read_attributes(graph.scans[node.scan], graph.detections[detection], shown)
    if node.before != NONE:
        updated.log_weight += log_affinity(graph.scans[node.scan], graph.forward[node.before].attributes, shown)
    if node.after != NONE:
        updated.log_weight += log_affinity(graph.scans[node.scan], shown, graph.backward[node.after].attributes)
    return updated.log_weight


@leaf
def _add_future(graph: TrackGraph, state: Record, scan: int, later: int) -> None:
    """Update a state at a scan by the track from `later` on, which may be NONE."""
    if later != NONE:
        ensure_backward(graph, later)
        tail, motion, future = graph.backward[later].likelihood, graph.forward[later], local_likelihood(state)
        seconds = (graph.nodes[later].stamp - graph.scans[scan].stamp) * 1e-9
        move_back(graph, scan, seconds, state, later, tail, motion.mode, motion.noise, future)
        kalman_update(state, future)


@leaf
def filter_softened(graph: TrackGraph) -> None:
    """Filter each track again from its first node whose forward record is out of date."""
    for number in range(len(graph.detections)):
        node = graph.nodes[number]
        if in_track(node) and not node.has_forward:
            _filter_again(graph, number)
            if node.after != NONE:
                graph.nodes[node.after].has_forward = False
                prefetch_detection(graph, node.after)


@leaf
def _filter_again(graph: TrackGraph, number: int) -> None:
    """A detection's Gaussian, by the noise and the likelihood that it now has. Its score stays the association's."""
    node, own, likelihood = graph.nodes[number], graph.forward[number], local_likelihood(graph.forward[number])
    score = own.gaussian.log_weight
    if node.before == NONE:
        start(graph, number, own)
    else:
        move(graph, node.before, graph.forward[node.before].gaussian, node.scan, own.mode, own.noise, own.gaussian)
        measure(graph, number, own.outlier, own, likelihood)
        kalman_update(own.gaussian, likelihood)
    own.gaussian.log_weight, node.has_forward = score, True
