"""An MCAP file, record by record."""

from __future__ import annotations

from collections.abc import Generator
from io import BytesIO
from pathlib import Path
from struct import unpack, unpack_from
from typing import BinaryIO

from phdpmb_ros.files.bags.records import LONGEST_RECORD, Message, Records, Topic
from phdpmb_ros.files.bags.unpacking import decompress

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = range(2, 7)


def mcap_records(path: Path) -> Records:
    with path.open("rb") as file:
        file.seek(8)
        if not (yield from _records(file, {}, {})):
            raise EOFError("the file ends early")


def _records(
    file: BinaryIO, schemas: dict[int, tuple[str, str]], channels: dict[int, str]
) -> Generator[Topic | Message, None, bool]:
    """Returns whether it reached the footer."""
    while len(start := file.read(9)) == 9:
        operation, length = unpack("<BQ", start)
        content = file.read(min(length, LONGEST_RECORD))
        if operation == _CHUNK:
            compression, end = _string(content, 28)
            yield from _records(BytesIO(decompress(content[end + 8 :], compression)), schemas, channels)
        elif len(content) < length:
            break
        elif operation == _FOOTER:
            return True
        elif operation == _SCHEMA:
            name, end = _string(content, 2)
            schemas[unpack_from("<H", content)[0]] = name, _string(content, _string(content, end)[1])[0]
        elif operation == _CHANNEL:
            channel, schema = unpack_from("<HH", content)
            channels[channel] = _string(content, 4)[0]
            yield Topic(channels[channel], *schemas.get(schema, ("", "")))
        elif operation == _MESSAGE:
            channel, _, time = unpack_from("<HIQ", content)
            yield Message(channels[channel], time, content[22:])
        elif operation == 0:
            break
    return False


def _string(content: bytes, offset: int) -> tuple[str, int]:
    end = offset + 4 + unpack_from("<I", content, offset)[0]
    return content[offset + 4 : end].decode(errors="replace"), end
