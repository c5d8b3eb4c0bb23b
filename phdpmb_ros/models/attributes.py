"""Class, size and heading, as evidence that two stretches of track are of one object.

Each side of a box, as a logarithm, and its heading are random walks that are seen with noise. So a stretch of track
knows each as a Gaussian, at its end. Against their being unrelated, two stretches have the likelihood ratio

    A = (1 - wild) N(difference; sum of the variances) / N_all(value) + wild

where N_all is the density among all boxes, false ones included.
"""

from __future__ import annotations

import hashlib
import math
from functools import lru_cache

import numpy as np

from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.records import Record, record_type

ATTRIBUTES = record_type(
    label=np.int64,  # Zero if unknown.
    scale=float,  # See `motion_scale`.
    means=np.dtype((np.float32, (4,))),  # The logs of the three sides, and then the heading.
    variances=np.dtype((np.float32, (4,))),  # Zero where unknown.
    log_confusion=np.float32,  # Of the sensor that gave the label.
    mortality=np.float32,  # The factor on the rate at which objects end.
    weak=np.bool_,  # Whether all its detections are.
)
"""What a stretch of a track shows at one of its ends. The class is a Markov chain over the detections that have one.

Each node of a track graph has two, so they are in single precision.
"""

UNPROVEN = 200.0
"""What a track owes until it has a detection that is not weak. So weak ones alone start none in the search."""
_YAW = 3
_VAGUEST = 1e12
"""A variance that says nothing, and that single precision can still square."""
_WILD = 0.05
"""Detectors make wild errors in size and heading, so neither may veto a link: each costs 3 at most."""
_TURNING = 0.3
"""How far a heading drifts in one second, in radians."""
_MEAN_DENSITY = 2.0
"""N_all is taken at its mean over the boxes: that of a Gaussian at its peak, with so many times the variance."""
_SIZE_FLICKER = 0.2
"""A detector's error of size lasts for some scans, so even a rigid box seems to drift: by this share of that error."""


@inline
def nearness(conditions: Record, detection: Record) -> float:
    """The factor on all speeds. In an image, a nearer object is both larger and faster."""
    is_scaled = conditions.reference_size > 0.0 and detection.size[1] > 0.0
    return detection.size[1] / conditions.reference_size if is_scaled else 1.0


@inline
def motion_scale(conditions: Record, detection: Record) -> float:
    """The factor on the noise of motion."""
    return nearness(conditions, detection) * (detection.agility or 1.0)


@inline
def side_noise(conditions: Record, detection: Record, side: int) -> float:
    """As a share of that side, which must be known."""
    return (conditions.size_std / detection.size[side] + conditions.size_std_per_size) * (1.0 + detection.doubt)


@inline
def side_drift(conditions: Record, side: int) -> float:
    """The variance that its log gains in a second."""
    return (conditions.size_drift + (conditions.shape_drift if side == 0 else 0.0)) ** 2


@leaf
def any_attributes(detections: np.ndarray) -> bool:
    found = False
    for each in detections:
        is_sized = each.size[0] + each.size[1] + each.size[2] > 0.0
        found |= is_sized | (each.position[2] != 0.0) | (each.label != 0) | each.weak | math.isfinite(each.yaw)
    return found


@leaf
def read_attributes(conditions: Record, detection: Record, out: Record) -> None:
    out.label, out.weak, out.scale = detection.label, detection.weak, motion_scale(conditions, detection)
    out.mortality = detection.mortality or 1.0
    out.log_confusion = math.log(conditions.class_confusion) if detection.label else 0.0
    for i in range(3):
        is_known = detection.size[i] > 0.0 and conditions.size_std + conditions.size_std_per_size > 0.0
        out.means[i] = math.log(detection.size[i]) if is_known else 0.0
        out.variances[i] = min(side_noise(conditions, detection, i) ** 2, _VAGUEST) if is_known else 0.0
    is_known = math.isfinite(detection.yaw)
    out.means[_YAW] = detection.yaw if is_known else 0.0
    out.variances[_YAW] = (conditions.yaw_std * (1.0 + detection.doubt)) ** 2 if is_known else 0.0


@inline
def drift_attributes(conditions: Record, attributes: Record, seconds: float) -> None:
    for i in range(4):
        if attributes.variances[i] > 0.0:
            attributes.variances[i] += seconds * (_TURNING**2 if i == _YAW else side_drift(conditions, i))


@inline
def _difference(earlier: Record, later: Record, i: int) -> float:
    """A box looks the same from both ends."""
    difference = later.means[i] - earlier.means[i]
    return difference - math.pi * math.floor(difference / math.pi + 0.5) if i == _YAW else difference


@leaf
def fill_attributes(near: Record, far: Record) -> None:
    """Add to `near`, which is one detection's, what the rest of the track knows."""
    near.weak = near.weak and far.weak
    if near.label == 0:
        near.label, near.log_confusion = far.label, far.log_confusion
    for i in range(4):
        if near.variances[i] == 0.0:
            near.means[i], near.variances[i] = far.means[i], far.variances[i]
        elif far.variances[i] > 0.0:
            difference, known = _difference(far, near, i), far.variances[i] + _SIZE_FLICKER**2 * near.variances[i]
            # Student's t: a wild value moves the mean little.
            noise = near.variances[i] * max(1.0, difference**2 / (known + near.variances[i]) / 4.0)
            gain = known / (known + noise)
            near.means[i], near.variances[i] = far.means[i] + gain * difference, gain * noise


@leaf
def log_affinity(conditions: Record, earlier: Record, later: Record) -> float:
    """The log of A. Zero for stretches of track that say nothing."""
    total = 0.0
    if earlier.label != later.label and earlier.label != 0 and later.label != 0:
        total += later.log_confusion
    squares, peak = 0.0, 1.0
    for i in range(3):
        if earlier.variances[i] > 0.0 and later.variances[i] > 0.0:
            variance = earlier.variances[i] + later.variances[i]
            squares += _difference(earlier, later, i) ** 2 / variance
            peak *= max(conditions.size_spreads[i] ** 2 * _MEAN_DENSITY / variance, 1.0)
    if squares > 0.0 or peak > 1.0:
        total += math.log((1.0 - _WILD) * math.sqrt(peak) * math.exp(-0.5 * squares) + _WILD)
    if earlier.variances[_YAW] > 0.0 and later.variances[_YAW] > 0.0:
        variance = earlier.variances[_YAW] + later.variances[_YAW]
        density = math.exp(-0.5 * _difference(earlier, later, _YAW) ** 2 / variance)
        total += math.log((1.0 - _WILD) * max(math.sqrt(math.pi / 2 / variance), 1.0) * density + _WILD)
    return total


@inline
def log_join(conditions: Record, head: Record, tail: Record) -> float:
    """`log_affinity`, where the head is a track from its start: its debt ends with the first strong detection."""
    return log_affinity(conditions, head, tail) + (UNPROVEN if head.weak and not tail.weak else 0.0)


@lru_cache(maxsize=4096)
def label_of(name: str) -> int:
    """A class name as a number that every process agrees on; zero for no class."""
    digest = hashlib.blake2b(name.encode(errors="replace"), digest_size=7).digest()
    return int.from_bytes(digest, "little") + 1 if name else 0
