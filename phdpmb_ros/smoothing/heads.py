"""Summing a trajectory up, so that its scans can be forgotten: its filtered state, its gap, and its looks."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.conditions import DETECTION
from phdpmb_ros.numerics.compilation import inner, kernel
from phdpmb_ros.numerics.records import Record, copy, gaussian_type
from phdpmb_ros.smoothing.gaps import gap_until, within_reach
from phdpmb_ros.smoothing.window import ANCHOR, HEAD, NONE, Heads, Window

_FADING_SECONDS = 0.3
"""How long a detection counts towards height and heading."""


def no_heads(size: int) -> Heads:
    return Heads(np.zeros(0, HEAD), np.zeros(0, DETECTION), np.zeros(0, gaussian_type(size)))


@kernel
def summarise(window: Window, chains: np.ndarray, ids: np.ndarray, stop: int) -> Heads:
    """A head for each chain that has begun before scan `stop` and may go on."""
    nodes, count = window.nodes, 0
    records, gaussians = np.zeros(len(chains), HEAD), np.empty(len(chains), window.filtered.dtype)
    detections = np.empty(len(chains), DETECTION)
    for number, chain in enumerate(chains):
        last = chain.first
        if nodes[last].scan >= stop:
            continue
        head = records[count]
        open_summary(window, last, head)
        while nodes[last].after != NONE and nodes[nodes[last].after].scan < stop:
            last = nodes[last].after
            add_to_summary(window, last, head)
        if nodes[last].after == NONE and stop > 0 and not within_reach(window, last, stop - 1):
            continue
        head.id, head.chain = ids[number], number
        head.visible, head.hidden, head.ended, head.missed = gap_until(window, last, window.filtered[last], stop)
        copy(window.detections[last], detections[count])
        copy(window.filtered[last], gaussians[count])
        gaussians[count].log_weight += ANCHOR * (chain.first < len(window.evidence))
        count += 1
    return Heads(records[:count], detections[:count], gaussians[:count])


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
    summary.stamp, summary.sensor = window.nodes[node].stamp, window.scans[window.nodes[node].scan].sensor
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
