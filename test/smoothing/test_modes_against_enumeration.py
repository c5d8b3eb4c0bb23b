"""Modes and outliers on a short track, against every sequence of them, each scored by plain Gaussian algebra."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from phdpmb_ros import Scan, build_parameters, track
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.models.motion.modes import NEW, log_switch

STEP, NOISE, COUNT = 0.2, 0.05, 8
VALUES = {
    "birth": {"means": [0.0] * 4, "stds": [3.0, 3, 2, 2], "rate": 0.0, "initial_count": 1.0},
    "motion": {"noise": 0.1, "manoeuvre_noise": 5.0, "manoeuvre_rate": 0.3, "manoeuvre_duration": 0.3},
    "sensor": {"noise_std": NOISE, "clutter_rate": 0},
}
STILL = {"motion.still_share": 0.3, "motion.stop_rate": 0.2, "motion.still_duration": 5.0}


def conditions_of(values):
    return PhdFilter(build_parameters(values)).add(Scan(0, []))[0].conditions[0]


def smoothed(points, modes, stds):
    """The log density of the points, and the mean positions given them. Each axis is on its own."""
    rows, sources = [np.eye(2, 2 * COUNT)], np.zeros((2 * COUNT,) * 2)
    sources[:2, :2] = np.diag([9.0, 4.0])
    for k, mode in enumerate(modes, 1):
        move = [[1, 0], [0, 0]] if mode == 2 else [[1, STEP], [0, 1]]
        rows.append(move @ rows[-1] + np.eye(2, 2 * COUNT, 2 * k))
        sources[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = (0.1, 5.0, 0.0)[mode] ** 2 * np.array(
            [[STEP**3 / 3, STEP**2 / 2], [STEP**2 / 2, STEP]]
        )
    prior = np.vstack(rows)[::2] @ sources @ np.vstack(rows)[::2].T
    spread = prior + np.diag(np.square(stds))
    return multivariate_normal(cov=spread).logpdf(points.T).sum(), prior @ np.linalg.solve(spread, points)


def exact_mean(points, values, modes=(0, 1), outliers=((),)):
    conditions, logs, means = conditions_of(values), [], []
    for sequence, wild in itertools.product(itertools.product(modes, repeat=COUNT - 1), outliers):
        density, mean = smoothed(points, sequence, [NOISE * (8 if k in wild else 1) for k in range(COUNT)])
        switches = sum(log_switch(conditions, *pair, STEP) for pair in zip((NEW, *sequence), sequence))
        logs.append(density + switches + len(wild) * np.log(0.05 / 0.95))
        means.append(mean)
    return np.average(means, axis=0, weights=np.exp(logs - np.max(logs)))


def ours(points, values):
    states = track(
        [Scan(round(k * STEP * 1e9), [p]) for k, p in enumerate(points)], build_parameters(values), whole=True
    )
    assert states.detections[:, 0].tolist() == [0] * COUNT
    assert len(set(states.ids)) == 1
    return states


def test_the_switching_probabilities_sum_to_one_and_follow_the_markov_chain_over_a_short_time():
    conditions = conditions_of({**VALUES, **STILL})
    rates = np.array([[0, 0.3, 0.2], [1 / 0.3, 0, 0.2], [0.1, 0.1, 0]])
    table = np.exp([[log_switch(conditions, i, j, 0.002) for j in range(3)] for i in range(4)])
    np.testing.assert_allclose(table.sum(axis=1), 1)
    np.testing.assert_allclose(table[:3], expm(0.002 * (rates - np.diag(rates.sum(axis=1)))), rtol=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_bounce_is_smoothed_as_by_the_mean_over_all_modes(seed):
    times = STEP * np.arange(COUNT)
    points = np.random.default_rng(seed).normal(np.column_stack([times, 2 * np.abs(times - 0.7)]), NOISE)
    exact = exact_mean(points, VALUES)
    error = np.abs(ours(points, VALUES).positions[:, :2] - exact).mean()
    assert error < 0.25 * NOISE
    assert error < 0.5 * np.abs(smoothed(points, [1] * (COUNT - 1), [NOISE] * COUNT)[1] - exact).mean()


@pytest.mark.parametrize("seed", range(2))
def test_a_stop_is_smoothed_as_by_the_mean_over_all_modes(seed):
    path = np.column_stack([2 * np.minimum(STEP * np.arange(COUNT), 0.6), np.zeros(COUNT)])
    points, values = np.random.default_rng(seed).normal(path, NOISE), {**VALUES, **STILL}
    states = ours(points, values)
    assert np.abs(states.positions[:, :2] - exact_mean(points, values, (0, 1, 2))).mean() < 0.15 * NOISE
    assert np.abs(states.velocities[5:]).max() < 1e-3


def test_an_outlier_is_told_from_a_manoeuvre():
    points = np.random.default_rng(0).normal(np.outer(STEP * np.arange(COUNT), [1, 0]), NOISE)
    points[4, 1] += 0.5
    values = {**VALUES, "sensor.outlier_probability": 0.05, "sensor.outlier_scale": 8}
    exact = exact_mean(points, values, outliers=[(), *((k,) for k in range(COUNT))])
    assert np.abs(ours(points, values).positions[:, :2] - exact).max() < 0.5 * NOISE
    assert np.abs(ours(points, VALUES).positions[:, :2] - exact).max() > 3 * NOISE


@pytest.mark.parametrize(
    ("swerve", "values", "ways"),
    [
        (lambda t: 0.6 * np.maximum(t - 1.0, 0), VALUES, {}),
        (lambda t: -0.3 * np.minimum(t, 0.6), {**VALUES, **STILL}, {"modes": (0, 1, 2)}),
        (
            lambda t: 0.25 * (t > 1.3),
            {**VALUES, "sensor.outlier_probability": 0.05, "sensor.outlier_scale": 8},
            {"outliers": [(), *((k,) for k in range(COUNT))]},
        ),
    ],
    ids=["a slight turn", "a stop", "a jump that may be an outlier"],
)
def test_the_present_is_near_the_mean_over_all_modes(swerve, values, ways):
    path, errors = np.column_stack([swerve(STEP * np.arange(COUNT)), np.zeros(COUNT)]), []
    for seed in range(5):
        points = np.random.default_rng(seed).normal(path, NOISE)
        scans = [Scan(round(k * STEP * 1e9), [point]) for k, point in enumerate(points)]
        present = track(scans, build_parameters({**values, "smoother.period": 10.0}), current=True)
        assert present.stamps[-1] == scans[-1].stamp
        cruising = smoothed(points, [0] * (COUNT - 1), [NOISE] * COUNT)[1][-1]
        errors.append(np.abs([present.positions[-1, :2], cruising] - exact_mean(points, values, **ways)[-1]).max(1))
    own, with_one_mode = np.mean(errors, axis=0)
    assert own < 0.5 * min(with_one_mode, NOISE)
