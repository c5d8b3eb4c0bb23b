"""Finding the points near a place: strips along x of equally many points, each sorted by y.

It has no cell size to choose, so it suits any scale, and a far outlier does not spoil it.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import record_type

ENTRY = record_type(x=float, y=float, strip_start=float, distance=float, item=np.int64)
MAX_NEIGHBOURS = 32
"""A query keeps this many of the nearest points."""
MAX_VISITS = 2048
"""A query gives up after looking at this many, so that a burst in one place costs linear time."""


@kernel
def order_of(keys: np.ndarray) -> np.ndarray:
    """A stable ascending order; one compiled sort for every kernel."""
    return np.argsort(keys, kind="mergesort")


@kernel
def build_index(xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """The points in the index's order, each with its place in the arguments as `item`."""
    count = len(xs)
    width = _strip_width(count)
    index = np.zeros(count, ENTRY)
    by_x, strip_of = order_of(xs), np.empty(count, np.int64)
    for rank in range(count):
        strip_of[by_x[rank]] = rank // width
    filled = np.zeros(count // width + 1, np.int64)
    for item in order_of(ys):
        strip = strip_of[item]
        entry = index[strip * width + filled[strip]]
        entry.x, entry.y, entry.strip_start, entry.item = xs[item], ys[item], xs[by_x[strip * width]], item
        filled[strip] += 1
    return index


@leaf
def find_near(index: np.ndarray, x: float, y: float, radius: float, found: np.ndarray) -> int:
    """Fill `found`, an array of ENTRY, with the nearest points within the radius, in no order. Returns how many."""
    width = _strip_width(len(index))
    low, high = 0, (len(index) + width - 1) // width
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if index[middle * width].strip_start < x - radius else (low, middle)
    count = visits = 0
    for start in range(low * width, len(index), width):
        if index[start].strip_start > x + radius:
            break
        stop = min(start + width, len(index))
        low, high = start, stop
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if index[middle].y < y - radius else (low, middle)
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
    return max(8, int(2 * math.sqrt(count)))
