"""Scans in, estimates out: filter forward, keep each update's PMB, and smooth backward at a fixed lag."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from phdpmb_ros.drops import Drops
from phdpmb_ros.estimates import ObjectSet, TrajectorySet
from phdpmb_ros.filtering.forward import ForwardFilter
from phdpmb_ros.filtering.snapshot import Snapshot
from phdpmb_ros.models.scores import score_warnings
from phdpmb_ros.numerics.compilation import on_first_compilation
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.rehearsal import rehearsal
from phdpmb_ros.scan import Scan
from phdpmb_ros.smoothing.fixed_lag import Pass
from phdpmb_ros.smoothing.model_fit import ModelFit, contradictions
from phdpmb_ros.smoothing.schedule import Schedule
from phdpmb_ros.smoothing.smoother import Smoother


class Tracker:
    """Tracks a scan at a time.

    With `whole`, no pass runs until `finish`. Without `provisional`, results hold only final states, which is faster.
    The public methods are `update`, `objects`, `finish` and `reset`; the others are their parts, for the node.
    """

    def __init__(
        self,
        parameters: Parameters | None = None,
        *,
        whole: bool = False,
        provisional: bool = True,
        smoothing: bool = True,
    ) -> None:
        self.parameters = parameters or Parameters()
        self.drops: Drops = Counter()
        """What was left out, by sensor and cause."""
        self._whole, self._smoothing = whole, smoothing
        self._filter, self._smoother = ForwardFilter(self.parameters, self.drops), Smoother(provisional)
        self._schedule, self._epoch = Schedule(), 0
        self._passes: list[Pass] = []
        self._last_received: Snapshot | None = None

    def update(self, scan: Scan) -> list[TrajectorySet]:
        """Filter a scan, and run the pass that it calls for, if any. A late scan is put in its place."""
        self.ingest(scan)
        return self._run_due()

    def objects(self) -> ObjectSet | None:
        """What is there at the newest scan. None before the first scan; empty from `finish` until the next."""
        return self._smoother.objects(self.parameters, expired=self.final_until == self._schedule.newest)

    def finish(self) -> list[TrajectorySet]:
        """Make every state final. Later scans may still follow."""
        self.close()
        return self._run_due()

    def reset(self) -> list[TrajectorySet]:
        """Finish, and start a new epoch, in which time may begin again. Ids carry on upward."""
        self.close(reset=True)
        return self._run_due()

    @property
    def final_until(self) -> int | None:
        """A scan stamped at or before this comes too late."""
        return self._schedule.final_until

    def ingest(self, scan: Scan) -> list[Snapshot]:
        """The forward pass. Returns the scan's snapshot, and after a late scan those that it changed."""
        snapshots = self._filter.add(scan, self._epoch, self.final_until)
        for snapshot in snapshots:
            self._buffer(snapshot)
        return snapshots

    def receive(self, snapshot: Snapshot) -> None:
        """In place of `ingest`: take a snapshot from a filter that runs elsewhere."""
        last, self._last_received = self._last_received, snapshot
        if last is not None and snapshot.sequence > last.sequence + 1:
            self.drops[snapshot.sensor, "lost"] += snapshot.sequence - last.sequence - 1
        if last is not None and not snapshot.continues(last):
            self.close(reset=True)
        self._epoch = max(self._epoch, snapshot.epoch)
        if self.final_until is not None and snapshot.stamp <= self.final_until:
            self.drops[snapshot.sensor, "late"] += 1
        else:
            self._buffer(snapshot.in_epoch(self._epoch))

    def close(self, reset: bool = False) -> None:
        """Queue the pass that makes everything final."""
        if self._schedule.close():
            self._queue(closing=True)
        if reset:
            self._filter.restart()
            self._schedule, self._epoch = Schedule(), self._epoch + 1

    def take_passes(self) -> list[Pass]:
        passes, self._passes = self._passes, []
        return passes

    def run(self, due: Pass) -> TrajectorySet:
        """The backward pass, for one other thread or this one. One that is not closing may be skipped for a later."""
        return self._smoother.run(due)

    def configure(self, parameters: Parameters) -> None:
        """Use new values of the live parameters from the next scan on."""
        self.parameters = self._filter.parameters = parameters

    def model_fit(self) -> dict[str, ModelFit]:
        return self._smoother.model_fit()

    def model_warnings(self) -> list[str]:
        fits, found = self.model_fit(), []
        for name, sensor in self.parameters.sensors.items():
            found += score_warnings(name, self._filter.top_scores.get(name, 0.0), sensor)
            found += contradictions(name, fits[name], sensor) if name in fits else []
        return found

    def compile(self, announce: Callable[[str], object] = print) -> None:
        """Load the kernels now and not at the first scan. If they have to be compiled, say so first."""
        parameters, scans = rehearsal(self.parameters)
        with on_first_compilation(lambda: announce("Compiling the kernels. This takes a minute or two, once.")):
            for whole in (False, True):
                tracker = Tracker(parameters, whole=whole, smoothing=self._smoothing)
                for scan in scans:
                    tracker.update(scan)
                    tracker.objects()
                tracker.finish()

    def _buffer(self, snapshot: Snapshot) -> None:
        due = self._schedule.advance(snapshot.stamp, self.parameters.smoother)
        if self._smoothing:
            self._smoother.add(snapshot, self._schedule.final_until or 0)
        if due and not self._whole:
            self._queue(closing=False)

    def _queue(self, closing: bool) -> None:
        if self._smoothing:
            self._passes.append(self._smoother.prepare(self._schedule.final_until or 0, closing, self.parameters))

    def _run_due(self) -> list[TrajectorySet]:
        return [self.run(due) for due in self.take_passes()]
