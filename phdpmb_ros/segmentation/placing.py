"""Many points, turned and shifted. For a large cloud, BLAS would wake its threads, which doubles the processor time."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import kernel


@kernel
def turned(points: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    """`points @ rotation.T`."""
    level = np.empty((len(points), 3))
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        for axis in range(3):
            level[i, axis] = rotation[axis, 0] * x + rotation[axis, 1] * y + rotation[axis, 2] * z
    return level


@kernel
def blended(points: np.ndarray, steps: np.ndarray, turns: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Each point by the transforms before and after its step, which is a place among them."""
    placed = np.zeros((len(points), 3))
    for i in range(len(points)):
        before = max(min(int(steps[i]), len(turns) - 2), 0)
        for knot, weight in ((before, before + 1 - steps[i]), (before + 1, steps[i] - before)):
            for axis in range(3):
                placed[i, axis] += weight * shifts[knot, axis]
                for other in range(3):
                    placed[i, axis] += weight * turns[knot, axis, other] * points[i, other]
    return placed
