"""Trajectory GOSPA (García-Fernández, Rahmathullah and Svensson, 2020) by its linear program, with p = 1.

The published program has a weight for every true trajectory, estimated trajectory and scan. Three reductions leave
its optimum as it is, and make it small enough for a crowd:

- A couple of trajectories that are never within the cutoff gains nothing, so it has no weights.
- While a couple is apart it has one weight. Lowering all to the least of them stays feasible and switches no more.
- While it is together and neither is near any other, it has one weight too: the greatest of them would do for all.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from phdpmb_ros.datatypes.tracks import Located
from phdpmb_ros.evaluation.metrics.matching import Pairs, dense_labels, near_pairs, without_ignored
from phdpmb_ros.evaluation.metrics.per_scan import Errors, all_stamps, decompose


def trajectory_gospa(
    truth: Located,
    estimate: Located,
    cutoff: float,
    switch_cost: float = 1.0,
    stamps: np.ndarray | None = None,
    norm: int = 1,
) -> Errors:
    """By the L1 distance, as in Table II of arXiv:2407.14806, unless `norm` is 2. `stamps` is as for `gospa`."""
    stamps = all_stamps(truth, estimate, stamps)
    truth, estimate = without_ignored(truth, estimate, cutoff)
    pairs = near_pairs(truth, estimate, cutoff, norm)
    if not len(pairs.true):
        return decompose(truth, estimate, stamps, cutoff, pairs, np.zeros(0))

    scans, width = len(stamps), len(estimate)
    couples, couple = np.unique(
        dense_labels(truth.ids)[pairs.true] * width + dense_labels(estimate.ids)[pairs.estimated], return_inverse=True
    )
    cells = couple * scans + np.searchsorted(stamps, truth.stamps[pairs.true])
    starts = _stretches(pairs, cells, len(couples), scans)
    stretch = np.searchsorted(starts, cells, side="right") - 1
    changes = np.flatnonzero(starts % scans)
    limits = sparse.vstack([_one_partner(owners, starts, scans) for owners in (couples // width, couples % width)])
    weights = _solve(np.bincount(stretch, cutoff - pairs.distances, len(starts)), limits, changes, switch_cost)

    switched = switch_cost / 2 * np.abs(weights[changes] - weights[changes - 1])
    errors = decompose(truth, estimate, stamps, cutoff, pairs, weights[stretch])
    return errors._replace(switch=np.bincount(starts[changes] % scans, switched, scans).astype(float))


def _stretches(pairs: Pairs, cells: np.ndarray, couples: int, scans: int) -> np.ndarray:
    """The first cell of each stretch of scans that shares a weight. A cell is couple * scans + scan."""
    contested = (np.bincount(pairs.true)[pairs.true] > 1) | (np.bincount(pairs.estimated)[pairs.estimated] > 1)
    calm = cells[~contested]
    starts = np.setdiff1d(np.union1d(cells, cells + 1), np.intersect1d(calm, calm + 1))
    return np.union1d(starts[starts < couples * scans], np.arange(couples) * scans)


def _one_partner(owners: np.ndarray, starts: np.ndarray, scans: int) -> sparse.csr_matrix:
    """Rows that sum a trajectory's weights, at each scan where one of them may change."""
    moments = np.unique(owners[starts // scans] * scans + starts % scans)
    by_owner = np.argsort(owners, kind="stable")
    first = np.searchsorted(owners[by_owner], moments // scans)
    counts = np.bincount(owners)[moments // scans]
    rows = np.repeat(np.arange(len(moments)), counts)
    couple = by_owner[np.arange(len(rows)) + np.repeat(first - (np.cumsum(counts) - counts), counts)]
    columns = np.searchsorted(starts, couple * scans + moments[rows] % scans, side="right") - 1
    return sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), (len(moments), len(starts)))


def _solve(gains: np.ndarray, limits: sparse.spmatrix, changes: np.ndarray, switch_cost: float) -> np.ndarray:
    """|change| is twice the rise less the change, so each change needs one more variable and one more row."""
    identity = sparse.identity(len(gains), format="csr")
    difference = identity[changes] - identity[changes - 1]
    costs = -gains - switch_cost / 2 * np.asarray(difference.sum(axis=0)).ravel()
    if len(changes):
        limits = sparse.bmat([[limits, None], [difference, -sparse.identity(len(changes))]])
    solution = linprog(
        np.concatenate([costs, np.full(len(changes), switch_cost)]),
        A_ub=limits,
        b_ub=np.concatenate([np.ones(limits.shape[0] - len(changes)), np.zeros(len(changes))]),
        method="highs",
    )
    if not solution.success:
        raise RuntimeError(f"the trajectory metric's linear program failed: {solution.message}")
    return solution.x[: len(gains)]
