"""The forward pass over a stream of scans, which may come a little out of order."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from phdpmb_ros.datatypes.drops import Drops
from phdpmb_ros.datatypes.frozen import with_fields
from phdpmb_ros.datatypes.returns import Revision, SegmentedScan
from phdpmb_ros.datatypes.scan import MAX_DETECTIONS, MAX_READINGS, MAX_SCANS_AT_A_STAMP, Scan
from phdpmb_ros.datatypes.sightings import CameraScan, SightingScan
from phdpmb_ros.filtering.camera_checks import CameraChecks
from phdpmb_ros.filtering.clutter import ClutterGrid, as_grid
from phdpmb_ros.filtering.ego_motion import EgoMotion
from phdpmb_ros.filtering.hindsight import revised
from phdpmb_ros.filtering.marks import MarkChecks
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.filtering.recursion import FilterState, filter_scan
from phdpmb_ros.filtering.schedule import Schedule
from phdpmb_ros.filtering.screening import screen
from phdpmb_ros.models.birth import birth_gaussians
from phdpmb_ros.models.conditions import GROUNDED_BOX
from phdpmb_ros.models.motion import state_layout
from phdpmb_ros.models.scores import score_warnings
from phdpmb_ros.models.view import ASSUMED_REACH, VIEW
from phdpmb_ros.parameters.methods import check_method, refuse, why_smc
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.segmentation.swarms import Swarms

_ZERO_RATES = 50
"""Even a post's range rate is not exactly zero so often."""


class _Entry(NamedTuple):
    scan: Scan
    """Screened."""
    repeat: int
    index_stop: int
    """Where the indices of the sensor's next scan of the same stamp would start."""


class _Step(NamedTuple):
    entry: _Entry
    before: FilterState
    posterior: PmbPosterior
    log_ratios: np.ndarray


