"""Class, size and heading, as evidence that two detections are of different objects."""

from __future__ import annotations

import hashlib
import math
from functools import lru_cache

from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.records import Record

_MOST_EVIDENCE = 3.0
"""Detectors make wild errors in size and heading, so neither may veto a link."""


@leaf
def log_affinity(conditions: Record, earlier: Record, later: Record) -> float:
    """Zero for detections that look alike or say nothing; otherwise negative."""
    total = 0.0
    if earlier.label != later.label and earlier.label != 0 and later.label != 0:
        total += math.log(conditions.class_confusion)
    if conditions.size_std > 0.0:
        squares = 0.0
        for i in range(3):
            if earlier.size[i] > 0.0 and later.size[i] > 0.0:
                squares += (earlier.size[i] - later.size[i]) ** 2
        total -= min(squares / (2 * conditions.size_std) ** 2, _MOST_EVIDENCE)
    if conditions.yaw_std > 0.0 and math.isfinite(earlier.yaw - later.yaw):
        # A box looks the same from both ends.
        total -= min((math.sin(earlier.yaw - later.yaw) / (2 * conditions.yaw_std)) ** 2, _MOST_EVIDENCE)
    return total


@lru_cache(maxsize=4096)
def label_of(name: str) -> int:
    """A class name as a number that every process agrees on; zero for no class."""
    digest = hashlib.blake2b(name.encode(errors="replace"), digest_size=7).digest()
    return int.from_bytes(digest, "little") + 1 if name else 0
