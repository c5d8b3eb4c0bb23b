"""Marginalising tracks up to a scan, so that the scans before it can be forgotten."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.records import copy
from phdpmb_ros.smoothing.association.gaps import gap_over, gap_until, last_ranged, within_reach
from phdpmb_ros.smoothing.association.graph import ANCHOR, NONE, TrackGraph
from phdpmb_ros.smoothing.association.moving import drift
from phdpmb_ros.smoothing.association.priors import TRACK_PRIOR, TrackPriors
from phdpmb_ros.smoothing.association.recognising import head_row
from phdpmb_ros.smoothing.extraction.statures import keep_stature
from phdpmb_ros.smoothing.extraction.summaries import add_to_summary, open_summary


@kernel
def marginalise(graph: TrackGraph, tracks: np.ndarray, ids: np.ndarray, stop: int) -> TrackPriors:
    """A prior for each track that has begun before scan `stop` and may go on."""
    nodes, count = graph.nodes, 0
    records, forward = np.zeros(len(tracks), TRACK_PRIOR), np.empty(len(tracks), graph.forward.dtype)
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
        prior.alternatives = track.final_alternatives
        gap = gap_until(graph, last, graph.forward[last], stop)
        prior.visible, prior.hidden, prior.ended, prior.missed = gap
        if graph.sighted:
            scan, since = last_ranged(graph, last)
            gap = gap_over(graph, last, graph.forward[last], since, scan + 1, stop)
        prior.ranged_gap[0], prior.ranged_gap[1], prior.ranged_gap[2] = gap.visible, gap.hidden, gap.ended
        copy(graph.forward[last], forward[count])
        drift(graph, nodes[last].scan, stop - 1, forward[count].gaussian)  # Those scans' flows are forgotten with them.
        keep_stature(prior, forward[count])
        forward[count].gaussian.log_weight += ANCHOR * (nodes[track.first].prior == NONE)
        count += 1
    return TrackPriors(records[:count], forward[:count])


@kernel
def last_rows(graph: TrackGraph, tracks: np.ndarray, stop: int) -> np.ndarray:
    """For each track, the row of the looks and tags that it has shown before scan `stop`."""
    rows = np.empty(len(tracks), np.int64)
    for number, track in enumerate(tracks):
        node = track.last
        while graph.nodes[node].scan >= stop and graph.nodes[node].before != NONE:
            node = graph.nodes[node].before
        rows[number] = head_row(graph, node)
    return rows
