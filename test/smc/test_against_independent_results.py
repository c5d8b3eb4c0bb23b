"""The parts of sequential Monte Carlo, each beside a closed form or the Gaussian method."""

import numpy as np
import pytest
from scipy.linalg import expm

from phdpmb_ros import Scan, build_parameters, sample, track
from phdpmb_ros.evaluation.metrics import gospa
from phdpmb_ros.evaluation.scenarios import paper
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.models.sampled.motions import ConstantVelocity, CoordinatedTurn
from phdpmb_ros.models.sampled.sensors import Bearing, Limits, Polar, Position, Range
from phdpmb_ros.numerics.batches import linear_regression
from phdpmb_ros.numerics.chains import Chain

LINEAR = {
    "motion.mean_lifetime": 2.0,
    "birth": {"means": [0.0] * 4, "stds": [2.0, 2, 1, 1], "rate": 0.7, "initial_count": 2.0},
    "sensor": {"noise_std": 0.7, "detection_probability": 0.6, "clutter_rate": 300.0, "region": [-50, 50, -50, 50]},
}
UNPRUNED = {"filter.gate": 1e4, "filter.prune_threshold": 0.0, "filter.merge_threshold": 0.0}
SCANS = [
    Scan(0, [[-0.5, 0.0], [0.8, 0.4]]),
    Scan(10**9, [[0.0, 0.5], [2.5, -1.0]]),
    Scan(13 * 10**8, [[0.3, 0.9], [-2.0, 2.0]]),
]


def existences(values):
    forward = PhdFilter(build_parameters(LINEAR | values))
    odds = np.exp([forward.add(scan)[0].components["log_weight"][:2] for scan in SCANS])
    return odds / (1 + odds)


def test_the_pmbs_weights_converge_on_the_gaussian_filters():
    exact, errors = existences(UNPRUNED), []
    for particles in (100, 1600, 25_600):
        values = {"filter.method": "smc", "filter.particles": particles}
        errors.append(np.mean([np.abs(existences(values | {"smoother.seed": seed}) - exact) for seed in range(6)]))
    # Sixteen times the particles leave a quarter of a Monte Carlo error.
    assert errors[0] > 2 * errors[1] > 4 * errors[2]
    assert errors[2] < 0.003


def test_backward_simulation_links_detections_as_often_as_the_gaussian_sampler():
    def links(values):
        drawn = sample(SCANS[:2], build_parameters(LINEAR | values | {"smoother.particles": 5000}))
        uses = [
            {*zip(drawn.particles[rows], drawn.trajectories[rows])}
            for rows in ((drawn.stamps == scan.stamp) & (drawn.detections == i) for scan in SCANS[:2] for i in (0, 1))
        ]
        return np.array([[len(one & other) for one in uses] for other in uses]) / 5000

    exact = links(UNPRUNED)
    assert exact[0, 2] > 0.15
    np.testing.assert_allclose(links({"filter.method": "smc", "filter.particles": 20_000}), exact, atol=0.04)


def test_on_the_papers_scene_it_is_within_a_tenth_of_the_gaussian_particle_estimator():
    def error(scene, values):
        estimate = track(scene.scans, build_parameters(scene.parameters | values), whole=True)
        return gospa(scene.truth, estimate, 10.0, scene.stamps).mean

    plain = {"smoother.estimator": "particle", "smoother.particles": 100}
    cases = (plain, plain | {"filter.method": "smc"}, {"filter.method": "smc"})
    gaussian, sampled, refined = np.mean(
        [[error(scene, values) for values in cases] for scene in map(paper, range(2))], 0
    )
    assert refined < 1.1 * gaussian
    assert sampled < 1.2 * gaussian  # Its states carry the noise of 400 particles.