class PhdFilter:
    """Turns each scan into the PMB density of its update. It carries no identities."""

    _schedule: Schedule
    _moved_at: int | None
    """The stamp of the oldest scan whose detections a revision has moved, until the filter has run again."""

    def __init__(self, parameters: Parameters, drops: Drops | None = None) -> None:
        self.parameters = parameters
        """Its live values may be replaced between two scans."""
        self.drops: Drops = Counter() if drops is None else drops
        self._births = birth_gaussians(parameters.birth, state_layout(parameters.motion.model, parameters.dimensions))
        self._sequence = self._epoch = 0
        self._top_scores: dict[str, float] = {}
        self._zero_rates: dict[str, float] = {}
        self._ego_motion, self._cameras = EgoMotion(), CameraChecks()
        self._heard: dict[str, str] = {}
        self._chosen_for: Parameters | None = None
        self.why_smc = why_smc(parameters)
        """Empty while the method is Gaussian."""
        self._restart()

    def close(self, reset: bool = False) -> None:
        """All scans so far are final. With `reset`, a new epoch starts, in which time may begin again."""
        self._schedule.close()
        if reset:
            self._epoch += 1
            self._restart()

    def hear(self, sensor: str, model: str) -> bool:
        """Note what a sensor measures, as `Scan.model` says. Returns whether the method is then `smc`."""
        if self._heard.get(sensor := sensor or next(iter(self.parameters.sensors)), "") != model and model:
            self._heard[sensor], self._chosen_for = model, None
        return bool(self.why_smc if self._chosen_for is self.parameters else why_smc(self.parameters, self._heard))

    def check(self, parameters: Parameters) -> None:
        """Refuses what the method that the sensors need cannot do."""
        check_method(parameters, self._heard)

    def clutter_grids(self) -> dict[str, ClutterGrid]:
        """Of each sensor that has a map of clutter."""
        positions = dict(zip(self.parameters.sensors, self._state.views["translation"]))
        return {name: as_grid(known, positions[name]) for name, known in self._state.clutter_maps.items()}

    def warnings(self) -> list[str]:
        """What the scans have shown to be wrong with the parameters."""
        sensors = self.parameters.sensors
        return [
            *(text for name, top in self._top_scores.items() for text in score_warnings(name, top, sensors[name])),
            *(
                f"Every range rate of '{name}' is zero, so nothing can be seen to come or go. If its driver has none, "
                f"set {name}.use_range_rate to false."
                for name, count in self._zero_rates.items()
                if count >= _ZERO_RATES and sensors[name].use_range_rate and sensors[name].model != "cartesian"
            ),
            *(
                f"'{name}' has no `range_limits`, so its objects are taken to be within {ASSUMED_REACH:g} m."
                for name, sensor in sensors.items()
                if self.why_smc and "bearing" in (sensor.model, self._heard.get(name))
                if not (sensor.range_limits or sensor.region)
            ),
            *self._ego_motion.warnings(),
            *self._marks.warnings(),
            *self._cameras.warnings(self.parameters),
        ]

    def add(self, given: Scan) -> list[PmbPosterior]:
        """The scan's posterior, and new ones for any later scans. Nothing if the scan is dropped."""
        scan = screen(given, self.parameters, self.drops)
        self._choose_method(given)
        final_until = self._schedule.final_until
        if final_until is not None and self._history and self._history[0].entry.scan.stamp <= final_until:
            del self._history[: self._place(final_until)]
        place = self._place(scan.stamp)
        at_stamp = (step.entry for step in self._history[self._place(scan.stamp - 1) : place])
        namesakes = [entry for entry in at_stamp if entry.scan.sensor == scan.sensor]
        if cause := _objection(scan, namesakes, final_until, self._state, bool(self.why_smc)):
            self.drops[scan.sensor, cause] += 1
            return []
        if scan.scores is not None:
            self._top_scores[scan.sensor] = np.fmax.reduce(scan.scores, initial=self._top_scores.get(scan.sensor, 0.0))
        if scan.range_rates is not None:
            zeros = -math.inf if np.any(np.abs(scan.range_rates) > 0) else np.count_nonzero(scan.range_rates == 0)
            self._zero_rates[scan.sensor] = self._zero_rates.get(scan.sensor, 0) + zeros
        scan = self._marks.checked(scan, self.parameters.sensors[scan.sensor], self.drops)
        self._ego_motion.note(scan, self.parameters.sensors[scan.sensor])
        posteriors = self._filter_from(place, _entry(given, self._swarms.grouped(scan, self.parameters), namesakes))
        if isinstance(scan, SightingScan) and not self.why_smc:
            self._cameras.note(scan, posteriors[0].conditions["measures"][0] == GROUNDED_BOX, self.parameters)
        for posterior in posteriors:
            self._schedule.advance(posterior.stamp, self.parameters.smoother)
        return posteriors

    def revise(self, revision: Revision) -> list[PmbPosterior]:
        """Posteriors that take the place of earlier ones, unless those are final.

        Where a detection has moved, the filter runs again from there, once no more revisions follow.
        """
        if self.why_smc:
            return []
        posteriors, first_open = [], self._place(self._schedule.final_until or 0)
        for place in range(max(self._place(revision.stamp - 1), first_open), self._place(revision.stamp)):
            entry, before, posterior, log_ratios = self._history[place]
            if scan := revision.applied_to(entry.scan):
                if revision.boxes:
                    self._moved_at = min(revision.stamp, self._moved_at or revision.stamp)
                else:
                    own = revision.mover_odds[np.searchsorted(revision.indices, posterior.detections["index"])]
                    posterior, self._sequence = revised(posterior, log_ratios, own, self._sequence), self._sequence + 1
                    posteriors.append(posterior)
                self._history[place] = _Step(entry._replace(scan=scan), before, posterior, log_ratios)
                break
        if self._moved_at is not None and not revision.more_follow:
            place, self._moved_at = max(self._place(self._moved_at - 1), first_open), None
            posteriors += self._filter_from(place)
        return posteriors

    def _choose_method(self, scan: Scan) -> None:
        """If it changes once scans have been filtered, a new epoch starts."""
        self.hear(scan.sensor, scan.model)
        if self._chosen_for is not self.parameters:
            self.check(self.parameters)
            reason = why_smc(self.parameters, self._heard)
            if bool(reason) != bool(self.why_smc) and self._state.stamp is not None:
                self.close(reset=True)
            self.why_smc, self._chosen_for = reason, self.parameters
        if self.why_smc and isinstance(scan, CameraScan):
            refuse("a camera", self.why_smc)

    def _restart(self) -> None:
        self._state = FilterState(self._births[:0], np.zeros(len(self.parameters.sensors), VIEW))
        self._history: list[_Step] = []
        self._moved_at = None
        self._swarms, self._marks = Swarms(), MarkChecks()
        # The smoother's schedule, followed here too, says when a scan comes too late. The smoother may be elsewhere.
        self._schedule = Schedule()

    def _filter_from(self, place: int, *new: _Entry) -> list[PmbPosterior]:
        """Nothing is kept until every scan has gone through, so an error leaves the filter as it was."""
        later = self._history[place:]
        state = later[0].before if later else self._state
        steps: list[_Step] = []
        for entry in [*new, *(step.entry for step in later)]:
            header = {
                "stamp": entry.scan.stamp,
                "sensor": entry.scan.sensor,
                "repeat": entry.repeat,
                "epoch": self._epoch,
                "sequence": self._sequence + len(steps),
                "sensors": tuple(self.parameters.sensors),
            }
            following, posterior, log_ratios, drops = self._filtered(state, entry.scan, header)
            if isinstance(entry.scan, SegmentedScan):
                posterior = with_fields(posterior, foreground=entry.scan.foreground)
            steps.append(_Step(entry, state, posterior, log_ratios))
            state = following
            if drops and new and entry is new[0]:
                self.drops.update({(entry.scan.sensor, cause): count for cause, count in drops.items()})
        self._state, self._history[place:] = state, steps
        self._sequence += len(steps)
        return [step.posterior for step in steps]

    def _filtered(
        self, state: FilterState, scan: Scan, header: dict[str, Any]
    ) -> tuple[FilterState, PmbPosterior, np.ndarray, dict[str, int]]:
        if self.why_smc:
            from phdpmb_ros.filtering.smc.recursion import filter_particles

            return *filter_particles(state, scan, self.parameters, **header), np.zeros(0), {}
        state, measured, components, class_names, drops, log_ratios, marks = filter_scan(
            state, scan, self._births, self.parameters
        )
        posterior = PmbPosterior(
            **header,
            conditions=measured.conditions,
            views=measured.views,
            births=measured.births,
            detections=measured.detections,
            likelihoods=measured.likelihoods,
            components=components,
            class_names=class_names,
            known_index=measured.spatial_index,
            marks=marks,
        )
        return state, posterior, log_ratios, drops

    def _place(self, stamp: int) -> int:
        if not self._history or self._history[-1].entry.scan.stamp <= stamp:
            return len(self._history)
        return bisect_right(self._history, stamp, key=lambda step: step.entry.scan.stamp)


