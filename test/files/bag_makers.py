"""Writes bags of every kind, from (topic, type, time, fields)."""

import shutil
import sqlite3
from contextlib import closing

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from phdpmb_ros.datatypes.message_types import TRANSFORMS
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.messages import to_typestore

KINDS = [
    "mcap",
    "mcap lone",
    "mcap split",
    "mcap storage",
    "mcap file",
    "mcap message",
    "sqlite3",
    "sqlite3 lone",
    "sqlite3 split",
    "sqlite3 file",
    "sqlite3 old",
    "ros1",
    "ros1 lz4",
    "ros1 bz2",
]
NOETIC = {
    "tf/msg/tfMessage": "geometry_msgs/TransformStamped[] transforms",
    "vision_msgs/msg/ObjectHypothesisWithPose": "int64 id\nfloat64 score\ngeometry_msgs/PoseWithCovariance pose",
    "vision_msgs/msg/BoundingBox2D": "geometry_msgs/Pose2D center\nfloat64 size_x\nfloat64 size_y",
    "vision_msgs/msg/Detection2D": "Header header\nObjectHypothesisWithPose[] results\nBoundingBox2D bbox\n"
    "sensor_msgs/Image source_img",
    "vision_msgs/msg/Detection2DArray": "Header header\nDetection2D[] detections",
}


def write_bag(folder, kind, messages, store=None):
    """Returns the path that a user would give."""
    storage, _, variety = kind.partition(" ")
    if storage == "ros1":
        return _write_ros1(folder / "run.bag", variety, messages)
    path = folder / "run"
    if variety == "split":
        # With no metadata, and with numbers that sort wrongly as text.
        path.mkdir()
        for number, part in ((9, messages[: len(messages) // 2]), (10, messages[len(messages) // 2 :])):
            file = write_bag(folder / str(number), f"{storage} lone", part)
            shutil.move(file, path / f"run_{number}{file.suffix}")
        return path
    store = store or standard_types()
    writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
    if variety in ("storage", "file", "message"):
        writer.set_compression(rosbag2.CompressionMode[variety.upper()], rosbag2.CompressionFormat.ZSTD)
    with writer:
        _write(writer, store, store.serialize_cdr, messages)
    if variety == "old":
        with closing(sqlite3.connect(path / "run.db3")) as database:
            database.executescript("DROP TABLE message_definitions; DROP TABLE schema;")
    return next(path.glob("run.*")) if variety == "lone" else path


def _write_ros1(path, compression, messages):
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(
        {key: value for name, text in NOETIC.items() for key, value in get_types_from_msg(text, name).items()}
    )
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = 4096
    if compression:
        writer.set_compression(writer.CompressionFormat[compression.upper()])
    renamed = [(topic, "tf/msg/tfMessage" if kind == TRANSFORMS else kind, *rest) for topic, kind, *rest in messages]
    with writer:
        _write(writer, store, store.serialize_ros1, renamed)
    return path


def _write(writer, store, serialize, messages):
    connections = {}
    for topic, kind, time, fields in messages:
        if topic not in connections:
            connections[topic] = writer.add_connection(topic, kind, typestore=store)
        data = fields if isinstance(fields, bytes) else serialize(to_typestore(store, kind, fields), kind)
        writer.write(connections[topic], time, data)
