"""Which true and estimated states are near each other, and the best way to pair them. Nothing here is quadratic."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching
from scipy.spatial import cKDTree

from phdpmb_ros.datatypes.tracks import Located, Tracks
from phdpmb_ros.errors import InputError

_DENSE_CELLS = 4_000_000
_MOST_PAIRS = 20_000_000


class Pairs(NamedTuple):
    """Rows of the truth and of the estimate that share a stamp, and the distances between them."""

    true: np.ndarray
    estimated: np.ndarray
    distances: np.ndarray


def near_pairs(truth: Located, estimate: Located, cutoff: float, norm: int = 2) -> Pairs:
    """All pairs nearer than the cutoff, in as many coordinates as both tables have."""
    if not len(truth.ids) or not len(estimate.ids):
        return Pairs(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    dimensions = min(truth.positions.shape[1], estimate.positions.shape[1])
    stamps = np.union1d(truth.stamps, estimate.stamps)
    # One more coordinate sets the scans further apart than the cutoff, so that one search covers them all.
    true, estimated = (
        cKDTree(np.column_stack([table.positions[:, :dimensions], 2 * cutoff * np.searchsorted(stamps, table.stamps)]))
        for table in (truth, estimate)
    )
    could_be_many = len(truth.ids) * int(np.unique(estimate.stamps, return_counts=True)[1].max()) > _MOST_PAIRS
    if could_be_many and true.count_neighbors(estimated, cutoff, norm) > _MOST_PAIRS:
        raise InputError(f"over {_MOST_PAIRS:,} pairs of states are within the cutoff of {cutoff:g}: use a smaller one")
    found = true.sparse_distance_matrix(estimated, cutoff, norm, output_type="ndarray")
    found = found[found["v"] < cutoff]
    return Pairs(found["i"], found["j"], found["v"])


def best_matching(rows: np.ndarray, columns: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """The edges of greatest total gain that use no row or column twice, as a mask. Gains are positive."""
    if not len(rows):
        return np.zeros(0, bool)
    rows, columns = dense_labels(rows), dense_labels(columns)
    nodes = rows.max() + columns.max() + 2
    graph = sparse.coo_matrix((np.ones(len(rows)), (rows, rows.max() + 1 + columns)), (nodes, nodes))
    groups = connected_components(graph, directed=False)[1][rows]
    chosen = np.bincount(groups)[groups] == 1
    contested = np.flatnonzero(~chosen)
    contested = contested[np.argsort(groups[contested], kind="stable")]
    for edges in np.split(contested, np.flatnonzero(np.diff(groups[contested])) + 1) if len(contested) else []:
        chosen[edges] = _match_group(dense_labels(rows[edges]), dense_labels(columns[edges]), gains[edges])
    return chosen


def match_states(truth: Located, estimate: Located, cutoff: float) -> Pairs:
    """The pairs that GOSPA chooses at each stamp."""
    pairs = near_pairs(truth, estimate, cutoff)
    chosen = best_matching(pairs.true, pairs.estimated, cutoff - pairs.distances)
    return Pairs(*(column[chosen] for column in pairs))


def without_ignored(truth: Located, estimate: Located, cutoff: float) -> tuple[Tracks, Tracks]:
    """Both tables, less the truth's `ignore` rows and the estimates that are matched to them."""
    true, estimated = (Tracks(table.ids, table.stamps, table.positions) for table in (truth, estimate))
    ignore = getattr(truth, "ignore", None)
    if ignore is None or not ignore.any():
        return true, estimated
    ignore = ignore.astype(bool)
    pairs = match_states(true, estimated, cutoff)
    counts = np.ones(len(estimated), bool)
    counts[pairs.estimated[ignore[pairs.true]]] = False
    return true[~ignore], estimated[counts]


def dense_labels(values: np.ndarray) -> np.ndarray:
    """0, 1, 2... in place of the distinct values."""
    return np.unique(values, return_inverse=True)[1]


def _match_group(rows: np.ndarray, columns: np.ndarray, gains: np.ndarray) -> np.ndarray:
    height, width = rows.max() + 1, columns.max() + 1
    if height * width <= _DENSE_CELLS:
        matrix = np.zeros((height, width))
        matrix[rows, columns] = gains
        matched_rows, matched_columns = linear_sum_assignment(matrix, maximize=True)
    else:
        # Each row gets a spare column, to stay unmatched. Whole-number costs keep rounding from cycling the solver.
        spare, scale = np.arange(height), 2.0**30
        costs = 1 + np.round(scale * (1 - np.concatenate([gains / gains.max(), np.zeros(height)])))
        cells = (
            np.concatenate([rows, spare]).astype(np.int32),
            np.concatenate([columns, width + spare]).astype(np.int32),
        )
        matched_rows, matched_columns = min_weight_full_bipartite_matching(sparse.csr_matrix((costs, cells)))
    partner = np.full(height, -1)
    partner[matched_rows] = matched_columns
    return partner[rows] == columns
