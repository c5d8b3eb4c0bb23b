"""A map of where a sensor's false detections are thick, learnt as it runs.

The intensity is the larger of the even one and that of the detection's ring of ranges, plus that of its cell of the
fixed frame. Each counts detections by their probability of being clutter, with fading weights.

That probability is the filter's 1 - r, but with the clutter as dense as all detections around. With the learnt
intensity, a patch of clutter that the filter has once taken for objects would never be found out. An object's
detections lie much closer to their prediction than a cell is wide, so they count for little either way.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import copy, record_type
from phdpmb_ros.numerics.sorting import order_of

PATCH = record_type(
    column=np.int32,  # These two place a cell. A ring has neither.
    row=np.int32,
    detections=np.float32,
    clutter=np.float32,
    scans=np.float32,  # Since its first detection.
)
MAX_CELLS = 8192
"""The fullest cells stay. With the rings, a map takes at most 170 kB."""
_RINGS, _RING_RATIO = 64, 1.15
"""The first ring is the disc of one cell's side, and each next one ends that much further out."""
_CHANCE = 2.0
"""A count must be this many of its standard deviations above the expected one. A new track's first detections, which
look like clutter, then leave no mark."""
_FORGOTTEN = 0.1
_LEAST_SIDE = 8.0
"""In standard deviations of a detection's noise. A still object would fill a narrower cell with clutter."""


class ClutterMap(NamedTuple):
    """It never changes, so that the filter can run again from before a late scan."""

    cells: np.ndarray
    """In order of column, and then of row."""
    rings: np.ndarray
    side: float
    ring_angle: float
    even: float
    """The intensity that `clutter_rate` gives. All are per scan and square metre of the x-y plane."""


def empty_map(side: float) -> ClutterMap:
    return ClutterMap(np.zeros(0, PATCH), np.zeros(_RINGS, PATCH), side, 2 * math.pi, 0.0)


