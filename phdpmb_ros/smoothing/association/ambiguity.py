"""What the moves share: building an assignment problem, and noting where its solution is ambiguous."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.assignment import ALONE
from phdpmb_ros.numerics.compilation import inline, kernel

INERTIA = 1e-6
"""Favours a link that is there, so that rounding cannot flip between equals for ever."""


@inline
def offer(edges: np.ndarray, count: int, row: int, column: int, gain: float) -> int:
    """Append an edge if it is no worse than staying alone, and return the new count."""
    if not gain >= 0.0:
        return count
    edges[count].row, edges[count].column, edges[count].gain = row, column, gain
    return count + 1


@kernel
def close_calls(edges: np.ndarray, chosen: np.ndarray, columns: int, margin: float) -> np.ndarray:
    """For each row, whether it came within the margin of taking another row's column, or of losing its own."""
    winners, close = np.full(columns, -1), np.zeros(len(chosen), np.bool_)
    for via in chosen:
        if via >= 0 and edges[via].column != ALONE:
            winners[edges[via].column] = via
    for edge in edges:
        if edge.column != ALONE and winners[edge.column] >= 0:
            winner = edges[winners[edge.column]]
            if winner.row != edge.row and edge.gain > max(winner.gain, edges[chosen[edge.row]].gain) - margin:
                close[edge.row] = close[winner.row] = True
    return close
