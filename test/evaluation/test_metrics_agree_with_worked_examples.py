from itertools import permutations, product

import numpy as np
import pytest
from scipy.optimize import linprog

from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.alignment import snap
from phdpmb_ros.evaluation.metrics import gospa, idf1, matching, trajectory_gospa


def table(rows, ignore=None):
    """From rows of id, stamp, x, y."""
    rows = np.reshape(rows, (-1, 4)).astype(float)
    ignore = None if ignore is None else np.array(ignore, bool)
    return Tracks(rows[:, 0].astype(int), rows[:, 1].astype(int), rows[:, 2:], ignore=ignore)


def parts(errors):
    return pytest.approx([part.sum() for part in errors[1:]], abs=1e-7)


def random_table(random, objects, scans, side):
    positions = random.uniform(0, side, (objects, 1, 2)) + random.normal(0, 0.7, (objects, scans, 2)).cumsum(axis=1)
    cells = product(range(objects), range(scans))
    return table([(one, scan, *positions[one, scan]) for one, scan in cells if random.random() < 0.8])


TWO_LANES = table([(lane, scan, scan, 20 * lane) for lane in (0, 1) for scan in range(4)])
SWAPPED = table([(lane ^ (scan >= 3), scan, scan, 20 * lane) for lane in (0, 1) for scan in range(4)])
NOTHING = table([])


def test_gospa_splits_into_distance_and_half_a_cutoff_for_each_stray_state():
    truth = table([(1, 0, 0, 0), (2, 0, 50, 0)])
    estimate = table([(7, 0, 3, 4), (8, 0, 50, 10), (9, 0, -40, 0)])
    assert parts(gospa(truth, estimate, 10)) == [5, 5, 10, 0]


def test_gospa_assigns_optimally_where_nearest_first_would_not():
    truth, estimate = table([(1, 0, 0, 0), (2, 0, 3, 0)]), table([(1, 0, 2, 0), (2, 0, 5, 0)])
    assert gospa(truth, estimate, 10).mean == pytest.approx(4)


def test_states_at_different_stamps_never_match_and_empty_scans_lower_the_mean():
    errors = gospa(table([(1, 0, 0, 0)]), table([(1, 1, 0, 0)]), 10, np.arange(5))
    assert errors.total.tolist() == [5, 5, 0, 0, 0]
    assert errors.mean == 2


def test_a_swap_costs_two_switches_unless_keeping_the_old_partners_is_cheaper():
    assert gospa(TWO_LANES, SWAPPED, 10).mean == 0
    errors = trajectory_gospa(TWO_LANES, SWAPPED, 10, switch_cost=3)
    assert errors.switch == pytest.approx([0, 0, 0, 6])
    assert parts(errors) == [0, 0, 0, 6]
    assert parts(trajectory_gospa(TWO_LANES, SWAPPED, 10, switch_cost=11)) == [0, 10, 10, 0]


def test_a_hole_costs_no_switch_and_a_new_id_costs_one():
    truth = TWO_LANES[:4]
    assert parts(trajectory_gospa(truth, truth[np.array([0, 1, 3])], 10)) == [0, 5, 0, 0]
    renamed = Tracks(np.array([5, 5, 6, 6]), truth.stamps, truth.positions)
    assert parts(trajectory_gospa(truth, renamed, 10)) == [0, 0, 0, 1]


def test_trajectory_gospa_uses_the_l1_distance_unless_told():
    truth, estimate = table([(1, 0, 0, 0)]), table([(1, 0, 3, 4)])
    assert trajectory_gospa(truth, estimate, 10).mean == pytest.approx(7)
    assert trajectory_gospa(truth, estimate, 10, norm=2).mean == pytest.approx(5)


def test_idf1_counts_only_the_best_pairing_of_ids():
    score = idf1(TWO_LANES, SWAPPED[1:], 1)
    assert score == (5, 3, 2)
    assert score.f1 == pytest.approx(10 / 15)


