import itertools

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from phdpmb_ros import Scan, build_parameters, track


def joint_prior(times, mean, stds, noise):
    """The mean and covariance of all states at once."""
    rows, sources = [np.eye(4, 4 * len(times))], np.zeros((4 * len(times),) * 2)
    sources[:4, :4] = np.diag(np.square(stds))
    for k, dt in enumerate(np.diff(times), 1):
        rows.append(np.kron([[1, dt], [0, 1]], np.eye(2)) @ rows[-1] + np.eye(4, 4 * len(times), 4 * k))
        sources[4 * k : 4 * k + 4, 4 * k : 4 * k + 4] = noise**2 * np.kron(
            [[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]], np.eye(2)
        )
    spread = np.vstack(rows)
    return spread[:, :4] @ mean, spread @ sources @ spread.T


def batch_smoother(times, seen, points):
    mean, covariance = joint_prior(times, np.zeros(4), [3, 3, 2, 2], 1.0)
    rows = [4 * k + i for k in seen for i in range(2)]
    gain = covariance[:, rows] @ np.linalg.inv(covariance[np.ix_(rows, rows)] + 0.04 * np.eye(len(rows)))
    covariance = covariance - gain @ covariance[rows]
    blocks = [covariance[4 * k : 4 * k + 4, 4 * k : 4 * k + 4] for k in range(len(times))]
    return (mean + gain @ (points[seen].ravel() - mean[rows])).reshape(-1, 4), np.array(blocks)


def one_object(misses):
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.uniform(0.05, 0.3, 30)).round(3)
    points = np.column_stack([times, np.sin(times)]) + rng.normal(0, 0.2, (30, 2))
    seen = [k for k in range(30) if k not in misses]
    return times, seen, points, [Scan(round(t * 1e9), points[k : k + (k in seen)]) for k, t in enumerate(times)]


ALONE = {
    "birth": {"means": [0.0] * 4, "stds": [3.0, 3, 2, 2], "rate": 0.0, "initial_count": 1.0},
    "sensor.clutter_rate": 0,
}


@pytest.mark.parametrize(
    ("values", "misses"),
    [({}, (4, 11, 12)), ({"smoother.estimator": "particle", "sensor.detection_probability": 1.0}, ())],
)
def test_one_object_with_no_clutter_gives_the_kalman_smoother(values, misses):
    times, seen, points, scans = one_object(misses)
    means, covariances = batch_smoother(times, seen, points)
    states = track(scans, build_parameters({**ALONE, **values}), whole=True)
    assert set(states.ids) == {1}
    assert np.flatnonzero(states.detections[:, 0] == 0).tolist() == seen
    np.testing.assert_allclose(np.hstack([states.positions[:, :2], states.velocities[:, :2]]), means, atol=1e-4)
    np.testing.assert_allclose(states.covariances, covariances, atol=1e-3)


def test_at_a_fixed_lag_each_state_is_smoothed_by_the_scans_until_it_became_final():
    times, seen, points, scans = one_object((4, 11, 12))
    states = track(scans, build_parameters({**ALONE, "smoother.lag": 0.9995, "smoother.period": 0}))
    for k, position in enumerate(states.positions):
        known = min(np.searchsorted(times, times[k] + 0.9995) + 1, 30)
        means, _ = batch_smoother(times[:known], [each for each in seen if each < known], points)
        np.testing.assert_allclose(position[:2], means[k, :2], atol=1e-4)
    assert len(states) == 30


