"""A first association of a whole recording, for its one pass to start from.

Particles alone miss faint trajectories. Short passes find more, as each goes on from the last.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phdpmb_ros.smoothing.fixed_lag import Memory, Pass, run_pass
from phdpmb_ros.smoothing.predecessors import PredecessorCache
from phdpmb_ros.smoothing.search_depth import LEAST_SCANS
from phdpmb_ros.smoothing.window import NONE

_PERIOD, _LAG = 4, 20
"""In scans of each sensor."""


def draft(due: Pass, blank: Memory) -> Memory:
    """`blank`, with the trajectories that a fixed lag finds in the pass's snapshots."""
    memory, predecessors = blank, PredecessorCache()
    owners = {snapshot.key: np.full(len(snapshot.detections), NONE) for snapshot in due.snapshots}
    for part in _short_passes(due):
        _, memory = run_pass(part, memory, predecessors, provisional=False)
        for key, chains in memory.owners.items():
            if key[0] <= part.final_until:
                owners[key][chains >= 0] = memory.ids[chains[chains >= 0]]
    ids = np.setdiff1d(np.concatenate(list(owners.values())), NONE)
    return replace(
        blank,
        next_id=blank.next_id + len(ids),
        ids=blank.next_id + np.arange(len(ids)),
        owners={key: np.where(each == NONE, NONE, np.searchsorted(ids, each)) for key, each in owners.items()},
        is_draft=True,
    )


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
