"""The tracker with its steps apart, so that passes can run on another thread or another machine. It is not public."""

from __future__ import annotations

from phdpmb_ros.estimates import TrajectorySet
from phdpmb_ros.filtering.snapshot import Snapshot
from phdpmb_ros.models.scores import score_warnings
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.scan import Scan
from phdpmb_ros.smoothing.fixed_lag import Pass
from phdpmb_ros.smoothing.model_fit import ModelFit, contradictions
from phdpmb_ros.tracker import Tracker


class StagedTracker(Tracker):
    """`run` is for one thread, and all else for another, or the same."""

    _last_received: Snapshot | None = None

    def ingest(self, scan: Scan) -> list[Snapshot]:
        """The forward pass. Returns the scan's snapshot, and after a late scan those that it changed."""
        return self._ingest(scan)

    def receive(self, snapshot: Snapshot) -> None:
        """In place of `ingest`: take a snapshot from a filter that runs elsewhere."""
        last, self._last_received = self._last_received, snapshot
        if last is not None and snapshot.sequence > last.sequence + 1:
            self.drops[snapshot.sensor, "lost"] += snapshot.sequence - last.sequence - 1
        if last is not None and not snapshot.continues(last):
            self._close(reset=True)
        self._epoch, final_until = max(self._epoch, snapshot.epoch), self._schedule.final_until
        if final_until is not None and snapshot.stamp <= final_until:
            self.drops[snapshot.sensor, "late"] += 1
        else:
            self._keep(snapshot.in_epoch(self._epoch))

    def close(self, reset: bool = False) -> None:
        """Like `finish` or `reset`, but the pass is only queued."""
        self._close(reset)

    def take_passes(self) -> list[Pass]:
        passes, self._passes = self._passes, []
        return passes

    def run(self, due: Pass) -> TrajectorySet:
        """The backward pass. One that is not closing may be skipped for a later."""
        return self._smoother.run(due)

    def configure(self, parameters: Parameters) -> None:
        """Use new values of the live parameters from the next scan on."""
        self._filter.parameters = parameters

    def model_fit(self) -> dict[str, ModelFit]:
        return self._smoother.model_fit()

    def model_warnings(self) -> list[str]:
        fits, found = self.model_fit(), []
        for name, sensor in self.parameters.sensors.items():
            found += score_warnings(name, self._filter.top_scores.get(name, 0.0), sensor)
            found += contradictions(name, fits[name], sensor) if name in fits else []
        return found


class FilterOnly(StagedTracker):
    """Keeps nothing for passes. It still follows their schedule, which decides when a scan comes too late."""

    def _keep(self, snapshot: Snapshot) -> None:
        self._schedule.advance(snapshot.stamp, self.parameters.smoother)

    def _queue_pass(self, closing: bool) -> None:
        pass
