"""A stable sort for kernels."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.records import copy, record_type

KEYED = record_type(key=float, item=np.int64, bucket=np.int64)
_FEW = 16
"""So many keys are sorted fastest by insertion."""


@kernel
def order_of(keys: np.ndarray) -> np.ndarray:
    """A stable ascending order."""
    keyed, order = np.empty(2 * len(keys), KEYED), np.empty(3 * len(keys) + 3, np.int64)
    for item, key in enumerate(keys):
        keyed[item].key, keyed[item].item = key, item
    bucket_sort(keyed[: len(keys)], keyed[len(keys) :], order)
    for rank in range(len(keys)):
        order[rank] = keyed[rank].item
    return order[: len(keys)]


@leaf
def bucket_sort(keyed: np.ndarray, spare: np.ndarray, room: np.ndarray) -> None:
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
