from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import make_clip
from phdpmb_ros.fitting.maximising import intervals, maximise
from phdpmb_ros.fitting.noise import NoiseLikelihood
from phdpmb_ros.fitting.presence import PresenceLikelihood
from phdpmb_ros.fitting.values import Values


def one_chain(times, detections, values):
    clip = make_clip([Scan(round(t * 1e9), z) for t, z in zip(times, detections)], values.parameters, Counter())
    return [Chain(clip, np.arange(len(clip.positions)), clip.positions, np.zeros_like(clip.positions), "")]


def test_the_noise_likelihood_is_the_joint_gaussian_of_the_steps_from_the_first_detection():
    noise, drift, speed = 0.3, 0.7, 2.0
    values = Values({"sensor.noise_std": noise, "motion.noise": drift, "birth.speed_std": speed})
    times, points = np.array([0, 0.1, 0.5, 0.6, 1.7]), np.random.default_rng(0).normal(100, 1, (5, 2))
    early, late = np.minimum.outer(times[1:], times[1:]), np.maximum.outer(times[1:], times[1:])
    covariance = speed**2 * early * late + drift**2 * early**2 * (3 * late - early) / 6 + noise**2 * (1 + np.eye(4))
    expected = multivariate_normal(cov=covariance).logpdf((points[1:] - points[0]).T).sum()
    likelihood = NoiseLikelihood(one_chain(times, points[:, None], values), values, 0.0)
    assert likelihood.without_prior(values.flat) == pytest.approx(expected, abs=1e-3)


def test_the_presence_likelihood_is_the_sum_over_every_history():
    seen, lifetime, hiding, duration, chance = [1, 1, 0, 0, 1, 0, 0], 2.0, 0.8, 0.5, 0.75
    flows = np.array([[-hiding, hiding, 0], [1 / duration, -1 / duration, 0], [0, 0, 0]])
    step = expm(0.1 * (flows + np.array([[-1, 0, 1], [0, -1, 1], [0, 0, 0]]) / lifetime))
    outcomes = np.array([[1 - chance, chance], [1, 0], [1, 0]])
    total = sum(
        np.prod(step[(0, *history[:-1]), history] * outcomes[history, seen[1:]])
        for history in product(range(3), repeat=len(seen) - 1)
    )
    values = Values({})
    chains = one_chain(0.1 * np.arange(len(seen)), [np.zeros((count, 2)) for count in seen], values)
    trial = {"motion.mean_lifetime": lifetime, "occlusion.rate": hiding, "occlusion.duration": duration}
    trial["sensor.detection_probability"] = chance / (1 - chance)
    assert PresenceLikelihood(chains, values, 0.1).without_prior(trial) == pytest.approx(np.log(total))


def test_a_spread_and_its_interval_agree_with_the_closed_form():
    samples = np.random.default_rng(0).normal(0, 30, 800)

    def objective(trial):
        return -len(samples) * np.log(trial["std"]) - (samples**2).sum() / (2 * trial["std"] ** 2)

    best, _ = maximise(objective, {"std": 1.0}, {"std": (0.01, 100)})
    assert best["std"] == pytest.approx(np.sqrt(np.mean(samples**2)), rel=2e-3)
    low, high = intervals(objective, best, ["std"])["std"]
    assert np.log(high / low) / 4 == pytest.approx(1 / np.sqrt(2 * len(samples)), rel=0.02)
