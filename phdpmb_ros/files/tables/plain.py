"""A short cut for a large CSV file in which every row is regular and every number is plain, such as `-12.345`.

It gives the same values as the general reader, in a fifth of the time.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from phdpmb_ros.files.tables.header import Header
from phdpmb_ros.numerics.compilation import inline, leaf

_UNUSED, _NUMBER, _TEXT = range(3)
_LINE_FEED, _MINUS, _POINT, _ZERO = b"\n-.0"
_MOST_DIGITS = 15
"""So many, and their power of ten, are exact as floats. Their quotient is then rounded as `float` rounds it."""


class Runs(NamedTuple):
    """A column of text."""

    cells: list[str]
    lengths: np.ndarray
    """For how many rows each repeats."""


def read_plain(
    header: Header, body: str, texts: Collection[str]
) -> tuple[dict[str, np.ndarray], dict[str, Runs]] | None:
    """The columns of numbers, with NaN for an empty cell, and those of text. None if the file is not plain."""
    if header.separator == " " or not (body.isascii() and body.endswith("\n")) or '"' in body or "#" in body:
        return None
    data, kinds = np.frombuffer(body.encode(), np.uint8), np.full(header.width, _UNUSED)
    for name, place in header.places.items():
        kinds[place] = _TEXT if name in texts else _NUMBER
    rows = np.cumsum(kinds != _UNUSED) - 1
    table = np.empty((rows[-1] + 1, body.count("\n")))
    if not _parse(data, ord(header.separator), kinds, rows, table):
        return None
    columns = {name: table[rows[place]] for name, place in header.places.items()}
    runs = {name: _runs(body, header.separator, columns.pop(name)) for name in header.places if name in texts}
    return columns, runs


def _runs(body: str, separator: str, starts: np.ndarray) -> Runs:
    firsts = np.flatnonzero(starts >= 0)
    cells = [body[at : body.index("\n", at)].partition(separator)[0] for at in starts[firsts].astype(int).tolist()]
    return Runs(cells, np.diff(firsts, append=len(starts)))


@leaf
def _parse(data: np.ndarray, separator: int, kinds: np.ndarray, rows: np.ndarray, table: np.ndarray) -> bool:
    """For a text, the table gets where it starts, or -1 if the line up to its end repeats the one before."""
    start = previous = 0
    for line in range(table.shape[1]):
        first, is_repeated = start, line > 0
        for column, kind in enumerate(kinds):
            stop = start
            while data[np.uint64(stop)] != separator and data[np.uint64(stop)] != _LINE_FEED:
                stop += 1
            if (data[stop] == _LINE_FEED) != (column == len(kinds) - 1):
                return False
            for place in range(start, stop + 1 if is_repeated else start):
                is_repeated &= data[place] == data[previous + place - first]
            if kind != _UNUSED:
                value = _number(data, start, stop) if kind == _NUMBER else -1.0 if is_repeated else start
                if value == math.inf:
                    return False
                table[rows[column], line] = value
            start = stop + 1
        previous = first
    return True


@inline
def _number(data: np.ndarray, start: int, stop: int) -> float:
    """Infinity if it is not plain."""
    if start == stop:
        return math.nan
    whole, digits, unit, has_point = 0, 0, 1, False
    for place in range(start + (data[start] == _MINUS), stop):
        digit = int(data[np.uint64(place)]) - _ZERO
        if 0 <= digit <= 9 and digits < _MOST_DIGITS:
            whole, digits, unit = 10 * whole + digit, digits + 1, 10 * unit if has_point else 1
        elif digit == _POINT - _ZERO and not has_point:
            has_point = True
        else:
            return math.inf
    return (-1.0 if data[start] == _MINUS else 1.0) * whole / unit if digits else math.inf
