"""A camera that pans moves all boxes together. This estimates that motion from the boxes themselves.

Each box is matched to one of the last image, and its step is the camera's plus its own. The camera's is a robust mean
of the steps, less each box's own velocity. It is shrunk towards no change, as far as recent changes have been no larger
than their errors: so a camera that stands is left alone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_LEAST_BOXES = 3
"""Fewer cannot tell the camera's motion from their own."""
_MOST_BOXES = 200
_REACH = 0.35
"""How far a match may be off, in place or in size, as a share of the box's height."""
_STEP_NOISE = 0.02
"""Of a box's step, as a share of its height."""
_LEAST_SLOPE = 0.25
"""As a share of the weights. Among a few boxes that disagree, the slope that divides the variance can reach zero."""
_OWN_MEMORY, _SHAKE_MEMORY, _PAN_MEMORY = 0.5, 1.0, 2.0
"""In seconds: of a box's own velocity, of how much the camera shakes, and of a steady pan."""


class Pan(NamedTuple):
    offset: np.ndarray = np.zeros(2)
    """Add it to the image's coordinates to hold the camera still."""
    rate: np.ndarray = np.zeros(2)
    shake: np.ndarray = np.zeros(2)
    """The variance of the change of a step."""
    boxes: np.ndarray = np.zeros((0, 7))
    """Of the last image: centre, size, own velocity, and the seconds for which that has been measured."""


def follow_pan(last: Pan, centres: np.ndarray, sizes: np.ndarray, seconds: float) -> Pan:
    from scipy.optimize import linear_sum_assignment

    if seconds <= 0:
        return last
    boxes = np.hstack([centres, sizes, np.zeros((len(sizes), 3))])[(sizes > 0).all(axis=1)][:_MOST_BOXES]
    rate, shake = last.rate * np.exp(-seconds / _PAN_MEMORY), last.shake
    misses = boxes[:, None, :4] - last.boxes[:, :4]
    misses[..., :2] -= (last.boxes[:, 4:6] - rate) * seconds
    costs = np.minimum(np.linalg.norm(misses, axis=2) / boxes[:, 3:4], _REACH)
    rows, columns = linear_sum_assignment(costs)
    rows, columns = (each[costs[rows, columns] < _REACH] for each in (rows, columns))
    misses, ages = misses[rows, columns], last.boxes[columns, 6]
    change = np.zeros(2)
    if np.count_nonzero(ages) >= _LEAST_BOXES:
        # A box that has changed its size has also moved its centre.
        variances = (_STEP_NOISE * boxes[rows, 3:4]) ** 2 + misses[:, 2:] ** 2 / 4
        mean, variance = _robust_mean(misses[ages > 0, :2], variances[ages > 0])
        shake = shake + min(seconds / _SHAKE_MEMORY, 1.0) * (mean**2 - 2 * variance - shake)
        change = mean * shake.clip(0) / (shake.clip(0) + variance)
    boxes[rows, 6] = np.minimum(ages + seconds, max(_OWN_MEMORY, seconds))
    boxes[rows, 4:6] = last.boxes[columns, 4:6] + (misses[:, :2] - change) / boxes[rows, 6:]
    step = rate * seconds - change
    return Pan(last.offset + step, rate - 0.5 * change / seconds, shake, boxes)


def _robust_mean(values: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By Student's t, from the median; and its variance, by the sandwich formula of an M-estimator."""
    mean = np.median(values, axis=0)
    for _ in range(3):
        weights = 1 / (variances + (values - mean) ** 2)
        mean = (weights * values).sum(axis=0) / weights.sum(axis=0)
    pulls = ((weights * (values - mean)) ** 2).sum(axis=0)
    slope = np.maximum(weights.sum(axis=0) - 2 * pulls, _LEAST_SLOPE * weights.sum(axis=0))
    return mean, pulls / slope**2 * len(values) / (len(values) - 1) + 1e-12
