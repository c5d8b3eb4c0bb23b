"""Finds a CSV file's header, and from it the separator and each column's place and unit."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Sequence
from math import pi
from typing import NamedTuple

from phdpmb_ros.errors import InputError
from phdpmb_ros.files.tables.stamps import TIME_UNITS

UNITS = {
    **dict.fromkeys(("m", "metres", "meters", "px", "pixels", "rad", "radians", "m/s", "1", "%"), 1.0),
    **dict.fromkeys(("deg", "degrees", "°"), pi / 180),
    **{"mm": 1e-3, "cm": 1e-2, "km": 1e3, "km/h": 1 / 3.6},
}
_TIME_NAMES = ("time", "stamp", "timestamp", "time_stamp")
_SEPARATORS = (",", ";", "\t", "|", " ")
_SEARCHED_LINES = 100


class Header(NamedTuple):
    text: str
    line: int
    """The last line before the data."""
    separator: str
    width: int
    places: dict[str, int]
    units: dict[str, str]


def find_header(
    text: str, required: Sequence[str], optional: Sequence[str], spare: Sequence[str] = ()
) -> tuple[Header, str]:
    """The first line that names every required column, and the text below it. Spare ones may stand for x and y."""
    if not text or text.isspace():
        raise InputError("the file is empty")
    lines = text.split("\n", _SEARCHED_LINES)
    nearest = (0, 1, list(required))
    for number, line in enumerate(lines[:_SEARCHED_LINES], 1):
        for separator in _SEPARATORS:
            # NumPy's `savetxt` writes the header as a comment.
            titles = [_name_and_unit(cell) for cell in _split(line.lstrip("#% "), separator)]
            names = _with_time([name for name, _ in titles], number)
            missing = [name for name in required if name not in names]
            once = [name for name in spare if names.count(name) == 1]
            missing = [] if once and missing == ["x", "y"] else missing
            if not missing and (separator != " " or _starts_a_table(lines[number : number + 1], len(names))):
                places = _places(names, [*required, *_expanded(optional, names), *once], number)
                units = {name: titles[place][1] for name, place in places.items()}
                return _past_units(Header(line, number, separator, len(names), places, units), lines[number:])
            if missing and len(required) - len(missing) > nearest[0]:
                nearest = (len(required) - len(missing), number, missing)
    _, number, missing = nearest
    raise InputError(
        f"line {number}: no column named {', '.join(f'`{name}`' for name in missing)} in {lines[number - 1][:80]!r}; "
        f"the header must name {', '.join(required)}"
        + (
            ". Or else give MOTChallenge's det.txt: frame, id, left, top, width, height, score"
            * ("id" not in required and "x" in missing)
        )
    )


def _expanded(optional: Sequence[str], names: list[str]) -> list[str]:
    """One that ends in an underscore stands for all that have it in front of a number."""
    numbered = [name for name in names if (match := re.fullmatch(r"(.+_)\d{1,6}", name)) and match[1] in optional]
    return [*(name for name in optional if not name.endswith("_")), *numbered]


def _split(line: str, separator: str) -> list[str]:
    try:
        return (
            line.split() if separator == " " else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        )
    except csv.Error:
        return []


def _starts_a_table(below: list[str], width: int) -> bool:
    """Tells a header that is separated by spaces from a title such as `time x y of run 3`."""
    return (
        not below or not below[0] or (len(below[0].split()) in (1, width) and bool(re.match(r"\s*[-+.\d]", below[0])))
    )


def _name_and_unit(cell: str) -> tuple[str, str]:
    title = unicodedata.normalize("NFKC", cell[:200]).strip().lower()
    match = re.fullmatch(r"(.+?) *[\[(](.*)[\])]", title) or re.fullmatch(
        r"(.+)[_ ]([mun]?s|sec|[cm]?m|deg|rad)", title
    )
    name, unit = match.groups() if match else (title, "")
    return re.sub(r"[\s-]+", "_", name), unit.strip(" -")


def _with_time(names: list[str], line: int) -> list[str]:
    others = [name for name in names if name in _TIME_NAMES]
    if "t" in names or not others:
        return names
    if len(others) > 1 and "x" in names:
        raise InputError(f"line {line}: both `{others[0]}` and `{others[1]}` could be the time; rename one to `t`")
    return ["t" if name == others[0] else name for name in names]


def _places(names: list[str], wanted: list[str], line: int) -> dict[str, int]:
    for name in wanted:
        if names.count(name) > 1:
            raise InputError(f"line {line}: two columns are named `{name}`")
    return {name: names.index(name) for name in wanted if name in names}


def _past_units(header: Header, below: list[str]) -> tuple[Header, str]:
    """Takes in a row of units under the header, as data loggers write."""
    row = _split(below[0], header.separator) if below else []
    cells = [unicodedata.normalize("NFKC", cell).strip(" []()-").lower() for cell in row] + [""] * header.width
    time, x = cells[header.places["t"]], cells[header.places.get("x", [*header.places.values()][-1])]
    if (time in TIME_UNITS or not time) and not any(map(str.isdigit, x)):
        units = {name: cells[place] or header.units[name] for name, place in header.places.items()}
        return header._replace(line=header.line + 1, units=units), "\n".join(below[1:])
    return header, "\n".join(below)
