"""Where a laser that dips hits the floor: a straight line across free space, beyond which no beam gets."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import kernel, leaf

_LEAST_RETURNS, _LEAST_LENGTH = 10, 1.2
"""The second is in metres, and more than anyone is wide."""
_STRAY = 0.02
"""The share of beams that may get beyond it, as into a stairwell or by a mirror."""
_ROUGHNESS = 0.08
"""Of the line, as a share of the range. At a dip of 2 degrees, a bump of 1 cm under a laser 30 cm up makes 3%."""
_PROPOSALS = 7


@kernel
def on_floor(points: np.ndarray, is_foreground: np.ndarray, empty_beams: np.ndarray, reach: float) -> np.ndarray:
    """For each return, in the laser's frame. The side of a vehicle is straight too, but beams pass its ends.

    A line is where a x + b y = 1. Pairs of the foreground's returns propose some, and the fullest is fitted.
    """
    seen, count, found = np.empty(len(points), np.int64), 0, np.zeros(len(points), np.bool_)
    for row in range(len(points)):
        seen[count], count = row, count + int(is_foreground[row])
    a = b = length = sighted = 0.0
    most = _LEAST_RETURNS - 1
    for step in range(_PROPOSALS if count > most else 0):
        one, other = seen[step * (count - 1) // 8], seen[(step + 2) * (count - 1) // 8]
        x, y, u, v = points[one, 0], points[one, 1], points[other, 0], points[other, 1]
        cross = x * v - y * u
        if abs(cross) > 1e-6:
            fit = _fitted(points, seen[:count], (v - y) / cross, (x - u) / cross)
            if fit[0] > most:
                most, a, b, length, sighted = fit
    beyond = 0
    for row in range(len(points)):
        beyond += a * points[row, 0] + b * points[row, 1] > 1 + 2 * _ROUGHNESS
    # A beam that grazes the floor seldom comes back, so one that hit nothing counts only where others did.
    for azimuth in empty_beams:
        beyond += min(reach, sighted) * (a * math.cos(azimuth) + b * math.sin(azimuth)) > 1 + 2 * _ROUGHNESS
    for row in range(len(points) if length > _LEAST_LENGTH and beyond <= _STRAY * most else 0):
        found[row] = abs(a * points[row, 0] + b * points[row, 1] - 1) < 2 * _ROUGHNESS
    return found


@leaf
def _fitted(points: np.ndarray, rows: np.ndarray, a: float, b: float) -> tuple[int, float, float, float, float]:
    """Of the returns on a line: their count, the line by least squares, its length, and their greatest range."""
    count, low, high = 0, math.inf, -math.inf
    sx = sy = xx = xy = yy = sighted = 0.0
    for row in rows:
        x, y = points[row, 0], points[row, 1]
        if abs(a * x + b * y - 1) < _ROUGHNESS:
            count, sx, sy, xx, xy, yy = count + 1, sx + x, sy + y, xx + x * x, xy + x * y, yy + y * y
            low, high, sighted = min(low, a * y - b * x), max(high, a * y - b * x), max(sighted, math.hypot(x, y))
    spread = max(xx * yy - xy * xy, 1e-12)
    return count, (sx * yy - sy * xy) / spread, (sy * xx - sx * xy) / spread, (high - low) / math.hypot(a, b), sighted
