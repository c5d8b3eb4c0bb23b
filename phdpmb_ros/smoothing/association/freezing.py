"""Setting aside the tracks that are beyond doubt, so that particles search only among the other detections."""

from __future__ import annotations

from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.association.search_depth import LEAST_SCANS
from phdpmb_ros.smoothing.association.tracks import list_tracks, own_score

_JUST_LOST = 2
"""For each sensor, the scans without a detection from which a track may have gone astray."""
_CERTAIN = 10.0
"""The score from which a track that has no rival is left alone."""


@kernel
def freeze_settled(graph: TrackGraph, first_scan: int) -> None:
    """Freeze each track that is strong, has not just been lost, and from a scan on has had no close rival."""
    sensors = graph.views.shape[1]
    for track in list_tracks(graph, 0.0):
        unseen_for = len(graph.scans) - 1 - graph.nodes[track.last].scan
        just_lost = _JUST_LOST * sensors <= unseen_for < LEAST_SCANS * sensors
        settled = own_score(graph, track) > _CERTAIN and not just_lost and track.last < len(graph.likelihoods)
        node = track.first
        while node != NONE:
            in_doubt = graph.nodes[node].doubtful and graph.nodes[node].scan + 1 >= first_scan
            settled, node = settled and not in_doubt, graph.nodes[node].after
        node = track.first
        while node != NONE:
            graph.nodes[node].frozen, graph.nodes[node].doubtful, node = settled, False, graph.nodes[node].after


@leaf
def thaw(graph: TrackGraph) -> None:
    for node in graph.nodes:
        node.frozen, node.doubtful = node.frozen and not node.used, False
