"""Linearising each track's sightings for good, by the height that the track has shown.

The association goes by the height that was known before the window, or else by the usual one, so that a track's score
hardly depends on the order in which it was put together. Only the states and their covariances change here.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.models.conditions import BEARING
from phdpmb_ros.models.sensors.sightings import linearise_sighting
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.likelihood import temper
from phdpmb_ros.numerics.records import Record
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph, outdate_backward
from phdpmb_ros.smoothing.extraction.statures import SAME_ERROR, own_height
from phdpmb_ros.smoothing.extraction.summaries import add_to_summary, local_summary, open_summary
from phdpmb_ros.smoothing.extraction.two_filter_smoother import filter_softened


@leaf
def use_own_heights(graph: TrackGraph, tracks: np.ndarray) -> None:
    if not graph.sighted:
        return
    summary, nodes = local_summary(tracks), graph.nodes
    for track in tracks:
        open_summary(graph, track.first, summary)
        node = nodes[track.first].after
        while node != NONE:
            add_to_summary(graph, node, summary)
            node = nodes[node].after
        node = track.first
        while node != NONE:
            if nodes[node].is_sighting:
                by_own_height(graph, node, summary, graph.likelihoods[node])
                nodes[node].is_sighting = nodes[node].has_forward = False
                outdate_backward(nodes, node)
            node = nodes[node].after
    filter_softened(graph)


@leaf
def by_own_height(graph: TrackGraph, node: int, summary: Record, out: Record) -> None:
    """A sighting's likelihood, for a track with that summary."""
    conditions, state = graph.scans[graph.nodes[node].scan], graph.forward[node].gaussian
    height, variance = own_height(conditions, summary) if conditions.measures != BEARING else (0.0, 0.0)
    linearise_sighting(conditions, graph.detections[node], state, height, SAME_ERROR * variance, out)
    temper(out, conditions.worth, out)
