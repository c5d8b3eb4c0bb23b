"""Averaging over the associations of tracks that meet.

The likeliest association gives each track the nearer detection, which pushes tracks apart that are within the noise of
each other. So, as in joint probabilistic data association, each detection is replaced by a blend of those that its
track might have made. The weights come from the track's smoothed state without that scan, as in one pass of
expectation propagation. A second pass changes the error where tracks cross by 0.1%.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.conditions import POSITION
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.likelihood import combine, temper
from phdpmb_ros.numerics.records import (
    Record,
    copy,
    local_gaussian,
    local_likelihood,
    record_type,
    with_room,
)
from phdpmb_ros.numerics.spatial_index import ENTRY, find_near
from phdpmb_ros.smoothing.association.gating import MAX_CANDIDATES
from phdpmb_ros.smoothing.association.graph import TrackGraph, in_track, outdate_backward
from phdpmb_ros.smoothing.extraction.two_filter_smoother import filter_softened, log_fit, smoothed_without

_PAIR = record_type(node=np.int64, other=np.int64, place=np.int64, odds=float)
"""Two detections, the place of their likelihoods as measured, and the odds that their tracks should swap them."""


@kernel
def soften(graph: TrackGraph) -> None:
    """Blend the graph's likelihoods, and filter its Gaussians by those. The scores stay the association's."""
    pairs = _neighbours(graph)
    measured = np.empty((len(pairs), 2), graph.likelihoods.dtype)
    for pair in pairs:
        copy(graph.likelihoods[pair.node], measured[pair.place, 0])
        copy(graph.likelihoods[pair.other], measured[pair.place, 1])
        pair.odds = _odds_of_swap(graph, pair, measured[pair.place, 0], measured[pair.place, 1])
    _blend(graph, pairs, measured)


@kernel
def _neighbours(graph: TrackGraph) -> np.ndarray:
    """Open detections of one scan that are in tracks and close together, both ways round, in order of the first."""
    pairs, count, found = np.empty(64, _PAIR), 0, np.empty(MAX_CANDIDATES, ENTRY)
    for scan in range(graph.first_open, len(graph.scans)):
        first, index = graph.starts[scan], graph.spatial_index[graph.starts[scan] : graph.starts[scan + 1]]
        for node in range(first, graph.starts[scan + 1] if graph.scans[scan].measures == POSITION else 0):
            if not in_track(graph.nodes[node]):
                continue
            detection = graph.detections[node]
            radius = graph.thresholds.blending_radius * math.sqrt(detection.variance)
            for neighbour in found[: find_near(index, detection.position[0], detection.position[1], radius, found)]:
                if first + neighbour.item != node and in_track(graph.nodes[first + neighbour.item]):
                    pairs, count = with_room(pairs, count + 1), count + 1
                    pair = pairs[count - 1]
                    pair.node, pair.other, pair.place = node, first + neighbour.item, count - 1
    return pairs[:count]


@leaf
def _odds_of_swap(graph: TrackGraph, pair: Record, own: Record, others: Record) -> float:
    """The alternatives are the swaps of two detections. That is exact for two tracks, and near enough for more."""
    mine, theirs = local_gaussian(own), local_gaussian(own)
    smoothed_without(graph, pair.node, mine)
    smoothed_without(graph, pair.other, theirs)
    swapped = log_fit(graph, mine, pair.node, pair.other, others) + log_fit(graph, theirs, pair.other, pair.node, own)
    held = log_fit(graph, mine, pair.node, pair.node, own) + log_fit(graph, theirs, pair.other, pair.other, others)
    return math.exp(min(swapped - held, 5.0))


@kernel
def _blend(graph: TrackGraph, pairs: np.ndarray, measured: np.ndarray) -> None:
    """Set the likelihood of each pair's first node, and filter its track again from there on."""
    nodes, totals, start = graph.nodes, np.zeros(len(graph.nodes)), 0
    for pair in pairs:
        totals[pair.node] += pair.odds
    for stop in range(1, len(pairs) + 1):
        if stop == len(pairs) or pairs[stop].node != pairs[start].node:
            node = pairs[start].node
            _mix(pairs[start:stop], measured, totals, graph.likelihoods[node])
            outdate_backward(nodes, node)
            nodes[node].has_forward, start = False, stop
    filter_softened(graph)


@leaf
def _mix(pairs: np.ndarray, measured: np.ndarray, totals: np.ndarray, out: Record) -> None:
    """The product of the likelihoods, each to the power of its probability."""
    kept, other = 1.0, local_likelihood(out)
    for pair in pairs:
        pair.odds /= 1.0 + max(totals[pair.node], totals[pair.other])
        kept -= pair.odds
    temper(measured[pairs[0].place, 0], kept, out)
    for pair in pairs:
        temper(measured[pair.place, 1], pair.odds, other)
        combine(out, other)
