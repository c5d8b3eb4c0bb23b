"""A trajectory's height, heading, size and class, summed up from its detections."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inner, kernel
from phdpmb_ros.numerics.records import Record, copy, dimensions_of
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.association.priors import TRACK_PRIOR
from phdpmb_ros.smoothing.extraction.movement import note_movement
from phdpmb_ros.smoothing.extraction.states import StateTable

_FADING_SECONDS = 0.3
"""How long a detection counts towards height and heading."""


@inner
def open_summary(graph: TrackGraph, first: int, summary: Record) -> None:
    """Start a TRACK_PRIOR record from a track's first node."""
    if graph.nodes[first].prior != NONE:
        copy(graph.priors[graph.nodes[first].prior], summary)
        return
    summary.first_stamp = summary.stamp = graph.nodes[first].stamp
    summary.height = graph.detections[first].position[2]
    summary.detections, summary.restlessness, summary.moving = 0, 0.0, False
    for i in range(4):
        summary.heading[i] = summary.votes[i] = 0.0
        summary.labels[i] = 0
    for i in range(3):
        summary.size[i] = summary.size_count[i] = 0.0
    add_to_summary(graph, first, summary)


@inner
def add_to_summary(graph: TrackGraph, node: int, summary: Record) -> None:
    detection = graph.detections[node]
    kept = _FADING_SECONDS / (_FADING_SECONDS + (graph.nodes[node].stamp - summary.stamp) * 1e-9)
    summary.stamp = graph.nodes[node].stamp
    summary.height += (1.0 - kept) * (detection.position[2] - summary.height)
    if math.isfinite(detection.yaw):
        cosine, sine = math.cos(detection.yaw), math.sin(detection.yaw)
        for i, term in enumerate((cosine * cosine - sine * sine, 2 * sine * cosine, cosine, sine)):
            summary.heading[i] = kept * summary.heading[i] + term
    for i in range(3):
        if detection.size[i] > 0.0:
            summary.size_count[i] += 1.0
            summary.size[i] += (detection.size[i] - summary.size[i]) / summary.size_count[i]
    if detection.label != 0:
        _vote(summary, detection.label)
    if not summary.moving:
        note_movement(graph, node, summary)


@inner
def heading_of(summary: Record, state: Record) -> float:
    """The boxes' mean axis, pointing the way that most of them did; without boxes, the direction of travel."""
    if summary.heading[0] == 0.0 and summary.heading[1] == 0.0:
        dimensions = dimensions_of(state)
        return math.atan2(state.mean[dimensions + 1], state.mean[dimensions])
    axis = 0.5 * math.atan2(summary.heading[1], summary.heading[0])
    forward = math.cos(axis) * summary.heading[2] + math.sin(axis) * summary.heading[3] >= 0.0
    return axis if forward else axis - math.copysign(math.pi, axis)


@inner
def _vote(summary: Record, label: int) -> None:
    """Count a class. The leader is kept first, and a fifth class takes over the count of the last."""
    place = 0
    while place < len(summary.labels) - 1 and summary.labels[place] != label and summary.labels[place] != 0:
        place += 1
    votes = summary.votes[place] + 1.0
    while place > 0 and votes > summary.votes[place - 1]:
        summary.labels[place], summary.votes[place] = summary.labels[place - 1], summary.votes[place - 1]
        place -= 1
    summary.labels[place], summary.votes[place] = label, votes


@kernel
def add_attributes(graph: TrackGraph, tracks: np.ndarray, table: StateTable) -> None:
    """Give each row the height and heading of its time, and its whole trajectory's size and class."""
    summary, rows, stop = np.zeros(1, TRACK_PRIOR), table.rows, 0
    while stop < len(rows):
        start, node = stop, tracks[rows[stop].track].first
        open_summary(graph, node, summary[0])
        while stop < len(rows) and rows[stop].track == rows[start].track:
            while rows[stop].before != NONE and node != rows[stop].before:
                node = graph.nodes[node].after
                add_to_summary(graph, node, summary[0])
            rows[stop].height, rows[stop].yaw = summary[0].height, heading_of(summary[0], table.gaussians[stop])
            stop += 1
        while graph.nodes[node].after != NONE:
            node = graph.nodes[node].after
            add_to_summary(graph, node, summary[0])
        for row in rows[start:stop]:
            set_size_and_class(summary[0], row)


@inner
def set_size_and_class(summary: Record, row: Record) -> None:
    row.label, row.moving = summary.labels[0], summary.moving
    for i in range(3):
        row.size[i] = summary.size[i]
