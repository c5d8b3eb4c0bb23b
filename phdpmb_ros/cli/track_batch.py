"""Runs the jobs of `phdpmb track`, in turn, in several processes or on a cluster, and reports on them."""

from __future__ import annotations

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from threading import Event

from phdpmb_ros.cli.track_job import attempt
from phdpmb_ros.cli.track_request import Job
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.output import is_stream, remove_scratch

_interrupted = Event()


def run_jobs(jobs: list[Job], processes: int, scheduler: str | None = None) -> int:
    """One bad recording does not stop the others, but makes the exit status 2."""
    failed = False
    with _progress_bar(len(jobs)) as (show, clear):
        if scheduler:
            from phdpmb_ros.cli.track_cluster import on_cluster

            outcomes = on_cluster(jobs, scheduler, show)
        else:
            outcomes = _in_parallel(jobs, processes, show) if min(processes, len(jobs)) > 1 else _in_turn(jobs, show)
        for job, (succeeded, text) in zip(jobs, outcomes, strict=True):
            clear()
            # The results themselves may be going to standard output.
            print(text, file=sys.stdout if succeeded and not is_stream(job.output) else sys.stderr, flush=True)
            failed = failed or not succeeded
    return 2 if failed else 0


def _in_turn(jobs: list[Job], show: Callable[[float], None]) -> Iterator[tuple[bool, str]]:
    def show_within(done: int, progress: float) -> None:
        show(done + progress)

    for done, job in enumerate(jobs):
        yield attempt(job, partial(show_within, done))


def _in_parallel(jobs: list[Job], processes: int, show: Callable[[float], None]) -> Iterator[tuple[bool, str]]:
    from concurrent.futures import ProcessPoolExecutor
    from concurrent.futures.process import BrokenProcessPool
    from multiprocessing import get_context

    from phdpmb_ros.compiling.warm_up import load_kernels

    # Once here, so that the processes do not all compile the same kernels.
    load_kernels(jobs[0].parameters)
    pool = ProcessPoolExecutor(min(processes, len(jobs)), get_context("spawn"), _note_interrupts)
    try:
        for done, outcome in enumerate(pool.map(_attempt_interruptibly, jobs), 1):
            show(done)
            yield outcome
    except BrokenProcessPool:
        for job in jobs:
            remove_scratch(job.output)
        raise InputError("a process was killed, most likely for lack of memory: lower --jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _note_interrupts() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: _interrupted.set())


def _attempt_interruptibly(job: Job) -> tuple[bool, str]:
    """Ctrl-C reaches every process. Each stops at its next scan, cleans up, and passes over the jobs in its queue."""

    def stop_if_interrupted(_: float) -> None:
        if _interrupted.is_set():
            raise KeyboardInterrupt

    stop_if_interrupted(0)
    return attempt(job, stop_if_interrupted)


@contextmanager
def _progress_bar(total: int) -> Iterator[tuple[Callable[[float], None], Callable[[], None]]]:
    """A function that shows how many recordings are done, and one that clears the line."""
    if not sys.stderr.isatty():
        yield lambda _: None, lambda: None
        return
    from tqdm import tqdm

    with tqdm(total=total, bar_format="{percentage:3.0f}%|{bar}| {elapsed}<{remaining}", leave=False, delay=0.5) as bar:

        def show(done: float) -> None:
            bar.update(done - bar.n)

        yield show, bar.clear
