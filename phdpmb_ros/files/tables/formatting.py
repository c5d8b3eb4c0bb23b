"""Many rows of CSV at once. Python formats a float in about 0.2 µs, which would rival the tracker's own time.

Each column becomes a matrix of bytes with a row for each line. Zero bytes pad it, and are taken out at the end.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


def _words(spell: Callable[[int], str]) -> np.ndarray:
    """Four bytes for each group of three digits."""
    return np.array([spell(group).encode() for group in range(1000)], "S4").view(np.uint32)


# The second half of each table is for a group with no digit but zero beyond it, whose own outer zeros can go.
_ALL_DIGITS = _words("{:03d}".format)
_THOUSANDS = np.concatenate([_ALL_DIGITS, _words(lambda group: str(group or ""))])
_ONES = np.concatenate([_ALL_DIGITS, _words(str)])
_FIRST_DECIMALS = np.concatenate(
    [_words(".{:03d}".format), _words(lambda group: f".{group:03d}".rstrip("0").rstrip("."))]
)
_LATER_DECIMALS = np.concatenate([_ALL_DIGITS, _words(lambda group: f"{group:03d}".rstrip("0"))])
_COMMA, _COMMA_MINUS = np.array([b",", b",-"], "S4").view(np.uint32)


def number_cells(values: np.ndarray, decimals: int) -> np.ndarray:
    """(rows, columns) of numbers, rounded to 0, 3, 6 or 9 decimals, with no trailing zeros."""
    magnitude = np.abs(values, dtype=float)
    if not magnitude.max(initial=0) < 2e9:
        return text_cells([",".join(f"{value:.17g}" for value in row) for row in values.tolist()], str)
    scaled = np.rint(magnitude * 10**decimals).astype(np.int64)
    whole = (scaled // 10**decimals).astype(np.int32)
    fraction = (scaled - whole * np.int64(10**decimals)).astype(np.int32)
    groups = (len(str(whole.max(initial=0))) + 2) // 3
    words = np.empty((*values.shape, 1 + groups + decimals // 3), np.uint32)
    words[..., 0] = np.where((values < 0) & (scaled > 0), _COMMA_MINUS, _COMMA)
    for place in range(groups):
        higher = whole // 1000
        words[..., groups - place] = (_THOUSANDS if place else _ONES).take(whole - 1000 * (higher - (higher == 0)))
        whole = higher
    for place in range(decimals // 3):
        unit = 10 ** (decimals - 3 * place - 3)
        group = fraction // unit
        fraction = fraction - group * unit
        words[..., 1 + groups + place] = (_LATER_DECIMALS if place else _FIRST_DECIMALS).take(
            group + 1000 * (fraction == 0)
        )
    return words.reshape(len(values), -1).view(np.uint8)


def text_cells(values: Sequence[Any], spell: Callable[[Any], str]) -> np.ndarray:
    """One column, in which each distinct value is spelt once."""
    codes = {value: code for code, value in enumerate(dict.fromkeys(values))}
    spelt = np.array([f",{spell(value)}".encode(errors="replace") for value in codes])
    rows = np.fromiter(map(codes.__getitem__, values), np.intp, len(values))
    return spelt.view(np.uint8).reshape(len(codes), -1)[rows]


def join_cells(columns: Sequence[np.ndarray]) -> bytes:
    """The lines of one or more rows."""
    lines = np.hstack([*columns, np.full((len(columns[0]), 1), ord("\n"), np.uint8)])
    lines[:, 0] = 0
    return lines.tobytes().translate(None, b"\0")
