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
"""A number below the first takes at most a sign, ten digits, a point, nine decimals and a comma."""
_UNITS = (10 ** np.arange(10)).astype(float)
_TRIPLES = np.frombuffer("".join(f"{number:03}" for number in range(1000)).encode(), np.uint8).reshape(-1, 3)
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
    parts = [cells.values + first if cells.texts else cells.values for cells, first in zip(columns, offsets)]
    decimals = np.array([cells.decimals for cells in columns for _ in range(cells.values.shape[1])])
    values = np.concatenate(parts, axis=1, out=np.empty((len(parts[0]), len(decimals))))
    lengths = np.array([len(text) for text in texts], np.int64)
    spelt = sum(lengths[part].sum() for part, cells in zip(parts, columns) if cells.texts)
    out, letters = np.empty(values.size * _WIDEST + spelt, np.uint8), np.frombuffer(b"".join(texts), np.uint8)
    return out[: _spell(values, decimals, letters, np.append(0, lengths.cumsum()), out)].tobytes()


@leaf
def _spell(values: np.ndarray, decimals: np.ndarray, letters: np.ndarray, bounds: np.ndarray, out: np.ndarray) -> int:
    """Returns the length."""
    place = 0
    for row in range(len(values)):
        for column in range(len(decimals)):
            value = values[row, column]
            if decimals[column] == _TEXT:
                for letter in range(bounds[np.int64(value)], bounds[np.int64(value) + 1]):
                    out[place], place = letters[letter], place + 1
            else:
                place = _spell_number(value, decimals[column], out, place)
            out[place], place = _COMMA, place + 1
        out[place - 1] = _LINE_FEED
    return place


@inline
def _spell_number(value: float, decimals: int, out: np.ndarray, start: int) -> int:
    """Returns where it ends. It may write beyond that, within `_WIDEST`."""
    whole, thousand = np.floor(abs(value)), np.uint64(1000)
    billionths = np.uint64(np.rint((abs(value) - whole) * _UNITS[decimals]) * _UNITS[9 - decimals])
    carry = np.uint64(billionths >= 10**9)
    units, billionths = np.uint64(whole) + carry, billionths - carry * np.uint64(10**9)
    out[start] = _MINUS
    start += bool((value < 0.0) & (units + billionths > 0))
    point, limit = start + 1, np.uint64(10)
    while units >= limit:
        point, limit = point + 1, limit * np.uint64(10)
    for place in range(point - 1, start - 1, -1):
        out[np.uint64(place)], units = _ZERO + np.uint8(units % np.uint64(10)), units // np.uint64(10)
    if billionths == 0:
        return point
    out[point] = _POINT
    for third in range(3):
        for i in range(3):
            out[np.uint64(point + 7 - 3 * third + i)] = _TRIPLES[billionths % thousand, i]
        billionths //= thousand
    stop = point + 1 + decimals
    while out[np.uint64(stop - 1)] == _ZERO:
        stop -= 1
    return stop
