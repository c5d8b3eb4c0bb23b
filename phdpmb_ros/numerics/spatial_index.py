"""Finding the points near a place: strips along x of equally many points, each sorted by y.

It has no cell size to choose, so it suits any scale, and a far outlier does not spoil it.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.numerics.sorting import KEYED, bucket_sort, order_of

ENTRY = record_type(item=np.int64, distance=float)
"""A point that a query has found, and its squared distance."""
_POINT = record_type(
    x=float,
    y=float,
    strip_start=float,
    item=np.int32,
    # These two save a search. A strip's range of y is cut into as many equal parts as it has points,
    first_in_part=np.int16,  # and its nth point says where those of the nth part begin.
    strip_before_part=np.int16,  # Likewise for the strips' starts, in the index's first points.
)
MAX_NEIGHBOURS = 32
"""A query keeps this many of the nearest points."""
MAX_VISITS = 2048
"""A query gives up after looking at this many, so that a burst in one place costs linear time."""


@kernel
def build_index(xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """The points in the index's order, each with its place in the arguments as `item`."""
    width, by_x = _strip_width(len(xs)), order_of(xs)
    index, keyed, room = np.empty(len(xs), _POINT), np.empty(2 * width, KEYED), np.empty(3 * width + 3, np.int64)
    for start in range(0, len(xs), width):
        strip = by_x[start : start + width]
        for place, item in enumerate(strip):
            keyed[place].key, keyed[place].item = ys[item], item
        bucket_sort(keyed[: len(strip)], keyed[width:], room)
        for place, each in enumerate(keyed[: len(strip)]):
            entry = index[start + place]
            entry.x, entry.y, entry.strip_start, entry.item = xs[each.item], each.key, xs[strip[0]], each.item
        _note_parts(index[start : start + width])
    strips, before = (len(xs) + width - 1) // width, 0
    for part in range(strips):
        low, high = index[0].strip_start, index[-1].strip_start
        while before + 1 < strips and _part_of(index[(before + 1) * width].strip_start, low, high, strips) < part:
            before += 1
        index[part].strip_before_part = before
    return index


@leaf
def _note_parts(strip: np.ndarray) -> None:
    part = 0
    for place, point in enumerate(strip):
        own = len(strip) - 1 if place == len(strip) - 1 else _part_of(point.y, strip[0].y, strip[-1].y, len(strip))
        while part <= own:
            strip[part].first_in_part, part = place, part + 1


@inline
def _part_of(value: float, low: float, high: float, parts: int) -> int:
    """It never falls as the value rises."""
    level = (value - low) * (parts / (high - low))
    level = level if level > 0.0 else 0.0
    return int(level if level < parts - 1 else parts - 1)


@leaf
def find_near(index: np.ndarray, x: float, y: float, radius: float, found: np.ndarray) -> int:
    """Fill `found`, an array of ENTRY, with the nearest points within the radius, in no order. Returns how many."""
    if len(index) == 0:
        return 0
    width, left, bottom, count, visits = _strip_width(len(index)), x - radius, y - radius, 0, 0
    part = _part_of(left, index[0].strip_start, index[-1].strip_start, (len(index) + width - 1) // width)
    start = width * index[part].strip_before_part
    while start + width < len(index) and index[start + width].strip_start < left:
        start += width
    while start < len(index) and index[start].strip_start <= x + radius:
        stop = min(start + width, len(index))
        low = start + index[start + _part_of(bottom, index[start].y, index[stop - 1].y, stop - start)].first_in_part
        start = stop
        for place in range(low, stop):
            entry = index[np.uint64(place)]
            if entry.y > y + radius:
                break
            visits += entry.y >= bottom
            if visits > MAX_VISITS:
                return count
            distance = (entry.x - x) ** 2 + (entry.y - y) ** 2
            if count + 1 < len(found):  # With no branch on the distance, which the processor could not foresee.
                found[np.uint64(count)].item, found[np.uint64(count)].distance = entry.item, distance
                count += distance <= radius * radius
            elif distance <= radius * radius:
                count = _keep(found, count, entry.item, distance)
    return count


@inline
def _keep(found: np.ndarray, count: int, item: int, distance: float) -> int:
    """Add a point. Once `found` is full it is a heap, whose first entry is the farthest and the one to give way."""
    if count < len(found):
        found[count].item, found[count].distance = item, distance
        if count + 1 == len(found):
            for place in range(count // 2, -1, -1):
                _sink(found, place, found[place].item, found[place].distance)
        return count + 1
    if distance < found[0].distance:
        _sink(found, 0, item, distance)
    return count


@leaf
def _sink(heap: np.ndarray, place: int, item: int, distance: float) -> None:
    """Put an entry at a place, or as far below it as it belongs."""
    while 2 * place + 1 < len(heap):
        left, right = 2 * place + 1, min(2 * place + 2, len(heap) - 1)
        child = right if heap[right].distance > heap[left].distance else left
        if heap[child].distance <= distance:
            break
        heap[place].item, heap[place].distance, place = heap[child].item, heap[child].distance, child
    heap[place].item, heap[place].distance = item, distance


@inline
def _strip_width(count: int) -> int:
    return max(8, int(2 * math.sqrt(count)))
