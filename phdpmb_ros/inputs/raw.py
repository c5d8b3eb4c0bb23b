"""A serialised message that is a header and then an array of numbers, read as a view with no object for each."""

from __future__ import annotations

from struct import error as StructError
from struct import unpack_from

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.errors import InputError

_BYTE_ORDERS = {b"\x00\x00": ">", b"\x00\x01": "<"}
# CDR aligns each number to its own size, counting from the end of this prefix.
_PREFIX = 4


def read_rows(data: bytes | memoryview, width: int, number_size: int) -> tuple[int, str, np.ndarray]:
    """The stamp, the frame, and the (n, width) floats."""
    order = _BYTE_ORDERS.get(bytes(data[:2]))
    if order is None:
        raise InputError("it is not in plain CDR")
    try:
        seconds, nanoseconds, frame_length = unpack_from(f"{order}iII", data, _PREFIX)
        frame_start = _PREFIX + 12
        count_start = _aligned(frame_start + frame_length, 4)
        (count,) = unpack_from(f"{order}I", data, count_start)
    except StructError:
        raise InputError("it ends within its header") from None
    start = _aligned(count_start + 4, number_size) if count else count_start + 4
    if start + count * width * number_size > len(data):
        raise InputError(f"its {len(data)} bytes are too few for {count} elements")
    frame = bytes(data[frame_start : frame_start + frame_length]).rstrip(b"\0").decode(errors="replace")
    rows = np.frombuffer(data, f"{order}f{number_size}", count * width, start).reshape(count, width)
    return seconds * NANOSECONDS + nanoseconds, frame, rows


def _aligned(offset: int, size: int) -> int:
    return offset + (_PREFIX - offset) % size
