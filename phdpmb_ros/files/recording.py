"""One way into any recording."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from phdpmb_ros.datatypes.drops import Drops, describe_drops
from phdpmb_ros.datatypes.message_types import PMB_TYPES
from phdpmb_ros.datatypes.returns import Revision
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.kinds import is_bag
from phdpmb_ros.files.bags.topics import choose_topics
from phdpmb_ros.files.motchallenge import MotRecording, detections_file, sequence_info
from phdpmb_ros.files.tables.ego import read_ego
from phdpmb_ros.files.tables.recording import CsvRecording, JoinedTables
from phdpmb_ros.inputs import Event, Reset
from phdpmb_ros.parameters import Parameters

if TYPE_CHECKING:
    from phdpmb_ros.filtering.posterior import PmbPosterior


class Recording(Protocol):
    """Iterate over it once. The attributes are up to date with the events so far."""

    @property
    def frame(self) -> str:
        """The fixed frame; empty if nothing names it."""

    @property
    def in_pixels(self) -> bool:
        """Whether its detections are boxes in an image."""

    @property
    def time(self) -> int:
        """When the last message was recorded, or the last row's stamp."""

    @property
    def drops(self) -> Drops:
        """What never became a scan."""

    @property
    def warnings(self) -> list[str]: ...

    @property
    def notes(self) -> list[str]:
        """Of choices that were made for the user."""

    @property
    def models(self) -> dict[str, str]:
        """Each sensor's `Scan.model`, where that is known before its first scan."""

    @property
    def progress(self) -> float:
        """From 0 to 1."""

    def __iter__(self) -> Iterator[Event | PmbPosterior]:
        """Posteriors come only from a bag of `~/pmb`."""


@contextmanager
def open_recording(
    path: str | Path,
    parameters: Parameters,
    ego: str | Path | None = None,
    topic: str | None = None,
    further: Sequence[Path] = (),
    frame_rate: float | None = None,
    whole: bool = False,
) -> Iterator[Recording]:
    """`ego` is a file of poses, which takes the place of transforms. `further` are the recording's other parts.

    With `whole`, raw scans come with all the hindsight that later ones give.
    """
    poses = None if ego is None else read_ego(ego)
    if file := detections_file(path):
        if further or ego:
            raise InputError(f"{path} is in MOTChallenge's format, which takes neither --join nor --ego")
        yield MotRecording(file, sequence_info(file, frame_rate))
        return
    if any(is_bag(part) != is_bag(path) for part in further):
        raise InputError("--join needs parts of one kind: all bags, or all CSV")
    if not is_bag(path):
        parts = [CsvRecording(part, parameters, poses) for part in (path, *further)]
        yield JoinedTables(parts) if further else parts[0]
        return
    from phdpmb_ros.files.bags.reader import Bag
    from phdpmb_ros.files.bags.recording import BagRecording

    with Bag(path, *further) as bag:
        try:
            sensors = choose_topics(bag.topics, parameters, topic)
        except InputError as error:
            raise InputError(f"{path}: {error}\n{bag.damage}".strip()) from None
        if bag.topics[first := next(iter(sensors))] in PMB_TYPES:
            from phdpmb_ros.files.bags.pmb_recording import PmbRecording

            yield PmbRecording(bag, first)
        else:
            yield BagRecording(bag, parameters, poses, sensors, whole)


def topics_in_bag(path: str | Path, parameters: Parameters, topic: str | None = None) -> dict[str, str]:
    """Each sensor's `topic` parameter, for a node to read what `open_recording` does."""
    from phdpmb_ros.files.bags.reader import Bag

    with Bag(path) as bag:
        chosen = choose_topics(bag.topics, parameters, topic)
    return {f"{sensor}.topic": name for name, sensors in chosen.items() for sensor in sensors}


class Epochs(NamedTuple):
    scans: list[list[Scan]]
    """Of each stretch between two jumps back in time, in their order of arrival."""
    notes: list[str]
    """Drops and warnings, for the user."""


def read_epochs(
    path: str | Path,
    parameters: Parameters,
    ego: str | Path | None = None,
    topic: str | None = None,
    frame_rate: float | None = None,
) -> Epochs:
    """A whole recording at once."""
    epochs: list[list[Scan]] = [[]]
    with open_recording(path, parameters, ego, topic, frame_rate=frame_rate) as recording:
        for event in recording:
            if isinstance(event, Reset):
                epochs.append([])
            elif isinstance(event, Scan):
                epochs[-1].append(event)
            elif isinstance(event, Revision):
                event.apply(epochs[-1])
            else:
                raise InputError(f"{path} holds a filter's output, and detections are needed")
        if not any(epochs):
            raise InputError(explain_no_scans(path, recording))
        notes = [
            *recording.notes,
            *describe_drops(recording.drops),
            *(f"warning: {text}" for text in recording.warnings),
        ]
    return Epochs([scans for scans in epochs if scans], notes)


def explain_no_scans(path: str | Path, recording: Recording) -> str:
    return " ".join([f"{path} has no scan that can be used.", *(recording.warnings or describe_drops(recording.drops))])
