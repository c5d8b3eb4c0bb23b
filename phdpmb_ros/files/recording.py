"""One way into any recording."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bag_kinds import is_bag
from phdpmb_ros.files.bag_topics import PMB, choose_topics
from phdpmb_ros.files.csv_recording import CsvRecording
from phdpmb_ros.files.ego import read_ego
from phdpmb_ros.inputs import ADVICE, Event, Reset
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.scan import Scan

if TYPE_CHECKING:
    from phdpmb_ros.filtering.snapshot import Snapshot


class Recording(Protocol):
    """Iterate over it once. The attributes are up to date with the events so far."""

    @property
    def frame(self) -> str:
        """The fixed frame; empty if nothing names it."""

    @property
    def time(self) -> int:
        """When the last message was recorded, or the last row's stamp."""

    @property
    def drops(self) -> Counter[tuple[str, str]]:
        """By sensor and cause, for `inputs.ADVICE`."""

    @property
    def warnings(self) -> list[str]: ...

    @property
    def progress(self) -> float:
        """From 0 to 1."""

    def __iter__(self) -> Iterator[Event | Snapshot]:
        """Snapshots come only from a bag of `~/pmb`."""


@contextmanager
def open_recording(
    path: str | Path, parameters: Parameters, ego: str | Path | None = None, topic: str | None = None
) -> Iterator[Recording]:
    """A CSV file or a bag. `ego` is a file of poses, which takes the place of transforms."""
    poses = None if ego is None else read_ego(ego)
    if not is_bag(path):
        yield CsvRecording(path, parameters, poses)
        return
    from phdpmb_ros.files.bag_reader import Bag
    from phdpmb_ros.files.bag_recording import BagRecording

    with Bag(path) as bag:
        try:
            sensors = choose_topics(bag.topics, parameters, topic)
        except InputError as error:
            raise InputError(f"{path}: {error}\n{bag.damage}".strip()) from None
        if bag.topics[first := next(iter(sensors))] == PMB:
            from phdpmb_ros.files.pmb_recording import PmbRecording

            yield PmbRecording(bag, first)
        else:
            yield BagRecording(bag, parameters, poses, sensors)


def read_scans(
    path: str | Path, parameters: Parameters, ego: str | Path | None = None, topic: str | None = None
) -> list[Scan]:
    """A recording's scans in their order of arrival, up to the first time that it starts again."""
    scans = []
    with open_recording(path, parameters, ego, topic) as recording:
        for event in recording:
            if isinstance(event, Reset):
                break
            if not isinstance(event, Scan):
                raise InputError(f"{path} holds a filter's output, and detections are needed")
            scans.append(event)
        if not scans:
            raise InputError(explain_no_scans(path, recording))
    return scans


def explain_no_scans(path: str | Path, recording: Recording) -> str:
    reasons = recording.warnings or sorted({ADVICE[cause] for _, cause in recording.drops})
    return " ".join([f"{path} has no scan that can be used.", *reasons])
