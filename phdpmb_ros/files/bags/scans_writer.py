"""Writes a replay as the bag that recording it would have given."""

from __future__ import annotations

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from rosbags.rosbag2 import StoragePlugin, Writer

from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.files.bags.writer import BAG_VERSION
from phdpmb_ros.files.replay import Replay
from phdpmb_ros.messages import to_typestore


def write_replay(path: Path, replay: Replay) -> None:
    """As one MCAP file."""
    types = standard_types()
    with TemporaryDirectory(dir=path.parent) as scratch:
        with Writer(Path(scratch, "bag"), version=BAG_VERSION, storage_plugin=StoragePlugin.MCAP) as writer:
            connections = {
                topic: writer.add_connection("/" + topic.lstrip("/"), kind, typestore=types)
                for topic, kind in replay.topics.items()
            }
            for topic, time, message in replay.messages():
                kind = replay.topics[topic]
                if not isinstance(message, bytes):
                    message = bytes(types.serialize_cdr(to_typestore(types, kind, message), kind))
                writer.write(connections[topic], time, message)
        shutil.move(next(Path(scratch, "bag").glob("*.mcap")), path)