def _entry(given: Scan, screened: Scan, namesakes: list[_Entry]) -> _Entry:
    """Indices run on through a sensor's scans of one stamp, so that each still names one detection."""
    count = len(given.positions) if given.indices is None else int(np.asarray(given.indices).max(initial=-1)) + 1
    if not namesakes:
        return _Entry(screened, 0, count)
    start = namesakes[-1].index_stop
    return _Entry(replace(screened, indices=np.asarray(screened.indices) + start), len(namesakes), start + count)


def _objection(scan: Scan, namesakes: list[_Entry], final_until: int | None, state: FilterState, is_smc: bool) -> str:
    """`namesakes` are the sensor's earlier scans of the same stamp."""
    if final_until is not None and scan.stamp <= final_until:
        # A clock that has stopped soon makes its scans late too, but a longer lag would not help.
        last = state.memories.get(scan.sensor)
        return "same_stamp" if last is not None and last.stamp == scan.stamp else "late"
    if any(np.array_equal(entry.scan.positions, scan.positions) for entry in namesakes):
        return "repeated"
    if len(namesakes) >= MAX_SCANS_AT_A_STAMP:
        return "same_stamp"
    if len(scan.positions) > (MAX_READINGS if is_smc else MAX_DETECTIONS):
        return "too_large"
    for part in (*scan.pose.rotation.tolist(), scan.pose.translation.tolist(), scan.pose.velocity.tolist()):
        if not math.hypot(*part) < 1e12:
            return "bad_pose"
    return ""
