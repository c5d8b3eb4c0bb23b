"""Joining trajectories that have stopped to trajectories that start later, by one assignment.

The likelihood alone would often explain a long occlusion as one object's end and another's birth. Users are promised
the same id for `smoother.max_gap`, so two sound trajectories that fit each other get the benefit of the doubt.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.assignment import ALONE, EDGE, assign
from phdpmb_ros.numerics.compilation import inner, kernel
from phdpmb_ros.numerics.gaussian import observe, planar_variance
from phdpmb_ros.numerics.records import Record, copy, local_gaussian
from phdpmb_ros.numerics.spatial_index import ENTRY, MAX_NEIGHBOURS, build_index, find_near
from phdpmb_ros.smoothing.chains import own_score
from phdpmb_ros.smoothing.gaps import horizon
from phdpmb_ros.smoothing.likelihood import affinity, carry, ensure_tail, refilter
from phdpmb_ros.smoothing.rivalry import offer
from phdpmb_ros.smoothing.window import NONE, Window, forget_tails, link

_SOUND_SCORE = 5.0
_BENEFIT_OF_DOUBT = 10.0
"""In log-likelihood."""
_FITTING_DISTANCE = 2.5
"""The squared Mahalanobis distance, for each element of the state, within which two trajectories fit."""


@kernel
def bridge(window: Window, chains: np.ndarray, heads_only: bool) -> int:
    """Returns how many links it made."""
    nodes, detections = window.nodes, len(window.evidence)
    starters, xs, ys, count = np.empty(len(chains), np.int64), np.empty(len(chains)), np.empty(len(chains)), 0
    for number, chain in enumerate(chains):
        if chain.first < detections and nodes[chain.first].scan >= window.first_open:
            position = window.detections[chain.first].position
            starters[count], xs[count], ys[count], count = number, position[0], position[1], count + 1
    forget_tails(window.nodes)
    index, found = build_index(xs[:count], ys[:count]), np.empty(MAX_NEIGHBOURS, ENTRY)
    edges, count = np.empty(len(chains) * (MAX_NEIGHBOURS + 1), EDGE), 0
    for row, chain in enumerate(chains):
        stop, state = horizon(window, chain.last), window.filtered[chain.last]
        if stop <= nodes[chain.last].scan + 1 or (heads_only and chain.last < detections):
            continue
        farthest = local_gaussian(state)
        carry(window, chain.last, state, stop - 1, farthest)
        spread = planar_variance(farthest) + window.scans[stop - 1].largest_variance
        travel = math.hypot(farthest.mean[0] - state.mean[0], farthest.mean[1] - state.mean[1])
        radius = travel + math.sqrt(window.scans[stop - 1].gate * spread)
        for neighbour in found[: find_near(index, state.mean[0], state.mean[1], radius, found)]:
            later = chains[starters[neighbour.item]]
            if nodes[chain.last].scan < nodes[later.first].scan < stop:
                count = offer(edges, count, row, starters[neighbour.item], _gain(window, chain, later))
        count = offer(edges, count, row, ALONE, 0.0)
    links = 0
    for row, via in enumerate(assign(edges[:count], len(chains), len(chains))):
        if via >= 0 and edges[via].column != ALONE:
            number, links = chains[edges[via].column].first, links + 1
            link(nodes, chains[row].last, number)
            while number != NONE:
                refilter(window, number)
                number = nodes[number].after
    return links


@inner
def _gain(window: Window, earlier: Record, later: Record) -> float:
    state = local_gaussian(window.filtered[earlier.last])
    carry(window, earlier.last, window.filtered[earlier.last], window.nodes[later.first].scan, state)
    alone = local_gaussian(state)
    copy(state, alone)
    if observe(alone, window.evidence[later.first]) > window.scans[window.nodes[later.first].scan].gate:
        return -math.inf
    ensure_tail(window, later.first)
    fits = observe(state, window.tails[later.first]) <= _FITTING_DISTANCE * len(state.mean)
    gain = state.log_weight + affinity(window, earlier.last, later.first) - earlier.score - later.score
    weaker = min(own_score(window, earlier), later.score)
    return gain + (min(_BENEFIT_OF_DOUBT, weaker) if fits and weaker > _SOUND_SCORE else 0.0)
