"""Times in a CSV file, as exact nanoseconds. A float holds a Unix time only to 240 ns, so none is used."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timezone
from decimal import Decimal, InvalidOperation
from statistics import median_low

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.tables.cells import ungrouped

TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), NANOSECONDS),
    **dict.fromkeys(("ms", "milliseconds"), 10**6),
    **dict.fromkeys(("us", "μs", "microseconds"), 10**3),
    **dict.fromkeys(("ns", "nanoseconds"), 1),
    "utc": None,
}
_LATEST = 2**32 * NANOSECONDS
_YEAR_2001 = 10**9 * NANOSECONDS
_ISO_DATE = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)[T _](\d\d?):(\d\d):(\d\d)(?:[.,](\d{1,30}))? ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


def parse_stamps(cells: Sequence[str], lines: Sequence[int], unit: int | None) -> list[int]:
    """A column's distinct cells in nanoseconds. `unit` is the nanoseconds in one of its numbers, if the header says."""
    times = [_parse(cell, line) for cell, line in zip(cells, lines)]
    numbers = {line: time for line, time in zip(lines, times) if isinstance(time, Decimal)}
    if numbers:
        unit = unit or _find_unit(numbers)
        _refuse_rounded(numbers, unit)
    stamps = [round(time * (unit or 1)) if isinstance(time, Decimal) else time for time in times]
    for stamp, cell, line in zip(stamps, cells, lines):
        if abs(stamp) >= _LATEST:
            raise InputError(f"line {line}: the time {cell!r:.40} is out of range, or in another unit than the others")
    return stamps


def _parse(cell: str, line: int) -> Decimal | int:
    """A number in the file's unit, or a date's nanoseconds."""
    try:
        if date := _ISO_DATE.fullmatch(cell.strip()):
            return _date_stamp(date)
        number = Decimal(ungrouped(cell).replace(",", "."))
        if number.is_finite() and number.adjusted() < 30:
            return number
    except (InvalidOperation, ValueError):
        pass
    raise InputError(f"line {line}: the time {cell!r:.40} is neither a number nor a date like 2024-05-31T12:00:00.25Z")


def _date_stamp(date: re.Match[str]) -> int:
    year, month, day, hour, minute, second = map(int, date.groups()[:6])
    fraction, sign, zone_hours, zone_minutes = date.groups("0")[6:]
    seconds = int(datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp())
    offset = (3600 * int(zone_hours) + 60 * int(zone_minutes)) * (-1 if sign == "-" else 1)
    return (seconds - offset) * NANOSECONDS + int(fraction.ljust(9, "0")[:9])


def _find_unit(numbers: dict[int, Decimal]) -> int:
    ordered = sorted(set(numbers.values()))
    middle = abs(median_low(ordered))
    step = median_low([later - earlier for earlier, later in zip(ordered, ordered[1:])] or [Decimal(0)])
    if middle * NANOSECONDS < _LATEST:
        # A simulation's clock starts at zero, and no sensor scans once in twelve days.
        return 1 if len(ordered) > 2 and step >= 10**6 else NANOSECONDS
    if step >= 10**6:
        return 1
    for unit in (1, 10**3, 10**6):
        if _YEAR_2001 <= middle * unit < _LATEST:
            return unit
    line, number = next(iter(numbers.items()))
    raise InputError(f"line {line}: the unit of the time {number} is unclear; name the column `t [s]` or `t [ns]`")


def _refuse_rounded(numbers: dict[int, Decimal], unit: int) -> None:
    """A spreadsheet saves 1700000000123456789 as 1.7E+18, which would make one scan of the whole file."""
    line, finest = min(numbers.items(), key=lambda item: int(item[1].as_tuple().exponent))
    exponent = int(finest.as_tuple().exponent)
    if exponent > 0 and 10**exponent * unit >= 100 * NANOSECONDS and finest * unit >= _YEAR_2001:
        raise InputError(f"line {line}: the time {finest} has lost its last digits; export the column in full")
