"""Optimal assignment on a sparse graph, by shortest augmenting paths, and Murty's ranking of the next best."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.records import record_type

EDGE = record_type(row=np.int64, column=np.int64, gain=float)
"""Edges are listed in order of row. A gain of minus infinity forbids one."""
ALONE = -1
"""The column of an edge by which a row stays unassigned. Any number of rows may take it."""

_COLUMN = record_type(price=float, distance=float, holder=np.int64, via=np.int64, search=np.int64, done=np.bool_)


@kernel
def assign(edges: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The edge that each row takes, for the greatest total gain. A row that can take none gets -1."""
    starts = np.zeros(rows + 1, np.int64)
    for edge in edges:
        starts[edge.row + 1] += 1
    for row in range(rows):
        starts[row + 1] += starts[row]
    chosen = np.full(rows, -1)
    state = np.zeros(columns + rows, _COLUMN)
    reached = np.empty(columns + rows, np.int64)
    for column in state:
        column.holder = column.search = -1
    for newcomer in range(rows):
        row, offset, count, nearest = newcomer, 0.0, 0, -1
        while row >= 0:
            for via in range(starts[row], starts[row + 1]):
                place = columns + row if edges[via].column == ALONE else edges[via].column
                column = state[place]
                if column.search != newcomer:
                    column.search, column.distance, column.done = newcomer, math.inf, False
                    reached[count] = place
                    count += 1
                distance = offset - edges[via].gain - column.price
                if distance < column.distance and not column.done:
                    column.distance, column.via = distance, via
            nearest, least = -1, math.inf
            for place in reached[:count]:
                if not state[place].done and state[place].distance < least:
                    nearest, least = place, state[place].distance
            if nearest < 0:
                break
            state[nearest].done = True
            row = state[nearest].holder
            if row >= 0:
                offset = least + edges[chosen[row]].gain + state[nearest].price
        if nearest < 0:
            continue
        for place in reached[:count]:
            if state[place].done:
                state[place].price += state[place].distance - least
        while nearest >= 0:
            via = state[nearest].via
            row = edges[via].row
            state[nearest].holder = row
            left, chosen[row] = chosen[row], via
            nearest = -1 if left < 0 else columns + row if edges[left].column == ALONE else edges[left].column
    return chosen


@kernel
def rank_assignments(
    edges: np.ndarray, rows: int, columns: int, limit: int, margin: float
) -> tuple[np.ndarray, np.ndarray]:
    """Murty's algorithm: up to `limit` assignments within `margin` of the best, best first, and their total gains."""
    capacity = (limit - 1) * rows + 1
    waiting, totals = np.empty((capacity, rows), np.int64), np.empty(capacity)
    parents, splits = np.empty(capacity, np.int64), np.empty(capacity, np.int64)
    ranked, ranked_totals = np.empty((limit, rows), np.int64), np.empty(limit)
    allowed = np.ones((limit, len(edges)), np.bool_)
    trial = edges.copy()
    totals[0], splits[0] = _solve(trial, columns, waiting[0]), 0
    count, found = 1, 0
    while True:
        best = np.argmax(totals[:count])
        if totals[best] == -math.inf or (found > 0 and totals[best] < ranked_totals[0] - margin):
            break
        for row in range(rows):
            ranked[found, row] = waiting[best, row]
        ranked_totals[found], totals[best] = totals[best], -math.inf
        if found > 0:
            for via in range(len(edges)):
                parent = parents[best]
                allowed[found, via] = allowed[parent, via] and _in_part(edges, via, ranked[parent], splits[best])
        found += 1
        if found == limit:
            break
        for split in range(splits[best], rows):
            for via in range(len(edges)):
                usable = allowed[found - 1, via] and _in_part(edges, via, ranked[found - 1], split)
                trial[via].gain = edges[via].gain if usable else -math.inf
            totals[count], parents[count], splits[count] = _solve(trial, columns, waiting[count]), found - 1, split
            count += 1
    return ranked[:found], ranked_totals[:found]


@kernel
def _in_part(edges: np.ndarray, via: int, solution: np.ndarray, split: int) -> bool:
    """Whether an edge is open to the assignments that agree with a solution before row `split`, and differ there."""
    row = edges[via].row
    return row > split or (solution[row] == via) == (row < split)


@kernel
def _solve(edges: np.ndarray, columns: int, out: np.ndarray) -> float:
    total = 0.0
    for row, via in enumerate(assign(edges, len(out), columns)):
        out[row] = via
        total += edges[via].gain if via >= 0 else -math.inf
    return total
