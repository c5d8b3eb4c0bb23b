"""Sets of returns, and the box that they outline."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import Record, record_type
from phdpmb_ros.numerics.spatial_index import build_index, find_near
from phdpmb_ros.segmentation.bodies.body import Returns, along, has_course, quarter_turns_off

PART = record_type(
    start=np.int64,
    stop=np.int64,
    middle=np.complex128,  # The mean of its returns, and the distance of the furthest.
    radius=float,
    bottom=float,
    top=float,
    foreground=float,  # The share of its returns that are.
)
_SAMPLE = 48
"""A limit on work: the returns that a box is fitted to."""
_STIFFNESS = 1.0
"""What a squared radian from its last axis or from its course costs a box, in metres of misfit. So ten degrees cost
3 cm, which is about what a car's rounded corners are worth."""


class Parts(NamedTuple):
    records: np.ndarray
    rows: np.ndarray
    """Of the returns, with each part's together."""
    spatial_index: np.ndarray
    """Of the parts' middles."""


@kernel
def parts_of(returns: Returns, labels: np.ndarray, count: int) -> Parts:
    parts, rows, stop = np.zeros(count, PART), np.empty(len(labels), np.int64), 0
    for label in labels:
        parts[label].stop += 1
    for part in parts:
        part.start, part.stop, stop = stop, stop, stop + part.stop
        part.bottom, part.top = math.inf, -math.inf
    for row, label in enumerate(labels):
        part = parts[label]
        rows[part.stop], part.stop = row, part.stop + 1
        part.middle += (returns.places[row] - part.middle) / (part.stop - part.start)
        part.foreground += (returns.is_foreground[row] - part.foreground) / (part.stop - part.start)
        part.bottom, part.top = min(part.bottom, returns.heights[row]), max(part.top, returns.heights[row])
    for row, label in enumerate(labels):
        parts[label].radius = max(parts[label].radius, abs(returns.places[row] - parts[label].middle))
    xs, ys = np.empty(count), np.empty(count)
    for label, part in enumerate(parts):
        xs[label], ys[label] = part.middle.real, part.middle.imag
    return Parts(parts, rows, build_index(xs, ys))


@inline
def parts_near(parts: Parts, place: complex, radius: float, found: np.ndarray) -> int:
    """See `find_near`."""
    return find_near(parts.spatial_index, place.real, place.imag, radius, found)


@inline
def stretch_of(parts: Parts, part: int) -> slice:
    return slice(parts.records[part].start, parts.records[part].stop)


@leaf
def ends_of(places: np.ndarray, rows: np.ndarray, direction: complex) -> tuple[int, int]:
    """The rows that lie least and most far along a direction."""
    first = last = rows[0]
    for row in rows:
        first = row if along(places[row] - places[first], direction) < 0.0 else first
        last = row if along(places[row] - places[last], direction) > 0.0 else last
    return first, last


@leaf
def span_of(places: np.ndarray, rows: np.ndarray, direction: complex) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for row in rows:
        low, high = min(low, along(places[row], direction)), max(high, along(places[row], direction))
    return low, high


@leaf
def fitted_axis(places: np.ndarray, rows: np.ndarray, body: Record) -> complex:
    """That of the box on whose edges the returns lie best, within an eighth of a turn of the body's."""
    best, sample = body.axis, rows[:: len(rows) // _SAMPLE + 1]
    for step, steps in ((math.radians(6), 7), (math.radians(1), 3)):
        around, least = best, math.inf
        for i in range(-steps, steps + 1):
            axis = around * cmath.rect(1.0, i * step)
            cost = _misfit(places, sample, axis) + _STIFFNESS * (body.scans > 0) * cmath.phase(axis / body.axis) ** 2
            cost += _STIFFNESS * quarter_turns_off(axis, body.velocity) ** 2 if has_course(body) else 0.0
            if cost < least:
                best, least = axis, cost
    return best / abs(best)


@leaf
def _misfit(places: np.ndarray, rows: np.ndarray, axis: complex) -> float:
    """The mean distance to the nearest edge."""
    (back, front), (right, left), total = span_of(places, rows, axis), span_of(places, rows, axis * 1j), 0.0
    for row in rows:
        x, y = along(places[row], axis), along(places[row], axis * 1j)
        total += min(x - back, front - x, y - right, left - y)
    return total / len(rows)
