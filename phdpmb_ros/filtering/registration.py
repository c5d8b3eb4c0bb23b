"""Measures a flow, by registering a scan's detections with those of the scan before.

As in coherent point drift, matching alternates with a Gaussian process regression of the matches' steps. Here the
matching is one to one, and the regression is robust. The flow's strength is the likeliest for each pair of scans, so
where neighbours do not move together there is next to none. Lengths are in spacings: the median distance from a
detection to the nearest other.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from phdpmb_ros.models.conditions import FLOW_NODES
from phdpmb_ros.numerics.assignment import ALONE, EDGE, assign

if TYPE_CHECKING:
    from scipy.spatial import KDTree

LEAST_POINTS = 8
"""Fewer cannot tell a flow from their own motions."""
_REACHES = ((2, 2, 2), (6, 4, 3, 2, 2, 2))
"""How far a match may be from where it is expected, in each round, for two searches. The first is safer in clutter. The
second finds a jolt of more than a spacing, and where there are such it spares up to two thirds of the wrong links."""
_CANDIDATES = 12
"""A limit on work: the nearest that a point may be matched with. Forty do no better."""
_LENGTH = 6.0
"""Of the flow's correlation. From 4 to 8, the share of right links varies by 0.013 at most."""
_STRENGTHS = np.append(0.0, np.logspace(-2, 3, 11))
"""The flow's variance, over that of the rest of a step."""
_DEGREES = 4.0
"""Of Student's t, for the rest of a step. With a Gaussian, wrong matches cost a sixth of the links in thick clutter."""
_CLOSE = 0.1
"""The least scale of that. Closer matches are not wrong, and would otherwise be shunned where the rest fit exactly."""
_MEMORY = 10
"""In scans, of the usual misfit. That much is the objects' own motion and noise, which other models have."""
_NO_LENGTH = 1e-6
"""It keeps a perfect fit from dividing by zero."""


class Flow(NamedTuple):
    """From the scan before to the last one."""

    points: np.ndarray = np.zeros((0, 2))
    """The last scan's."""
    misfits: tuple[float, ...] = ()
    """Of the last few scans: the variance of the steps about their flows."""
    seconds: float = 0.0
    """Zero if no flow was measured. This and the next three are as in CONDITIONS."""
    corner: np.ndarray = np.zeros(2)
    density: np.ndarray = np.zeros(2)
    field: np.ndarray = np.zeros((FLOW_NODES, FLOW_NODES, 3))
    unseen: np.ndarray = np.zeros((0, 3))
    """For each point of the scan before: the shift and its variance, as the other points alone give them."""

    def at(self, points: np.ndarray) -> np.ndarray:
        """The shift and its variance, for what was at these points in the scan before."""
        return _node_shares((points - self.corner) * self.density) @ self.field.reshape(-1, 3)


class _Registered(NamedTuple):
    amounts: np.ndarray
    """Of each shape, along x and y."""
    rows: np.ndarray
    """The points that have a match,"""
    shifts: np.ndarray
    """their shifts by the other matches alone,"""
    errors: np.ndarray
    """and what those leave of their steps."""

    @property
    def merit(self) -> float:
        """One for each exact match, and nothing for one that is a spacing off."""
        return float(np.maximum(1 - (self.errors**2).sum(axis=1), 0).sum())


def follow_flow(last: Flow, points: np.ndarray, seconds: float) -> Flow:
    """`points` are the next scan's, along x and y of the fixed frame."""
    from scipy.spatial import KDTree

    before = last.points
    if seconds <= 0:
        return Flow(np.vstack([before, points]), last.misfits)
    has_enough = min(len(before), len(points)) >= LEAST_POINTS
    if not (spacing := float(np.median(KDTree(before).query(before, 2)[0][:, 1])) if has_enough else 0.0):
        return Flow(points, last.misfits)
    corner, far = np.quantile(before, [0.01, 0.99], axis=0)
    density = (FLOW_NODES - 1) / np.maximum(far - corner, spacing)
    shares, shapes = _node_shares((before - corner) * density), _shapes(1 / density / spacing)
    start, after = (before - corner) / spacing, KDTree((points - corner) / spacing)
    at_points = shares @ shapes
    found = [each for reaches in _REACHES if (each := _register(start, after, at_points, reaches))]
    if not found:
        return Flow(points, last.misfits)
    amounts, rows, shifts, errors = max(found, key=lambda each: each.merit)
    squares = (errors**2).mean(axis=1) * spacing**2
    misfits = (*last.misfits[1 - _MEMORY :], float(squares.mean()))
    by_node, by_match = _excess_variances(squares, shares[rows], float(np.median(misfits)))
    field = np.column_stack([shapes @ amounts * spacing, by_node])
    unseen = shares @ field
    unseen[rows] = np.column_stack([shifts * spacing, by_match])
    return Flow(points, misfits, seconds, corner, density, field.reshape(FLOW_NODES, FLOW_NODES, 3), unseen)


