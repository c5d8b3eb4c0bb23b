"""Summing a trajectory up, so that its scans can be forgotten: its filtered state, its gap, and its looks."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.models.conditions import DETECTION
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.records import StateLayout, copy, gaussian_type
from phdpmb_ros.smoothing.association.gaps import gap_until, within_reach
from phdpmb_ros.smoothing.association.graph import ANCHOR, NONE, TRACK_PRIOR, TrackGraph, TrackPriors
from phdpmb_ros.smoothing.extraction.attributes import add_to_summary, open_summary


def no_priors(layout: StateLayout) -> TrackPriors:
    return TrackPriors(np.zeros(0, TRACK_PRIOR), np.zeros(0, DETECTION), np.zeros(0, gaussian_type(layout)))


@kernel
def marginalise(graph: TrackGraph, tracks: np.ndarray, ids: np.ndarray, stop: int) -> TrackPriors:
    """A prior for each track that has begun before scan `stop` and may go on."""
    nodes, count = graph.nodes, 0
    records, gaussians = np.zeros(len(tracks), TRACK_PRIOR), np.empty(len(tracks), graph.filtered.dtype)
    detections = np.empty(len(tracks), DETECTION)
    for number, track in enumerate(tracks):
        last = track.first
        if nodes[last].scan >= stop:
            continue
        prior = records[count]
        open_summary(graph, last, prior)
        while nodes[last].after != NONE and nodes[nodes[last].after].scan < stop:
            last = nodes[last].after
            add_to_summary(graph, last, prior)
        if nodes[last].after == NONE and stop > 0 and not within_reach(graph, last, stop - 1):
            continue
        prior.id, prior.track = ids[number], number
        prior.alternatives = track.alternatives if stop == len(graph.scans) else track.final_alternatives
        prior.visible, prior.hidden, prior.ended, prior.missed = gap_until(graph, last, graph.filtered[last], stop)
        copy(graph.detections[last], detections[count])
        copy(graph.filtered[last], gaussians[count])
        gaussians[count].log_weight += ANCHOR * (track.first < len(graph.likelihoods))
        count += 1
    return TrackPriors(records[:count], detections[:count], gaussians[:count])
