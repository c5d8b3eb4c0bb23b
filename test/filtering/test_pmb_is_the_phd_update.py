import numpy as np
import pytest
from scipy.stats import multivariate_normal

from phdpmb_ros import InputError, Scan, build_parameters
from phdpmb_ros.datatypes.message_types import EXTENDED_PMB, PMB
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.filtering.poisson_approximation import merge
from phdpmb_ros.messages import to_typestore
from phdpmb_ros.messages.extended_pmb import any_posterior_from, extended_pmb_fields
from phdpmb_ros.messages.pmb import pmb_fields, posterior_from
from phdpmb_ros.numerics.records import StateLayout, gaussian_type

MEANS, STDS = np.array([[0.0, 0, 1, 0], [3, 1, 0, -1]]), np.array([[2.0, 1, 1, 1], [1, 1, 2, 2]])
EXACT = {
    "birth": {"means": MEANS.ravel().tolist(), "stds": STDS.ravel().tolist(), "rate": 0.8, "initial_count": 1.0},
    "filter": {"gate": 1e4, "prune_threshold": 0.0, "merge_threshold": 0.0},
    "sensor": {"noise_std": 0.5, "detection_probability": 0.8, "clutter_rate": 400.0, "region": [-100, 100, -100, 100]},
}


def moments(mixture):
    weights, means, covariances = map(np.array, zip(*mixture))
    mean = np.average(means, axis=0, weights=weights)
    spread = np.cov(means.T, aweights=weights, bias=True)
    return weights.sum(), mean, np.average(covariances, axis=0, weights=weights) + spread


def textbook_update(predicted, detections):
    """Vo and Ma's GM-PHD update: the missed terms, and the terms of each detection."""
    by_detection = []
    for z in detections:
        terms = []
        for weight, mean, covariance in predicted:
            spread = covariance[:2, :2] + 0.25 * np.eye(2)
            gain = covariance[:, :2] @ np.linalg.inv(spread)
            likelihood = 0.8 * weight * multivariate_normal(mean[:2], spread).pdf(z)
            terms.append((likelihood, mean + gain @ (z - mean[:2]), covariance - gain @ covariance[:2]))
        total = 400 / 200**2 + sum(term[0] for term in terms)
        by_detection.append([(weight / total, mean, covariance) for weight, mean, covariance in terms])
    return [(0.2 * weight, mean, covariance) for weight, mean, covariance in predicted], by_detection


def test_the_pmbs_intensity_is_the_textbook_phd_update_over_uneven_steps():
    rng, tracker, mixture, stamp = np.random.default_rng(0), PhdFilter(build_parameters(EXACT)), [], 0
    for seconds in (None, 0.5, 0.2):
        dt = seconds or 0.0
        stamp += round(dt * 1e9)
        move, noise = (
            np.kron([[1, dt], [0, 1]], np.eye(2)),
            np.kron([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]], np.eye(2)),
        )
        predicted = [(w * np.exp(-dt / 30), move @ m, move @ p @ move.T + noise) for w, m, p in mixture]
        predicted += [((0.8 * dt if seconds else 1.0) / 2, m, np.diag(s**2)) for m, s in zip(MEANS, STDS)]
        (posterior,) = tracker.add(Scan(stamp, rng.normal(1, 2, (3, 2))))
        missed, detected = textbook_update(predicted, posterior.positions[:, :2])
        mixture = [*missed, *map(moments, detected)]

        odds = np.exp(posterior.components["log_weight"])
        actual = list(
            zip(
                [*(odds[:3] / (1 + odds[:3])), *odds[3:]],
                posterior.components["mean"],
                posterior.components["covariance"],
            )
        )
        pairs = [*zip(actual[:3], mixture[-3:]), (moments(actual[3:]), moments(missed))]
        for ours, theirs in pairs:
            for our_moment, their_moment in zip(ours, theirs):
                np.testing.assert_allclose(our_moment, their_moment, rtol=1e-7, atol=1e-10)


def test_birth_anywhere_gives_each_detection_the_odds_of_undetected_objects_against_clutter():
    tracker = PhdFilter(build_parameters({"sensor.region": [0, 100, 0, 100], "sensor.clutter_rate": 3}))
    first, second = (tracker.add(Scan(k * 10**9, [[10.0 + 80 * k, 10.0]]))[0].components[0] for k in range(2))
    assert np.exp(first["log_weight"]) == pytest.approx(0.9 * 5 / 3, rel=1e-5)
    assert np.exp(second["log_weight"]) == pytest.approx(0.9 * (5 * 0.1 * np.exp(-1 / 30) + 0.5) / 3, rel=1e-5)
    np.testing.assert_allclose(first["covariance"], np.diag([0.04, 0.04, 25, 25]), rtol=1e-5)


