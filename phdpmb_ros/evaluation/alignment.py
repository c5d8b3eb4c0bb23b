"""Brings a truth and tracks from different files to common stamps."""

from __future__ import annotations

import numpy as np

TOLERANCE = 1_000_000
"""Nanoseconds. It covers a time that one file has rounded to the millisecond."""


def snap(stamps: np.ndarray, onto: np.ndarray) -> np.ndarray:
    """Move stamps to the nearest of `onto` within the tolerance. Only the nearest may move to each, so none merge."""
    if not len(stamps) or not len(onto):
        return stamps
    (times, rows), onto = np.unique(stamps, return_inverse=True), np.unique(onto)
    targets = onto[_nearest(times, onto)]
    moves = (np.abs(targets - times) <= TOLERANCE) & (times[_nearest(targets, times)] == times)
    return np.where(moves, targets, times)[rows]


def _nearest(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    return np.searchsorted(among[:-1] + np.diff(among) // 2, values)
