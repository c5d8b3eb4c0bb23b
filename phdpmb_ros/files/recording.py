"""One way into any recording of detections."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import Protocol

from phdpmb_ros.errors import InputError
from phdpmb_ros.files.csv_recording import CsvRecording
from phdpmb_ros.files.ego import read_ego
from phdpmb_ros.inputs.events import Event
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.scan import Scan

BAG_SUFFIXES = (".mcap", ".db3", ".bag", ".zstd")
SIGNATURES = {b"\x89MCAP": "mcap", b"SQLite format 3": "sqlite", b"#ROSBAG V": "ros1", b"\x28\xb5\x2f\xfd": "zstd"}


class Recording(Protocol):
    """Iterate over it once. The attributes are up to date with the events so far."""

    @property
    def frame(self) -> str:
        """The fixed frame; empty if nothing names it."""

    @property
    def drops(self) -> Counter[tuple[str, str]]:
        """By sensor and cause, for `inputs.ADVICE`."""

    @property
    def warnings(self) -> list[str]: ...

    @property
    def progress(self) -> float:
        """From 0 to 1."""

    def __iter__(self) -> Iterator[Event]: ...


def storage_kind(path: Path) -> str | None:
    """What a file's first bytes say that it is."""
    with path.open("rb") as file:
        start = file.read(16)
    return next((kind for signature, kind in SIGNATURES.items() if start.startswith(signature)), None)


def is_bag(path: str | Path) -> bool:
    path = Path(path)
    if path.is_dir() or path.name == "metadata.yaml" or path.suffix.lower() in BAG_SUFFIXES:
        return True
    return path.is_file() and storage_kind(path) is not None


@contextmanager
def open_recording(
    path: str | Path, parameters: Parameters, ego: str | Path | None = None, topic: str | None = None
) -> Iterator[Recording]:
    """The scans and resets of a CSV file or a bag. `ego` is a file of poses, which takes the place of transforms."""
    poses = None if ego is None else read_ego(ego)
    if is_bag(path):
        from phdpmb_ros.files.bag_reader import Bag
        from phdpmb_ros.files.bag_recording import BagRecording

        with Bag(path) as bag:
            yield BagRecording(bag, parameters, poses, topic)
    else:
        yield CsvRecording(path, parameters, poses)


def read_scans(
    path: str | Path, parameters: Parameters, ego: str | Path | None = None, topic: str | None = None
) -> list[Scan]:
    """A recording's scans in their order of arrival, up to the first time that it starts again."""
    with open_recording(path, parameters, ego, topic) as recording:
        scans = [event for event in takewhile(lambda e: isinstance(e, Scan), recording) if isinstance(event, Scan)]
        if not scans:
            raise InputError(explain_no_scans(path, recording))
    return scans


def explain_no_scans(path: str | Path, recording: Recording) -> str:
    return " ".join([f"{path} has no scan that can be used.", *recording.warnings])
