"""Averaging over the associations of tracks that meet.

The likeliest association gives each track the nearer detection, which pushes tracks apart that are within the noise of
each other. So, as in joint probabilistic data association, each detection is replaced by a blend of those that its
track might have made. The weights come from the track's smoothed state without that scan, and are worked out again
from the result, as in expectation propagation.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from phdpmb_ros.numerics.compilation import inner, kernel, leaf
from phdpmb_ros.numerics.likelihood import combine, temper
from phdpmb_ros.numerics.records import (
    Record,
    StateLayout,
    copy,
    layout_of,
    likelihood_type,
    local_gaussian,
    local_likelihood,
    state_record_type,
    with_room,
)
from phdpmb_ros.numerics.spatial_index import ENTRY, find_near
from phdpmb_ros.smoothing.association.gaps import scan_at
from phdpmb_ros.smoothing.association.gating import MAX_CANDIDATES
from phdpmb_ros.smoothing.association.graph import TrackGraph, in_track, outdate_backward
from phdpmb_ros.smoothing.extraction.two_filter_smoother import filter_changed, log_fit, smoothed_without


def soften(graph: TrackGraph, final: int) -> None:
    """Blend the graph's likelihoods, and filter its Gaussians by those. The scores stay the association's.

    Only the scans that bear on those before `final` are blended. Later steps will come to the others.
    """
    pairs = _neighbours(graph, final, np.empty(64, _pair_type(layout_of(graph.likelihoods.dtype))))
    for blending in range(int(graph.thresholds["blendings"])):
        _weigh_swaps(graph, pairs)
        if blending == 0:
            pairs = pairs[pairs["odds"] > graph.thresholds["least_swap"]]
        _blend(graph, pairs)


@cache
def _pair_type(layout: StateLayout) -> np.dtype:
    """Two detections, with their likelihoods as measured, and the odds that their tracks should swap them."""
    likelihood = likelihood_type(layout)
    return state_record_type(layout, node=np.int64, other=np.int64, own=likelihood, others=likelihood, odds=float)


@kernel
def _neighbours(graph: TrackGraph, final: int, pairs: np.ndarray) -> np.ndarray:
    """Open detections of one scan that are in tracks and close together, both ways round, in order of the first."""
    count, found = 0, np.empty(MAX_CANDIDATES, ENTRY)
    for scan in range(graph.first_open, scan_at(graph, max(final - 1, 0), graph.thresholds.blending_depth) + 1):
        first, index = graph.starts[scan], graph.spatial_index[graph.starts[scan] : graph.starts[scan + 1]]
        for node in range(first, graph.starts[scan + 1]):
            if not in_track(graph.nodes[node]):
                continue
            detection = graph.detections[node]
            radius = graph.thresholds.blending_radius * math.sqrt(detection.variance)
            for neighbour in found[: find_near(index, detection.position[0], detection.position[1], radius, found)]:
                if first + neighbour.item != node and in_track(graph.nodes[first + neighbour.item]):
                    pairs, count = with_room(pairs, count + 1), count + 1
                    pair = pairs[count - 1]
                    pair.node, pair.other = node, first + neighbour.item
                    copy(graph.likelihoods[node], pair.own)
                    copy(graph.likelihoods[pair.other], pair.others)
    return pairs[:count]


@leaf
def _weigh_swaps(graph: TrackGraph, pairs: np.ndarray) -> None:
    """The alternatives are the swaps of two detections. That is exact for two tracks, and near enough for more."""
    for pair in pairs:
        mine, theirs = local_gaussian(pair), local_gaussian(pair)
        smoothed_without(graph, pair.node, mine)
        smoothed_without(graph, pair.other, theirs)
        swapped = log_fit(graph, mine, pair.node, pair.other, pair.others)
        swapped += log_fit(graph, theirs, pair.other, pair.node, pair.own)
        held = log_fit(graph, mine, pair.node, pair.node, pair.own)
        held += log_fit(graph, theirs, pair.other, pair.other, pair.others)
        pair.odds = math.exp(min(swapped - held, 5.0))


@kernel
def _blend(graph: TrackGraph, pairs: np.ndarray) -> None:
    """Set the likelihood of each pair's first node, and filter its track again from there on."""
    nodes, totals, start = graph.nodes, np.ones(len(graph.nodes)), 0
    for pair in pairs:
        totals[pair.node] += pair.odds
    for stop in range(1, len(pairs) + 1):
        if stop == len(pairs) or pairs[stop].node != pairs[start].node:
            node = pairs[start].node
            _mix(pairs[start:stop], totals, graph.likelihoods[node])
            outdate_backward(nodes, node)
            nodes[node].has_forward, start = False, stop
    filter_changed(graph)


@inner
def _mix(pairs: np.ndarray, totals: np.ndarray, out: Record) -> None:
    """The product of the likelihoods, each to the power of its probability."""
    kept, other = 1.0, local_likelihood(out)
    for pair in pairs:
        pair.odds /= max(totals[pair.node], totals[pair.other])
        kept -= pair.odds
    temper(pairs[0].own, kept, out)
    for pair in pairs:
        temper(pair.others, pair.odds, other)
        combine(out, other)
