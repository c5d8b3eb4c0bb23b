"""Writes the node's topics as a ROS 2 bag."""

from __future__ import annotations

import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Final

from rosbags.rosbag2 import StoragePlugin, Writer

from phdpmb_ros.datatypes.estimates import ObjectSet, TrajectorySet
from phdpmb_ros.datatypes.message_types import (
    AUTOWARE_TRACKS,
    MARKER_ARRAY,
    MOVING_SET,
    OBJECT_SET,
    POINT_CLOUD,
    TAG_SET,
    TRAJECTORY_SET,
)
from phdpmb_ros.datatypes.stamps import Moment, format_stamp
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.kinds import upsets_sqlite
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.messages import Fields, MarkerPainter, object_set_fields, to_typestore, trajectory_set_fields
from phdpmb_ros.messages.estimates import moving_set_fields, tag_set_fields
from phdpmb_ros.messages.predictions import predictions_fields
from phdpmb_ros.messages.standard import (
    autoware_fields,
    boxes_type,
    smoothed_boxes_fields,
    tracked_boxes_fields,
)
from phdpmb_ros.parameters import Parameters

TOPICS = {
    "trajectories": TRAJECTORY_SET,
    "objects": OBJECT_SET,
    "markers": MARKER_ARRAY,
    "trajectories_moving": MOVING_SET,
    "objects_moving": MOVING_SET,
    "trajectories_tags": TAG_SET,
    "objects_tags": TAG_SET,
    "predictions": POINT_CLOUD,
    "tracked_objects": AUTOWARE_TRACKS,
}
_BOXES = ("tracked_boxes", "smoothed_boxes")
# The last version whose metadata Humble can parse: 9 changed how the quality of service is written.
BAG_VERSION: Final = 8


class BagResults:
    """What the node would have published, each message at the time of the input that caused it."""

    def __init__(self, writer: Writer, parameters: Parameters) -> None:
        self._writer, self._painter, self._types, self._time = writer, MarkerPainter(parameters), standard_types(), 0
        self._horizon, self._for_autoware = parameters.prediction_horizon, bool(find_spec("autoware_perception_msgs"))
        self._connections: dict[tuple[str, str], Any] = {}
        self._in_pixels: bool | None = None

    def add_pass(self, result: TrajectorySet, posteriors: Sequence[Any], moment: Moment) -> None:
        self._write("trajectories_moving", moving_set_fields(result, moment.frame), moment.time)
        if any(result.states.tags):
            self._write("trajectories_tags", tag_set_fields(result, moment.frame), moment.time)
        self._write("trajectories", trajectory_set_fields(result, moment.frame), moment.time)
        self._write("markers", self._painter.draw(result, moment.frame, posteriors), moment.time)
        if self._knows_kind_of_boxes(result, moment):
            stamps = (posterior.stamp for posterior in posteriors)
            for fields in smoothed_boxes_fields(result, stamps, moment.frame, bool(self._in_pixels)):
                self._write("smoothed_boxes", fields, moment.time)

    def add_objects(self, objects: ObjectSet, moment: Moment) -> None:
        self._write("objects_moving", moving_set_fields(objects, moment.frame), moment.time)
        if any(objects.states.tags):
            self._write("objects_tags", tag_set_fields(objects, moment.frame), moment.time)
        self._write("objects", object_set_fields(objects, moment.frame), moment.time)
        self._write("predictions", predictions_fields(objects, moment.frame, self._horizon), moment.time)
        if self._knows_kind_of_boxes(objects, moment):
            fields = tracked_boxes_fields(objects, moment.frame, bool(self._in_pixels))
            self._write("tracked_boxes", fields, moment.time)
        if self._for_autoware:
            self._write("tracked_objects", autoware_fields(objects, moment.frame), moment.time)

    def _knows_kind_of_boxes(self, estimate: TrajectorySet | ObjectSet, moment: Moment) -> bool:
        """A topic has one type, so the boxes begin with the first state."""
        if self._in_pixels is None and len(estimate.states):
            self._in_pixels = moment.in_pixels
        return self._in_pixels is not None

    def expire(self, nothing: ObjectSet, moment: Moment) -> None:
        self.add_objects(nothing, moment)
        self._write("markers", self._painter.clear(moment.frame), moment.time)

    def _write(self, name: str, fields: Fields, time: int) -> None:
        if time < 0:
            raise InputError(f"a bag cannot hold the time {format_stamp(time)} s: write CSV instead")
        self._time = max(self._time, time)
        kind = boxes_type(bool(self._in_pixels)) if name in _BOXES else TOPICS[name]
        if (name, kind) not in self._connections:
            self._connections[name, kind] = self._writer.add_connection(f"/tracker/{name}", kind, typestore=self._types)
        data = self._types.serialize_cdr(to_typestore(self._types, kind, fields), kind)
        self._writer.write(self._connections[name, kind], self._time, data)


def written_topics() -> set[tuple[str, str]]:
    """Each name and type that a bag of results may have."""
    boxes = [(name, boxes_type(in_pixels)) for name in _BOXES for in_pixels in (False, True)]
    return {(f"/tracker/{name}", kind) for name, kind in [*TOPICS.items(), *boxes]}


@contextmanager
def write_bag(path: Path, storage: str, lone_file: bool, parameters: Parameters) -> Iterator[BagResults]:
    """`storage` is `mcap` or `sqlite3`."""
    elsewhere = storage == "sqlite3" and upsets_sqlite(path.parent)
    with TemporaryDirectory(dir=None if elsewhere else path.parent) as scratch:
        folder = Path(scratch, "tracks")
        try:
            with Writer(folder, version=BAG_VERSION, storage_plugin=StoragePlugin[storage.upper()]) as writer:
                yield BagResults(writer, parameters)
        except sqlite3.OperationalError as error:
            raise InputError(f"cannot write {path.name}: {error}") from None
        shutil.move(next(folder.glob("tracks.*")) if lone_file else folder, path)
