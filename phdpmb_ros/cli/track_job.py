"""Tracks one recording, and sums up how it went."""

from __future__ import annotations

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from phdpmb_ros import inputs
from phdpmb_ros.drops import describe_drops, scans_dropped
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.recording import Recording, explain_no_scans, open_recording
from phdpmb_ros.files.replay import table_frame
from phdpmb_ros.files.results import Moment, Results, open_results
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.scan import Scan
from phdpmb_ros.stamps import NANOSECONDS

if TYPE_CHECKING:
    from phdpmb_ros.estimates import TrajectorySet
    from phdpmb_ros.smoothing.fixed_lag import Pass
    from phdpmb_ros.tracker import Tracker

_loaded: list[Parameters] = []


class Job(NamedTuple):
    source: Path
    ego: Path | None
    output: Path
    file_format: str
    parameters: Parameters
    topic: str | None
    whole: bool
    current: bool


@dataclass
class _Tally:
    scans: int = 0
    detections: int = 0
    resets: int = 0
    ids: set[int] = field(default_factory=set)
    spans: dict[int, tuple[int, int]] = field(default_factory=dict)
    """Each epoch's first stamp and its latest."""

    def add_scan(self, stamp: int, detections: int) -> None:
        self.scans += 1
        self.detections += detections
        first, last = self.spans.get(self.resets, (stamp, stamp))
        self.spans[self.resets] = min(first, stamp), max(last, stamp)


class _Passes:
    """Runs each pass on a worker, so that the next scans can be read and filtered, and the last result written."""

    def __init__(self, tracker: Tracker, results: Results, worker: Executor, final_ids: set[int]) -> None:
        self._tracker, self._results, self._worker, self._final_ids = tracker, results, worker, final_ids
        self._started: deque[tuple[Future[TrajectorySet], Pass, Moment]] = deque()

    def run_due(self, moment: Moment, wait: bool) -> None:
        """Unless told to wait, leave the newest pass running."""
        for due in self._tracker.take_passes():
            self._started.append((self._worker.submit(self._tracker.run, due), due, moment))
        while len(self._started) > (0 if wait else 1):
            future, due, started = self._started.popleft()
            result = future.result()
            self._results.add_pass(result, due.snapshots, started)
            self._final_ids.update(result.states.ids[result.states.stamps <= result.final_until].tolist())


def load_kernels(parameters: Parameters) -> None:
    """Once in a process. Numba is imported this late so that bad input is refused without that wait."""
    from phdpmb_ros.tracker import Tracker

    if parameters not in _loaded:
        Tracker(parameters).compile(announce=lambda text: print(text, file=sys.stderr, flush=True))
        _loaded.append(parameters)


def track_recording(job: Job, show_progress: Callable[[float], None]) -> str:
    """Returns the summary."""
    started, to_bag = time.perf_counter(), job.file_format != "csv"
    with (
        open_recording(job.source, job.parameters, job.ego, job.topic) as recording,
        open_results(job.output, job.file_format, job.parameters, job.current) as results,
        ThreadPoolExecutor(1, "smoother") as worker,
    ):
        reading = time.perf_counter() - started
        from phdpmb_ros.tracker import Tracker

        tracker, tally = Tracker(job.parameters, whole=job.whole, provisional=to_bag), _Tally()
        passes = _Passes(tracker, results, worker, set() if job.current else tally.ids)
        # The present depends on which passes have ended, and a file must not depend on timing.
        with_present = job.current or (to_bag and not job.whole)
        load_kernels(job.parameters)
        started = time.perf_counter() - reading
        for event in recording:
            if isinstance(event, inputs.Reset):
                tracker.close(reset=True)
                tally.resets += 1
            elif isinstance(event, Scan):
                tracker.ingest(event)
            else:
                tracker.receive(event)
            passes.run_due(_moment(job, recording), wait=to_bag or with_present)
            if not isinstance(event, inputs.Reset):
                tally.add_scan(event.stamp, len(event.positions))
                if with_present and (objects := tracker.objects()):
                    results.add_objects(objects, _moment(job, recording))
                    if job.current:
                        tally.ids.update(objects.states.ids.tolist())
            show_progress(recording.progress)
        if not tally.scans:
            raise InputError(explain_no_scans(job.source, recording))
        tracker.close()
        passes.run_due(_moment(job, recording), wait=True)
    return "\n  ".join(_summary(job, tracker, recording, tally, time.perf_counter() - started))


def _moment(job: Job, recording: Recording) -> Moment:
    return Moment(recording.time, recording.frame or table_frame(job.parameters, with_poses=bool(job.ego)))


def _summary(job: Job, tracker: Tracker, recording: Recording, tally: _Tally, seconds: float) -> Iterator[str]:

    duration = sum(last - first for first, last in tally.spans.values()) / NANOSECONDS
    yield f"{job.source} -> {job.output}"
    yield (
        f"{_counted(tally.scans + scans_dropped(recording.drops), 'scan')} over {duration:,.1f} s, "
        f"{_counted(tally.detections, 'detection')}, {_counted(len(tally.ids), 'trajectory', 'trajectories')}"
    )
    yield f"took {seconds:.2f} s: {1e3 * seconds / tally.scans:.1f} ms a scan, {duration / seconds:,.1f} x real time"
    if tally.resets:
        yield f"time jumped back {_counted(tally.resets, 'time')}; each jump starts a new epoch"
    yield from describe_drops(recording.drops + tracker.drops) or ["nothing dropped"]
    contradictions = tracker.model_warnings()
    yield from (f"warning: {text}" for text in [*recording.warnings, *contradictions])
    if contradictions:
        yield "The data contradict the parameters. `phdpmb fit` learns them from this recording."


def _counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or f'{one}s'}"
