"""Embeddings and tags, as evidence that two stretches of track are of one object.

A stretch is summed up in one row of two tables. Its *look* is the mean of its embeddings, and then their weight. Two
looks are the squared distance D apart, which is chi-squared with `degrees` and has the mean

    noise (share(weight) + share(other weight))     for one object,     and 2 spread more for two.

Its *tag*, for each sensor, is the likeliest one, with minus the log of the chance that it is wrong or has changed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.numerics.compilation import inline, leaf, summing
from phdpmb_ros.numerics.records import Record, record_type

TAG = record_type(label=np.int64, firm=np.int64, belief=np.float32)
"""`firm` is the last label that led all others by `FIRM` votes, or zero."""
TRUST = record_type(
    noise=float,  # These four are of the embeddings, and the same for every sensor.
    spread=float,
    degrees=float,
    fresh=float,  # What each further embedding adds to the weight, as its error is partly the last one's.
    vote=float,  # Minus the log of the chance that one detection's tag is wrong.
    chance=float,  # That a detection has another object's tag.
    change=float,  # That an object's tag changes at a detection.
    change_rate=float,  # The same, for each second.
)
FIRM = 5.5
"""With fewer, a run of wrong tags passes for a change."""
_MEMORY = 100.0
"""In embeddings. A look follows a slow change, as of the light."""
_LASTING = 0.2
"""The share of an embedding's noise that no number of them averages out, as it goes with the point of view."""
_LOOK_FLOOR, _LOOK_CAP, _MOST_COUNTED = -3.0, 2.5, 5.0
"""For each embedding of the shorter stretch, up to so many. A crop may show a neighbour, and strangers look alike."""
_TAG_FLOOR = 1e-3
"""A new tag costs less than a new track. Otherwise tracks would break at each change, and none would be counted."""


class Marks(NamedTuple):
    """What a scan's detections show of who they are."""

    looks: np.ndarray = np.zeros((0, 0), np.float32)
    """By detection: its embedding, of unit length, and then its weight. No columns if the scan has none."""
    tags: np.ndarray = np.zeros(0, np.int64)
    """Labels, or zero. Empty if the scan has none."""


@summing
def squared_distance(first: np.ndarray, second: np.ndarray) -> float:
    total = np.float32(0.0)
    for i in range(len(first) - 1):
        total += (first[i] - second[i]) * (first[i] - second[i])
    return float(total)


@inline
def _share(trust: Record, weight: float) -> float:
    return 1.0 / weight if weight < 1.0 else max(1.0 / (1.0 + (weight - 1.0) * trust.fresh), _LASTING)


@leaf
def log_same_look(trust: Record, first: np.ndarray, second: np.ndarray) -> float:
    if len(first) == 0 or trust.spread <= 0.0 or first[-1] <= 0.0 or second[-1] <= 0.0:
        return 0.0
    same = trust.noise * (_share(trust, first[-1]) + _share(trust, second[-1]))
    other, count = same + 2 * trust.spread, min(first[-1], second[-1], _MOST_COUNTED)
    log_ratio = trust.degrees / 2 * (math.log(other / same) - squared_distance(first, second) * (1 / same - 1 / other))
    return min(max(log_ratio, _LOOK_FLOOR * count), _LOOK_CAP * count)


@inline
def both_right(first: Record, second: Record) -> float:
    return math.expm1(-float(first.belief)) * math.expm1(-float(second.belief))


@leaf
def log_same_tag(trust: Record, first: Record, second: Record) -> float:
    if first.label == 0 or second.label == 0:
        return 0.0
    right = both_right(first, second)
    if first.label != second.label:
        return math.log(max(1.0 - right, _TAG_FLOOR))
    # Two objects seem to share a tag only by an error or a swap.
    shared = trust.chance * min((1.0 - right) * math.exp(trust.vote), 1.0) + trust.change
    return math.log(1.0 - right + right / min(shared, 1.0))


@summing
def merge_looks(first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    if len(out):
        weight = first[-1] + second[-1]
        share = np.float32(second[-1] / max(weight, 1e-9))
        for i in range(len(out) - 1):
            out[i] = first[i] + share * (second[i] - first[i])
        out[-1] = min(weight, _MEMORY)


@leaf
def merge_tags(trust: Record, first: Record, second: Record, out: Record) -> None:
    is_same = first.label == second.label
    winner = first if first.belief >= second.belief else second
    belief = first.belief + second.belief if is_same else abs(first.belief - second.belief)
    out.firm = winner.label if is_same and belief > FIRM * trust.vote else first.firm or second.firm
    out.label, out.belief = winner.label, min(belief, max(-math.log(trust.change), (FIRM + 1) * trust.vote))
