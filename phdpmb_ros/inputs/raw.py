"""Serialised messages whose bulk is one array of numbers, read as a view with no copy and no object for each."""

from __future__ import annotations

from struct import calcsize, unpack_from
from types import SimpleNamespace
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.errors import InputError

_BYTE_ORDERS = {b"\x00\x00": ">", b"\x00\x01": "<"}
# CDR aligns each number to its own size, counting from the end of this prefix.
_PREFIX = 4


class _Reader:
    def __init__(self, data: bytes | memoryview) -> None:
        order = _BYTE_ORDERS.get(bytes(data[:2]))
        if order is None:
            raise InputError("it is not in plain CDR")
        self.order, self._data, self._place = order, memoryview(data), _PREFIX

    def number(self, code: str) -> Any:
        return unpack_from(self.order + code, self.elements(1, calcsize(self.order + code)))[0]

    def text(self) -> str:
        return bytes(self.elements(self.number("I"), 1)).rstrip(b"\0").decode(errors="replace")

    def elements(self, count: int, size: int, width: int = 1) -> memoryview:
        """The bytes of so many elements, each of `width` numbers of this size."""
        start = self._place + (_PREFIX - self._place) % size * bool(count)
        self._place = start + count * width * size
        if self._place > len(self._data):
            raise InputError(f"its {len(self._data)} bytes are too few" + f" for {count} elements" * (count > 1))
        return self._data[start : self._place]


def read_rows(data: bytes | memoryview, width: int, number_size: int) -> tuple[int, str, np.ndarray]:
    """Of a message that is a header and then an array: the stamp, the frame, and the (n, width) floats."""
    reader = _Reader(data)
    seconds, nanoseconds, frame, count = reader.number("i"), reader.number("I"), reader.text(), reader.number("I")
    rows = np.frombuffer(reader.elements(count, number_size, width), f"{reader.order}f{number_size}")
    return seconds * NANOSECONDS + nanoseconds, frame, rows.reshape(count, width)


def read_cloud_message(data: bytes | memoryview) -> SimpleNamespace:
    """With the attributes of a `PointCloud2`."""
    reader = _Reader(data)
    number, text = reader.number, reader.text
    return SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(sec=number("i"), nanosec=number("I")), frame_id=text()),
        height=number("I"),
        width=number("I"),
        fields=[
            SimpleNamespace(name=text(), offset=number("I"), datatype=number("B"), count=number("I"))
            for _ in range(number("I"))
        ],
        is_bigendian=number("?"),
        point_step=number("I"),
        row_step=number("I"),
        data=reader.elements(number("I"), 1),
        is_dense=number("?"),
    )
