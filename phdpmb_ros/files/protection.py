"""Keeps a mistyped output from costing anyone a recording or labels, which cannot be made again."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from phdpmb_ros.decoding import read_text
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.kinds import storage_kind
from phdpmb_ros.files.output import is_stream
from phdpmb_ros.files.tables.header import find_header
from phdpmb_ros.files.tables.tracks_writer import FIRST_TITLES
from phdpmb_ros.message_types import MARKER_ARRAY, OBJECT_SET, TRAJECTORY_SET


def protect_recordings(outputs: Iterable[Path]) -> None:
    """Raise if an output is a bag or a table of positions, other than a result of `phdpmb track`."""
    for path in outputs:
        if path.is_file() and not is_stream(path) and (_is_foreign_bag if storage_kind(path) else _is_data)(path):
            raise InputError(f"{path} holds data, and is not an earlier result: choose another output, or remove it")


def _is_foreign_bag(path: Path) -> bool:
    try:
        from phdpmb_ros.files.bags.reader import Bag

        with Bag(path) as bag:
            return set(bag.topics.values()) != {TRAJECTORY_SET, OBJECT_SET, MARKER_ARRAY}
    except InputError:
        return True


def _is_data(path: Path) -> bool:
    with path.open("rb") as file:
        if file.readline(1000).startswith(",".join(FIRST_TITLES).encode()):
            return False
    try:
        find_header(read_text(path).content, ("t", "x", "y"), ())
    except InputError:
        return False
    return True
