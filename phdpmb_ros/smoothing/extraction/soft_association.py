"""Averaging over the associations of tracks that meet.

The likeliest association gives each track the nearer detection, which pushes tracks apart that are within the noise of
each other. So, as in joint probabilistic data association, each detection is replaced by a blend of those that its
track might have made. The weights come from the track's smoothed state without that scan, and are worked out again
from the result, as in expectation propagation.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.assignment import EDGE
from phdpmb_ros.numerics.compilation import inner, kernel
from phdpmb_ros.numerics.likelihood import combine, temper
from phdpmb_ros.numerics.records import Record, local_likelihood, with_room
from phdpmb_ros.numerics.spatial_index import ENTRY, find_near
from phdpmb_ros.smoothing.association.gating import MAX_CANDIDATES
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph, in_track
from phdpmb_ros.smoothing.extraction.two_filter_smoother import filter_again, log_fit, smoothed_without


def soften(graph: TrackGraph, tracks: np.ndarray) -> TrackGraph:
    """The graph with blended likelihoods, and its Gaussians filtered by those. The scores stay the association's."""
    pairs = _neighbours(graph)
    if not len(pairs):
        return graph
    soft = graph._replace(likelihoods=np.frombuffer(bytearray(graph.likelihoods), graph.likelihoods.dtype))
    for _ in range(int(graph.thresholds["blendings"])):
        _refilter_marked(soft, tracks, _blend(soft, graph.likelihoods, pairs))
    return soft


@kernel
def _neighbours(graph: TrackGraph) -> np.ndarray:
    """Pairs of open detections of one scan that are in tracks and close together, both ways round, in order of row."""
    pairs, count, found = np.empty(64, EDGE), 0, np.empty(MAX_CANDIDATES, ENTRY)
    for scan in range(graph.first_open, len(graph.scans)):
        first, index = graph.starts[scan], graph.spatial_index[graph.starts[scan] : graph.starts[scan + 1]]
        for node in range(first, graph.starts[scan + 1]):
            if in_track(graph.nodes[node]):
                detection = graph.detections[node]
                radius = graph.thresholds.blending_radius * math.sqrt(detection.variance)
                for neighbour in found[: find_near(index, detection.position[0], detection.position[1], radius, found)]:
                    if first + neighbour.item != node and in_track(graph.nodes[first + neighbour.item]):
                        pairs = with_room(pairs, count + 1)
                        pairs[count].row, pairs[count].column, count = node, first + neighbour.item, count + 1
    return pairs[:count]


@kernel
def _blend(soft: TrackGraph, measured: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Set the likelihood of each row of the pairs. Returns for each node whether it is one of those.

    The alternatives are the swaps of two detections. That is exact for two tracks, and near enough for more.
    """
    places, count = np.full(len(soft.nodes), NONE), 0
    cavities = np.empty(2 * len(pairs), soft.births.dtype)
    for pair in pairs:
        for node in (pair.row, pair.column):
            if places[node] == NONE:
                smoothed_without(soft, node, cavities[count])
                places[node], count = count, count + 1
    totals = np.ones(count)
    for pair in pairs:
        mine, theirs = cavities[places[pair.row]], cavities[places[pair.column]]
        swapped = log_fit(soft, mine, measured, pair.row, pair.column) + log_fit(
            soft, theirs, measured, pair.column, pair.row
        )
        held = log_fit(soft, mine, measured, pair.row, pair.row) + log_fit(
            soft, theirs, measured, pair.column, pair.column
        )
        pair.gain = math.exp(min(swapped - held, 5.0))
        totals[places[pair.row]] += pair.gain
    marked, start = np.zeros(len(soft.nodes), np.bool_), 0
    for stop in range(1, len(pairs) + 1):
        if stop == len(pairs) or pairs[stop].row != pairs[start].row:
            node = pairs[start].row
            _mix(measured, pairs[start:stop], totals, places, soft.likelihoods[node])
            marked[node], start = True, stop
    return marked


@inner
def _mix(measured: np.ndarray, pairs: np.ndarray, totals: np.ndarray, places: np.ndarray, out: Record) -> None:
    """The product of the likelihoods, each to the power of its probability."""
    node, kept = pairs[0].row, 1.0
    for pair in pairs:
        pair.gain /= max(totals[places[node]], totals[places[pair.column]])
        kept -= pair.gain
    temper(measured[node], kept, out)
    for pair in pairs:
        other = local_likelihood(out)
        temper(measured[pair.column], pair.gain, other)
        combine(out, other)


@kernel
def _refilter_marked(graph: TrackGraph, tracks: np.ndarray, marked: np.ndarray) -> None:
    """Each track from its first marked node on."""
    for track in tracks:
        node = track.first
        while node != NONE and not marked[node]:
            node = graph.nodes[node].after
        if node != NONE:
            earlier = node
            while earlier != NONE:
                graph.nodes[earlier].has_backward, earlier = False, graph.nodes[earlier].before
        while node != NONE:
            filter_again(graph, node)
            node = graph.nodes[node].after
