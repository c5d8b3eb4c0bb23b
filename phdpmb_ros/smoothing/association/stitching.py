"""Joining tracks that have stopped to tracks that start later, under a model that is meant for long gaps.

The track score knows gaps as short occlusions, during which the motion noise acts in full. Two things are different
over a long gap. An object that seemed to have ended may come back, at any time up to the longest gap. And it may have
kept its course, since a motion noise is chosen to cover turns that an object makes only now and then.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.attributes import drift_attributes, log_join
from phdpmb_ros.models.motion import linearise_motion
from phdpmb_ros.models.motion.modes import MANOEUVRE
from phdpmb_ros.numerics.assignment import ALONE, EDGE, assign
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.gaussian import kalman_update, log_add, planar_variance, propagate, safe_log
from phdpmb_ros.numerics.records import Record, copy, local_gaussian, local_step
from phdpmb_ros.numerics.spatial_index import ENTRY, MAX_NEIGHBOURS, build_index, find_near
from phdpmb_ros.smoothing.association.gaps import elapse, gap_until, horizon, log_arrival, within_reach
from phdpmb_ros.smoothing.association.graph import (
    NONE,
    TrackGraph,
    link,
    local_attributes,
    local_forward,
    release_back_to,
)
from phdpmb_ros.smoothing.association.linking import refilter_changed
from phdpmb_ros.smoothing.association.moving import drift
from phdpmb_ros.smoothing.association.offers import offer
from phdpmb_ros.smoothing.association.recognising import log_recognised
from phdpmb_ros.smoothing.association.track_score import best_join, carry, ensure_backward, log_switch_to, usual_mode


def stitch(graph: TrackGraph, tracks: np.ndarray, priors_only: bool) -> int:
    """By one assignment. Returns how many links it made."""
    if links := _link_across_gaps(graph, tracks, priors_only):
        refilter_changed(graph, True)
    return links


@kernel
def _link_across_gaps(graph: TrackGraph, tracks: np.ndarray, priors_only: bool) -> int:
    nodes = graph.nodes
    starters, xs, ys, count = np.empty(len(tracks), np.int64), np.empty(len(tracks)), np.empty(len(tracks)), 0
    for number, track in enumerate(tracks):
        if nodes[track.first].prior == NONE and nodes[track.first].scan >= graph.first_open:
            position = graph.detections[track.first].position
            starters[count], xs[count], ys[count], count = number, position[0], position[1], count + 1
    index, found = build_index(xs[:count], ys[:count]), np.empty(MAX_NEIGHBOURS, ENTRY)
    edges, count = np.empty(len(tracks) * (MAX_NEIGHBOURS + 1), EDGE), 0
    for row, track in enumerate(tracks):
        stop, state = horizon(graph, track.last), graph.forward[track.last]
        if stop <= nodes[track.last].scan + 1 or (priors_only and nodes[track.last].prior == NONE):
            continue
        x, y = state.gaussian.mean[0], state.gaussian.mean[1]
        for neighbour in found[: find_near(index, x, y, reach_of(graph, track.last, stop - 1), found)]:
            later = tracks[starters[neighbour.item]]
            if nodes[later.first].scan < stop and nodes[track.last].scan < nodes[later.last].scan:
                joined = _best_end(graph, track.last, later.first)[0]
                count = offer(edges, count, row, starters[neighbour.item], joined - track.score - later.score)
        count = offer(edges, count, row, ALONE, 0.0)
    links = 0
    for row, via in enumerate(assign(edges[:count], len(tracks), len(tracks))):
        if via >= 0 and edges[via].column != ALONE:
            first, last = tracks[edges[via].column].first, tracks[row].last
            end = _best_end(graph, last, first)[1]
            release_back_to(nodes, last, end)
            link(nodes, end, first)
            links += 1
    return links


@leaf
def _best_end(graph: TrackGraph, last: int, first: int) -> tuple[float, int]:
    """The best score of joining a track to one that starts with `first`, and the node from which to do so.

    A track that has swerved to a false detection, and so lost its object, has to give that up.
    """
    nodes, best, best_end, end = graph.nodes, -math.inf, last, last
    for _ in range(1 + int(graph.thresholds.stray_detections)):
        if nodes[end].scan < nodes[first].scan and within_reach(graph, end, nodes[first].scan):
            ensure_backward(graph, first)
            score = score_across_gap(graph, end, first, graph.backward[first]) + log_recognised(graph, end, first)
            if score > best:
                best, best_end = score, end
        end = nodes[end].before
        if end == NONE or nodes[end].before == NONE:  # A track's first link stays, as another may be joined to it.
            break
    return best, best_end


@leaf
def reach_of(graph: TrackGraph, end: int, scan: int) -> float:
    """How far from a node its track's detection of a later scan may lie."""
    state, conditions = graph.forward[end], graph.scans[scan]
    moved = local_forward(state)
    carry(graph, end, state, scan, MANOEUVRE, 0.0, moved)
    before, after = state.gaussian, moved.gaussian
    travel = math.hypot(after.mean[0] - before.mean[0], after.mean[1] - before.mean[1])
    return travel + math.sqrt(conditions.gate * (planar_variance(after) + conditions.largest_variance))


@leaf
def score_across_gap(graph: TrackGraph, end: int, first: int, tail: Record) -> float:
    """The score of the track up to `end`, joined to a backward record at `first`. The track score's G f becomes

    (G + P(ended) return_odds round / max_gap) ((1 - steady_share) f + steady_share f without noise).
    """
    state, scan, thresholds = graph.forward[end], graph.nodes[first].scan, graph.thresholds
    conditions, usual = graph.scans[scan], best_join(graph, end, state, first, tail)[0]
    gap = gap_until(graph, end, state, scan)
    if not gap.missed:
        return usual
    seconds, step, steady = (conditions.stamp - graph.nodes[end].stamp) * 1e-9, local_step(state), local_gaussian(state)
    copy(state.gaussian, steady)
    drift(graph, graph.nodes[end].scan, scan, steady)
    linearise_motion(conditions, steady, seconds, 0.0, step)
    propagate(steady, step, steady)
    kalman_update(steady, tail.likelihood)
    if graph.attributed:
        drifted = local_attributes(state)
        copy(state.attributes, drifted)
        drift_attributes(conditions, drifted, seconds)
        steady.log_weight += log_join(conditions, drifted, tail.attributes)
    moved = log_add(
        safe_log(1.0 - thresholds.steady_share) + usual - log_arrival(graph, end, state, scan),
        safe_log(thresholds.steady_share) + steady.log_weight + log_switch_to(graph, first, usual_mode(state), tail),
    )
    gap = elapse(conditions, state, gap)
    return moved + safe_log(gap.visible + gap.ended * thresholds.return_odds * graph.interval / max(graph.max_gap, 1))
