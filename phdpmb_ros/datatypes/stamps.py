"""Time, which is whole nanoseconds everywhere."""

from __future__ import annotations

from typing import Any, NamedTuple

NANOSECONDS = 1_000_000_000


class Moment(NamedTuple):
    """How far a recording has got."""

    time: int
    frame: str
    in_pixels: bool = False


def format_stamp(stamp: int) -> str:
    seconds, nanoseconds = divmod(abs(stamp), NANOSECONDS)
    return f"{'-' * (stamp < 0)}{seconds}.{f'{nanoseconds:09d}'.rstrip('0') or '0'}"


def nanoseconds_of(time: Any) -> int:
    """Of a `builtin_interfaces/Time`."""
    return int(time.sec) * NANOSECONDS + int(time.nanosec)
