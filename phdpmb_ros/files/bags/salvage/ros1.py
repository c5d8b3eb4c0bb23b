"""A ROS 1 bag, record by record."""

from __future__ import annotations

from io import BytesIO
from pathlib import Path
from struct import unpack
from typing import BinaryIO

from phdpmb_ros.files.bags.records import LONGEST_RECORD, Message, Records, Topic
from phdpmb_ros.files.bags.unpacking import decompress

_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"


def ros1_records(path: Path) -> Records:
    with path.open("rb") as file:
        file.readline(100)
        yield from _records(file, {})
    raise EOFError("the file has no index")


def _records(file: BinaryIO, connections: dict[bytes, str]) -> Records:
    while (header := _block(file)) and len(size := file.read(4)) == 4:
        fields, (length,) = _fields(header), unpack("<I", size)
        if fields["op"] == _CHUNK:
            # A chunk that was still open has no length yet.
            content = file.read(min(length or LONGEST_RECORD, LONGEST_RECORD))
            yield from _records(BytesIO(decompress(content, fields["compression"].decode())), connections)
        elif len(content := file.read(min(length, LONGEST_RECORD))) < length:
            break
        elif fields["op"] == _CONNECTION:
            connections[fields["conn"]], details = fields["topic"].decode(), _fields(content)
            message_type = details["type"].decode().replace("/", "/msg/")
            yield Topic(connections[fields["conn"]], message_type, details["message_definition"].decode())
        elif fields["op"] == _MESSAGE:
            seconds, nanoseconds = unpack("<II", fields["time"])
            yield Message(connections[fields["conn"]], seconds * 10**9 + nanoseconds, content)


def _block(file: BinaryIO) -> bytes:
    length = int.from_bytes(file.read(4), "little")
    block = file.read(min(length, LONGEST_RECORD))
    return block if len(block) == length else b""


def _fields(header: bytes) -> dict[str, bytes]:
    file, fields = BytesIO(header), {}
    while field := _block(file):
        name, _, value = field.partition(b"=")
        fields[name.decode()] = value
    return fields
