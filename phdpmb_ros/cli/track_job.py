"""Tracks one recording, as the node would have."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from phdpmb_ros.cli.track_learning import Learning
from phdpmb_ros.cli.track_request import Job
from phdpmb_ros.cli.track_summary import Tally, advice, summary
from phdpmb_ros.datatypes.estimates import final_to_read
from phdpmb_ros.datatypes.returns import LIKELY_MOVER, Revision, SegmentedScan
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import Moment
from phdpmb_ros.errors import InputError, describe_failure
from phdpmb_ros.files.recording import explain_no_scans
from phdpmb_ros.files.replay import table_frame
from phdpmb_ros.files.results import TABLES, Results, open_results
from phdpmb_ros.inputs import Event, Reset
from phdpmb_ros.inputs.watchdog import Watchdog
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.methods import heard_as

if TYPE_CHECKING:
    from phdpmb_ros.filtering.posterior import PmbPosterior

_SCANS_AHEAD, _DETECTIONS_AHEAD = 50, 2000
"""The filter runs up to so far ahead of the smoother. Each one's code then stays in the processor's caches, which saves
7 to 10% of the time at 20 objects. Large scans gain nothing, and would only take memory."""


def attempt(job: Job, show: Callable[[float], None]) -> tuple[bool, str]:
    """Whether it succeeded, and its summary or its error."""
    try:
        return True, track_recording(job, show)
    except BrokenPipeError:
        raise
    except (InputError, OSError) as error:
        return False, f"phdpmb track: {describe_failure(error)}"


def track_recording(job: Job, show_progress: Callable[[float], None]) -> str:
    """Returns the summary."""
    started = time.perf_counter()
    with (
        job.open() as recording,
        open_results(job.output, job.file_format, job.parameters, job.current, job.frame_rate) as results,
    ):
        reading = time.perf_counter() - started
        # Numba is imported this late so that bad input is refused without that wait.
        from phdpmb_ros.compiling.warm_up import load_kernels

        job = job._replace(parameters=heard_as(job.parameters, recording.models))
        learning = Learning(job, show_progress)
        parameters = learning.beforehand()
        load_kernels(parameters, present=job.with_present)
        started = time.perf_counter() - reading
        feed = _Feed(job._replace(parameters=parameters), results)
        unnamed_frame = table_frame(job.parameters, bool(job.ego))
        for event in recording:
            feed.add(event, Moment(recording.time, recording.frame or unnamed_frame, recording.in_pixels))
            if changed := learning.along(event):
                feed.configure(changed)
            show_progress(learning.progress(recording.progress))
        if not feed.tally.scans:
            raise InputError(explain_no_scans(job.source, recording))
        feed.close(Moment(recording.time, recording.frame or unnamed_frame, recording.in_pixels))
    seconds = time.perf_counter() - started
    lines = list(summary(feed.tally, recording, feed.filter.drops, seconds))
    lines += [*learning.lines(), *advice(feed.tally, feed.warnings(learning.has_learnt), job)]
    return "\n  ".join([f"{job.source} -> {job.output}", *lines])


class _Feed:
    """Runs the filter and the smoother by turns. A thread for each would cost a fifth more processor time."""

    def __init__(self, job: Job, results: Results) -> None:
        from phdpmb_ros.filtering.phd_filter import PhdFilter
        from phdpmb_ros.smoothing.fixed_lag.smoother import FixedLagSmoother

        self.tally, self.filter = Tally(), PhdFilter(job.parameters)
        self._smoother = FixedLagSmoother(
            job.parameters, self.filter.drops, whole=job.whole, provisional=job.file_format not in TABLES
        )
        self._job, self._results = job, results
        self._with_present = job.with_present
        self._watchdog = Watchdog()
        self._aids: set[str] = set()
        self._waiting: list[tuple[list[PmbPosterior], Moment]] = []
        """For the smoother: the posteriors of each scan."""

    def add(self, event: Event | PmbPosterior, moment: Moment) -> None:
        self._notice_silence(moment)
        if isinstance(event, Revision):
            self._catch_up()
            for posterior in self.filter.revise(event):
                self._smoother.add(posterior)
            return
        if isinstance(event, Reset):
            self.close(moment, reset=True)
            self.tally.resets += 1
            return
        posteriors = self.filter.add(event) if isinstance(event, Scan) else [event]
        if posteriors:
            self._watchdog.hear(event.sensor, event.stamp, moment.time)
        count = len(event.positions if isinstance(event, Scan) else event.detections)
        self.tally.add_scan(event.stamp, count)
        if isinstance(event, Scan) and posteriors and np.count_nonzero(posteriors[0].detections["partial"]):
            self.tally.background += len(event.positions) - len(posteriors[0].detections)
        elif posteriors and posteriors[0].conditions["is_aid"][0]:
            self.tally.background += len(posteriors[0].detections)
            self._aids.add(posteriors[0].sensor)
        if isinstance(event, SegmentedScan) and event.mover_odds is not None:
            self.tally.background += int((event.mover_odds <= LIKELY_MOVER).sum())
        self._waiting.append((posteriors, moment))
        if len(self._waiting) >= _SCANS_AHEAD or len(self._waiting) * count >= _DETECTIONS_AHEAD:
            self._catch_up()

    def close(self, moment: Moment, reset: bool = False) -> None:
        self._catch_up()
        self._watchdog.disarm()
        self.filter.close(reset)
        self._smoother.close(reset)
        self._run_passes(moment)

    def configure(self, parameters: Parameters) -> None:
        self._catch_up()
        self._job = self._job._replace(parameters=parameters)
        self.filter.parameters = self._smoother.parameters = parameters

    def warnings(self, has_learnt: bool) -> list[str]:
        """No advice can improve on values that were learnt from these very scans."""
        return [*self.filter.warnings(), *self._smoother.warnings(only_unexplained=has_learnt)]

    def _notice_silence(self, moment: Moment) -> None:
        expiry = self._watchdog.expiry(moment.time, self._job.parameters.timeout)
        # Before any sensor's second scan, a silence cannot be told from a slow rate.
        if expiry is not None and self._watchdog.knows_a_rate and not self._job.whole:
            moment = moment._replace(time=expiry)
            self.close(moment)
            self.tally.timeouts += 1
            if nothing := self._smoother.objects():
                self._results.expire(nothing, moment)

    def _catch_up(self) -> None:
        for posteriors, moment in self._waiting:
            for posterior in posteriors:
                self._smoother.add(posterior)
            self._run_passes(moment)
            if self._with_present and (objects := self._smoother.objects()):
                self._results.add_objects(objects, moment)
                if self._job.current:
                    self.tally.add_states(objects.states)
        self._waiting.clear()

    def _run_passes(self, moment: Moment) -> None:
        for job in self._smoother.take_jobs():
            result, frame = self._smoother.run(job), job.posteriors[-1].frame or moment.frame
            self._results.add_pass(result, job.posteriors, moment._replace(frame=frame))
            final = final_to_read(result)
            for name, column in zip(result.sensors, final.detections.T):
                self.tally.used += 0 if name in self._aids else int(np.count_nonzero(column >= 0))
            if not self._job.current:
                self.tally.add_states(final)
