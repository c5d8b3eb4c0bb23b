"""Finding the points near a place: strips along x of equally many points, each sorted by y.

It has no cell size to choose, so it suits any scale, and a far outlier does not spoil it.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import copy, record_type

ENTRY = record_type(x=float, y=float, strip_start=float, distance=float, item=np.int64)
MAX_NEIGHBOURS = 32
"""A query keeps this many of the nearest points."""
MAX_VISITS = 2048
"""A query gives up after looking at this many, so that a burst in one place costs linear time."""


_KEYED = record_type(key=float, item=np.int64)


@kernel
def order_of(keys: np.ndarray) -> np.ndarray:
    """A stable ascending order."""
    keyed, order = np.empty(2 * len(keys), _KEYED), np.empty(len(keys), np.int64)
    for item, key in enumerate(keys):
        keyed[item].key, keyed[item].item = key, item
    for rank, each in enumerate(_merge_sorted(keyed[: len(keys)], keyed[len(keys) :])):
        order[rank] = each.item
    return order


@kernel
def _merge_sorted(source: np.ndarray, spare: np.ndarray) -> np.ndarray:
    """Returns the one of the two that has the result. The inner loop has no branch that the keys could upset."""
    count, width = len(source), 1
    while width < count:
        for start in range(0, count, 2 * width):
            middle, stop = min(start + width, count), min(start + 2 * width, count)
            left, right, place = start, middle, start
            if middle < stop and source[middle].key < source[middle - 1].key:
                while left < middle and right < stop:
                    from_right = np.int64(source[right].key < source[left].key)
                    copy(source[np.uint64(left + ((right - left) & -from_right))], spare[np.uint64(place)])
                    left, right, place = left + 1 - from_right, right + from_right, place + 1
            for rest in range(place, stop):
                copy(source[left + rest - place if rest - place < middle - left else rest], spare[rest])
        source, spare, width = spare, source, 2 * width
    return source


@kernel
def build_index(xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """The points in the index's order, each with its place in the arguments as `item`."""
    width, by_x = _strip_width(len(xs)), order_of(xs)
    index, keyed = np.empty(len(xs), ENTRY), np.empty(2 * width, _KEYED)
    for start in range(0, len(xs), width):
        strip = by_x[start : start + width]
        for place, item in enumerate(strip):
            keyed[place].key, keyed[place].item = ys[item], item
        for place, each in enumerate(_merge_sorted(keyed[: len(strip)], keyed[width : width + len(strip)])):
            entry = index[start + place]
            entry.x, entry.y, entry.strip_start, entry.item = xs[each.item], each.key, xs[strip[0]], each.item
            entry.distance = 0.0
    return index


@leaf
def find_near(index: np.ndarray, x: float, y: float, radius: float, found: np.ndarray) -> int:
    """Fill `found`, an array of ENTRY, with the nearest points within the radius, in no order. Returns how many."""
    width = _strip_width(len(index))
    start, step = 0, width * width // 4 if len(index) > width else 0
    while step >= width:  # These bisections have no branch that a processor could guess wrong.
        is_before = index[np.uint64(min(start + step, len(index) - 1))].strip_start < x - radius
        start, step = start + (step & -np.int64(is_before & (start + step < len(index)))), step // 2
    count = visits = 0
    while start < len(index) and index[start].strip_start <= x + radius:
        low, stop, step = start, min(start + width, len(index)), width // 2
        while step:
            is_below = index[np.uint64(min(low + step, stop) - 1)].y < y - radius
            low, step = low + (step & -np.int64(is_below)), step // 2
        start = stop
        for place in range(low, stop):
            entry = index[place]
            if entry.y > y + radius:
                break
            visits += 1
            if visits > MAX_VISITS:
                return count
            distance = (entry.x - x) ** 2 + (entry.y - y) ** 2
            if distance <= radius * radius:
                count = _keep(found, count, entry.item, distance)
    return count


@inline
def _keep(found: np.ndarray, count: int, item: int, distance: float) -> int:
    """Add a point. Once `found` is full, its first entry is the farthest and the one to give way."""
    if count < len(found):
        found[count].item, found[count].distance = item, distance
        count += 1
    elif distance < found[0].distance:
        found[0].item, found[0].distance = item, distance
    else:
        return count
    if count == len(found):
        first = found[0]
        for other in found:
            if other.distance > first.distance:
                first.item, other.item = other.item, first.item
                first.distance, other.distance = other.distance, first.distance
    return count


@inline
def _strip_width(count: int) -> int:
    """A power of two, and at least the number of strips."""
    width = 8
    while width * width < 2 * count:
        width *= 2
    return width
