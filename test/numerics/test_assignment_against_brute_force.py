import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from phdpmb_ros.numerics.assignment import ALONE, EDGE, assign, rank_assignments


def random_edges(rng, rows, columns, alone=0.8):
    edges = []
    for row in range(rows):
        edges += [(row, column, rng.normal()) for column in range(columns) if rng.random() < 0.6]
        edges += [(row, ALONE, rng.normal())] if rng.random() < alone else []
    return np.array(edges, EDGE)


def every_assignment(edges, rows):
    for choice in itertools.product(*(np.flatnonzero(edges["row"] == row).tolist() for row in range(rows))):
        taken = [column for column in edges["column"][list(choice)] if column != ALONE]
        if len(taken) == len(set(taken)):
            yield edges["gain"][list(choice)].sum(), choice


@pytest.mark.parametrize("limit", [1, 7, 1000])
def test_murty_gives_the_best_assignments_in_order(limit):
    rng = np.random.default_rng(limit)
    for _ in range(60):
        rows, columns = rng.integers(1, 5, 2).tolist()
        edges = random_edges(rng, rows, columns)
        expected = sorted(every_assignment(edges, rows), reverse=True)[:limit]
        ranked, totals = rank_assignments(edges, rows, columns, limit, np.inf)
        assert [tuple(each) for each in ranked.tolist()] == [choice for _, choice in expected]
        np.testing.assert_allclose(totals, [total for total, _ in expected])


def test_murty_stops_at_the_margin():
    edges = np.array([(0, 0, 5.0), (0, 1, 3.5), (0, ALONE, 0.0)], EDGE)
    assert rank_assignments(edges, 1, 2, 100, 2.0)[1].tolist() == [5.0, 3.5]


def test_large_assignments_match_scipy():
    rng = np.random.default_rng(0)
    for rows, columns in [(40, 25), (25, 40), (60, 60)]:
        edges = random_edges(rng, rows, columns, alone=1.0)
        dense = np.full((rows, columns + rows), -1e9)
        dense[edges["row"], np.where(edges["column"] == ALONE, columns + edges["row"], edges["column"])] = edges["gain"]
        best = dense[linear_sum_assignment(-dense)].sum()
        assert edges["gain"][assign(edges, rows, columns)].sum() == pytest.approx(best)
