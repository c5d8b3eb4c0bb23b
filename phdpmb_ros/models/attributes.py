"""Class, size and heading, as evidence that detections are of different objects."""

from __future__ import annotations

import hashlib
import math
from functools import lru_cache

import numpy as np

from phdpmb_ros.numerics.compilation import inline
from phdpmb_ros.numerics.records import Record, record_type

ATTRIBUTES = record_type(
    label=np.int64,  # Zero if unknown.
    log_confusion=float,  # Of the sensor that gave the label.
    size=(3,),  # Zero if unknown.
    size_std=float,
    yaw=float,  # NaN if unknown.
    yaw_std=float,
)
"""What a stretch of a track shows at one of its ends. Each attribute is a Markov chain over the detections that have
it, so a detection without a class leaves the class as it was."""

_MOST_EVIDENCE = 3.0
"""Detectors make wild errors in size and heading, so neither may veto a link."""


@inline
def read_attributes(conditions: Record, detection: Record, out: Record) -> None:
    out.label, out.yaw, out.size_std, out.yaw_std = (
        detection.label,
        detection.yaw,
        conditions.size_std,
        conditions.yaw_std,
    )
    out.log_confusion = math.log(conditions.class_confusion) if detection.label else 0.0
    for i in range(3):
        out.size[i] = detection.size[i]


@inline
def fill_attributes(near: Record, far: Record) -> None:
    """Take from the rest of the track, `far`, what `near` does not know."""
    if near.label == 0:
        near.label, near.log_confusion = far.label, far.log_confusion
    if near.size[0] == near.size[1] == near.size[2] == 0.0:
        near.size_std = far.size_std
        for i in range(3):
            near.size[i] = far.size[i]
    if math.isnan(near.yaw):
        near.yaw, near.yaw_std = far.yaw, far.yaw_std


@inline
def log_affinity(earlier: Record, later: Record) -> float:
    """Zero for stretches of track that look alike or say nothing; otherwise negative."""
    total = 0.0
    if earlier.label != later.label and earlier.label != 0 and later.label != 0:
        total += later.log_confusion
    if later.size_std > 0.0:
        squares = 0.0
        for i in range(3):
            if earlier.size[i] > 0.0 and later.size[i] > 0.0:
                squares += (earlier.size[i] - later.size[i]) ** 2
        total -= min(squares / (2 * later.size_std) ** 2, _MOST_EVIDENCE)
    if later.yaw_std > 0.0 and math.isfinite(earlier.yaw - later.yaw):
        # A box looks the same from both ends.
        total -= min((math.sin(earlier.yaw - later.yaw) / (2 * later.yaw_std)) ** 2, _MOST_EVIDENCE)
    return total


@lru_cache(maxsize=4096)
def label_of(name: str) -> int:
    """A class name as a number that every process agrees on; zero for no class."""
    digest = hashlib.blake2b(name.encode(errors="replace"), digest_size=7).digest()
    return int.from_bytes(digest, "little") + 1 if name else 0
