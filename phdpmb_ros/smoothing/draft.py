"""A first association of a whole recording, for its one pass to start from.

Particles alone miss faint trajectories. Short passes find more, as each goes on from the last.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phdpmb_ros.filtering.snapshot import Snapshot
from phdpmb_ros.smoothing.fixed_lag import Memory, Pass, run_pass
from phdpmb_ros.smoothing.predecessors import PredecessorCache
from phdpmb_ros.smoothing.search_depth import LEAST_SCANS
from phdpmb_ros.smoothing.window import NONE

_PERIOD, _LAG = 4, 20
"""In scans of each sensor."""


def draft(due: Pass, blank: Memory) -> Memory:
    """`blank`, with the trajectories that a fixed lag finds in the pass's snapshots."""
    memory, predecessors, owners = blank, PredecessorCache(), {}
    for part in _short_passes(due):
        result, memory = run_pass(part, memory, predecessors, provisional=False)
        for snapshot in part.snapshots:
            if result.covers_from < snapshot.stamp <= result.final_until:
                rows = result.states.stamps == snapshot.stamp
                sources = result.states.detections[rows, snapshot.sensors.index(snapshot.sensor)]
                owners[snapshot.key] = _ids_of_detections(snapshot, sources, result.states.ids[rows])
    ids = np.setdiff1d(np.concatenate(list(owners.values())), NONE)
    chains = {key: np.where(each == NONE, NONE, np.searchsorted(ids, each)) for key, each in owners.items()}
    return replace(blank, ids=blank.next_id + np.arange(len(ids)), next_id=blank.next_id + len(ids), owners=chains)


def _short_passes(due: Pass) -> Iterator[Pass]:
    stamps, sensors = [snapshot.stamp for snapshot in due.snapshots], len(due.snapshots[0].sensors)
    final_until = due.opens_at
    for stop in [*range(_PERIOD * sensors, len(stamps), _PERIOD * sensors), len(stamps)]:
        start = max(bisect_right(stamps, final_until) - LEAST_SCANS * sensors, 0)
        if stop == len(stamps):
            final_until = due.final_until
        elif stop > _LAG * sensors:
            final_until = stamps[stop - _LAG * sensors] - 1
        yield replace(due, snapshots=due.snapshots[start:stop], final_until=final_until)


def _ids_of_detections(snapshot: Snapshot, sources: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """`sources` has the index in its message of each id's detection."""
    id_of = dict(zip(sources.tolist(), ids.tolist()))
    return np.array([id_of.get(index, NONE) for index in snapshot.detections["index"].tolist()], np.int64)
