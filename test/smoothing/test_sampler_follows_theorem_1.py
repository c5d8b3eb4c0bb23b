"""On two scans, the sampler's frequencies against Theorem 1's weights, enumerated and integrated in plain NumPy."""

import itertools
from collections import Counter

import numpy as np
from scipy.stats import multivariate_normal

from phdpmb_ros import Scan, build_parameters, sample
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.numerics.records import StateLayout
from phdpmb_ros.smoothing.backward.kernel import Draws, backward_step, sample_type
from phdpmb_ros.smoothing.backward.local_hypotheses import LocalHypothesesCache

PARTICLES, SURVIVAL = 40_000, np.exp(-1 / 2.0)
MOVE, NOISE = np.kron([[1, 1], [0, 1]], np.eye(2)), np.kron([[1 / 3, 1 / 2], [1 / 2, 1]], np.eye(2))
BIRTH = multivariate_normal(np.zeros(4), np.diag([4.0, 4, 1, 1]))
VALUES = {
    "motion.mean_lifetime": 2.0,
    "birth": {"means": [0.0] * 4, "stds": [2.0, 2, 1, 1], "rate": 0.7, "initial_count": 2.0},
    "filter.gate": 1e4,
    "sensor": {"noise_std": 0.7, "detection_probability": 0.6, "clutter_rate": 300.0, "region": [-50, 50, -50, 50]},
    "smoother.particles": PARTICLES,
}
SCANS = [Scan(0, [[-0.5, 0.0], [0.8, 0.4]]), Scan(10**9, [[0.0, 0.5]])]
NEXT_STATES = np.array([[0.0, 0.3, 0.4, 0.2], [0.9, 0.1, 0.3, -0.2]])


def posteriors():
    tracker = PhdFilter(build_parameters(VALUES))
    return [tracker.add(scan)[0] for scan in SCANS]


def one_step():
    first, second = posteriors()
    later = np.zeros(2 * PARTICLES, sample_type(StateLayout(2)))
    later["mean"], later["particle"] = np.tile(NEXT_STATES, (PARTICLES, 1)), np.repeat(np.arange(PARTICLES), 2)
    past = LocalHypothesesCache().get(first, second)
    return first.components, backward_step(later, past, np.zeros(2, bool), Draws(0, PARTICLES, 1, 100, 99.0))


def theorem_1(components):
    """The probability of each (what precedes each state, which Bernoullis end a trajectory)."""
    weights = np.exp(components["log_weight"])
    existence = weights[:2] / (1 + weights[:2])
    moved = [multivariate_normal(MOVE @ c["mean"], MOVE @ c["covariance"] @ MOVE.T + NOISE) for c in components]
    outcomes = {}
    for links in itertools.product([0, 1, 2, "born"], repeat=2):
        if links in [(0, 0), (1, 1)]:
            continue
        weight = 1.0
        for link, y in zip(links, NEXT_STATES):
            weight *= (
                0.7 * BIRTH.pdf(y) if link == "born" else [*existence, weights[2]][link] * SURVIVAL * moved[link].pdf(y)
            )
        free = [i for i in (0, 1) if i not in links]
        for ends in itertools.product([False, True], repeat=len(free)):
            factors = [existence[i] * (1 - SURVIVAL) if end else 1 - existence[i] for i, end in zip(free, ends)]
            outcomes[links, tuple(i for i, end in zip(free, ends) if end)] = weight * np.prod(factors)
    return {outcome: weight / sum(outcomes.values()) for outcome, weight in outcomes.items()}


def test_every_kind_of_hypothesis_is_drawn_as_often_as_its_weight_says():
    components, samples = one_step()
    links, ends = [["born", "born"] for _ in range(PARTICLES)], [[] for _ in range(PARTICLES)]
    for particle, component, successor in zip(
        *(samples[name].tolist() for name in ("particle", "component", "successor"))
    ):
        if successor >= 0:
            links[particle][successor % 2] = component
        elif component < 2:
            ends[particle].append(component)
    counts, expected = Counter(zip(map(tuple, links), map(tuple, ends))), theorem_1(components)
    assert len(components) == 3
    assert set(counts) <= set(expected)
    for outcome, chance in expected.items():
        assert abs(counts[outcome] - PARTICLES * chance) < 4 * np.sqrt(PARTICLES * chance) + 1, outcome


def test_the_poisson_part_gives_a_poisson_number_of_one_state_trajectories():
    components, samples = one_step()
    alone = samples[(samples["successor"] < 0) & (samples["component"] == 2)]
    counts, mass = (
        np.bincount(alone["particle"], minlength=PARTICLES),
        np.exp(components[2]["log_weight"]) * (1 - SURVIVAL),
    )
    np.testing.assert_allclose([counts.mean(), counts.var()], mass, rtol=0.04)
    np.testing.assert_allclose(np.cov(alone["mean"].T), components[2]["covariance"], atol=0.2)


def test_a_linked_state_has_the_conditional_gaussian():
    components, samples = one_step()
    states = samples["mean"][
        (samples["component"] == 0) & (samples["successor"] >= 0) & (samples["successor"] % 2 == 0)
    ]
    mean, covariance = components[0]["mean"], components[0]["covariance"]
    gain = covariance @ MOVE.T @ np.linalg.inv(MOVE @ covariance @ MOVE.T + NOISE)
    np.testing.assert_allclose(states.mean(axis=0), mean + gain @ (NEXT_STATES[0] - MOVE @ mean), atol=0.02)
    np.testing.assert_allclose(np.cov(states.T), covariance - gain @ MOVE @ covariance, atol=0.02)


def test_the_public_particles_use_the_last_detection_with_its_existence_probability_and_obey_the_seed():
    odds = np.exp(posteriors()[1].components[0]["log_weight"])
    drawn, again, other = (sample(SCANS, build_parameters({**VALUES, "smoother.seed": seed})) for seed in (0, 0, 1))
    assert abs(((drawn.stamps == 10**9) & (drawn.detections == 0)).sum() / PARTICLES - odds / (1 + odds)) < 0.01
    np.testing.assert_array_equal(drawn.states, again.states)
    assert not np.array_equal(drawn.states[:10], other.states[:10])
