"""The current tracks: each one's filtered state at the newest scan."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.models.motion.modes import predict_in_mode
from phdpmb_ros.models.view import in_view
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.gaussian import probability, safe_log
from phdpmb_ros.numerics.trends import TREND
from phdpmb_ros.smoothing.association.graph import ANCHOR, NONE, TrackGraph
from phdpmb_ros.smoothing.association.priors import TrackPriors
from phdpmb_ros.smoothing.extraction.attributes import describe, describe_present, keep_trends
from phdpmb_ros.smoothing.extraction.echoes import share_of_object
from phdpmb_ros.smoothing.extraction.states import ROW, StateTable
from phdpmb_ros.smoothing.extraction.summaries import CHANNELS


@kernel
def current_states(graph: TrackGraph, tracks: np.ndarray, current: TrackPriors) -> StateTable:
    """A row for each track that is more likely there than not, and was just detected or is in some view.

    `current` has the tracks marginalised up to the newest scan. A row's `track` is its place among those.
    """
    now, views, count = graph.scans[-1], graph.views[-1], 0
    rows, gaussians = np.zeros(len(current.records), ROW), np.empty(len(current.records), graph.births.dtype)
    sources = np.full((len(rows), len(views)), -1, np.int32)
    trends, counts = np.empty((CHANNELS, 1), TREND), np.empty(CHANNELS, np.int64)
    for number, summary in enumerate(current.records):
        row, state, filtered, track = (
            rows[count],
            gaussians[count],
            current.forward[number].gaussian,
            tracks[summary.track],
        )
        unseen = summary.visible + summary.hidden + summary.ended
        real = probability(filtered.log_weight - ANCHOR + track.alternatives + safe_log(unseen))
        row.existence = real * (1.0 - summary.ended / unseen) * share_of_object(graph, track.last, summary)
        motion = current.forward[number]
        predict_in_mode(now, filtered, (now.stamp - summary.stamp) * 1e-9, motion.mode, motion.noise, state)
        watched = summary.stamp == now.stamp
        for view in views:
            watched = watched or in_view(view, state, 0.0)
        if watched and row.existence > 0.5:
            row.track, row.stamp, counts[:] = number, now.stamp, 0
            keep_trends(summary, trends, counts)
            describe(now, summary, trends, counts, row, state)
            describe_present(summary, row, state)
            node = track.last
            while node != NONE and graph.nodes[node].prior == NONE and graph.nodes[node].stamp == now.stamp:
                sources[count, graph.scans[graph.nodes[node].scan].sensor] = graph.detections[node].index
                node = graph.nodes[node].before
            count += 1
    return StateTable(rows[:count], gaussians[:count], sources[:count])
