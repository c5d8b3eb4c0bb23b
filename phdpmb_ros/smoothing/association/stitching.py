"""Joining trajectories that have stopped to trajectories that start later, by one assignment.

The likelihood alone would often explain a long occlusion as one object's end and another's birth. Users are promised
the same id for `smoother.max_gap`, so two sound trajectories that fit each other get the benefit of the doubt.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.assignment import ALONE, EDGE, assign
from phdpmb_ros.numerics.compilation import inner, kernel
from phdpmb_ros.numerics.gaussian import kalman_update, planar_variance
from phdpmb_ros.numerics.records import Record, copy, local_gaussian
from phdpmb_ros.numerics.spatial_index import ENTRY, MAX_NEIGHBOURS, build_index, find_near
from phdpmb_ros.smoothing.association.ambiguity import offer
from phdpmb_ros.smoothing.association.gaps import horizon
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph, forget_backward, link
from phdpmb_ros.smoothing.association.track_score import affinity, carry, ensure_backward, refilter
from phdpmb_ros.smoothing.association.tracks import own_score

_SOUND_SCORE = 5.0
_BENEFIT_OF_DOUBT = 10.0
"""In log-likelihood."""
_FITTING_DISTANCE = 2.5
"""The squared Mahalanobis distance, for each element of the state, within which two trajectories fit."""


@kernel
def stitch(graph: TrackGraph, tracks: np.ndarray, priors_only: bool) -> int:
    """Returns how many links it made."""
    nodes, detections = graph.nodes, len(graph.likelihoods)
    starters, xs, ys, count = np.empty(len(tracks), np.int64), np.empty(len(tracks)), np.empty(len(tracks)), 0
    for number, track in enumerate(tracks):
        if track.first < detections and nodes[track.first].scan >= graph.first_open:
            position = graph.detections[track.first].position
            starters[count], xs[count], ys[count], count = number, position[0], position[1], count + 1
    forget_backward(graph.nodes)
    index, found = build_index(xs[:count], ys[:count]), np.empty(MAX_NEIGHBOURS, ENTRY)
    edges, count = np.empty(len(tracks) * (MAX_NEIGHBOURS + 1), EDGE), 0
    for row, track in enumerate(tracks):
        stop, state = horizon(graph, track.last), graph.filtered[track.last]
        if stop <= nodes[track.last].scan + 1 or (priors_only and track.last < detections):
            continue
        farthest = local_gaussian(state)
        carry(graph, track.last, state, stop - 1, farthest)
        spread = planar_variance(farthest) + graph.scans[stop - 1].largest_variance
        travel = math.hypot(farthest.mean[0] - state.mean[0], farthest.mean[1] - state.mean[1])
        radius = travel + math.sqrt(graph.scans[stop - 1].gate * spread)
        for neighbour in found[: find_near(index, state.mean[0], state.mean[1], radius, found)]:
            later = tracks[starters[neighbour.item]]
            if nodes[track.last].scan < nodes[later.first].scan < stop:
                count = offer(edges, count, row, starters[neighbour.item], _gain(graph, track, later))
        count = offer(edges, count, row, ALONE, 0.0)
    links = 0
    for row, via in enumerate(assign(edges[:count], len(tracks), len(tracks))):
        if via >= 0 and edges[via].column != ALONE:
            number, links = tracks[edges[via].column].first, links + 1
            link(nodes, tracks[row].last, number)
            while number != NONE:
                refilter(graph, number)
                number = nodes[number].after
    return links


@inner
def _gain(graph: TrackGraph, earlier: Record, later: Record) -> float:
    state = local_gaussian(graph.filtered[earlier.last])
    carry(graph, earlier.last, graph.filtered[earlier.last], graph.nodes[later.first].scan, state)
    alone = local_gaussian(state)
    copy(state, alone)
    if kalman_update(alone, graph.likelihoods[later.first]) > graph.scans[graph.nodes[later.first].scan].gate:
        return -math.inf
    ensure_backward(graph, later.first)
    fits = kalman_update(state, graph.backward[later.first]) <= _FITTING_DISTANCE * len(state.mean)
    gain = state.log_weight + affinity(graph, earlier.last, later.first) - earlier.score - later.score
    weaker = min(own_score(graph, earlier), later.score)
    return gain + (min(_BENEFIT_OF_DOUBT, weaker) if fits and weaker > _SOUND_SCORE else 0.0)
