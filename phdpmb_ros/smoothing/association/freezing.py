"""Setting aside the tracks that are beyond doubt, so that particles search only among the other detections."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.smoothing.association.gaps import rounds_unseen
from phdpmb_ros.smoothing.association.graph import NONE, OPEN, SETTLED, TrackGraph
from phdpmb_ros.smoothing.association.tracks import own_score


@kernel
def freeze_settled(graph: TrackGraph, tracks: np.ndarray, owners: np.ndarray, first_scan: int) -> None:
    """Settle each track that is strong, has not just been lost, and from a scan on has not been joined anew.

    `owners` is from `tracks_by_node`.
    """
    nodes, thresholds, settled = graph.nodes, graph.thresholds, np.empty(len(tracks), np.bool_)
    for number, track in enumerate(tracks):
        unseen_for = rounds_unseen(graph, track.last, len(graph.scans) - 1)
        just_lost = thresholds.just_lost <= unseen_for < thresholds.least_rounds
        is_strong = own_score(graph, track) > thresholds.certain
        settled[number] = is_strong and not just_lost and nodes[track.last].prior == NONE
    for number, node in enumerate(nodes):
        if node.is_rejoined and owners[number] != NONE and node.scan + 1 >= first_scan:
            settled[owners[number]] = False
    for number, node in enumerate(nodes):
        if owners[number] != NONE:
            node.status = SETTLED if settled[owners[number]] else OPEN
