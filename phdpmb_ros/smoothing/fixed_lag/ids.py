"""Where ids come from. The filter carries none."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph


@kernel
def identify(
    graph: TrackGraph, tracks: np.ndarray, owners: np.ndarray, old_ids: np.ndarray, next_id: int
) -> np.ndarray:
    """A track has its prior's id, or inherits one. `owners` has each detection's track in the previous step."""
    ids, is_kept = np.full(len(tracks), NONE), np.zeros(len(old_ids), np.bool_)
    starts, voters = np.zeros(len(tracks) + 1, np.int64), np.empty(len(owners), np.int64)
    for prior in graph.priors:
        is_kept[prior.track] = True
    for number, track in enumerate(tracks):
        node, count = track.first, starts[number]
        if graph.nodes[node].prior != NONE:
            ids[number], node = graph.priors[graph.nodes[node].prior].id, NONE
        while node != NONE:
            voters[count], node, count = owners[node], graph.nodes[node].after, count + 1
        starts[number + 1] = count
    inherit_ids(ids, starts, voters, old_ids, is_kept, next_id)
    return ids


@kernel
def inherit_ids(
    ids: np.ndarray, starts: np.ndarray, voters: np.ndarray, old_ids: np.ndarray, is_kept: np.ndarray, next_id: int
) -> None:
    """Each track whose id is NONE gets that of the previous track that shares most of its detections, or a new one.

    From a track's start on, `voters` has the previous track of each of its detections. No kept id is given again.
    """
    votes, shares = np.zeros(len(old_ids), np.int64), np.zeros(len(old_ids), np.int64)
    heirs = np.full(len(old_ids), NONE)
    for number in range(len(ids)):
        favourite, most = NONE, 0
        for counting in (True, False):
            for owner in voters[starts[number] : starts[number + 1]]:
                if owner >= 0 and ids[number] == NONE and not is_kept[owner]:
                    votes[owner] = votes[owner] + 1 if counting else 0
                    if votes[owner] > max(most, shares[owner]):
                        favourite, most = owner, votes[owner]
        if favourite != NONE:
            heirs[favourite], shares[favourite] = number, most
    for old, heir in enumerate(heirs):
        if heir != NONE:
            ids[heir] = old_ids[old]
    for number in range(len(ids)):
        if ids[number] == NONE:
            ids[number], next_id = next_id, next_id + 1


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