def _node_shares(places: np.ndarray) -> np.ndarray:
    """Each point's bilinear weights on the grid's nodes."""
    along = np.maximum(1 - np.abs(places.clip(0, FLOW_NODES - 1)[..., None] - np.arange(FLOW_NODES)), 0)
    return (along[:, 0, :, None] * along[:, 1, None]).reshape(-1, FLOW_NODES**2)


def _shapes(cell: np.ndarray) -> np.ndarray:
    """By node. With a standard normal amount of each, they add up to the Gaussian process: an even shift, and waves."""
    nodes = np.indices((FLOW_NODES, FLOW_NODES)).reshape(2, -1).T * cell
    variances, shapes = np.linalg.eigh(1 + np.exp(-0.5 * ((nodes[:, None] - nodes) ** 2).sum(-1) / _LENGTH**2))
    return (shapes * np.sqrt(variances.clip(0)))[:, variances > _NO_LENGTH * variances[-1]]


def _register(before: np.ndarray, after: KDTree, basis: np.ndarray, reaches: tuple[int, ...]) -> _Registered | None:
    """None if too few points match."""
    amounts = np.zeros((basis.shape[1], 2))
    for reach in reaches:
        matches = _match(before + basis @ amounts, after, reach)
        if len(rows := np.flatnonzero(matches != ALONE)) < LEAST_POINTS:
            return None
        steps = after.data[matches[rows]] - before[rows]
        for _ in range(2):
            amounts, errors = _regress(basis[rows], steps, amounts)
    return _Registered(amounts, rows, steps - errors, errors)


def _match(expected: np.ndarray, after: KDTree, reach: float) -> np.ndarray:
    """For each expected place one of the later points, or ALONE, for the least sum of squares."""
    distances, columns = after.query(expected, min(_CANDIDATES, after.n))
    edges = np.zeros((len(columns), columns.shape[1] + 1), EDGE)
    edges["row"], edges["column"] = np.arange(len(edges))[:, None], ALONE
    edges["column"][:, 1:], edges["gain"][:, 1:] = columns, reach**2 - distances**2
    edges = edges[edges["gain"] >= 0]
    return edges["column"][assign(edges, len(columns), after.n)]


def _regress(basis: np.ndarray, steps: np.ndarray, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Better amounts, with the steps weighted by their errors so far; and each step's error when it is left out."""
    squares = ((steps - basis @ amounts) ** 2).sum(axis=1)
    variance = np.median(squares) / np.log(4) + _CLOSE**2
    roots = np.sqrt((_DEGREES + 2) / (_DEGREES + squares / variance))[:, None]
    powers, axes = np.linalg.eigh((roots * basis).T @ (roots * basis))
    turned, spreads = roots * basis @ axes, 1 + _STRENGTHS[:, None] * powers.clip(0)
    along, gains = turned.T @ (roots * steps), _STRENGTHS[:, None] / spreads
    rest = np.maximum(((roots * steps) ** 2).sum() - gains @ (along**2).sum(axis=1), _NO_LENGTH**2)
    gain = gains[np.argmin(len(steps) * np.log(rest) + np.log(spreads).sum(axis=1))]
    amounts = axes @ (gain[:, None] * along)
    return amounts, (steps - basis @ amounts) / (1 - turned**2 @ gain)[:, None]


def _excess_variances(squares: np.ndarray, shares: np.ndarray, usual: float) -> tuple[np.ndarray, np.ndarray]:
    """How far the matches' squared errors are above the usual: at each node, and at each match without itself."""
    totals, counts = squares @ shares + squares.mean(), shares.sum(axis=0) + 1
    without = (totals - shares * squares[:, None]) / (counts - shares)
    return np.maximum(totals / counts - usual, 0), (shares * np.maximum(without - usual, 0)).sum(axis=1)
