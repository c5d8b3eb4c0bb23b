"""Tracks one recording, as the node would have."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from phdpmb_ros.cli.track_summary import Tally, summary
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.recording import explain_no_scans, open_recording
from phdpmb_ros.files.replay import table_frame
from phdpmb_ros.files.results import Moment, Results, open_results
from phdpmb_ros.inputs import Event, Reset
from phdpmb_ros.inputs.watchdog import Watchdog
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.scan import Scan

if TYPE_CHECKING:
    from phdpmb_ros.estimates import TrajectorySet
    from phdpmb_ros.filtering.snapshot import Snapshot
    from phdpmb_ros.smoothing.fixed_lag import Pass
    from phdpmb_ros.staged_tracker import StagedTracker


class Job(NamedTuple):
    source: Path
    ego: Path | None
    output: Path
    file_format: str
    parameters: Parameters
    topic: str | None
    whole: bool
    current: bool


def track_recording(job: Job, show_progress: Callable[[float], None]) -> str:
    """Returns the summary."""
    started = time.perf_counter()
    with (
        open_recording(job.source, job.parameters, job.ego, job.topic) as recording,
        open_results(job.output, job.file_format, job.parameters, job.current) as results,
        ThreadPoolExecutor(1, "smoother") as worker,
    ):
        reading = time.perf_counter() - started
        # Numba is imported this late so that bad input is refused without that wait.
        from phdpmb_ros.rehearsal import load_kernels
        from phdpmb_ros.staged_tracker import StagedTracker

        load_kernels(job.parameters)
        started = time.perf_counter() - reading
        tracker = StagedTracker(job.parameters, whole=job.whole, provisional=job.file_format != "csv")
        feed, unnamed_frame = _Feed(job, tracker, results, worker), table_frame(job.parameters, bool(job.ego))
        for event in recording:
            feed.add(event, Moment(recording.time, recording.frame or unnamed_frame))
            show_progress(recording.progress)
        if not feed.tally.scans:
            raise InputError(explain_no_scans(job.source, recording))
        feed.close(Moment(recording.time, recording.frame or unnamed_frame))
    lines = summary(feed.tally, recording, tracker.drops, tracker.model_warnings(), time.perf_counter() - started)
    return "\n  ".join([f"{job.source} -> {job.output}", *lines])


class _Feed:
    """Runs each pass on a worker, so that the next scans can be read and filtered, and the last result written."""

    def __init__(self, job: Job, tracker: StagedTracker, results: Results, worker: Executor) -> None:
        self.tally = Tally()
        self._job, self._tracker, self._results, self._worker = job, tracker, results, worker
        self._with_present = job.current or (job.file_format != "csv" and not job.whole)
        self._watchdog = Watchdog()
        self._started: deque[tuple[Future[TrajectorySet], Pass, Moment]] = deque()

    def add(self, event: Event | Snapshot, moment: Moment) -> None:
        self._notice_silence(moment)
        if isinstance(event, Reset):
            self.close(moment, reset=True)
            self.tally.resets += 1
            return
        if isinstance(event, Scan):
            heard = bool(self._tracker.ingest(event))
        else:
            self._tracker.receive(event)
            heard = True
        if heard:
            self._watchdog.hear(event.sensor, event.stamp, moment.time)
        self.tally.add_scan(event.stamp, len(event.positions))
        # The present depends on which passes have ended, and a file must not depend on timing.
        self._run_passes(moment, wait=self._with_present)
        if self._with_present and (objects := self._tracker.objects()):
            self._results.add_objects(objects, moment)
            if self._job.current:
                self.tally.ids.update(objects.states.ids.tolist())

    def close(self, moment: Moment, reset: bool = False) -> None:
        self._watchdog.disarm()
        self._tracker.close(reset)
        self._run_passes(moment, wait=True)

    def _notice_silence(self, moment: Moment) -> None:
        expiry = self._watchdog.expiry(moment.time, self._job.parameters.timeout)
        # Before any sensor's second scan, a silence cannot be told from a slow rate.
        if expiry is not None and self._watchdog.knows_a_rate and not self._job.whole:
            moment = moment._replace(time=expiry)
            self.close(moment)
            self.tally.timeouts += 1
            if nothing := self._tracker.objects():
                self._results.expire(nothing, moment)

    def _run_passes(self, moment: Moment, wait: bool) -> None:
        """Unless told to wait, leave the newest pass running."""
        for due in self._tracker.take_passes():
            self._started.append((self._worker.submit(self._tracker.run, due), due, moment))
        while len(self._started) > (0 if wait else 1):
            future, due, started = self._started.popleft()
            result = future.result()
            self._results.add_pass(result, due.snapshots, started)
            if not self._job.current:
                self.tally.ids.update(result.states.ids[result.states.stamps <= result.final_until].tolist())
