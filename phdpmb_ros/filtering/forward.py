"""The forward pass over a stream of scans, which may come a little out of order."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from phdpmb_ros.drops import Drops
from phdpmb_ros.filtering.recursion import FilterState, filter_scan
from phdpmb_ros.filtering.screening import screen
from phdpmb_ros.filtering.snapshot import Snapshot
from phdpmb_ros.models.birth import birth_gaussians
from phdpmb_ros.models.motion import state_size
from phdpmb_ros.models.view import VIEW
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.scan import MAX_DETECTIONS, Scan


class _Step(NamedTuple):
    scan: Scan
    before: FilterState


class ForwardFilter:
    def __init__(self, parameters: Parameters, drops: Drops) -> None:
        self.parameters, self._drops = parameters, drops
        self._births = birth_gaussians(parameters.birth, state_size(parameters.motion.model, parameters.dimensions))
        self._sequence = 0
        self.top_scores: dict[str, float] = {}
        """The highest score that each sensor has given."""
        self.restart()

    def restart(self) -> None:
        self._state = FilterState(self._births[:0], np.zeros(len(self.parameters.sensors), VIEW))
        self._history: list[_Step] = []

    def add(self, scan: Scan, epoch: int, final_until: int | None) -> list[Snapshot]:
        """The scan's snapshot, and new ones for any later scans. Nothing if the scan is dropped."""
        if final_until is not None:
            del self._history[: self._place(final_until)]
        scan = screen(scan, self.parameters, self._drops)
        place = self._place(scan.stamp)
        if cause := self._objection(scan, place, final_until):
            self._drops[scan.sensor, cause] += 1
            return []
        if scan.scores is not None:
            self.top_scores[scan.sensor] = np.fmax.reduce(scan.scores, initial=self.top_scores.get(scan.sensor, 0.0))
        later = self._history[place:]
        state = later[0].before if later else self._state
        steps: list[_Step] = []
        snapshots: list[Snapshot] = []
        for each in [scan, *(step.scan for step in later)]:
            steps.append(_Step(each, state))
            state, measured, components, class_names, drops = filter_scan(state, each, self._births, self.parameters)
            header = (each.stamp, each.sensor, epoch, self._sequence + len(snapshots), tuple(self.parameters.sensors))
            snapshots.append(Snapshot(*header, *measured[:5], components, class_names))
            if each is scan:
                self._drops.update({(scan.sensor, cause): count for cause, count in drops.items()})
        self._state, self._history[place:] = state, steps
        self._sequence += len(snapshots)
        return snapshots

    def _place(self, stamp: int) -> int:
        return bisect_right(self._history, stamp, key=lambda step: step.scan.stamp)

    def _objection(self, scan: Scan, place: int, final_until: int | None) -> str:
        if final_until is not None and scan.stamp <= final_until:
            return "late"
        earlier = self._history[max(place - len(self.parameters.sensors), 0) : place]
        if any((step.scan.stamp, step.scan.sensor) == (scan.stamp, scan.sensor) for step in earlier):
            return "repeated"
        if len(scan.positions) > MAX_DETECTIONS:
            return "too_large"
        pose = np.concatenate([scan.pose.rotation.ravel(), scan.pose.translation, scan.pose.velocity])
        return "" if (np.abs(pose) < 1e12).all() else "bad_pose"
