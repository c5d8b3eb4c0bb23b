"""The forward pass over a stream of scans, which may come a little out of order."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import replace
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
from phdpmb_ros.scan import MAX_DETECTIONS, MAX_SCANS_AT_A_STAMP, Scan


class _Entry(NamedTuple):
    scan: Scan
    """Screened."""
    repeat: int
    index_stop: int
    """Where the indices of the sensor's next scan of the same stamp would start."""


class _Step(NamedTuple):
    entry: _Entry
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

    def add(self, given: Scan, epoch: int, final_until: int | None) -> list[Snapshot]:
        """The scan's snapshot, and new ones for any later scans. Nothing if the scan is dropped."""
        if final_until is not None:
            del self._history[: self._place(final_until)]
        scan = screen(given, self.parameters, self._drops)
        place = self._place(scan.stamp)
        at_stamp = (step.entry for step in self._history[self._place(scan.stamp - 1) : place])
        namesakes = [entry for entry in at_stamp if entry.scan.sensor == scan.sensor]
        if cause := _objection(scan, namesakes, final_until):
            # A clock that has stopped soon makes its scans late too, but a longer lag would not help.
            last = self._state.memories.get(scan.sensor)
            stopped = cause == "late" and last is not None and last.stamp == scan.stamp
            self._drops[scan.sensor, "same_stamp" if stopped else cause] += 1
            return []
        if scan.scores is not None:
            self.top_scores[scan.sensor] = np.fmax.reduce(scan.scores, initial=self.top_scores.get(scan.sensor, 0.0))
        return self._filter_from(place, _entry(given, scan, namesakes), epoch)

    def _filter_from(self, place: int, new: _Entry, epoch: int) -> list[Snapshot]:
        """Nothing is kept until every scan has gone through, so an error leaves the filter as it was."""
        later = self._history[place:]
        state = later[0].before if later else self._state
        steps: list[_Step] = []
        snapshots: list[Snapshot] = []
        for entry in [new, *(step.entry for step in later)]:
            steps.append(_Step(entry, state))
            state, measured, components, class_names, drops = filter_scan(
                state, entry.scan, self._births, self.parameters
            )
            snapshot = Snapshot(
                stamp=entry.scan.stamp,
                sensor=entry.scan.sensor,
                repeat=entry.repeat,
                epoch=epoch,
                sequence=self._sequence + len(snapshots),
                sensors=tuple(self.parameters.sensors),
                conditions=measured.conditions,
                views=measured.views,
                births=measured.births,
                detections=measured.detections,
                evidence=measured.evidence,
                components=components,
                class_names=class_names,
            )
            snapshots.append(snapshot)
            if entry is new:
                self._drops.update({(entry.scan.sensor, cause): count for cause, count in drops.items()})
        self._state, self._history[place:] = state, steps
        self._sequence += len(snapshots)
        return snapshots

    def _place(self, stamp: int) -> int:
        return bisect_right(self._history, stamp, key=lambda step: step.entry.scan.stamp)


def _entry(given: Scan, screened: Scan, namesakes: list[_Entry]) -> _Entry:
    """Indices run on through a sensor's scans of one stamp, so that each still names one detection."""
    count = len(given.positions) if given.indices is None else int(np.max(given.indices, initial=-1)) + 1
    if not namesakes:
        return _Entry(screened, 0, count)
    start = namesakes[-1].index_stop
    return _Entry(replace(screened, indices=np.asarray(screened.indices) + start), len(namesakes), start + count)


def _objection(scan: Scan, namesakes: list[_Entry], final_until: int | None) -> str:
    """`namesakes` are the sensor's earlier scans of the same stamp."""
    if final_until is not None and scan.stamp <= final_until:
        return "late"
    if any(np.array_equal(entry.scan.positions, scan.positions) for entry in namesakes):
        return "repeated"
    if len(namesakes) >= MAX_SCANS_AT_A_STAMP:
        return "same_stamp"
    if len(scan.positions) > MAX_DETECTIONS:
        return "too_large"
    pose = np.concatenate([scan.pose.rotation.ravel(), scan.pose.translation, scan.pose.velocity])
    return "" if (np.abs(pose) < 1e12).all() else "bad_pose"
