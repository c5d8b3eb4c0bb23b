"""Scans in, estimates out: filter forward, keep each update's PMB, and smooth backward at a fixed lag."""

from __future__ import annotations

from collections import Counter

from phdpmb_ros.datatypes.drops import Drops
from phdpmb_ros.datatypes.estimates import ObjectSet, TrajectorySet
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.fixed_lag.smoother import FixedLagSmoother


class Tracker:
    """Tracks a scan at a time.

    With `whole`, there is no result until `finish`. Without `provisional`, results hold only final states, which is
    faster.
    """

    def __init__(self, parameters: Parameters | None = None, *, whole: bool = False, provisional: bool = True) -> None:
        self.drops: Drops = Counter()
        """What was left out, by sensor and cause."""
        self._filter = PhdFilter(parameters or Parameters(), self.drops)
        self._smoother = FixedLagSmoother(self.parameters, self.drops, whole=whole, provisional=provisional)

    @property
    def parameters(self) -> Parameters:
        return self._filter.parameters

    def update(self, scan: Scan) -> list[TrajectorySet]:
        """Filter a scan, and run the pass that it calls for, if any. A late scan is put in its place."""
        for posterior in self._filter.add(scan):
            self._smoother.add(posterior)
        return self._smoother.run_due()

    def objects(self) -> ObjectSet | None:
        """What is there at the newest scan. None before the first scan; empty from `finish` until the next."""
        return self._smoother.objects()

    def finish(self) -> list[TrajectorySet]:
        """Make every state final. Later scans may still follow."""
        return self._close(reset=False)

    def reset(self) -> list[TrajectorySet]:
        """Finish, and start a new epoch, in which time may begin again. Ids carry on upward."""
        return self._close(reset=True)

    def _close(self, reset: bool) -> list[TrajectorySet]:
        self._filter.close(reset)
        self._smoother.close(reset)
        return self._smoother.run_due()