@pytest.mark.parametrize("decay", [0.0, 1e-5, 0.7])
def test_constant_velocity_draws_and_linearises_as_van_loans_method_says(decay):
    drift = np.array([[0, 1], [0, -decay]])
    blocks = expm(0.6 * np.block([[-drift, np.diag([0, 1.8**2])], [np.zeros((2, 2)), drift.T]]))
    transition, noise = (np.kron(each, np.eye(2)) for each in (blocks[2:, 2:].T, blocks[2:, 2:].T @ blocks[:2, 2:]))
    motion, state, seconds = ConstantVelocity(2, 1.8, decay), np.arange(4.0), np.array([0.6])
    drawn = motion.move(np.tile(state, (10**5, 1)), seconds.repeat(10**5), np.random.default_rng(0))
    np.testing.assert_allclose(drawn.mean(axis=0), transition @ state, atol=0.02)
    np.testing.assert_allclose(np.cov(drawn.T), noise, atol=0.03)
    about = (state[None], np.eye(4)[None], seconds)
    regressed = linear_regression(motion.move, *(each.repeat(2000, axis=0) for each in about))
    for exact, estimates, theirs in zip(motion.linearise(*about), regressed, (transition @ state, transition, noise)):
        np.testing.assert_allclose(exact[0], theirs, atol=1e-5)
        np.testing.assert_allclose(estimates.mean(axis=0), theirs, atol=0.03)


def test_a_coordinated_turn_keeps_to_its_circle():
    turn = CoordinatedTurn(ConstantVelocity(2, 0.0, 0.0), 0.0)
    moved = turn.move(np.array([[2.0, 0, 0, 1, 0.5]]), np.array([np.pi]), np.random.default_rng(0))
    np.testing.assert_allclose(moved, [[0, 2, -1, 0, 0.5]], atol=1e-12)


LIMITS = Limits((0.0, 8.0), (-np.pi, np.pi), (-np.pi / 2, np.pi / 2))


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(
    "make",
    [
        lambda *noise: Position(*noise, 0.4, 0.0),
        lambda *noise: Polar(*noise, 0.4, 0.1, 0.1, 0.0, 1.0),
        lambda *noise: Bearing(*noise, 0.1, 0.1 * (noise[0] == 3), LIMITS),
        lambda *noise: Range(*noise, 0.4, LIMITS),
    ],
    ids=["position", "polar", "bearing", "range"],
)
def test_located_draws_integrate_the_likelihood_as_even_ones_do(make, dimensions):
    sensor, rng, count = make(dimensions, 0.1, 2.0), np.random.default_rng(0), 400_000
    readings, even = np.tile([3.0, 2.0, dimensions - 2.0, np.nan], (count, 1)), np.zeros((count, 3))
    even[:, :dimensions] = rng.uniform(-8, 8, (count, dimensions))

    def integral(positions, log_densities):
        logs = sensor.log_likelihood(np.hstack([positions, 0 * positions]), readings)
        return np.mean(np.exp(logs - log_densities) * (np.linalg.norm(positions, axis=1) < 8))

    assert integral(*sensor.locate(readings, rng)) == pytest.approx(integral(even, -dimensions * np.log(16)), rel=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_a_chain_solves_as_its_dense_matrix_does(seed):
    rng = np.random.default_rng(seed)
    count, size = rng.integers(1, 12), rng.integers(1, 5)
    under = rng.normal(size=(count, size, size)) * (rng.random(count) < 0.8)[:, None, None]
    under[-1] = 0
    diagonal, dense = 10 * np.eye(size) + under @ under.swapaxes(1, 2), np.zeros((count, size, count, size))
    for i in range(count):
        dense[i, :, i] = diagonal[i]
        if i:
            dense[i, :, i - 1], dense[i - 1, :, i] = under[i - 1], under[i - 1].T
    dense, chain, vectors = dense.reshape(count * size, -1), Chain(diagonal, under), rng.normal(size=(count, size))
    np.testing.assert_allclose(chain.solve(vectors).ravel(), np.linalg.solve(dense, vectors.ravel()))
    assert chain.log_determinants.sum() == pytest.approx(np.linalg.slogdet(dense)[1])
    blocks = np.einsum("iaib->iab", np.linalg.inv(dense).reshape(count, size, count, size))
    np.testing.assert_allclose(chain.covariances(count), blocks, atol=1e-12)
