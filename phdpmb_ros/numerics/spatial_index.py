"""Finding the points near a place: strips along x of equally many points, each sorted by y.

It has no cell size to choose, so it suits any scale, and a far outlier does not spoil it.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import copy, record_type

ENTRY = record_type(x=float, y=float, strip_start=float, distance=float, item=np.int64)
MAX_NEIGHBOURS = 32
"""A query keeps this many of the nearest points."""
MAX_VISITS = 2048
"""A query gives up after looking at this many, so that a burst in one place costs linear time."""


_KEYED = record_type(key=float, item=np.int64, bucket=np.int64)
_FEW = 16
"""So many keys are sorted fastest by insertion."""


@kernel
def order_of(keys: np.ndarray) -> np.ndarray:
    """A stable ascending order."""
    keyed, order = np.empty(2 * len(keys), _KEYED), np.empty(3 * len(keys) + 3, np.int64)
    for item, key in enumerate(keys):
        keyed[item].key, keyed[item].item = key, item
    _bucket_sort(keyed[: len(keys)], keyed[len(keys) :], order)
    for rank in range(len(keys)):
        order[rank] = keyed[rank].item
    return order[: len(keys)]


@leaf
def _bucket_sort(keyed: np.ndarray, spare: np.ndarray, room: np.ndarray) -> None:
    """Deal the keys into as many equal intervals, and again for each that gets more than a few.

    It compares few keys, and so is several times as fast as a merge sort. `room` has three numbers for each, and three.
    """
    ends, waiting, count = room[: len(keyed) + 1], room[len(keyed) + 1 :], 2 * (len(keyed) > _FEW)
    waiting[0], waiting[1] = 0, len(keyed)
    while count:
        count -= 2
        start, stop = waiting[count], waiting[count + 1]
        if _deal(keyed[start:stop], spare, ends):
            for bucket in range(stop - start):
                first = ends[bucket - 1] if bucket else 0
                if ends[bucket] - first > _FEW:
                    waiting[count], waiting[count + 1], count = start + first, start + ends[bucket], count + 2
    for place in range(1, len(keyed)):
        key, item = keyed[place].key, keyed[place].item
        while place > 0 and key < keyed[place - 1].key:
            keyed[place].key, keyed[place].item, place = keyed[place - 1].key, keyed[place - 1].item, place - 1
        keyed[place].key, keyed[place].item = key, item


@leaf
def _deal(keyed: np.ndarray, spare: np.ndarray, ends: np.ndarray) -> bool:
    """Returns False if the keys cannot be told apart. Otherwise `ends` says where each bucket ends."""
    low, high = math.inf, -math.inf
    for place, each in enumerate(keyed):
        if abs(each.key) < math.inf:
            low, high = each.key if each.key < low else low, each.key if each.key > high else high
        ends[place] = 0
    scale = (len(keyed) - 1) / (high - low)
    if not 0.0 < scale < math.inf:
        return False
    for place, each in enumerate(keyed):
        level = (each.key - low) * scale
        each.bucket = 0 if level < 1.0 else np.int64(level) if level < len(keyed) else len(keyed) - 1
        copy(each, spare[place])
        ends[each.bucket] += 1
    total = 0
    for bucket in range(len(keyed)):
        ends[bucket], total = total, total + ends[bucket]
    for each in spare[: len(keyed)]:
        copy(each, keyed[ends[each.bucket]])
        ends[each.bucket] += 1
    return True


@kernel
def build_index(xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """The points in the index's order, each with its place in the arguments as `item`."""
    width, by_x = _strip_width(len(xs)), order_of(xs)
    index, keyed, room = np.empty(len(xs), ENTRY), np.empty(2 * width, _KEYED), np.empty(3 * width + 3, np.int64)
    for start in range(0, len(xs), width):
        strip = by_x[start : start + width]
        for place, item in enumerate(strip):
            keyed[place].key, keyed[place].item = ys[item], item
        _bucket_sort(keyed[: len(strip)], keyed[width:], room)
        for place, each in enumerate(keyed[: len(strip)]):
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
