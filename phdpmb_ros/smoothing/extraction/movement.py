"""Whether a track has been seen to move: a cumulative sum test of its detections' distance from where it began."""

from __future__ import annotations

from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.records import Record, dimensions_of
from phdpmb_ros.smoothing.association.graph import TrackGraph

_PROOF = 2.5
"""A detection adds one at most, so it takes three. Two wild ones in a row prove nothing."""
_RESTING_DETECTIONS = 10
"""The place of rest is the mean of so many. With more, it would follow an object that creeps."""


@leaf
def note_movement(graph: TrackGraph, node: int, summary: Record) -> None:
    """Add a detection to a TRACK_PRIOR record.

    The yardstick is one detection's noise, not the far smaller error of the track's mean: real detectors' errors last
    for many scans. A box's centre also shifts with the side that it is seen from.
    """
    detection, squares = graph.detections[node], 0.0
    summary.detections += 1
    count = summary.detections - 1  # The first is left out, being the likeliest to be clutter.
    if count <= 1:
        for i in range(3):
            summary.rest[i] = detection.position[i]
        return
    for i in range(dimensions_of(graph.forward[node])):
        squares += (detection.position[i] - summary.rest[i]) ** 2
    leeway = graph.scans[graph.nodes[node].scan].still_radius + max(summary.size[0], summary.size[1]) / 2
    variance = detection.variance * (1 + 1 / min(count - 1, _RESTING_DETECTIONS))
    excess = squares / (graph.thresholds.moving_distance**2 * variance + leeway**2) - 1.0
    summary.restlessness = max(summary.restlessness + min(excess, 1.0), 0.0)
    summary.moving = summary.moving or summary.restlessness > _PROOF
    if count <= _RESTING_DETECTIONS and excess < 0.0:
        for i in range(3):
            summary.rest[i] += (detection.position[i] - summary.rest[i]) / count
