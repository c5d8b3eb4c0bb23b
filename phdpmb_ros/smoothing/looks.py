"""A trajectory's height, heading, size and class, summed up from its detections."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inner, kernel
from phdpmb_ros.numerics.records import Record, copy
from phdpmb_ros.smoothing.states import StateTable
from phdpmb_ros.smoothing.window import HEAD, NONE, Window

_FADING_SECONDS = 0.3
"""How long a detection counts towards height and heading."""


@inner
def open_summary(window: Window, first: int, summary: Record) -> None:
    """Start a HEAD record from a chain's first node."""
    if first >= len(window.evidence):
        copy(window.heads[first - len(window.evidence)], summary)
        return
    summary.first_stamp = summary.stamp = window.nodes[first].stamp
    summary.height = window.detections[first].position[2]
    for i in range(4):
        summary.heading[i] = summary.votes[i] = 0.0
        summary.labels[i] = 0
    for i in range(3):
        summary.size[i] = summary.size_count[i] = 0.0
    add_to_summary(window, first, summary)


@inner
def add_to_summary(window: Window, node: int, summary: Record) -> None:
    detection = window.detections[node]
    kept = _FADING_SECONDS / (_FADING_SECONDS + (window.nodes[node].stamp - summary.stamp) * 1e-9)
    summary.stamp = window.nodes[node].stamp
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


@inner
def heading_of(summary: Record, state: Record) -> float:
    """The boxes' mean axis, pointing the way that most of them did; without boxes, the direction of travel."""
    if summary.heading[0] == 0.0 and summary.heading[1] == 0.0:
        dimensions = len(state.mean) // 2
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
def add_looks(window: Window, chains: np.ndarray, table: StateTable) -> None:
    """Give each row the height and heading of its time, and its whole trajectory's size and class."""
    summary, rows, stop = np.zeros(1, HEAD), table.rows, 0
    while stop < len(rows):
        start, node = stop, chains[rows[stop].chain].first
        open_summary(window, node, summary[0])
        while stop < len(rows) and rows[stop].chain == rows[start].chain:
            while rows[stop].before != NONE and node != rows[stop].before:
                node = window.nodes[node].after
                add_to_summary(window, node, summary[0])
            rows[stop].height, rows[stop].yaw = summary[0].height, heading_of(summary[0], table.gaussians[stop])
            stop += 1
        while window.nodes[node].after != NONE:
            node = window.nodes[node].after
            add_to_summary(window, node, summary[0])
        for row in rows[start:stop]:
            set_size_and_class(summary[0], row)


@inner
def set_size_and_class(summary: Record, row: Record) -> None:
    row.label = summary.labels[0]
    for i in range(3):
        row.size[i] = summary.size[i]
