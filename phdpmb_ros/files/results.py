"""Where a recording's estimates go: a CSV file or a bag, which appears only when it is complete."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Protocol

from phdpmb_ros.datatypes.estimates import ObjectSet, TrajectorySet, dimensions_of, final_to_read
from phdpmb_ros.datatypes.stamps import Moment
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.motchallenge import MotWriter
from phdpmb_ros.files.output import atomic_output
from phdpmb_ros.files.tables.tracks_writer import TracksWriter
from phdpmb_ros.parameters import Parameters

FORMAT_OF_SUFFIX = {".csv": "csv", ".mcap": "mcap", ".db3": "sqlite3"}
TABLES = {"csv": ".csv", "mot": ".txt"}
"""The formats that hold one estimate, with their suffixes. A bag holds both."""


class Results(Protocol):
    def add_pass(self, result: TrajectorySet, posteriors: Sequence[Any], moment: Moment) -> None: ...

    def add_objects(self, objects: ObjectSet, moment: Moment) -> None: ...

    def expire(self, nothing: ObjectSet, moment: Moment) -> None:
        """The scans have paused, and what was there has gone."""


class CsvResults:
    """The final states or, if `current`, what was known at each stamp."""

    def __init__(self, file: BinaryIO, current: bool, frame_rate: float | None = None, with_tags: bool = False) -> None:
        """With a frame rate, in MOTChallenge's format."""
        self._file, self._current, self._frame_rate = file, current, frame_rate
        self._with_tags = with_tags
        self._writer: TracksWriter | MotWriter | None = None
        self._layout: tuple[tuple[str, ...], int] | None = None
        self._latest: ObjectSet | None = None

    def add_pass(self, result: TrajectorySet, posteriors: Sequence[Any], moment: Moment) -> None:
        writer = self._writer_for(result)
        if not self._current:
            writer.write(final_to_read(result), result.epoch)

    def add_objects(self, objects: ObjectSet, moment: Moment) -> None:
        # An id has one row at a stamp, however many sensors share it.
        if self._latest and (self._latest.epoch, self._latest.stamp) != (objects.epoch, objects.stamp):
            self._write_latest()
        self._latest = objects

    def expire(self, nothing: ObjectSet, moment: Moment) -> None:
        """A table has no row for that."""

    def close(self) -> None:
        self._write_latest()
        if self._writer:
            self._writer.flush()

    def _write_latest(self) -> None:
        if self._latest:
            self._writer_for(self._latest).write(self._latest.states, self._latest.epoch)

    def _writer_for(self, estimate: TrajectorySet | ObjectSet) -> TracksWriter | MotWriter:
        """The estimates set the columns, as a bag of `~/pmb` brings its own sensors and dimensions."""
        layout = (estimate.sensors, dimensions_of(estimate.states))
        if self._writer is None:
            rate, self._layout = self._frame_rate, layout
            self._writer = MotWriter(self._file, rate) if rate else TracksWriter(self._file, *layout, self._with_tags)
        if layout != self._layout:
            raise InputError("the filter's sensors or dimensions change within the recording: write a bag, not CSV")
        return self._writer


@contextmanager
def open_results(
    path: Path, file_format: str, parameters: Parameters, current: bool, frame_rate: float | None = None
) -> Iterator[Results]:
    """A bag is a folder, unless its name ends as a lone file's does."""
    if file_format in TABLES:
        with atomic_output(path) as scratch, scratch.open("wb") as file:
            with_tags = any(each.use_tags for each in parameters.sensors.values())
            results = CsvResults(file, current, frame_rate if file_format == "mot" else None, with_tags)
            yield results
            results.close()
        return
    from phdpmb_ros.files.bags.writer import write_bag

    lone_file = FORMAT_OF_SUFFIX.get(path.suffix.lower()) == file_format
    with (
        atomic_output(path, folder=not lone_file) as scratch,
        write_bag(scratch, file_format, lone_file, parameters) as bag,
    ):
        yield bag