def test_existence_sums_the_exact_likelihood_ratios_with_each_detection_and_without():
    points, survival = {0: [0.0, 0], 1: [0.3, 0.1], 3: [1.0, 0.2]}, np.exp(-0.5 / 30)
    mean, covariance = joint_prior(np.arange(4) * 0.5, np.zeros(4), [3, 3, 2, 2], 1.0)

    def ratio(seen):
        """Against clutter. A later start is from the birth Gaussian too, with the mass missed so far."""
        rows = [4 * (k - seen[0]) + i for k in seen for i in range(2)]
        spread = covariance[np.ix_(rows, rows)] + 0.04 * np.eye(len(rows))
        density = multivariate_normal(mean[rows], spread).pdf(np.ravel([points[k] for k in seen]))
        unseen = 1.0
        for _ in range(4 - seen[-1]):
            unseen = 1 - survival + survival * 0.1 * unseen
        return density * (0.9 / 0.008) ** len(seen) * 0.1 ** (seen[-1] + 1 - len(seen)) * survival ** seen[-1] * unseen

    scans = [Scan(k * 5 * 10**8, [points[k]] if k in points else []) for k in range(5)]
    values = {**ALONE, "occlusion.rate": 0, "sensor.clutter_rate": 80, "sensor.region": [-50, 50, -50, 50]}
    whole = ratio([0, 1, 3])
    odds = whole * np.prod([1 + ratio(seen) / whole for seen in ([1, 3], [0, 3], [0, 1])])
    states = track(scans, build_parameters({**values, "smoother.particles": 500}), whole=True)
    assert 1 < odds < 100
    np.testing.assert_allclose(states.existence, odds / (1 + odds), rtol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_two_objects_that_cross_get_the_likeliest_of_all_associations(seed):
    rng, times = np.random.default_rng(seed), np.arange(8) * 0.3
    paths = np.stack([np.column_stack([times, slope * (times - 1.05)]) for slope in (0.6, -0.6)], axis=1)
    points = paths + rng.normal(0, 0.2, paths.shape)
    mean, covariance = joint_prior(times, np.zeros(4), [3, 3, 2, 2], 1.0)
    rows = [4 * k + i for k in range(8) for i in range(2)]
    density = multivariate_normal(mean[rows], covariance[np.ix_(rows, rows)] + 0.04 * np.eye(16))

    def likelihood(choice):
        return sum(density.logpdf(points[range(8), np.array(choice) ^ side].ravel()) for side in (0, 1))

    best = max(map(likelihood, itertools.product([0, 1], repeat=8)))
    states = track([Scan(round(t * 1e9), each) for t, each in zip(times, points)], build_parameters(ALONE), whole=True)
    assert len(states) == 16
    assert likelihood(states.detections[:8, 0]) == pytest.approx(best)


def test_where_objects_meet_the_states_are_nearer_the_mean_over_all_associations_than_the_likeliest_ones_are():
    times, ours, likeliest = np.arange(8) * 0.3, 0.0, 0.0
    paths = np.stack([np.column_stack([times, side * (0.1 + 0.7 * (times - 1.05) ** 2)]) for side in (1, -1)], axis=1)
    mean, covariance = joint_prior(times, np.zeros(4), [3, 3, 2, 2], 1.0)
    rows = [4 * k + i for k in range(8) for i in range(2)]
    spread = covariance[np.ix_(rows, rows)] + 0.04 * np.eye(16)
    density, gain = multivariate_normal(mean[rows], spread), covariance[np.ix_(rows, rows)] @ np.linalg.inv(spread)
    for seed in range(12):
        points = np.random.default_rng(seed).normal(paths, 0.2)
        states = track([Scan(round(t * 1e9), p) for t, p in zip(times, points)], build_parameters(ALONE), whole=True)
        chosen = states.detections[:8, 0]
        # An id is who it is at its two ends.
        choices = [np.array([chosen[0], *middle, chosen[-1]]) for middle in itertools.product([0, 1], repeat=6)]
        weights = [np.prod([density.pdf(points[range(8), c ^ side].ravel()) for side in (0, 1)]) for c in choices]
        exact = np.average([gain @ points[range(8), c].ravel() for c in choices], axis=0, weights=weights)
        ours += np.abs(states.positions[:8, :2].ravel() - exact).sum()
        likeliest += np.abs(gain @ points[range(8), chosen].ravel() - exact).sum()
    assert ours < 0.6 * likeliest
