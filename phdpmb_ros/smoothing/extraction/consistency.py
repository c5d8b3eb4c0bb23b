"""Fading counts of what the final tracks did, for each sensor: the data of a consistency test of the model."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.datatypes.returns import LIKELY_MOVER
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.smoothing.association.gaps import exposed
from phdpmb_ros.smoothing.association.graph import FREE, NONE, TrackGraph

CONSISTENCY = record_type(
    scans=float, detections=float, unexplained=float, nis=float, degrees=float, hits=float, misses=float
)
FADING = 1 - 1 / 500
"""What each scan keeps of its sensor's earlier counts."""


@leaf
def count_consistency(graph: TrackGraph, tracks: np.ndarray, stop: int, consistency: np.ndarray) -> None:
    """Count the open scans before `stop`, for each sensor."""
    for scan in range(graph.first_open, stop):
        counts = consistency[graph.scans[scan].sensor]
        counts.scans, counts.detections = FADING * counts.scans + 1, FADING * counts.detections
        counts.unexplained, counts.nis = FADING * counts.unexplained, FADING * counts.nis
        counts.degrees, counts.hits, counts.misses = (
            FADING * counts.degrees,
            FADING * counts.hits,
            FADING * counts.misses,
        )
        for number in range(graph.starts[scan], graph.starts[scan + 1]):
            node = graph.nodes[number]
            counts.detections += 1
            is_background = graph.detections[number].partial and graph.likelihoods[number].log_scale < LIKELY_MOVER
            counts.unexplained += node.status == FREE and not is_background
            if node.before != NONE:
                counts.hits += 1
                # So that hits and misses add up to the exposure, which is less than one a scan far from the sensor.
                counts.misses -= 1.0 - (exposed(graph, number, graph.forward[number], scan) or 1.0)
                counts.nis += node.nis
                counts.degrees += graph.likelihoods[number].count
                for missed in range(graph.nodes[node.before].scan + 1, scan):
                    seen = exposed(graph, node.before, graph.forward[node.before], missed)
                    consistency[graph.scans[missed].sensor].misses += seen
        for track in tracks:
            # A prior's gap is split between passes, so each pass counts its own part of one that is still open.
            node = graph.nodes[track.first]
            if node.prior != NONE and node.after != NONE and graph.nodes[node.after].scan >= stop:
                counts.misses += exposed(graph, track.first, graph.forward[track.first], scan)
