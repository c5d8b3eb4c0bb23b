"""Putting tracks into a graph, and reading them out."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.motion.modes import NEW
from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.numba_internals.intrinsics import prefetch
from phdpmb_ros.numerics.records import Record, record_type
from phdpmb_ros.smoothing.association.graph import (
    ANCHOR,
    FINAL,
    NONE,
    OPEN,
    SPENT,
    TrackGraph,
    has_range,
    in_track,
    is_frozen,
    link,
    local_forward,
    release,
    release_back_to,
)
from phdpmb_ros.smoothing.association.linking import extend, refilter_changed
from phdpmb_ros.smoothing.association.track_score import score_through, score_until, start
from phdpmb_ros.smoothing.backward.particles import PATH, Paths

TRACK = record_type(
    first=np.int64,
    last=np.int64,
    score=float,
    alternatives=float,  # See `extraction/existence.py`. At first, its prior's.
    final_alternatives=float,  # The part of that from scans which are now final.
)


def restore_tracks(graph: TrackGraph, owners: np.ndarray, regimes: np.ndarray, track_count: int) -> None:
    """Link the detections as the previous step did. `owners` has the track of each, NONE or FINAL."""
    _link_by_owner(graph, owners, regimes, track_count)
    refilter_changed(graph, False)


@kernel
def _link_by_owner(graph: TrackGraph, owners: np.ndarray, regimes: np.ndarray, track_count: int) -> None:
    last = np.full(track_count, NONE)
    for row, prior in enumerate(graph.priors):
        last[prior.track] = len(owners) + row
    for node, owner in enumerate(owners):
        if owner == FINAL:
            graph.nodes[node].status = SPENT
        elif owner != NONE:
            link(graph.nodes, last[owner], node)
            last[owner] = node
            if regimes[node] != NONE:
                graph.forward[node].outlier, graph.forward[node].mode = regimes[node] > NEW, regimes[node] % (NEW + 1)
                graph.nodes[node].has_mode = True


def regimes_of(graph: TrackGraph) -> np.ndarray:
    """For each detection in a track, its mode and whether it is an outlier, as one number for `restore_tracks`."""
    forward = graph.forward[: len(graph.detections)]
    return forward["mode"] + (NEW + 1) * forward["outlier"]


def replace_tracks(graph: TrackGraph, paths: Paths, first_scan: int) -> None:
    """From a scan on, make these the only tracks that are not frozen."""
    _link_paths(graph, paths, first_scan)
    refilter_changed(graph, False)


@leaf
def _link_paths(graph: TrackGraph, paths: Paths, first_scan: int) -> None:
    first = graph.starts[first_scan]
    for number, node in enumerate(graph.nodes):
        if is_frozen(node):
            continue
        if number >= first and node.prior == NONE:
            release(node)
        elif node.after >= first:
            link(graph.nodes, number, NONE)
    for span in paths.spans:
        last = NONE
        for number in paths.nodes[span.start : span.stop]:
            if number != NONE:
                if graph.nodes[number].prior == NONE:
                    link(graph.nodes, last, number)
                last = number


@leaf
def score_paths(graph: TrackGraph, paths: Paths) -> None:
    """Set each path's value to its score as a new track, or to minus infinity if that is not positive.

    Bearings at a path's start are taken off it.
    """
    for span in paths.spans:
        span.value, last = -math.inf, NONE
        if len(graph.detections) == 0:
            continue
        state = local_forward(graph.forward[0])
        for node in paths.nodes[span.start : span.stop]:
            prefetch(graph.likelihoods[max(node, 0)])
        for place in range(span.start, span.stop):
            number = paths.nodes[place]
            if number != NONE and last == NONE and not has_range(graph, graph.nodes[number].scan):
                paths.nodes[place] = NONE
            elif number != NONE:
                if last == NONE:
                    start(graph, number, state)
                else:
                    extend(graph, last, state, number, state)
                last = number
        if last != NONE and state.gaussian.log_weight > 0.0:
            score = score_through(graph, last, state, NONE)
            span.value = score if score > 0.0 else -math.inf


@kernel
def list_tracks(graph: TrackGraph, least: float) -> np.ndarray:
    """Each track, in order of its first node.

    One without a prior is dissolved if it scores `least` or less, or if all its detections are weak.
    """
    nodes, lasts, count = graph.nodes, np.empty(len(graph.nodes), np.int32), 0
    for place in range(len(nodes)):  # Scan by scan from the newest, and then the priors, as memory is read fastest so.
        number = len(graph.detections) - 1 - place if place < len(graph.detections) else place
        lasts[number] = number if nodes[number].after == NONE else lasts[nodes[number].after]
        count += nodes[number].before == NONE and in_track(nodes[number])
    tracks, count = np.empty(count, TRACK), 0
    for first, node in enumerate(nodes):
        if not in_track(node) or node.before != NONE:
            continue
        last = lasts[first]
        score = score_until(graph, last)
        if node.prior != NONE or (score > least and not graph.forward[last].attributes.weak):
            track, count = tracks[count], count + 1
            track.first, track.last, track.score = first, last, score
            alternatives = 0.0 if node.prior == NONE else graph.priors[node.prior].alternatives
            track.alternatives = track.final_alternatives = alternatives
        else:
            release_back_to(nodes, last, NONE)
    return tracks[:count]


@kernel
def tracks_by_node(graph: TrackGraph, tracks: np.ndarray) -> np.ndarray:
    """Each node's place among the tracks, or NONE."""
    owners = np.full(len(graph.nodes), NONE)
    for number, track in enumerate(tracks):
        owners[track.first] = number
    for number, node in enumerate(graph.nodes):
        if node.before != NONE:
            owners[number] = owners[node.before]
    return owners


@inline
def own_score(graph: TrackGraph, track: Record) -> float:
    return track.score - (0.0 if graph.nodes[track.first].prior == NONE else ANCHOR)


@kernel
def open_paths(graph: TrackGraph) -> Paths:
    """The tracks that are not frozen, and have a prior or a positive score, valued by their scores."""
    spans, nodes, count, place = np.empty(len(graph.nodes), PATH), np.empty(len(graph.nodes), np.int64), 0, 0
    for first, node in enumerate(graph.nodes):
        if node.status == OPEN and node.before == NONE:
            span, number = spans[count], first
            span.start, span.stop, span.particle = place, place, 0
            while number != NONE:
                nodes[span.stop], number, span.stop = number, graph.nodes[number].after, span.stop + 1
            span.value = score_until(graph, nodes[span.stop - 1])
            if node.prior != NONE or span.value > 0.0:
                count, place = count + 1, span.stop
    return Paths(spans[:count], nodes[:place])
