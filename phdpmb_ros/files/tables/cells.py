"""Numbers and text as they are spelt in the cells of a CSV file."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from math import nan

import numpy as np

from phdpmb_ros.errors import InputError

_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "null", "none", "<na>"}
_POINT_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+\.\d*|[+-]?[1-9]\d{0,2}(,\d{3}){2,}")
_COMMA_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+,\d*|[+-]?[1-9]\d{0,2}(\.\d{3}){2,}")
_SPACE_GROUPED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class NumberReader:
    """Reads one file's numbers, and sees that they agree on their decimal mark."""

    def __init__(self, separator: str) -> None:
        self._commas_expected = separator == ";"
        self._point: str | None = None
        self._comma: str | None = None

    def column(self, name: str, cells: Sequence[str], lines: np.ndarray) -> np.ndarray:
        """NaN where a cell is empty."""
        try:
            values = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return np.array([self._number(name, cell, line) for cell, line in zip(cells, lines.tolist())])
        if self._point is None:
            self._point = next((_place(line, cell) for cell, line in zip(cells, lines) if "." in cell), None)
        return values

    def check_decimal_marks(self) -> None:
        if self._comma and self._point:
            raise InputError(f"{self._comma} has a decimal comma, but {self._point} a point: use one of them")
        if self._comma and not self._commas_expected:
            raise InputError(f"{self._comma} may have a decimal comma or a thousands comma: write a decimal point")

    def _number(self, name: str, cell: str, line: int) -> float:
        if not cell or cell.strip().lower() in _MISSING:
            return nan
        text = ungrouped(cell)
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            raise InputError(f"line {line}: `{name}` is {cell!r:.40}, which is not a number") from None
        if "," in text:
            self._comma = self._comma or _place(line, cell)
            self._commas_expected = self._commas_expected or not _THOUSANDS_OR_DECIMALS.fullmatch(cell.strip())
        elif "." in text:
            self._point = self._point or _place(line, cell)
        return value


def ungrouped(cell: str) -> str:
    """A number's text in ASCII, without marks that can only stand between thousands."""
    text = unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-")
    if _POINT_GROUPED.fullmatch(text):
        return text.replace(",", "")
    if _COMMA_GROUPED.fullmatch(text):
        return text.replace(".", "")
    return re.sub("[ '’]", "", text) if _SPACE_GROUPED.fullmatch(text) else text


def read_name(cell: str) -> str:
    """A class or a sensor, as it was before `write_name`."""
    name = unicodedata.normalize("NFC", cell.strip())
    return name[1:] if name.startswith("'") and name[1:].lstrip(" ").startswith(_FORMULA_STARTS) else name


def write_name(name: str) -> str:
    """A cell that a spreadsheet shows as text and never runs."""
    if name.lstrip(" ").startswith(_FORMULA_STARTS) and not re.fullmatch(r"-\d+", name):
        name = f"'{name}"
    return '"' + name.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', name) else name


def _place(line: int, cell: str) -> str:
    return f"line {line}: {cell.strip()!r:.40}"
