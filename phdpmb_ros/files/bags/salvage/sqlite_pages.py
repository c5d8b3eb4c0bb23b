"""Finds a SQLite bag's messages page by page, from the file format alone.

A table's inner pages can lie after its rows, so in a file that is cut short SQLite loses rows that are still there.
"""

from __future__ import annotations

import mmap
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from struct import unpack_from

_TABLE_LEAF = 0x0D
# The bytes of an integer, by its serial type. 8 and 9 are the constants 0 and 1.
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}


def stranded_messages(path: Path, after: int) -> Iterator[tuple[int, int, bytes]]:
    """The topic's id, the time and the data of each whole message whose own id is above `after`, in that order."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        page_size = 65536 if data[16:18] == b"\0\1" else int.from_bytes(data[16:18], "big")
        cells = []
        for page in range(page_size, len(data) - page_size + 1, page_size):
            if data[page] == _TABLE_LEAF:
                for offset in unpack_from(f">{unpack_from('>H', data, page + 3)[0]}H", data, page + 8):
                    length, place = _varint(data, page + offset)
                    row, place = _varint(data, place)
                    if row > after:
                        cells.append((row, place, length))
        for row, place, length in sorted(cells):
            # Another table's row has other columns, and a freed page may hold a second copy.
            with suppress(ValueError, KeyError, IndexError):
                if row > after:
                    message = _message(_payload(data, place, length, page_size))
                    after = row
                    yield message


def _varint(data: mmap.mmap | bytes, place: int) -> tuple[int, int]:
    value = 0
    for end in range(place, place + 8):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    return value << 8 | data[place + 8], place + 9


def _payload(data: mmap.mmap, place: int, length: int, page_size: int) -> bytes:
    """What does not fit in the leaf goes on in a chain of pages, each starting with the next one's number."""
    usable = page_size - data[20]
    most, least = usable - 35, (usable - 12) * 32 // 255 - 23
    local = length if length <= most else least + (length - least) % (usable - 4)
    local = local if local <= most else least
    payload, link = bytearray(data[place : place + local]), place + local
    while len(payload) < length:
        link = (int.from_bytes(data[link : link + 4], "big") - 1) * page_size
        if not 0 < link <= len(data) - page_size or length > len(data):
            raise ValueError("the rest of the row is lost")
        payload += data[link + 4 : link + usable]
    return bytes(payload[:length])


def _message(record: bytes) -> tuple[int, int, bytes]:
    start, place = _varint(record, 0)
    kinds = []
    while place < start:
        kind, place = _varint(record, place)
        kinds.append(kind)
    _, topic_kind, time_kind, data_kind = kinds
    numbers = []
    for kind in (topic_kind, time_kind):
        size = _INTEGER_SIZES[kind]
        numbers.append(int.from_bytes(record[start : start + size], "big", signed=True) if size else kind - 8)
        start += size
    if data_kind != 12 + 2 * (len(record) - start):
        raise ValueError("the last column is not a blob")
    return numbers[0], numbers[1], record[start:]
