"""Scans in, estimates out: filter forward, keep each update's PMB, and smooth backward at a fixed lag."""

from __future__ import annotations

from collections import Counter

from phdpmb_ros.drops import Drops
from phdpmb_ros.estimates import ObjectSet, TrajectorySet
from phdpmb_ros.filtering.forward import ForwardFilter
from phdpmb_ros.filtering.snapshot import Snapshot
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.scan import Scan
from phdpmb_ros.smoothing.fixed_lag import Pass
from phdpmb_ros.smoothing.schedule import Schedule
from phdpmb_ros.smoothing.smoother import Smoother


class Tracker:
    """Tracks a scan at a time.

    With `whole`, no pass runs until `finish`. Without `provisional`, results hold only final states, which is faster.
    """

    def __init__(self, parameters: Parameters | None = None, *, whole: bool = False, provisional: bool = True) -> None:
        self.drops: Drops = Counter()
        """What was left out, by sensor and cause."""
        self._filter = ForwardFilter(parameters or Parameters(), self.drops)
        self._smoother, self._schedule = Smoother(whole, provisional), Schedule()
        self._whole, self._epoch = whole, 0
        self._passes: list[Pass] = []

    @property
    def parameters(self) -> Parameters:
        return self._filter.parameters

    def update(self, scan: Scan) -> list[TrajectorySet]:
        """Filter a scan, and run the pass that it calls for, if any. A late scan is put in its place."""
        self._ingest(scan)
        return self._run_due()

    def objects(self) -> ObjectSet | None:
        """What is there at the newest scan. None before the first scan; empty from `finish` until the next."""
        return self._smoother.objects(self.parameters, expired=self._schedule.final_until == self._schedule.newest)

    def finish(self) -> list[TrajectorySet]:
        """Make every state final. Later scans may still follow."""
        self._close(reset=False)
        return self._run_due()

    def reset(self) -> list[TrajectorySet]:
        """Finish, and start a new epoch, in which time may begin again. Ids carry on upward."""
        self._close(reset=True)
        return self._run_due()

    def _ingest(self, scan: Scan) -> list[Snapshot]:
        snapshots = self._filter.add(scan, self._epoch, self._schedule.final_until)
        for snapshot in snapshots:
            self._keep(snapshot)
        return snapshots

    def _keep(self, snapshot: Snapshot) -> None:
        due = self._schedule.advance(snapshot.stamp, self.parameters.smoother)
        self._smoother.add(snapshot, self._schedule.final_until or 0)
        if due and not self._whole:
            self._queue_pass(closing=False)

    def _close(self, reset: bool) -> None:
        if self._schedule.close():
            self._queue_pass(closing=True)
        if reset:
            self._filter.restart()
            self._schedule, self._epoch = Schedule(), self._epoch + 1

    def _queue_pass(self, closing: bool) -> None:
        self._passes.append(self._smoother.prepare(self._schedule.final_until or 0, closing, self.parameters))

    def _run_due(self) -> list[TrajectorySet]:
        passes, self._passes = self._passes, []
        return [self._smoother.run(due) for due in passes]
