import numpy as np
import pytest
from scipy.stats import multivariate_normal

from phdpmb_ros.numerics.gaussian import kalman_update, moment_match, squared_distance
from phdpmb_ros.numerics.likelihood import as_likelihood, backward_predict, combine, mahalanobis_squared
from phdpmb_ros.numerics.records import StateLayout, gaussian_type, likelihood_type, step_type
from phdpmb_ros.numerics.sampling import STREAM, draw, seed_stream


def record(kind, **fields):
    made = np.zeros(1, kind)
    for name, value in fields.items():
        made[name] = value
    return made[0]


def positive_definite(rng):
    root = rng.normal(size=(4, 4))
    return root @ root.T + 0.1 * np.eye(4)


def gaussian(rng):
    return record(
        gaussian_type(StateLayout(2)),
        mean=rng.normal(size=4),
        covariance=positive_definite(rng),
        log_weight=rng.normal(),
    )


def evidence(rng, count):
    return record(
        likelihood_type(StateLayout(2)),
        values=rng.normal(size=4),
        rows=rng.normal(size=(4, 4)),
        count=count,
        log_scale=0.3,
    )


def log_value(given, point):
    return given["log_scale"] - 0.5 * mahalanobis_squared(given, record(gaussian_type(StateLayout(2)), mean=point))


def test_observing_is_the_kalman_update():
    rng = np.random.default_rng(0)
    prior, seen = gaussian(rng), evidence(rng, 3)
    mean, covariance, rows, values = (
        prior["mean"].copy(),
        prior["covariance"].copy(),
        seen["rows"][:3],
        seen["values"][:3],
    )
    spread = rows @ covariance @ rows.T + np.eye(3)
    gain = covariance @ rows.T @ np.linalg.inv(spread)
    weight = (
        prior["log_weight"] + 0.3 + multivariate_normal(rows @ mean, spread).logpdf(values) + 1.5 * np.log(2 * np.pi)
    )
    kalman_update(prior, seen)
    np.testing.assert_allclose(prior["mean"], mean + gain @ (values - rows @ mean))
    np.testing.assert_allclose(prior["covariance"], covariance - gain @ rows @ covariance)
    assert prior["log_weight"] == pytest.approx(weight)


def test_a_gaussian_as_evidence_is_its_density():
    rng = np.random.default_rng(1)
    source, density, point = gaussian(rng), record(likelihood_type(StateLayout(2))), rng.normal(size=4)
    as_likelihood(source, density)
    expected = source["log_weight"] + multivariate_normal(source["mean"], source["covariance"]).logpdf(point)
    assert log_value(density, point) == pytest.approx(expected)


@pytest.mark.parametrize("counts", [(1, 2), (2, 2), (4, 3)])
def test_combined_evidence_is_the_product(counts):
    rng = np.random.default_rng(2)
    (first, second), point = (evidence(rng, count) for count in counts), rng.normal(size=4)
    expected = log_value(first, point) + log_value(second, point)
    combine(first, second)
    assert log_value(first, point) == pytest.approx(expected)


def test_retreating_integrates_over_the_step():
    rng = np.random.default_rng(3)
    later, origin, earlier, point = (
        evidence(rng, 2),
        gaussian(rng),
        record(likelihood_type(StateLayout(2))),
        rng.normal(size=4),
    )
    step = record(
        step_type(StateLayout(2)),
        moved=rng.normal(size=4),
        jacobian=rng.normal(size=(4, 4)),
        noise=positive_definite(rng),
    )
    backward_predict(later, origin, step, earlier)
    rows, moved = later["rows"][:2], step["moved"] + step["jacobian"] @ (point - origin["mean"])
    density = multivariate_normal(rows @ moved, rows @ step["noise"] @ rows.T + np.eye(2)).logpdf(later["values"][:2])
    assert log_value(earlier, point) == pytest.approx(0.3 + density + np.log(2 * np.pi))


def test_absorbing_keeps_the_moments_of_the_mixture():
    rng = np.random.default_rng(4)
    parts, total = (
        np.array([gaussian(rng) for _ in range(5)]),
        record(gaussian_type(StateLayout(2)), log_weight=-np.inf),
    )
    for part in parts:
        moment_match(total, part)
    weights = np.exp(parts["log_weight"])
    within = np.average(parts["covariance"], axis=0, weights=weights)
    assert np.exp(total["log_weight"]) == pytest.approx(weights.sum())
    np.testing.assert_allclose(total["mean"], np.average(parts["mean"], axis=0, weights=weights))
    np.testing.assert_allclose(total["covariance"], within + np.cov(parts["mean"].T, aweights=weights, bias=True))


def test_draws_from_neighbouring_streams_have_the_right_moments():
    source, stream, samples = (
        gaussian(np.random.default_rng(5)),
        record(STREAM),
        np.zeros(20_000, gaussian_type(StateLayout(2))),
    )
    for branch, sample in enumerate(samples):
        seed_stream(stream, 7, branch)
        draw(stream, source, sample)
    white = np.linalg.solve(np.linalg.cholesky(source["covariance"]), (samples["mean"] - source["mean"]).T)
    np.testing.assert_allclose(white.mean(axis=1), 0, atol=0.03)
    np.testing.assert_allclose(np.cov(white), np.eye(4), atol=0.04)


@pytest.mark.parametrize("seed", range(5))
def test_the_squared_distance_is_that_of_the_inverse_covariance(seed):
    rng = np.random.default_rng(seed)
    spread, point = gaussian(rng), gaussian(rng)
    gap = point["mean"] - spread["mean"]
    assert squared_distance(spread, point) == pytest.approx(gap @ np.linalg.solve(spread["covariance"], gap))


def test_a_singular_gaussian_is_near_only_the_points_of_its_own_plane():
    flat = record(gaussian_type(StateLayout(2)), covariance=np.diag([4.0, 0.0, 1.0, 1.0]))
    assert squared_distance(flat, record(flat.dtype, mean=[2.0, 0.0, 1.0, 0.0])) == pytest.approx(2.0)
    assert squared_distance(flat, record(flat.dtype, mean=[0.0, 1e-6, 0.0, 0.0])) > 1e9
