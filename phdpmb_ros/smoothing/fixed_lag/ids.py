"""Where ids come from. The filter carries none."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph


@kernel
def identify(
    graph: TrackGraph, tracks: np.ndarray, owners: np.ndarray, old_ids: np.ndarray, next_id: int
) -> np.ndarray:
    """A track has its prior's id, or that of the previous track that shares most of its detections, or a new one.

    `owners` has each detection's track in the previous step, and `old_ids` those tracks' ids.
    """
    ids, votes = np.full(len(tracks), NONE), np.zeros(len(old_ids), np.int64)
    heirs, shares = np.full(len(old_ids), NONE), np.zeros(len(old_ids), np.int64)
    for prior in graph.priors:
        shares[prior.track] = len(owners) + 1
    for number, track in enumerate(tracks):
        if graph.nodes[track.first].prior != NONE:
            ids[number] = graph.priors[graph.nodes[track.first].prior].id
            continue
        favourite, most = NONE, 0
        for counting in (True, False):
            node = track.first
            while node != NONE:
                owner, node = owners[node], graph.nodes[node].after
                if owner >= 0:
                    votes[owner] = votes[owner] + 1 if counting else 0
                    if votes[owner] > max(most, shares[owner]):
                        favourite, most = owner, votes[owner]
        if favourite != NONE:
            heirs[favourite], shares[favourite] = number, most
    for old, heir in enumerate(heirs):
        if heir != NONE:
            ids[heir] = old_ids[old]
    for number in range(len(tracks)):
        if ids[number] == NONE:
            ids[number], next_id = next_id, next_id + 1
    return ids


@leaf
def follow_owners(graph: TrackGraph, owners: np.ndarray, started: np.ndarray, track_count: int) -> None:
    """After `extend_tracks`: give the detections that it took to their tracks, and number those that it started."""
    for number, first in enumerate(started):
        owners[first] = track_count + number
    for number in range(len(owners)):
        before = graph.nodes[number].before
        if before != NONE:
            prior = graph.nodes[before].prior
            owners[number] = owners[before] if prior == NONE else graph.priors[prior].track
