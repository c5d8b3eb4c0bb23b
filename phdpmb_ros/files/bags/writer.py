"""Writes the node's topics as a ROS 2 bag."""

from __future__ import annotations

import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Final

from rosbags.rosbag2 import StoragePlugin, Writer

from phdpmb_ros.datatypes.estimates import ObjectSet, TrajectorySet
from phdpmb_ros.datatypes.message_types import MARKER_ARRAY, MOVING_SET, OBJECT_SET, TRAJECTORY_SET
from phdpmb_ros.datatypes.stamps import Moment, format_stamp
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.kinds import upsets_sqlite
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.messages import Fields, MarkerPainter, object_set_fields, to_typestore, trajectory_set_fields
from phdpmb_ros.messages.estimates import moving_set_fields
from phdpmb_ros.parameters import Parameters

TOPICS = {
    "trajectories": TRAJECTORY_SET,
    "objects": OBJECT_SET,
    "markers": MARKER_ARRAY,
    "trajectories_moving": MOVING_SET,
    "objects_moving": MOVING_SET,
}
# The last version whose metadata Humble can parse: 9 changed how the quality of service is written.
_VERSION: Final = 8


class BagResults:
    """What the node would have published, each message at the time of the input that caused it."""

    def __init__(self, writer: Writer, parameters: Parameters) -> None:
        self._writer, self._painter, self._types, self._time = writer, MarkerPainter(parameters), standard_types(), 0
        self._connections = {
            name: writer.add_connection(f"/tracker/{name}", kind, typestore=self._types)
            for name, kind in TOPICS.items()
        }

    def add_pass(self, result: TrajectorySet, posteriors: Sequence[Any], moment: Moment) -> None:
        self._write("trajectories_moving", moving_set_fields(result, moment.frame), moment.time)
        self._write("trajectories", trajectory_set_fields(result, moment.frame), moment.time)
        self._write("markers", self._painter.draw(result, moment.frame, posteriors), moment.time)

    def add_objects(self, objects: ObjectSet, moment: Moment) -> None:
        self._write("objects_moving", moving_set_fields(objects, moment.frame), moment.time)
        self._write("objects", object_set_fields(objects, moment.frame), moment.time)

    def expire(self, nothing: ObjectSet, moment: Moment) -> None:
        self.add_objects(nothing, moment)
        self._write("markers", self._painter.clear(moment.frame), moment.time)

    def _write(self, name: str, fields: Fields, time: int) -> None:
        if time < 0:
            raise InputError(f"a bag cannot hold the time {format_stamp(time)} s: write CSV instead")
        self._time = max(self._time, time)
        data = self._types.serialize_cdr(to_typestore(self._types, TOPICS[name], fields), TOPICS[name])
        self._writer.write(self._connections[name], self._time, data)


@contextmanager
def write_bag(path: Path, storage: str, lone_file: bool, parameters: Parameters) -> Iterator[BagResults]:
    """`storage` is `mcap` or `sqlite3`."""
    elsewhere = storage == "sqlite3" and upsets_sqlite(path.parent)
    with TemporaryDirectory(dir=None if elsewhere else path.parent) as scratch:
        folder = Path(scratch, "tracks")
        try:
            with Writer(folder, version=_VERSION, storage_plugin=StoragePlugin[storage.upper()]) as writer:
                yield BagResults(writer, parameters)
        except sqlite3.OperationalError as error:
            raise InputError(f"cannot write {path.name}: {error}") from None
        shutil.move(next(folder.glob("tracks.*")) if lone_file else folder, path)
