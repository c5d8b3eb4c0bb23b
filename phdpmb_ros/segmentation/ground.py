"""The ground in a cloud, with no height given: the highest surface under all returns that is nowhere too steep."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import kernel

_CELL, _HALF_SIDE = 0.5, 100.0
"""In metres. Returns further from the sensor count as being in the outermost cells."""
_STEEPEST = 0.3
"""About 17 degrees, beyond any road or ramp."""
_ROUGHNESS = 0.1
_NEIGHBOURS, _FURTHEST, _SUPPORT = 24, 16, 0.25
"""Wet roads and car bodies mirror returns to far under the ground, and one of those would drag the surface down all
around. So the ground has to be able to reach a quarter of the so many nearest cells, within so many cells."""


@kernel
def above_ground(points: np.ndarray) -> np.ndarray:
    """For each return, given along level axes from the sensor, whether it is off the ground."""
    half = 0
    for i in range(len(points)):
        half = max(half, int(min(max(abs(points[i, 0]), abs(points[i, 1])), _HALF_SIDE) / _CELL) + 2)
    side, cells = 2 * half + 1, np.empty(len(points), np.int64)
    heights = np.full(side * side, math.inf)
    for i in range(len(points)):
        column = min(max(int(points[i, 0] / _CELL + half), 1), side - 2)
        cells[i] = side * min(max(int(points[i, 1] / _CELL + half), 1), side - 2) + column
        heights[cells[i]] = min(heights[cells[i]], points[i, 2])
    heights = _supported(heights, side)
    # Two passes of a chamfer transform give the lower envelope of a cone on each cell's lowest return.
    # The outermost cells stay empty, so that no cone reaches round from one edge of the grid to the other.
    rise = _STEEPEST * _CELL
    for step in (1, -1):
        for row in range(1, side - 1):
            for count in range(row * side + 1, (row + 1) * side - 1):
                cell = count if step > 0 else side * side - 1 - count
                beside = min(heights[cell - step], heights[cell - step * side]) + rise
                across = min(heights[cell - step * side - 1], heights[cell - step * side + 1]) + math.sqrt(2.0) * rise
                heights[cell] = min(heights[cell], beside, across)
    above = np.empty(len(points), np.bool_)
    for i in range(len(points)):
        above[i] = points[i, 2] > heights[cells[i]] + _ROUGHNESS + rise
    return above


@kernel
def _supported(heights: np.ndarray, side: int) -> np.ndarray:
    """The cells' lowest returns, less those that lie far under their neighbours'."""
    kept = heights.copy()
    for cell in range(len(heights)):
        if heights[cell] == math.inf:
            continue
        row, column, reach, count, level = cell // side, cell % side, 2, 0, 0
        while count < _NEIGHBOURS and reach <= _FURTHEST and level - 1 < _SUPPORT * _NEIGHBOURS:
            count = level = 0
            for i in range(max(row - reach, 0), min(row + reach + 1, side)):
                for j in range(max(column - reach, 0), min(column + reach + 1, side)):
                    if heights[i * side + j] < math.inf:
                        rise = _STEEPEST * _CELL * min(max(abs(i - row), abs(j - column)), 4)
                        count, level = count + 1, level + (heights[i * side + j] <= heights[cell] + rise + _ROUGHNESS)
            reach *= 2
        if level - 1 < _SUPPORT * count:
            kept[cell] = math.inf
    return kept
