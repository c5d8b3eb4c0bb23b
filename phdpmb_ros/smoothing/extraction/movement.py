"""Whether a track has ever been seen to move, and whether it stands now."""

from __future__ import annotations

import math

from phdpmb_ros.models.conditions import POSITION
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.records import Record, dimensions_of
from phdpmb_ros.numerics.trends import extend_line
from phdpmb_ros.smoothing.association.graph import TrackGraph

_PROOF = 2.5
"""A detection adds one at most, so it takes three. Two wild ones in a row prove nothing."""
_RESTING_DETECTIONS = 10
"""The place of rest is the mean of so many. With more, it would follow an object that creeps."""
_MEMORY, _LEAST_KEPT = 0.5, 0.8
"""Of the line through the last detections: in seconds, and for a slow sensor as the weight that each leaves to those
before it. A car that halts from 10 m/s then stands after 3 s, and at 10 Hz a speed of two noises a second shows."""
_STANDARD_ERRORS = 2.0
"""Of that line's speed. Its weights make the true error half as large, so noise alone seldom exceeds it."""
_OF_A_FILTER = 3.0
"""A box gives no position, so the filtered one is tested. Its variance is about a third of a detection's."""
_CREEP = 0.05
"""In lengths a second. A box's centre shifts with the side that it is seen from."""


@leaf
def note_movement(graph: TrackGraph, node: int, summary: Record) -> None:
    """Add a detection to a TRACK_PRIOR record's cumulative sum test of the distance from where the track began.

    The yardstick is one detection's noise, not the far smaller error of the track's mean: real detectors' errors last
    for many scans. A box's centre also shifts with the side that it is seen from.
    """
    detection, state, squares = graph.detections[node], graph.forward[node].gaussian, 0.0
    conditions = graph.scans[graph.nodes[node].scan]
    is_box = conditions.measures != POSITION
    summary.detections += 1
    count = summary.detections - 1  # The first is left out, being the likeliest to be clutter.
    if count <= 1:
        for i in range(3):
            summary.rest[i] = state.mean[i] if is_box and i < 2 else detection.position[i]
        return
    for i in range(dimensions_of(graph.forward[node])):
        squares += (detection.position[i] - summary.rest[i]) ** 2
    leeway = conditions.still_radius + max(summary.size[0], summary.size[1], summary.seen_size[0] * is_box) / 2
    variance = detection.variance * (1 + 1 / min(count - 1, _RESTING_DETECTIONS))
    excess = squares / (graph.thresholds.moving_distance**2 * variance + leeway**2) - 1.0
    if is_box:
        excess = _distance_squared(state, summary, _OF_A_FILTER * graph.thresholds.moving_distance**2, leeway) - 1.0
    summary.restlessness = max(summary.restlessness + min(excess, 1.0), 0.0)
    summary.moving = summary.moving or summary.restlessness > _PROOF
    if count <= _RESTING_DETECTIONS and excess < 0.0:
        for i in range(3):
            summary.rest[i] += (
                (state.mean[i] if is_box and i < 2 else detection.position[i]) - summary.rest[i]
            ) / count


@inline
def _distance_squared(state: Record, summary: Record, scale: float, leeway: float) -> float:
    """From the place of rest, by so many times the state's covariance. A camera knows far better across its ray."""
    x, y, spread = state.mean[0] - summary.rest[0], state.mean[1] - summary.rest[1], state.covariance
    xx, xy, yy = scale * spread[0, 0] + leeway**2, scale * spread[0, 1], scale * spread[1, 1] + leeway**2
    return (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)


@leaf
def note_recent_movement(detection: Record, seconds: float, summary: Record) -> None:
    extend_line(summary.lately, detection.position, seconds, max(math.exp(-seconds / _MEMORY), _LEAST_KEPT))
    summary.variance = detection.variance


@leaf
def stands(summary: Record, dimensions: int) -> bool:
    """Whether a track's last detections are enough to show a speed and show none.

    The filter's own velocity cannot tell: with the default noises, its error is half a walker's speed.
    """
    line, squares = summary.lately, 0.0
    if line.age < _MEMORY / 2 or line.weight < _PROOF:
        return False
    for i in range(dimensions):
        squares += (line.tx[i] / line.tt) ** 2
    creep = _CREEP * max(summary.size[0], summary.size[1])
    return squares < _STANDARD_ERRORS**2 * summary.variance / line.tt + creep**2
