"""Putting tracks into a graph, and reading them out."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import local_gaussian, record_type
from phdpmb_ros.smoothing.association.graph import ANCHOR, NONE, TAKEN, TrackGraph, link
from phdpmb_ros.smoothing.association.track_score import begin, extend, refilter, score_through, score_until
from phdpmb_ros.smoothing.backward.particles import PATH, Paths

TRACK = record_type(
    first=np.int64,
    last=np.int64,
    score=float,
    alternatives=float,  # See `existence`. At first, its prior's.
    final_alternatives=float,  # The part of that from scans which are now final.
)


@kernel
def restore_tracks(graph: TrackGraph, owners: np.ndarray, track_count: int) -> None:
    """Link the detections as the previous pass did. `owners` has the track of each, NONE or TAKEN."""
    last = np.full(track_count, NONE)
    for i, prior in enumerate(graph.priors):
        last[prior.track] = len(owners) + i
    for node, owner in enumerate(owners):
        if owner == TAKEN:
            graph.nodes[node].frozen = True
        elif owner != NONE:
            link(graph.nodes, last[owner], node)
            last[owner] = node
            refilter(graph, node)


@leaf
def replace_tracks(graph: TrackGraph, paths: Paths, first_scan: int) -> None:
    """From a scan on, make these the only tracks that are not frozen."""
    first, first_prior = graph.starts[first_scan], len(graph.likelihoods)
    for number, node in enumerate(graph.nodes):
        if node.frozen:
            continue
        if first <= number < first_prior:
            node.before, node.after, node.used, node.has_backward = NONE, NONE, False, False
        elif node.after >= first:
            node.after = NONE
    for span in paths.spans:
        last = NONE
        for node in paths.nodes[span.start : span.stop]:
            if node >= first_prior:
                last = node
            elif node != NONE:
                link(graph.nodes, last, node)
                refilter(graph, node)
                last = node


@leaf
def score_paths(graph: TrackGraph, paths: Paths) -> None:
    """Set each path's value to its score as a new trajectory, or to minus infinity if that is not positive."""
    for span in paths.spans:
        state, last = local_gaussian(graph.filtered[0]), NONE
        for node in paths.nodes[span.start : span.stop]:
            if node != NONE:
                if last == NONE:
                    begin(graph, node, state)
                else:
                    extend(graph, last, state, node, state)
                last = node
        score = score_through(graph, last, state, NONE) if last != NONE and state.log_weight > 0.0 else 0.0
        span.value = score if score > 0.0 else -math.inf


@kernel
def list_tracks(graph: TrackGraph, least: float) -> np.ndarray:
    """Each track, in order of its first node. Those that score `least` or less are dissolved."""
    nodes, tracks, count = graph.nodes, np.zeros(len(graph.nodes), TRACK), 0
    for first, node in enumerate(nodes):
        if not node.used or node.before != NONE:
            continue
        last = first
        while nodes[last].after != NONE:
            last = nodes[last].after
        score = score_until(graph, last)
        if first >= len(graph.likelihoods) or score > least:
            tracks[count].first, tracks[count].last, tracks[count].score = first, last, score
            if first >= len(graph.likelihoods):
                inherited = graph.priors[first - len(graph.likelihoods)].alternatives
                tracks[count].alternatives = tracks[count].final_alternatives = inherited
            count += 1
            continue
        while last != NONE:
            node, last = nodes[last], nodes[last].before
            node.before, node.after, node.used, node.frozen = NONE, NONE, False, False
    return tracks[:count]


@inline
def own_score(graph: TrackGraph, track: np.void) -> float:
    return track["score"] - (ANCHOR if track["first"] >= len(graph.likelihoods) else 0.0)


@kernel
def loose_paths(graph: TrackGraph) -> Paths:
    """The tracks that are not frozen, valued by their scores."""
    tracks = list_tracks(graph, 0.0)
    spans, nodes, count, place = np.zeros(len(tracks), PATH), np.empty(len(graph.nodes), np.int64), 0, 0
    for track in tracks:
        if not graph.nodes[track.first].frozen:
            node, spans[count].start, spans[count].value = track.first, place, track.score
            while node != NONE:
                nodes[place], node, place = node, graph.nodes[node].after, place + 1
            spans[count].stop, count = place, count + 1
    return Paths(spans[:count], nodes[:place])
