"""What the moves share: building an assignment problem."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import inline

INERTIA = 1e-6
"""Favours a link that is there, so that rounding cannot flip between equals for ever."""


@inline
def offer(edges: np.ndarray, count: int, row: int, column: int, gain: float) -> int:
    """Append an edge if it is no worse than staying alone, and return the new count."""
    if not gain >= 0.0:
        return count
    edges[count].row, edges[count].column, edges[count].gain = row, column, gain
    return count + 1
