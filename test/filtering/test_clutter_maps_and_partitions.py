"""The map against a known intensity, the partition against known objects, and detection by range."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phdpmb_ros import Scan, SensorPose, build_parameters
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.models.clutter import MAX_CELLS

TENTH = 10**8
MAPPED = {
    "sensor": {
        "noise_std": 0.05,
        "clutter_rate": 2,
        "clutter_cell": 1.0,
        "clutter_memory": 10.0,
        "range_limits": [0, 20],
    }
}
EVEN = 2 / (np.pi * 20**2)


def learnt(points_at, count, forward=None, first=0):
    forward = forward or PhdFilter(build_parameters(MAPPED))
    for k in range(first, first + count):
        forward.add(Scan(k * TENTH, points_at(k)))
    return forward


def intensity(forward, x, y):
    grid = forward.clutter_grids()["sensor"]
    column, row = ((np.array([x, y]) - grid.corner) // grid.side).astype(int)
    inside = 0 <= row < grid.factors.shape[0] and 0 <= column < grid.factors.shape[1]
    return EVEN * grid.factors[row, column] if inside else EVEN


def test_a_patch_is_learnt_at_its_intensity_stays_local_and_is_forgotten():
    rng = np.random.default_rng(0)
    forward = learnt(lambda _: rng.uniform([4, 4], [10, 10], (rng.poisson(18), 2)), 150)
    inside = [intensity(forward, x, y) for x in (6.5, 7.5) for y in (6.5, 7.5)]
    assert np.mean(inside) == pytest.approx(18 / 36, rel=0.3)
    assert intensity(forward, 3.1, 10.9) < 0.2 * 18 / 36
    assert intensity(learnt(lambda _: [], 600, forward, 150), 7.5, 7.5) < 2 * EVEN


def test_an_echo_at_one_range_moves_with_the_sensor():
    rng, forward = np.random.default_rng(1), PhdFilter(build_parameters(MAPPED))
    for k in range(200):
        echo = rng.uniform(10.8, 12.3, 8) * np.exp(2j * np.pi * rng.random(8))
        pose = SensorPose(translation=np.array([0.5 * k, 0, 0]))
        forward.add(Scan(k * TENTH, np.column_stack([echo.real, echo.imag]), pose=pose))
    true = 8 / (np.pi * (12.3**2 - 10.8**2))
    assert intensity(forward, 99.5 + 11.3, 0.5) == pytest.approx(true, rel=0.5)
    assert intensity(forward, 99.5 + 5, 0.5) < 0.3 * true


@pytest.mark.parametrize("cell", [0.05, 1.0, 10.0])
def test_a_post_and_a_walker_do_not_turn_themselves_into_clutter(cell):
    rng, forward = np.random.default_rng(2), PhdFilter(build_parameters({**MAPPED, "sensor.clutter_cell": cell}))
    odds = []
    for k in range(1000):
        points = rng.normal([[-5, 5], [8 + 3 * np.cos(k / 30), 3 * np.sin(k / 30)]], 0.05)
        odds.append(forward.add(Scan(k * TENTH, points))[0].detections["log_odds"])
    assert np.median(odds[-100:], axis=0).min() > 2


def test_the_map_is_bounded_on_a_long_drive():
    rng, forward = np.random.default_rng(3), PhdFilter(build_parameters({**MAPPED, "sensor.clutter_memory": 1e9}))
    for k in range(200):
        forward.add(
            Scan(k * TENTH, rng.uniform(-14, 14, (100, 2)), pose=SensorPose(translation=np.array([30.0 * k, 0, 0])))
        )
    assert MAX_CELLS / 2 < len(forward._state.clutter_maps["sensor"].cells) <= MAX_CELLS
    assert max(forward.clutter_grids()["sensor"].factors.shape) <= 256


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([0.1, 3.0, 1e4]))
def test_a_partition_keeps_each_cell_within_its_members_and_names_one_of_them(seed, extent):
    rng, forward = np.random.default_rng(seed), PhdFilter(build_parameters({"sensor.extent": extent}))
    for k in range(4):
        points = rng.uniform(0, 20, (rng.integers(0, 30), 2))
        (posterior,) = forward.add(Scan(k * TENTH, points, scores=rng.random(len(points)), classes=["a"] * len(points)))
        indices = posterior.detections["index"]
        assert bool(len(points)) <= len(set(indices)) == len(indices) <= len(points)
        assert (np.linalg.norm(posterior.positions[:, :2] - points[indices], axis=1) <= 1.2 * extent).all()


def test_a_cell_is_at_its_members_mean_with_the_variance_of_a_mean():
    (posterior,) = PhdFilter(build_parameters({"sensor.extent": 12})).add(Scan(0, [[0, 0], [9, 0], [3, 3], [50, 0]]))
    np.testing.assert_allclose(posterior.positions[:, :2], [[4, 1], [50, 0]])
    np.testing.assert_allclose(posterior.detections["variance"], 0.04 + 6 / np.array([3, 1]))
    assert posterior.detections["index"].tolist() == [2, 3]


@pytest.mark.parametrize("distance", [5.0, 20.0, 40.0])
def test_a_miss_and_a_hit_count_by_the_detection_probability_at_their_range(distance):
    def run(values):
        forward = PhdFilter(build_parameters({"sensor.range_limits": [0, 100], "birth.speed_std": 0.01, **values}))
        return forward.add(Scan(0, [[distance, 0]]))[0], forward.add(Scan(1, []))[0]

    share = 1 / (1 + (distance / 20) ** 4)
    (plain, _), (hit, miss) = run({}), run({"sensor.half_detection_range": 20})
    odds = np.exp(hit.components["log_weight"][0])
    assert odds == pytest.approx(share * np.exp(plain.components["log_weight"][0]))
    assert np.exp(miss.components["log_weight"][0]) == pytest.approx(odds / (1 + odds) * (1 - 0.9 * share), rel=0.01)
