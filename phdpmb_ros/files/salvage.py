"""Reads a bag's file from its start to where it breaks off. `rosbags` needs the index, which is written last."""

from __future__ import annotations

import bz2
import sqlite3
import sys
from collections.abc import Generator, Iterator
from contextlib import closing
from io import BytesIO
from pathlib import Path
from struct import unpack, unpack_from
from typing import BinaryIO, NamedTuple

import lz4.frame

from phdpmb_ros.files.sqlite_pages import stranded_messages

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_MCAP_FOOTER, _MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = range(2, 7)
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"
# A damaged length must not become a request for that much memory.
_LONGEST_RECORD = 1 << 30
_DECOMPRESSORS = {"zstd": zstd.ZstdDecompressor, "lz4": lz4.frame.LZ4FrameDecompressor, "bz2": bz2.BZ2Decompressor}


class Topic(NamedTuple):
    name: str
    message_type: str
    definition: str


class Message(NamedTuple):
    topic: str
    time: int
    data: bytes


Records = Iterator[Topic | Message]


def salvage(path: Path, kind: str) -> Records:
    """Each topic comes before its messages. Whatever the damage provokes is raised on reaching it."""
    if kind == "sqlite":
        yield from _sqlite(path)
        return
    with path.open("rb") as file:
        if kind == "mcap":
            file.seek(8)
            if not (yield from _mcap(file, {}, {})):
                raise EOFError("the file ends early")
        else:
            file.readline(100)
            yield from _ros1(file, {})
            raise EOFError("the file has no index")


def decompress(data: bytes, compression: str) -> bytes:
    """As much as there is: data that is cut short gives its whole blocks."""
    return data if compression in ("", "none") else _DECOMPRESSORS[compression]().decompress(data)


def decompress_file(source: Path, target: Path) -> None:
    """Raises at a break, with all before it written."""
    with zstd.open(source, "rb") as packed, target.open("wb") as plain:
        while block := packed.read1(1 << 16):
            plain.write(block)


def _mcap(
    file: BinaryIO, schemas: dict[int, tuple[str, str]], channels: dict[int, str]
) -> Generator[Topic | Message, None, bool]:
    """Returns whether it reached the footer."""
    while len(start := file.read(9)) == 9:
        operation, length = unpack("<BQ", start)
        content = file.read(min(length, _LONGEST_RECORD))
        if operation == _MCAP_CHUNK:
            compression, end = _mcap_string(content, 28)
            yield from _mcap(BytesIO(decompress(content[end + 8 :], compression)), schemas, channels)
        elif len(content) < length:
            break
        elif operation == _MCAP_FOOTER:
            return True
        elif operation == _MCAP_SCHEMA:
            name, end = _mcap_string(content, 2)
            schemas[unpack_from("<H", content)[0]] = name, _mcap_string(content, _mcap_string(content, end)[1])[0]
        elif operation == _MCAP_CHANNEL:
            channel, schema = unpack_from("<HH", content)
            channels[channel] = _mcap_string(content, 4)[0]
            yield Topic(channels[channel], *schemas.get(schema, ("", "")))
        elif operation == _MCAP_MESSAGE:
            channel, _, time = unpack_from("<HIQ", content)
            yield Message(channels[channel], time, content[22:])
        elif operation == 0:
            break
    return False


def _mcap_string(content: bytes, offset: int) -> tuple[str, int]:
    end = offset + 4 + unpack_from("<I", content, offset)[0]
    return content[offset + 4 : end].decode(errors="replace"), end


def _ros1(file: BinaryIO, connections: dict[bytes, str]) -> Records:
    while (header := _ros1_block(file)) and len(size := file.read(4)) == 4:
        fields, (length,) = _ros1_fields(header), unpack("<I", size)
        if fields["op"] == _ROS1_CHUNK:
            # A chunk that was still open has no length yet.
            content = file.read(min(length or _LONGEST_RECORD, _LONGEST_RECORD))
            yield from _ros1(BytesIO(decompress(content, fields["compression"].decode())), connections)
        elif len(content := file.read(min(length, _LONGEST_RECORD))) < length:
            break
        elif fields["op"] == _ROS1_CONNECTION:
            connections[fields["conn"]], details = fields["topic"].decode(), _ros1_fields(content)
            message_type = details["type"].decode().replace("/", "/msg/")
            yield Topic(connections[fields["conn"]], message_type, details["message_definition"].decode())
        elif fields["op"] == _ROS1_MESSAGE:
            seconds, nanoseconds = unpack("<II", fields["time"])
            yield Message(connections[fields["conn"]], seconds * 10**9 + nanoseconds, content)


def _ros1_block(file: BinaryIO) -> bytes:
    length = int.from_bytes(file.read(4), "little")
    block = file.read(min(length, _LONGEST_RECORD))
    return block if len(block) == length else b""


def _ros1_fields(header: bytes) -> dict[str, bytes]:
    file, fields = BytesIO(header), {}
    while field := _ros1_block(file):
        name, _, value = field.partition(b"=")
        fields[name.decode()] = value
    return fields


def _sqlite(path: Path) -> Records:
    # With a write-ahead log beside it, `path` is a copy, which SQLite may mend.
    access = "mode=rw" if Path(f"{path}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{access}", uri=True)) as database:
        # Otherwise SQLite refuses a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        definitions = {}
        if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'").fetchone():
            definitions = dict(
                database.execute("SELECT topic_type, encoded_message_definition FROM message_definitions")
            )
        names = {}
        for key, name, message_type in database.execute("SELECT id, name, type FROM topics").fetchall():
            names[key] = name
            yield Topic(name, message_type, definitions.get(message_type, ""))
        last = 0
        try:
            for row, key, time, data in database.execute(
                "SELECT id, topic_id, timestamp, data FROM messages ORDER BY id"
            ):
                last = row
                yield Message(names[key], time, data)
        except sqlite3.DatabaseError:
            yield from (Message(names[key], time, data) for key, time, data in stranded_messages(path, last))
            raise
