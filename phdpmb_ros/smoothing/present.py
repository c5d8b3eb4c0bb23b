"""What is there now: the last pass's trajectories, carried through the scans since by one assignment each."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from phdpmb_ros.estimates import ObjectSet
from phdpmb_ros.filtering.snapshot import Snapshot, SnapshotKey
from phdpmb_ros.models.motion import predict
from phdpmb_ros.models.view import in_view
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.gaussian import probability, safe_log
from phdpmb_ros.smoothing.chains import list_chains
from phdpmb_ros.smoothing.fixed_lag import Memory
from phdpmb_ros.smoothing.heads import no_heads, summarise
from phdpmb_ros.smoothing.identities import record_owners
from phdpmb_ros.smoothing.looks import heading_of, set_size_and_class
from phdpmb_ros.smoothing.refinement import sweep
from phdpmb_ros.smoothing.states import ROW, StateTable, as_states
from phdpmb_ros.smoothing.window import ANCHOR, NONE, Heads, open_window
from phdpmb_ros.stamps import NANOSECONDS

_WORTH_COASTING = 0.7
"""An object that was missed may also be in the wrong place, so even odds of being there are not enough."""


class Present:
    def __init__(self) -> None:
        self._memory: Memory | None = None
        self._applied: list[Snapshot] = []
        self._tips = no_heads(4)
        self._ids_by_snapshot: dict[SnapshotKey, np.ndarray] = {}
        """The id of each detection of the applied snapshots, or NONE."""

    def objects(self, snapshots: Sequence[Snapshot], memory: Memory | None, max_gap: int) -> ObjectSet:
        """At the last snapshot. With no memory there are none."""
        newest, class_names = snapshots[-1], {}
        if memory is None:
            tips = no_heads(newest.state_size)
        else:
            fresh = [each for each in snapshots if each.stamp >= memory.stamp and each.key not in memory.owners]
            tips = self._follow(fresh, memory, max_gap)
            class_names.update(memory.class_names)
            for snapshot in fresh:
                class_names.update(snapshot.class_names)
        table = _report(tips, newest.conditions, newest.views)
        records = tips.records[table.rows["chain"]]
        seen = records["stamp"] == newest.stamp
        if memory is not None and len(records):
            for snapshot in snapshots[bisect_left(snapshots, newest.stamp, key=lambda each: each.stamp) :]:
                _name_sources(table, records["id"], snapshot, self._ids_in(snapshot, memory))
        states = as_states(table, tips.records["id"], class_names)
        ages = (newest.stamp - records["first_stamp"]) / NANOSECONDS
        return ObjectSet(newest.stamp, newest.epoch, newest.sensors, states, ages, records["missed"] & ~seen)

    def _follow(self, fresh: list[Snapshot], memory: Memory, max_gap: int) -> Heads:
        if memory is not self._memory or fresh[: len(self._applied)] != self._applied:
            self._memory, self._applied, self._tips, self._ids_by_snapshot = memory, [], memory.tips, {}
        if len(fresh) > len(self._applied):
            new = fresh[len(self._applied) :]
            window = open_window(new, self._tips, 0, max_gap)
            sweep(window, 0, 0)
            chains = list_chains(window, np.inf)
            ids = window.heads["id"].copy()
            owners = _as_ids(record_owners(window, chains, np.full(len(window.evidence), NONE)), ids)
            for snapshot, start, stop in zip(new, window.starts, window.starts[1:]):
                self._ids_by_snapshot[snapshot.key] = owners[start:stop]
            self._applied, self._tips = fresh, summarise(window, chains, ids, len(window.scans))
        return self._tips

    def _ids_in(self, snapshot: Snapshot, memory: Memory) -> np.ndarray:
        owners = memory.owners.get(snapshot.key)
        return self._ids_by_snapshot[snapshot.key] if owners is None else _as_ids(owners, memory.ids)


def _as_ids(owners: np.ndarray, ids: np.ndarray) -> np.ndarray:
    return np.append(ids, NONE)[np.maximum(owners, NONE)]


def _name_sources(table: StateTable, ids: np.ndarray, snapshot: Snapshot, owners: np.ndarray) -> None:
    """`ids` has that of each row, and `owners` that of each of the snapshot's detections."""
    order = np.argsort(ids)
    rows = order[np.searchsorted(ids, owners, sorter=order) % len(ids)]
    listed = ids[rows] == owners
    table.sources[rows[listed], snapshot.sensors.index(snapshot.sensor)] = snapshot.detections["index"][listed]


@kernel
def _report(tips: Heads, scan: np.ndarray, views: np.ndarray) -> StateTable:
    """The tips that are more likely there than not, and were just detected or are in some view."""
    rows, gaussians, count = np.zeros(len(tips.records), ROW), np.empty(len(tips.records), tips.gaussians.dtype), 0
    for number, tip in enumerate(tips.records):
        row, state = rows[count], gaussians[count]
        unseen = tip.visible + tip.hidden + tip.ended
        real = probability(tips.gaussians[number].log_weight - ANCHOR + tip.alternatives + safe_log(unseen))
        row.existence = real * (1.0 - tip.ended / unseen)
        predict(scan[0], tips.gaussians[number], (scan[0].stamp - tip.stamp) * 1e-9, state)
        watched = tip.stamp == scan[0].stamp
        for view in views:
            watched = watched or in_view(view, state, 0.0)
        if watched and row.existence > (_WORTH_COASTING if tip.missed else 0.5):
            row.chain, row.stamp, row.height, row.yaw = number, scan[0].stamp, tip.height, heading_of(tip, state)
            set_size_and_class(tip, row)
            count += 1
    return StateTable(rows[:count], gaussians[:count], np.full((count, len(views)), -1, np.int32))
