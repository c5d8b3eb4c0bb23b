"""Counting detections for less where their errors last: see `models/lasting_errors.py`.

The association goes by each detection's own noise. Only the states and their covariances change.
"""

from __future__ import annotations

from phdpmb_ros.models.conditions import POSITION
from phdpmb_ros.models.lasting_errors import worth_of_a_detection
from phdpmb_ros.models.motion.modes import STILL
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.likelihood import temper
from phdpmb_ros.numerics.records import Record
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph, outdate_backward
from phdpmb_ros.smoothing.extraction.two_filter_smoother import filter_softened


@leaf
def discount_lasting_errors(graph: TrackGraph) -> None:
    """Temper the likelihoods, and filter the Gaussians by those. A track's first detection counts in full."""
    has_changed = False
    for scan in range(graph.first_open, len(graph.scans)):
        conditions = graph.scans[scan]
        for number in range(graph.starts[scan], graph.starts[scan + 1] if conditions.error_duration > 0.0 else 0):
            if graph.nodes[number].before != NONE:
                discount(graph, number, graph.likelihoods[number])
                outdate_backward(graph.nodes, number)
                graph.nodes[number].has_forward, has_changed = False, True
    if has_changed:
        filter_softened(graph)


@leaf
def discount(graph: TrackGraph, node: int, likelihood: Record) -> None:
    """That of a detection whose errors last, by the motion that led to it."""
    conditions, own = graph.scans[graph.nodes[node].scan], graph.forward[node]
    noise, variance = 0.0 if own.mode == STILL else own.noise, graph.detections[node].variance
    if conditions.measures != POSITION:  # Across its ray.
        variance = 1.0 / (likelihood.rows[0, 0] ** 2 + likelihood.rows[0, 1] ** 2)
    temper(likelihood, worth_of_a_detection(conditions, variance, noise), likelihood)
