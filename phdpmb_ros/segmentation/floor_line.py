"""Where a laser that dips hits the floor: a straight line across free space, beyond which no beam gets."""

from __future__ import annotations

import numpy as np

_LEAST_RETURNS, _LEAST_LENGTH = 10, 1.2
"""The second is in metres, and more than anyone is wide."""
_STRAY = 0.02
"""The share of beams that may get beyond it, as into a stairwell or by a mirror."""
_ROUGHNESS = 0.08
"""Of the line, as a share of the range. At a dip of 2 degrees, a bump of 1 cm under a laser 30 cm up makes 3%."""


def on_floor(points: np.ndarray, is_foreground: np.ndarray, empty_beams: np.ndarray, reach: float) -> np.ndarray:
    """For each return, in the laser's frame. The side of a vehicle is straight too, but beams pass its ends."""
    places, nothing = points[:, :2], np.zeros(len(points), bool)
    if len(seen := places[is_foreground]) < _LEAST_RETURNS:
        return nothing
    # The line is where normal . place = 1. Each pair of returns proposes one.
    firsts = np.linspace(0, len(seen) - 1, 9).astype(int)
    pairs = np.stack([seen[firsts[:-2]], seen[firsts[2:]]], axis=1)
    if not len(pairs := pairs[np.abs(np.linalg.det(pairs)) > 1e-6]):
        return nothing
    proposals = np.linalg.solve(pairs, np.ones((len(pairs), 2, 1)))[..., 0]
    near = np.abs(seen @ proposals.T - 1) < _ROUGHNESS
    line = seen[near[:, near.sum(axis=0).argmax()]]
    if len(line) < _LEAST_RETURNS or np.linalg.norm(np.ptp(line, axis=0)) < _LEAST_LENGTH:
        return nothing
    normal = np.linalg.lstsq(line, np.ones(len(line)), rcond=None)[0]
    # A beam that grazes the floor seldom comes back, so one that hit nothing counts only where others did.
    sighted = min(reach, float(np.linalg.norm(line, axis=1).max()))
    empty = sighted * np.column_stack([np.cos(empty_beams), np.sin(empty_beams)])
    beyond = np.count_nonzero(np.vstack([places, empty]) @ normal > 1 + 2 * _ROUGHNESS)
    return nothing if beyond > _STRAY * len(line) else np.abs(places @ normal - 1) < 2 * _ROUGHNESS