def test_an_ignored_row_excuses_one_estimate_and_need_not_be_found():
    truth = table([(1, 0, 0, 0), (2, 0, 10, 0), (3, 0, 20, 0)], ignore=[0, 1, 1])
    estimate = table([(1, 0, 0.5, 0), (2, 0, 10.1, 0), (3, 0, 10.5, 0)])
    assert parts(gospa(truth, estimate, 2)) == [0.5, 0, 1, 0]
    assert parts(trajectory_gospa(truth, estimate, 2)) == [0.5, 0, 1, 0]
    assert idf1(truth, estimate, 2) == (1, 0, 1)


@pytest.mark.parametrize("metric", [gospa, trajectory_gospa])
def test_empty_tables(metric):
    assert parts(metric(TWO_LANES, NOTHING, 2)) == [0, 8, 0, 0]
    assert parts(metric(NOTHING, TWO_LANES, 2)) == [0, 0, 8, 0]
    assert metric(NOTHING, NOTHING, 2).mean == 0
    assert idf1(TWO_LANES, NOTHING, 2).f1 == 0


@pytest.mark.parametrize("dense_cells", [0, 1000])
def test_gospa_equals_the_best_of_all_permutations(dense_cells, monkeypatch):
    monkeypatch.setattr(matching, "_DENSE_CELLS", dense_cells)
    random = np.random.default_rng(0)
    for _ in range(30):
        few, many = random_table(random, 4, 1, 4), random_table(random, 6, 1, 4)
        few, many = sorted([few, many], key=len)
        best = min(
            np.minimum(np.linalg.norm(few.positions - many.positions[list(order)], axis=1), 2).sum()
            for order in permutations(range(len(many)), len(few))
        )
        assert gospa(few, many, 2).mean == pytest.approx(best + len(many) - len(few))


def published_program(truth, estimate, size, scans, cutoff, switch_cost):
    """With a weight for every pair and scan, and a last row and column for the unassigned."""
    places = np.full((2, scans, size + 1, 2), np.nan)
    for side, tracks in zip(places, (truth, estimate)):
        side[tracks.stamps, tracks.ids] = tracks.positions
    distances = np.abs(places[0][:, :, None] - places[1][:, None]).sum(axis=3)
    present = np.isfinite(places[..., 0]).astype(int)
    costs = np.fmin(distances, cutoff / 2 * (present[0][:, :, None] + present[1][:, None]))
    weights = np.eye(costs.size).reshape(*costs.shape, -1)
    sums = np.vstack([*weights[:, :size].sum(axis=2), *weights[:, :, :size].sum(axis=1)])
    changes = np.diff(weights[:, :size, :size], axis=0).reshape(-1, costs.size)
    slack = -np.eye(len(changes))
    return linprog(
        np.concatenate([costs.ravel(), np.full(len(changes), switch_cost / 2)]),
        A_ub=np.block([[changes, slack], [-changes, slack]]),
        b_ub=np.zeros(2 * len(changes)),
        A_eq=np.hstack([sums, np.zeros((len(sums), len(changes)))]),
        b_eq=np.ones(len(sums)),
        method="highs",
    ).fun


@pytest.mark.parametrize("seed", range(25))
def test_the_reduced_program_has_the_optimum_of_the_published_one(seed):
    random = np.random.default_rng(seed)
    side, switch_cost = random.uniform(1, 6), random.choice([0.1, 1, 4])
    truth, estimate = random_table(random, 3, 12, side), random_table(random, 4, 12, side)
    expected = published_program(truth, estimate, 4, 12, 3, switch_cost)
    assert trajectory_gospa(truth, estimate, 3, switch_cost).total.sum() == pytest.approx(expected)


def test_a_cutoff_that_joins_everything_is_refused_before_it_fills_the_memory(monkeypatch):
    monkeypatch.setattr(matching, "_MOST_PAIRS", 10)
    assert gospa(TWO_LANES, SWAPPED, 1).mean == 0
    with pytest.raises(InputError, match="smaller"):
        gospa(TWO_LANES, SWAPPED, 100)


def test_rounded_stamps_snap_but_never_merge():
    epoch = 1_700_000_000 * 10**9
    stamps = epoch + np.array([300, 300, 100_000_100, 100_000_900, 150_000_000])
    snapped = snap(stamps, epoch + np.array([0, 100_000_000, 200_000_000])) - epoch
    assert snapped.tolist() == [0, 0, 100_000_000, 100_000_900, 150_000_000]
