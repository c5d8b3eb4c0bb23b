"""Motion between two scans of a graph: the object's own, in one mode, and the flows that carry it."""

from __future__ import annotations

from phdpmb_ros.models.motion.flow import flow_between, shift_likelihood, shift_state
from phdpmb_ros.models.motion.modes import predict_backward_in_mode, predict_in_mode
from phdpmb_ros.numerics.compilation import inline
from phdpmb_ros.numerics.records import Record
from phdpmb_ros.smoothing.association.graph import TrackGraph


@inline
def drift(graph: TrackGraph, first: int, last: int, state: Record) -> None:
    """By the flows alone."""
    if graph.flows:
        shift_state(flow_between(graph.scans, first, last, state), state)


@inline
def move(graph: TrackGraph, node: int, source: Record, scan: int, mode: int, noise: float, out: Record) -> None:
    """Predict a Gaussian from a node to a scan. `out` may be the source."""
    conditions, own = graph.scans[scan], graph.nodes[node]
    shift = flow_between(graph.scans, own.scan, scan, source) if graph.flows else (0.0, 0.0, 0.0)
    predict_in_mode(conditions, source, (conditions.stamp - own.stamp) * 1e-9, mode, noise, out)
    if graph.flows:
        shift_state(shift, out)


@inline
def move_back(
    graph: TrackGraph,
    scan: int,
    seconds: float,
    origin: Record,
    later: int,
    tail: Record,
    mode: int,
    noise: float,
    out: Record,
) -> None:
    """A likelihood of the state at node `later`, as one of the state so long before, which is near `origin` and has
    been carried by the flows up to `scan`."""
    last = graph.nodes[later].scan
    predict_backward_in_mode(graph.scans[last], tail, origin, seconds, mode, noise, out)
    if graph.flows:
        shift_likelihood(flow_between(graph.scans, scan, last, origin), origin, out)
