"""Drawing one global hypothesis (equations 26 and 27): which Bernoulli, if any, comes before each trajectory."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.assignment import ALONE, EDGE, rank_assignments
from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.disjoint_sets import root_of, unite
from phdpmb_ros.numerics.gaussian import log_add
from phdpmb_ros.numerics.records import Record, copy, record_type
from phdpmb_ros.numerics.sampling import uniform

CHOICE = record_type(
    first_edge=np.int64,
    last_edge=np.int64,
    edge=np.int64,  # The one that is being tried.
    column=np.int64,
    log_probability=float,  # This row's share of its group's.
    next_in_group=np.int64,
)
MARGIN = 10.0
"""Hypotheses this far below the best, in log weight, would be drawn once in 22,000 times, and are not ranked."""
_ENUMERATED = 100
"""So many combinations are gone through sooner than the best few are ranked."""
_WORK_LIMIT = 20_000
"""Hypotheses times rows times edges. A large knot gets fewer hypotheses, so that its cost is bounded."""


@kernel
def draw_hypothesis(stream: Record, edges: np.ndarray, choices: np.ndarray, marks: np.ndarray, limit: int) -> None:
    """Set each row's column, in groups that share none. `marks` has a -1 for each column, and is left so."""
    parents = np.arange(len(choices))
    for edge in edges:
        if edge.column != ALONE:
            if marks[edge.column] >= 0:
                unite(parents, marks[edge.column], edge.row)
            marks[edge.column] = edge.row
    _clear(marks, edges)
    for choice in choices:
        choice.next_in_group = -1
    for row in range(len(choices) - 1, -1, -1):
        root, choice = choices[root_of(parents, row)], choices[row]
        if parents[row] != row:
            choice.next_in_group, root.next_in_group = root.next_in_group, row
        elif choice.next_in_group < 0:
            _draw_alone(stream, edges[choice.first_edge : choice.last_edge + 1], choice)
        elif _combinations(choices, row, limit) <= min(limit, _ENUMERATED):
            _draw_among_all(stream, edges, choices, row)
        else:
            _draw_group(stream, edges, choices, row, marks, limit)


@leaf
def _draw_alone(stream: Record, edges: np.ndarray, choice: Record) -> None:
    total, chosen = edges[0].gain, 0
    for i in range(1, len(edges)):
        if edges[i].gain > total - MARGIN:
            total = log_add(total, edges[i].gain)
            if uniform(stream) < math.exp(edges[i].gain - total):
                chosen = i
    choice.column, choice.log_probability = edges[chosen].column, edges[chosen].gain - total


@leaf
def _combinations(choices: np.ndarray, row: int, enough: int) -> int:
    """Of one edge for each row of a group. The count stops once it is above `enough`."""
    count = 1
    while row >= 0 and count <= enough:
        count, row = count * (choices[row].last_edge + 1 - choices[row].first_edge), choices[row].next_in_group
    return count


@leaf
def _draw_among_all(stream: Record, edges: np.ndarray, choices: np.ndarray, first: int) -> None:
    """Go through every combination of a group's edges, as an odometer does."""
    row, rows, total, chosen = first, 0, -math.inf, 0.0
    while row >= 0:
        choices[row].edge, rows, row = choices[row].first_edge, rows + 1, choices[row].next_in_group
    row = first
    while row >= 0:
        gain = _gain_of_combination(edges, choices, first)
        if gain > total - MARGIN:
            total = log_add(total, gain)
            if uniform(stream) < math.exp(gain - total):
                row, chosen = first, gain
                while row >= 0:
                    choices[row].column, row = edges[choices[row].edge].column, choices[row].next_in_group
        row = first
        while row >= 0 and choices[row].edge == choices[row].last_edge:
            choices[row].edge, row = choices[row].first_edge, choices[row].next_in_group
        if row >= 0:
            choices[row].edge += 1
    while first >= 0:
        choices[first].log_probability, first = (chosen - total) / rows, choices[first].next_in_group


@inline
def _gain_of_combination(edges: np.ndarray, choices: np.ndarray, row: int) -> float:
    """Minus infinity if two rows take one column."""
    gain = 0.0
    while row >= 0:
        edge, row = edges[choices[row].edge], choices[row].next_in_group
        gain, other = gain + edge.gain, row
        while other >= 0 and edge.column != ALONE:
            if edges[choices[other].edge].column == edge.column:
                return -math.inf
            other = choices[other].next_in_group
    return gain


@kernel
def _draw_group(
    stream: Record, edges: np.ndarray, choices: np.ndarray, first: int, marks: np.ndarray, limit: int
) -> None:
    count, row = 0, first
    while row >= 0:
        count += choices[row].last_edge + 1 - choices[row].first_edge
        row = choices[row].next_in_group
    local, originals = np.empty(count, EDGE), np.empty(count, EDGE)
    count, rows, columns, row = 0, 0, 0, first
    while row >= 0:
        for edge in edges[choices[row].first_edge : choices[row].last_edge + 1]:
            if edge.column != ALONE and marks[edge.column] < 0:
                marks[edge.column], columns = columns, columns + 1
            copy(edge, originals[count])
            local[count].row, local[count].gain = rows, edge.gain
            local[count].column = ALONE if edge.column == ALONE else marks[edge.column]
            count += 1
        rows, row = rows + 1, choices[row].next_in_group
    _clear(marks, originals)
    ranked, gains = rank_assignments(local, rows, columns, max(1, min(limit, _WORK_LIMIT // (rows * count))), MARGIN)
    total, chosen = gains[0], 0
    for i in range(1, len(gains)):
        total = log_add(total, gains[i])
        if uniform(stream) < math.exp(gains[i] - total):
            chosen = i
    for via in ranked[chosen]:
        choice = choices[originals[via].row]
        choice.column, choice.log_probability = originals[via].column, (gains[chosen] - total) / rows


@leaf
def _clear(marks: np.ndarray, edges: np.ndarray) -> None:
    for edge in edges:
        if edge.column != ALONE:
            marks[edge.column] = -1
