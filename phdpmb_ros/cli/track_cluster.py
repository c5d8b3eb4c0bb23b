"""Runs the jobs of `phdpmb track` on a Dask cluster that shares the files."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator
from typing import Any

from phdpmb_ros.cli.track_job import attempt
from phdpmb_ros.cli.track_request import Job
from phdpmb_ros.cli.version import own_version
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.output import is_stream, remove_scratch

_SECONDS_TO_ANSWER, _SECONDS_FOR_A_WORKER = 5, 60


def on_cluster(jobs: list[Job], address: str, show: Callable[[float], None]) -> Iterator[tuple[bool, str]]:
    """Dask gives the job of a worker that dies to another, and gives up on one that kills several."""
    if any(is_stream(job.output) for job in jobs):
        raise InputError("a cluster's workers write files, and cannot write to this terminal or a pipe")
    with _connect(address) as client:
        _check_workers(client, address)
        futures = [client.submit(_work, _absolute(job), own_version(), pure=False) for job in jobs]
        for done, (job, future) in enumerate(zip(jobs, futures), 1):
            try:
                outcome = future.result()
            # Whatever a worker raises, and Dask's own word that workers died or the scheduler went.
            except Exception as error:
                outcome = False, f"phdpmb track: {job.source} failed on the cluster: {type(error).__name__}: {error}"
            remove_scratch(job.output)
            show(done)
            yield outcome


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install this package with its extra, as pip install '.[cluster]'"
        ) from None
    try:
        return Client(address, timeout=_SECONDS_TO_ANSWER, set_as_default=False)
    except (asyncio.TimeoutError, OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _check_workers(client: Any, address: str) -> None:
    def installed() -> str:
        """Sent by value, and so also runs where the package is missing or too old."""
        try:
            from phdpmb_ros.cli.version import own_version as version
        except ImportError:
            return "no phdpmb_ros, or an older one"
        return version()

    try:
        client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
    except (asyncio.TimeoutError, OSError):  # Before Python 3.11, asyncio's is not the built-in one, an OSError.
        raise InputError(f"the cluster at {address} has had no worker for {_SECONDS_FOR_A_WORKER} s") from None
    for worker, version in client.run(installed, on_error="ignore").items():
        if version != own_version():
            raise InputError(f"the worker {worker} has {version}, and this is {own_version()}: install the same there")


def _absolute(job: Job) -> Job:
    return job._replace(
        source=job.source.absolute(),
        ego=job.ego and job.ego.absolute(),
        output=job.output.absolute(),
        further=tuple(path.absolute() for path in job.further),
    )


def _work(job: Job, version: str) -> tuple[bool, str]:
    if version != own_version():
        return (
            False,
            f"phdpmb track: {job.source}: a worker that joined later has version {own_version()}, not {version}",
        )
    return attempt(job, lambda _: None)
