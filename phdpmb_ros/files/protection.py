"""Keeps a mistyped output from costing anyone a file that cannot be made again."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from phdpmb_ros.datatypes.message_types import MARKER_ARRAY, TRAJECTORY_SET
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.kinds import storage_kind
from phdpmb_ros.files.motchallenge import holds_results
from phdpmb_ros.files.output import is_stream
from phdpmb_ros.files.tables.tracks_writer import FIRST_TITLES
from phdpmb_ros.parameters import read_parameter_file
from phdpmb_ros.parameters.names import find_setting


def protect_other_files(outputs: Iterable[Path], is_result: Callable[[Path], bool]) -> None:
    """Raise if an output is a file that holds anything but an earlier result of its kind."""
    for path in outputs:
        if path.is_file() and not is_stream(path) and path.stat().st_size:
            with suppress(InputError):
                if is_result(path):
                    continue
            raise InputError(f"{path} exists and is not an earlier result: choose another output, or remove it")


def holds_tracks(path: Path) -> bool:
    if not storage_kind(path):
        with path.open("rb") as file:
            return file.read(200).startswith(",".join(FIRST_TITLES).encode()) or holds_results(path)
    from phdpmb_ros.files.bags.reader import Bag
    from phdpmb_ros.files.bags.writer import written_topics

    with Bag(path) as bag:
        return {TRAJECTORY_SET, MARKER_ARRAY} <= set(bag.topics.values()) and set(
            bag.topics.items()
        ) <= written_topics()


def holds_parameters(path: Path) -> bool:
    return not storage_kind(path) and any(map(find_setting, read_parameter_file(path)))
