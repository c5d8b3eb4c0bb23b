"""Setting aside the tracks that are beyond doubt, so that particles search only among the other detections."""

from __future__ import annotations

from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.smoothing.association.gaps import rounds_unseen
from phdpmb_ros.smoothing.association.graph import NONE, OPEN, SETTLED, TrackGraph, set_status
from phdpmb_ros.smoothing.association.tracks import list_tracks, own_score


@kernel
def freeze_settled(graph: TrackGraph, first_scan: int) -> None:
    """Settle each track that is strong, has not just been lost, and from a scan on has had no close rival."""
    nodes, thresholds = graph.nodes, graph.thresholds
    for track in list_tracks(graph, 0.0):
        unseen_for = rounds_unseen(graph, track.last, len(graph.scans) - 1)
        just_lost = thresholds.just_lost <= unseen_for < thresholds.least_rounds
        settled = own_score(graph, track) > thresholds.certain and not just_lost and nodes[track.last].prior == NONE
        node = track.first
        while node != NONE:
            settled = settled and not (nodes[node].ambiguous and nodes[node].scan + 1 >= first_scan)
            nodes[node].ambiguous, node = False, nodes[node].after
        set_status(nodes, track.first, SETTLED if settled else OPEN)
