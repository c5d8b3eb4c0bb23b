"""The buffer of snapshots between the thread that filters and the one that runs passes."""

from __future__ import annotations

from bisect import bisect_right

from phdpmb_ros.estimates import ObjectSet, TrajectorySet
from phdpmb_ros.filtering.snapshot import Snapshot
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.draft import draft
from phdpmb_ros.smoothing.fixed_lag import Memory, Pass, blank_memory, max_gap, run_pass
from phdpmb_ros.smoothing.model_fit import ModelFit, model_fit
from phdpmb_ros.smoothing.predecessors import PredecessorCache
from phdpmb_ros.smoothing.present import Present
from phdpmb_ros.smoothing.search_depth import LEAST_SCANS


class Smoother:
    """`run` is for one thread, and all else for another, or the same. They share only `_memory`, which is immutable."""

    def __init__(self, whole: bool, provisional: bool) -> None:
        self._whole, self._provisional = whole, provisional
        self._snapshots: list[Snapshot] = []
        self._opens_at = 0
        self._present, self._predecessors = Present(), PredecessorCache()
        self._memory: Memory | None = None

    def add(self, snapshot: Snapshot, final_until: int) -> None:
        """Put a snapshot in its place, or in that of the one that it replaces."""
        if not self._snapshots or self._snapshots[-1].epoch != snapshot.epoch:
            self._snapshots, self._opens_at = [], final_until
        if memory := self._current_memory():
            del self._snapshots[: max(self._place(memory.final_until) - LEAST_SCANS * len(snapshot.sensors), 0)]
        place = self._place(snapshot.stamp)
        for other in range(self._place(snapshot.stamp - 1), place):
            if self._snapshots[other].key == snapshot.key:
                self._snapshots[other] = snapshot
                return
        self._snapshots.insert(place, snapshot)

    def prepare(self, final_until: int, closing: bool, parameters: Parameters) -> Pass:
        return Pass(tuple(self._snapshots), final_until, self._opens_at, closing, parameters)

    def run(self, due: Pass) -> TrajectorySet:
        memory = self._memory
        if memory is None or memory.epoch != due.snapshots[-1].epoch:
            memory = blank_memory(due, memory.next_id if memory else 1)
            if self._whole and due.parameters.smoother.estimator == "refined":
                memory = draft(due, memory)
        result, self._memory = run_pass(due, memory, self._predecessors, self._provisional)
        return result

    def objects(self, parameters: Parameters, expired: bool) -> ObjectSet | None:
        if not self._snapshots:
            return None
        memory = None if expired else self._current_memory()
        return self._present.objects(self._snapshots, memory, max_gap(parameters, self._snapshots))

    def model_fit(self) -> dict[str, ModelFit]:
        memory = self._current_memory()
        return dict(zip(self._snapshots[-1].sensors, map(model_fit, memory.tallies))) if memory else {}

    def _current_memory(self) -> Memory | None:
        memory = self._memory
        return memory if memory and self._snapshots and memory.epoch == self._snapshots[-1].epoch else None

    def _place(self, stamp: int) -> int:
        return bisect_right(self._snapshots, stamp, key=lambda snapshot: snapshot.stamp)
