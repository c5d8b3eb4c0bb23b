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


@kernel
def levelled(points: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    """`points @ rotation.T`. For a large cloud, BLAS would wake its threads, which doubles a scan's processor time."""
    level = np.empty((len(points), 3))
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        for axis in range(3):
            level[i, axis] = rotation[axis, 0] * x + rotation[axis, 1] * y + rotation[axis, 2] * z
    return level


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