def test_merging_joins_only_near_components_and_keeps_the_mass():
    mixture = np.zeros(3, gaussian_type(StateLayout(2)))
    mixture["covariance"], mixture["mean"][:, 0], mixture["log_weight"] = (
        np.eye(4),
        [1.9, 0, 2.1],
        np.log([0.25, 0.75, 0.1]),
    )
    merged = merge(mixture, 4.0)
    np.testing.assert_allclose(np.exp(merged["log_weight"]), [1.0, 0.1])
    np.testing.assert_allclose(merged["mean"][:, 0], [0.475, 2.1])


def test_over_the_cap_the_heaviest_components_stay_and_it_is_counted():
    values = {"filter.max_components": 2, "sensor.score_gain": 1.0, "sensor.score_cap": 9.0}
    tracker, positions = PhdFilter(build_parameters(values)), np.arange(10.0).reshape(5, 2) * 50
    tracker.add(Scan(0, positions, scores=np.array([0.1, 0.99, 0.2, 0.9, 0.3])))
    (empty,) = tracker.add(Scan(10**8, []))
    assert sorted(empty.components["mean"][:, 0].round()) == [100, 300]
    assert tracker.drops == {("sensor", "over_cap"): 3}


def a_posterior():
    scan = Scan(7, [[9.0, 1], [5, 5]], range_rates=np.array([1, np.nan]), classes=["a", ""], yaws=np.array([1, np.nan]))
    return PhdFilter(build_parameters(EXACT)).add(scan)[0]


def test_a_posterior_survives_the_wire_exactly():
    sent = a_posterior()
    received = any_posterior_from(to_typestore(standard_types(), EXTENDED_PMB, extended_pmb_fields(sent, "map")))
    assert (received.key, received.sensors, received.class_names) == (sent.key, sent.sensors, sent.class_names)
    for name in ("conditions", "views", "births", "detections", "components"):
        for column in getattr(sent, name).dtype.names:
            np.testing.assert_array_equal(getattr(received, name)[column], getattr(sent, name)[column])
    assert received.likelihoods["count"].tolist() == [2, 3]
    np.testing.assert_array_equal(received.likelihoods["values"], sent.likelihoods["values"])


def test_a_message_with_any_array_cut_short_is_refused():
    fields = pmb_fields(a_posterior(), "map")
    for name, value in fields.items():
        if isinstance(value, (list, np.ndarray)):
            with pytest.raises(InputError, match="malformed"):
                posterior_from(to_typestore(standard_types(), PMB, {**fields, name: value[:-1]}))


def test_a_vague_component_does_not_swallow_a_sharp_one_beside_it():
    mixture = np.zeros(3, gaussian_type(StateLayout(2)))
    mixture["mean"][:, 0], mixture["log_weight"] = [0.0, 8.0, 0.1], np.log([0.5, 0.1, 0.1])
    mixture["covariance"] = np.array([100.0, 0.1, 0.1])[:, None, None] * np.eye(4)
    merged = merge(mixture, 4.0)
    np.testing.assert_allclose(np.exp(merged["log_weight"]), [0.6, 0.1])
    np.testing.assert_allclose(merged["mean"][:, 0], [0.1 / 6, 8.0])


@pytest.mark.parametrize("threshold", [1e-4, 1e-2])
def test_pruning_keeps_every_term_of_a_bernoulli_that_is_above_the_threshold(threshold):
    rng, spreads = np.random.default_rng(0), (0.1, 1.0, 5.0, 30.0, 300.0)
    left_out = 0
    for spread in spreads:
        values = {**EXACT, "birth": {"means": [0.0] * 4, "stds": [spread, spread / 2, 1, 1], "initial_count": 1.0}}
        values["filter"] = {**EXACT["filter"], "prune_threshold": threshold}
        points = rng.normal(0, 3, (25, 2)) * min(spread + 0.5, 10)
        (posterior,) = PhdFilter(build_parameters(values)).add(Scan(0, points))
        density = multivariate_normal([0, 0], np.diag([spread**2, spread**2 / 4]) + 0.25 * np.eye(2))
        terms, odds = 0.8 * density.pdf(posterior.positions[:, :2]) / 0.01, np.exp(posterior.detections["log_odds"])
        np.testing.assert_allclose(odds[terms > threshold], terms[terms > threshold], rtol=1e-6)
        left_out += np.sum(odds < terms / 2)
    assert left_out
