"""The current tracks: each one's filtered state at the newest scan. A call goes on from where the last one ended."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.models.birth import newborn
from phdpmb_ros.models.view import in_view
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.gaussian import probability, safe_log
from phdpmb_ros.numerics.records import Record, copy, local_gaussian, local_likelihood, record_type
from phdpmb_ros.numerics.trends import TREND
from phdpmb_ros.smoothing.association.gaps import gap_until, within_reach
from phdpmb_ros.smoothing.association.graph import ANCHOR, NONE, TrackGraph
from phdpmb_ros.smoothing.association.priors import TRACK_PRIOR
from phdpmb_ros.smoothing.extraction.attributes import describe, describe_present, keep_trends
from phdpmb_ros.smoothing.extraction.echoes import share_of_object
from phdpmb_ros.smoothing.extraction.lasting_errors import discount
from phdpmb_ros.smoothing.extraction.mode_banks import BANK, advance_bank, mean_of_bank, open_bank
from phdpmb_ros.smoothing.extraction.own_heights import by_own_height
from phdpmb_ros.smoothing.extraction.states import ROW, StateTable
from phdpmb_ros.smoothing.extraction.summaries import CHANNELS, add_to_summary, open_summary

FOLLOWED = record_type(
    id=np.int64,
    first=np.int64,
    last=np.int64,  # The node that its summary and its bank have got to. At first, NONE.
    alternatives=float,  # See `existence.py`.
    summary=TRACK_PRIOR,
)


@kernel
def current_states(graph: TrackGraph, tracks: np.ndarray, banks: np.ndarray) -> StateTable:
    """A row for each track that is more likely there than not, and was just detected or is in some view.

    `tracks` are FOLLOWED records, and `banks` has a row for each: see `mode_banks.py`.
    """
    now, views, count = graph.scans[-1], graph.views[-1], 0
    rows, gaussians = np.zeros(len(tracks), ROW), np.empty(len(tracks), graph.births.dtype)
    sources = np.full((len(rows), len(views)), -1, np.int32)
    trends, counts = np.empty((CHANNELS, 1), TREND), np.empty(CHANNELS, np.int64)
    spare, filters_anew = np.empty(BANK, graph.births.dtype), graph.switching or graph.sighted
    for conditions in graph.scans:
        filters_anew |= conditions.error_duration > 0.0
    for number, track in enumerate(tracks):
        row, state, summary = rows[count], gaussians[count], track.summary
        _catch_up(graph, track, filters_anew, banks[number], spare)
        if not within_reach(graph, track.last, len(graph.scans) - 1):
            continue
        _weigh_presence(graph, track, row)
        if not row.existence > 0.5:
            continue
        mean_of_bank(graph, track.last, banks[number], len(graph.scans) - 1, state)
        watched = summary.stamp == now.stamp
        for view in views:
            watched = watched or in_view(view, state, 0.0)
        if watched:
            row.track, row.stamp, row.age, counts[:] = number, now.stamp, (now.stamp - summary.first_stamp) / 1e9, 0
            keep_trends(summary, trends, counts)
            describe(now, summary, trends, counts, row, state)
            describe_present(summary, row, state)
            node = track.last
            while node != NONE and graph.nodes[node].prior == NONE and graph.nodes[node].stamp == now.stamp:
                sources[count, graph.scans[graph.nodes[node].scan].sensor] = graph.detections[node].index
                node = graph.nodes[node].before
            count += 1
    return StateTable(rows[:count], gaussians[:count], sources[:count])


@leaf
def _catch_up(graph: TrackGraph, track: Record, filters_anew: bool, bank: np.ndarray, spare: np.ndarray) -> None:
    """With the track's new detections. Unless it `filters_anew`, the association's own Gaussians are the right ones."""
    nodes, known = graph.nodes, track.last
    if known == NONE:
        open_summary(graph, track.first, track.summary)
        track.last = track.first
    while nodes[track.last].after != NONE:
        track.last = nodes[track.last].after
        add_to_summary(graph, track.last, track.summary)
    if not filters_anew:
        open_bank(graph.forward[track.last].gaussian, graph.forward[track.last].mode, bank)
        return
    likelihood, opening = local_likelihood(bank[0]), local_gaussian(bank[0])
    node = track.first if known == NONE else nodes[known].after
    while node != NONE:
        own, before = nodes[node], nodes[node].before
        if own.is_sighting:
            by_own_height(graph, node, track.summary, likelihood)
        elif own.prior == NONE:
            copy(graph.likelihoods[node], likelihood)
        if before == NONE:
            copy(graph.forward[node].gaussian, opening)
            if own.is_sighting:
                newborn(graph.scans[own.scan], graph.births, graph.detections[node], likelihood, opening)
            open_bank(opening, graph.forward[node].mode, bank)
        else:
            if graph.scans[own.scan].error_duration > 0.0:
                discount(graph, node, likelihood)
            advance_bank(graph, before, bank, own.scan, likelihood, spare)
        node = own.after


@leaf
def _weigh_presence(graph: TrackGraph, track: Record, row: Record) -> None:
    """The probability that it is real and still there, and whether it coasts."""
    state = graph.forward[track.last]
    gap = gap_until(graph, track.last, state, len(graph.scans))
    unseen, score = gap.visible + gap.hidden + gap.ended, state.gaussian.log_weight
    score -= ANCHOR * (graph.nodes[track.first].prior != NONE)
    real = probability(score + track.alternatives + safe_log(unseen))
    row.existence = real * (1.0 - gap.ended / unseen) * share_of_object(graph, track.last, track.summary)
    row.coasting = gap.missed and track.summary.stamp != graph.scans[-1].stamp