@kernel
def clutter_at(known: ClutterMap, points: np.ndarray, ranges: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """The intensity of clutter at each point. Its noise has that variance."""
    intensities = np.empty(len(points))
    for i in range(len(points)):
        base = _ring_intensity(known, ranges[i], False)
        intensities[i] = base + _cell_intensity(known, points[i, 0], points[i, 1], variances[i], base, False)
    return intensities


@kernel
def learn_clutter(
    known: ClutterMap, points: np.ndarray, ranges: np.ndarray, variances: np.ndarray, objects: np.ndarray, kept: float
) -> ClutterMap:
    """After a scan. `objects` is the intensity of objects' detections at each point, and `kept` the fading."""
    new, rings = np.zeros(len(points), PATCH), known.rings.copy()
    for ring in rings:
        ring.detections, ring.clutter, ring.scans = kept * ring.detections, kept * ring.clutter, kept * ring.scans + 1
    for i, cell in enumerate(new):
        x, y, base = points[i, 0], points[i, 1], _ring_intensity(known, ranges[i], False)
        spread, local = _ring_intensity(known, ranges[i], True), _cell_intensity(known, x, y, variances[i], base, True)
        false = (spread + local) / (spread + local + objects[i])
        cell.column, cell.row = _whole(x / known.side), _whole(y / known.side)
        cell.detections, cell.clutter, cell.scans = 1.0, false, 1.0
        # What a cell explains says nothing of the rest of its ring.
        ring, share = rings[_ring_of(known, ranges[i])], base / (base + local)
        ring.detections, ring.clutter = ring.detections + share, ring.clutter + share * false
    return ClutterMap(_fullest(_merged(known.cells, new, kept)), rings, known.side, known.ring_angle, known.even)


@inline
def _whole(value: float) -> int:
    return math.floor(min(max(value, -2e9), 2e9))


@inline
def _ring_of(known: ClutterMap, distance: float) -> int:
    return min(math.ceil(math.log(max(distance / known.side, 1.0)) / math.log(_RING_RATIO)), _RINGS - 1)


@inline
def _excess(count: float, scans: float, area: float, base: float) -> float:
    """The intensity beyond `base` that a count shows."""
    expected = base * scans * area
    return max(count - expected - _CHANCE * math.sqrt(1.0 + expected), 0.0) / (max(scans, 1.0) * area)


@leaf
def _ring_intensity(known: ClutterMap, distance: float, of_all: bool) -> float:
    number = _ring_of(known, distance)
    ring, outer = known.rings[number], known.side * _RING_RATIO**number
    area = 0.5 * known.ring_angle * outer**2 * (1.0 - _RING_RATIO**-2 if number else 1.0)
    return known.even + _excess(ring.detections if of_all else ring.clutter, ring.scans, area, known.even)


@leaf
def _cell_intensity(known: ClutterMap, x: float, y: float, variance: float, base: float, of_all: bool) -> float:
    """From the three by three cells around a point, weighted by a tent that is three cells wide."""
    cells, across, up = known.cells, x / known.side, y / known.side
    count = scans = weights = squares = 0.0
    for column in range(_whole(across) - 1, _whole(across) + 2):
        place = _first_from(cells, column, _whole(up) - 1)
        for row in range(_whole(up) - 1, _whole(up) + 2):
            weight = max(1 - abs(column + 0.5 - across) / 1.5, 0.0) * max(1 - abs(row + 0.5 - up) / 1.5, 0.0)
            weights, squares = weights + weight, squares + weight * weight
            if place < len(cells) and cells[place].column == column and cells[place].row == row:
                cell, place = cells[place], place + 1
                count, scans = count + weight * (cell.detections if of_all else cell.clutter), max(scans, cell.scans)
    if count == 0.0:
        return 0.0
    # Scaled so that the weighted count has the mean and the variance of a plain one.
    scale = weights / squares
    return _excess(scale * count, scans, max(scale * weights * known.side**2, _LEAST_SIDE**2 * variance), base)


@inline
def _first_from(cells: np.ndarray, column: int, row: int) -> int:
    low, high = 0, len(cells)
    while low < high:
        middle = (low + high) // 2
        before = cells[middle].column < column or (cells[middle].column == column and cells[middle].row < row)
        low, high = (middle + 1, high) if before else (low, middle)
    return low


@kernel
def _merged(cells: np.ndarray, new: np.ndarray, kept: float) -> np.ndarray:
    """The cells, faded, with the new ones added in."""
    rows, columns = np.empty(len(new)), np.empty(len(new))
    for i, cell in enumerate(new):
        rows[i] = cell.row
    by_row = order_of(rows)
    for i, place in enumerate(by_row):
        columns[i] = new[place].column
    order, merged, count, old = order_of(columns), np.empty(len(cells) + len(new), PATCH), 0, 0
    for i in range(len(new) + 1):
        stop = len(cells)
        if i < len(new):
            stop = _first_from(cells, new[by_row[order[i]]].column, new[by_row[order[i]]].row + 1)
        for cell in cells[old:stop]:
            faded = merged[count]
            faded.column, faded.row, faded.scans = cell.column, cell.row, kept * cell.scans + 1
            faded.detections, faded.clutter = kept * cell.detections, kept * cell.clutter
            count += faded.detections > _FORGOTTEN
        old = stop
        if i < len(new):
            cell, last = new[by_row[order[i]]], merged[max(count - 1, 0)]
            if count and last.column == cell.column and last.row == cell.row:
                last.detections, last.clutter = last.detections + 1, last.clutter + cell.clutter
            else:
                copy(cell, merged[count])
                count += 1
    return merged[:count]


@kernel
def _fullest(cells: np.ndarray) -> np.ndarray:
    """If there are too many, three quarters of the limit, so that the sort is seldom needed."""
    keep = np.ones(len(cells), np.bool_)
    if len(cells) > MAX_CELLS:
        counts = np.empty(len(cells))
        for i, cell in enumerate(cells):
            counts[i] = -cell.detections
        for i in order_of(counts)[3 * MAX_CELLS // 4 :]:
            keep[i] = False
    fullest, count = np.empty(min(len(cells), MAX_CELLS), PATCH), 0
    for i, cell in enumerate(cells):
        if keep[i]:
            copy(cell, fullest[count])
            count += 1
    return fullest[:count]
