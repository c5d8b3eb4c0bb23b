"""A move for new tracks in nearly the same direction: they exchange all their bearings, and keep their positions.

Each follows the bearings that it took first, so no move at one scan can undo a wrong start.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.sensors.sightings import offset_of
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.records import Record, copy
from phdpmb_ros.smoothing.association.gaps import log_end, within_reach
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph, has_range, link, local_forward, release_back_to
from phdpmb_ros.smoothing.association.linking import extend, refilter_changed

_LEAST_GAIN = 1.0
"""Tracks that cannot be told apart do not swap to and fro."""


@kernel
def swap_bearings(graph: TrackGraph, tracks: np.ndarray) -> None:
    nodes, paths, is_done = graph.nodes, np.empty((2, len(graph.scans) + 1), np.int64), np.zeros(len(tracks), np.bool_)
    for one, new in enumerate(tracks):
        for other in range(one + 1, len(tracks) if nodes[new.first].prior == NONE else 0):
            if is_done[one] or is_done[other] or not _are_in_line(graph, new, tracks[other]):
                continue
            first, first_score = _exchanged(graph, new.first, tracks[other].first, paths[0])
            second, second_score = _exchanged(graph, tracks[other].first, new.first, paths[1])
            if first_score + second_score > new.score + tracks[other].score + _LEAST_GAIN:
                for number in (one, other):
                    release_back_to(nodes, tracks[number].last, tracks[number].first)
                    link(nodes, tracks[number].first, NONE)
                    is_done[number] = True
                for side, length in enumerate((first, second)):
                    for place in range(1, length):
                        link(nodes, paths[side, place - 1], paths[side, place])
    refilter_changed(graph, False)


@leaf
def _are_in_line(graph: TrackGraph, new: Record, other: Record) -> bool:
    """Whether the sensor of the new track's last bearing sees the other within the gate of a position."""
    node = new.last
    while node != NONE and has_range(graph, graph.nodes[node].scan):
        node = graph.nodes[node].before
    if node == NONE:
        return False
    conditions = graph.scans[graph.nodes[node].scan]
    x, y, distance = offset_of(conditions, graph.forward[new.last].gaussian)
    other_x, other_y, _ = offset_of(conditions, graph.forward[other.last].gaussian)
    angle = math.atan2(x * other_y - y * other_x, x * other_x + y * other_y)
    return (angle * distance) ** 2 < conditions.gate * graph.detections[new.first].variance


@leaf
def _exchanged(graph: TrackGraph, own: int, other: int, path: np.ndarray) -> tuple[int, float]:
    """The path of a track with another's bearings in place of its own, from their first nodes: its length and score."""
    nodes, state, length = graph.nodes, local_forward(graph.forward[own]), 1
    copy(graph.forward[own], state)
    path[0], own, other = own, nodes[own].after, nodes[other].after
    while own != NONE or other != NONE:
        is_own = other == NONE or (own != NONE and own < other)
        node, last = own if is_own else other, path[length - 1]
        own, other = nodes[own].after if is_own else own, other if is_own else nodes[other].after
        if has_range(graph, nodes[node].scan) == is_own and nodes[node].scan > nodes[last].scan:
            if not within_reach(graph, last, nodes[node].scan):
                return length, -math.inf
            extend(graph, last, state, node, state)
            path[length], length = node, length + 1
    return length, state.gaussian.log_weight + log_end(graph, path[length - 1], state)
