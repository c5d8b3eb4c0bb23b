"""Many rows of CSV at once. Python formats a float in about 0.2 µs, which would rival the tracker's own time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from phdpmb_ros.numerics.compilation import inline, leaf

_TEXT = -1
"""In place of a number of decimals."""
_LARGEST, _WIDEST = 2e9, 22
"""With nine decimals, a number below the first fits 64 bits, and takes at most so many characters with its comma."""
_COMMA, _LINE_FEED, _MINUS, _POINT, _ZERO = b",\n-.0"


class Cells(NamedTuple):
    values: np.ndarray
    """(rows, columns) of numbers, or of places among the texts."""
    decimals: int
    texts: Sequence[str] = ()


def number_cells(values: np.ndarray, decimals: int) -> Cells:
    """(rows, columns) of numbers, to be rounded to at most 9 decimals, with no trailing zeros."""
    if not -_LARGEST < values.min(initial=0) <= values.max(initial=0) < _LARGEST:
        lines = [",".join(f"{value:.17g}" for value in row) for row in values.tolist()]
        return Cells(np.arange(len(lines))[:, None], _TEXT, lines)
    return Cells(values, decimals)


def text_cells(values: np.ndarray, spell: Callable[[Any], str]) -> Cells:
    """One column, in which each run of equal values is spelt once."""
    starts = np.append(True, values[1:] != values[:-1])
    firsts = values[starts].tolist()
    spelt = {value: spell(value) for value in set(firsts)}
    return Cells(np.cumsum(starts)[:, None] - 1, _TEXT, [spelt[value] for value in firsts])


def join_cells(columns: Sequence[Cells]) -> bytes:
    """The lines of one or more rows."""
    texts = [text.encode(errors="replace") for cells in columns for text in cells.texts]
    offsets = accumulate((len(cells.texts) for cells in columns), initial=0)
    values = np.hstack(
        [cells.values + first if cells.texts else cells.values for cells, first in zip(columns, offsets)]
    )
    decimals = np.repeat([cells.decimals for cells in columns], [cells.values.shape[1] for cells in columns])
    bounds = np.cumsum([0, *map(len, texts)])
    out = np.empty(values.size * _WIDEST + np.diff(bounds)[values[:, decimals == _TEXT].astype(int)].sum(), np.uint8)
    letters = np.frombuffer(b"".join(texts), np.uint8)
    return out[
        : _spell(np.ascontiguousarray(values, float), decimals, 10 ** decimals.clip(0), letters, bounds, out)
    ].tobytes()


@leaf
def _spell(
    values: np.ndarray,
    decimals: np.ndarray,
    units: np.ndarray,
    letters: np.ndarray,
    bounds: np.ndarray,
    out: np.ndarray,
) -> int:
    """Returns the length."""
    place = 0
    for row in range(len(values)):
        for column in range(len(decimals)):
            value = values[row, column]
            if decimals[column] == _TEXT:
                for letter in range(bounds[np.int64(value)], bounds[np.int64(value) + 1]):
                    out[place], place = letters[letter], place + 1
            else:
                scaled = np.uint64(np.rint(abs(value) * units[column]))
                out[place] = _MINUS
                place = _spell_number(scaled, decimals[column], out, place + bool(value < 0.0 and scaled > 0))
            out[place], place = _COMMA, place + 1
        out[place - 1] = _LINE_FEED
    return place


@inline
def _spell_number(scaled: np.uint64, decimals: int, out: np.ndarray, start: int) -> int:
    """A whole number, with a point before its last decimals. Returns where it ends."""
    ten, digits, limit = np.uint64(10), 1, np.uint64(10)
    if scaled == 0:
        out[start] = _ZERO
        return start + 1
    while scaled >= limit:
        digits, limit = digits + 1, limit * ten
    point = start + max(digits - decimals, 1)
    stop = point + 1 + decimals
    for place in range(stop - 1, start - 1, -1):
        if place != point:
            out[np.uint64(place)], scaled = _ZERO + np.uint8(scaled % ten), scaled // ten
    out[point] = _POINT
    while stop > point and (out[stop - 1] == _ZERO or stop - 1 == point):
        stop -= 1
    return stop
