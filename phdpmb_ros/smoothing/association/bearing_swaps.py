"""A move for tracks in nearly the same direction: from a scan on they exchange bearings, and keep their positions.

Each follows the bearings that it has, so no move at one scan can undo a wrong choice.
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
_CUTS = 8
"""So many scans of the window are tried. The other moves then find the exact one."""


@kernel
def swap_bearings(graph: TrackGraph, tracks: np.ndarray) -> None:
    nodes, paths, is_done = graph.nodes, np.empty((2, len(graph.scans) + 1), np.int64), np.zeros(len(tracks), np.bool_)
    for one, track in enumerate(tracks):
        for other in range(one + 1, len(tracks)):
            if is_done[one] or is_done[other] or not _are_in_line(graph, track, tracks[other]):
                continue
            best, cut = track.score + tracks[other].score + _LEAST_GAIN, NONE
            for scan in range(graph.first_open, len(graph.scans), (len(graph.scans) - graph.first_open) // _CUTS + 1):
                score = _exchanged(graph, track.first, tracks[other].first, scan, paths[0])[1]
                score += _exchanged(graph, tracks[other].first, track.first, scan, paths[1])[1]
                if score > best:
                    best, cut = score, scan
            if cut != NONE:
                first = _exchanged(graph, track.first, tracks[other].first, cut, paths[0])[0]
                second = _exchanged(graph, tracks[other].first, track.first, cut, paths[1])[0]
                for number in (one, other):
                    release_back_to(nodes, tracks[number].last, tracks[number].first)
                    link(nodes, tracks[number].first, NONE)
                    is_done[number] = True
                for side, length in enumerate((first, second)):
                    for place in range(1, length):
                        link(nodes, paths[side, place - 1], paths[side, place])
    refilter_changed(graph, False)


@leaf
def _are_in_line(graph: TrackGraph, track: Record, other: Record) -> bool:
    """Whether the sensor of one track's last bearing sees the other within the gate of a position."""
    node, bearing, variance = track.last, NONE, 0.0
    while node != NONE and graph.nodes[node].prior == NONE and (bearing == NONE or variance == 0.0):
        if has_range(graph, graph.nodes[node].scan):
            variance = graph.detections[node].variance
        else:
            bearing = node
        node = graph.nodes[node].before
    if bearing == NONE:
        return False
    conditions = graph.scans[graph.nodes[bearing].scan]
    x, y, distance = offset_of(conditions, graph.forward[track.last].gaussian)
    other_x, other_y, _ = offset_of(conditions, graph.forward[other.last].gaussian)
    angle = math.atan2(x * other_y - y * other_x, x * other_x + y * other_y)
    return (angle * distance) ** 2 < conditions.gate * variance


@leaf
def _exchanged(graph: TrackGraph, own: int, other: int, cut: int, path: np.ndarray) -> tuple[int, float]:
    """From two first nodes: the length and the score of one's path, with the other's bearings from scan `cut` on."""
    nodes, state, length = graph.nodes, local_forward(graph.forward[own]), 1
    copy(graph.forward[own], state)
    path[0], own, other = own, nodes[own].after, nodes[other].after
    while own != NONE or other != NONE:
        is_own = other == NONE or (own != NONE and own < other)
        node, last = own if is_own else other, path[length - 1]
        own, other = nodes[own].after if is_own else own, other if is_own else nodes[other].after
        is_kept = has_range(graph, nodes[node].scan) or nodes[node].scan < cut
        if is_kept == is_own and nodes[node].scan > nodes[last].scan:
            if not within_reach(graph, last, nodes[node].scan):
                return length, -math.inf
            extend(graph, last, state, node, state)
            path[length], length = node, length + 1
    return length, state.gaussian.log_weight + log_end(graph, path[length - 1], state)
