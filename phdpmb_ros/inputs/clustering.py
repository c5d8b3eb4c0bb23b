"""Euclidean clustering: points belong together if a chain of short steps joins them."""

from __future__ import annotations

import numpy as np

EXACT_POINTS = 2000
"""A larger cloud is first thinned to one point for each cell of a grid, as a dense one has too many close pairs."""
_CELLS_PER_STEP = 4
_DIRECTIONS = np.array([[1, 0], [0, 1], [0.5**0.5, 0.5**0.5], [0.5**0.5, -(0.5**0.5)]])


def cluster_labels(points: np.ndarray, step: float) -> np.ndarray:
    """Each point's cluster, numbered from zero with no gaps."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import cKDTree

    cells = np.arange(len(points))
    if len(points) > EXACT_POINTS:
        cells = _cell_numbers(np.floor(points * (_CELLS_PER_STEP / step)))
        points = np.column_stack([np.bincount(cells, axis) for axis in points.T]) / np.bincount(cells)[:, None]
    pairs = cKDTree(points).query_pairs(step, output_type="ndarray")
    graph = coo_matrix((np.ones(len(pairs), bool), (pairs[:, 0], pairs[:, 1])), (len(points), len(points)))
    return connected_components(graph, directed=False)[1][cells]


def cluster_widths(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The greatest extent along x, y and the diagonals, which is at most 8% below the true width in that plane."""
    order = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(np.diff(labels[order], prepend=-1))
    along = points[order, :2] @ _DIRECTIONS.T
    return (np.maximum.reduceat(along, starts) - np.minimum.reduceat(along, starts)).max(axis=1)


def _cell_numbers(corners: np.ndarray) -> np.ndarray:
    order = np.lexsort(corners.T)
    numbers = np.empty(len(corners), np.intp)
    numbers[order] = np.append(0, np.cumsum(np.diff(corners[order], axis=0).any(axis=1)))
    return numbers
