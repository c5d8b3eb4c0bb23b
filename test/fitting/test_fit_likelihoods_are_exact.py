from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import make_clip
from phdpmb_ros.fitting.likelihood.placement import Placement
from phdpmb_ros.fitting.likelihood.presence import Presence
from phdpmb_ros.fitting.maximising import maximise
from phdpmb_ros.fitting.prior_densities import Prior
from phdpmb_ros.fitting.priors import DURATION, RATE, SPREAD
from phdpmb_ros.fitting.values import Values


def one_chain(times, detections, values):
    clip = make_clip([Scan(round(t * 1e9), z) for t, z in zip(times, detections)], values.parameters, Counter())
    return [
        Chain(
            clip,
            np.arange(len(clip.positions)),
            clip.positions,
            np.full_like(clip.positions, values.flat["birth.speed_std"]),
            "",
        )
    ]


def placement(times, points, given):
    values = Values(given)
    return Placement([], one_chain(times, points[:, None], values), values)(values.numbers).sum()


@pytest.mark.parametrize(("duration", "share"), [(0.0, 1.0), (0.4, 1.0), (0.4, 0.6), (30.0, 0.9)])
@pytest.mark.parametrize("more", [{}, {"dimensions": 3, "motion.model": "coordinated_turn"}])
def test_placement_is_the_joint_gaussian_of_the_steps_from_the_first_detection(duration, share, more):
    noise, drift, speed = 0.3, 0.7, 2.0
    given = {"sensor.noise_std": noise, "motion.noise": drift, "birth.speed_std": speed, **more}
    given |= {"sensor.error_duration": duration, "sensor.error_share": share}
    given |= {"motion.turn_noise": 1e-6, "birth.turn_rate_std": 1e-6}
    times = np.array([0, 0.1, 0.5, 0.6, 1.7])
    points = np.random.default_rng(0).normal(100, 0.3, (5, more.get("dimensions", 2)))
    early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
    errors = share * np.exp((early - late) / duration) + (1 - share) * np.eye(5) if duration else np.eye(5)
    covariance = speed**2 * early * late + drift**2 * early**2 * (3 * late - early) / 6 + noise**2 * errors
    steps = np.column_stack([-np.ones(4), np.eye(4)])
    expected = multivariate_normal(cov=steps @ covariance @ steps.T).logpdf((steps @ points).T).sum()
    assert placement(times, points, given) == pytest.approx(expected, abs=1e-3)


def test_with_outliers_placement_is_near_the_sum_over_which_detections_are_wild():
    given = {"sensor.noise_std": 0.1, "motion.noise": 0.1, "birth.speed_std": 1.0, "sensor.outlier_probability": 0.05}
    times, points = np.arange(8) / 10, np.random.default_rng(0).normal(0, 0.1, (8, 2))
    points[5] += [0.6, -0.5]
    early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
    motion, steps = early * late + 0.01 * early**2 * (3 * late - early) / 6, np.column_stack([-np.ones(7), np.eye(7)])
    total = sum(
        np.prod(np.where(wild, 0.05, 0.95))
        * multivariate_normal(cov=steps @ (motion + np.diag(np.where(wild, 0.4, 0.1) ** 2)) @ steps.T)
        .pdf((steps @ points).T)
        .prod()
        for wild in product([False, True], repeat=8)
    )
    assert placement(times, points, given) == pytest.approx(np.log(total), abs=0.5)
    assert placement(times, points, given | {"sensor.outlier_probability": 0}) < np.log(total) - 10


def over_every_history(seen, lifetime, hiding, duration, chance):
    flows = np.array([[-hiding, hiding, 0], [1 / duration, -1 / duration, 0], [0, 0, 0]])
    step = expm(0.1 * (flows + np.array([[-1, 0, 1], [0, -1, 1], [0, 0, 0]]) / lifetime))
    outcomes = np.array([[1 - chance, chance], [1, 0], [1, 0]])
    return sum(
        np.prod(step[(0, *history[:-1]), history] * outcomes[history, seen[1:]])
        for history in product(range(3), repeat=len(seen) - 1)
    )


@pytest.mark.parametrize("share", [0.0, 0.4])
def test_presence_is_the_sum_over_every_history_of_an_object_or_an_echo(share):
    seen, given = [1, 1, 0, 0, 1, 0, 0], {"motion.mean_lifetime": 2.0, "occlusion.rate": 0.8, "occlusion.duration": 0.5}
    values = Values(
        given | {"sensor.detection_probability": 0.75, "sensor.echo_share": share, "sensor.echo_duration": 0.3}
    )
    real, echo = (
        (1 - share) * over_every_history(seen, 2, 0.8, 0.5, 0.75),
        share * over_every_history(seen, 0.3, 0, 1, 0.75),
    )
    presence = Presence([], one_chain(0.1 * np.arange(len(seen)), [np.zeros((n, 2)) for n in seen], values), values)
    assert presence(values.numbers).sum() == pytest.approx(np.log(real + echo))
    assert presence.objects(values.numbers) == pytest.approx([real / (real + echo)])


@pytest.mark.parametrize("start", [0.01, 30.0, 1e4])
def test_a_spread_and_its_interval_agree_with_the_conjugate_posterior(start):
    samples = np.random.default_rng(0).normal(0, 30, 800)
    prior = Prior(np.log(100.0), 10.0, SPREAD)
    best = maximise(lambda x: -np.log(x["std"]) - (samples / x["std"]) ** 2 / 2, {"std": start}, {"std": prior}, 1e-4)
    assert best.found["std"] == pytest.approx(np.sqrt((np.sum(samples**2) + 10 * 100**2) / 810), rel=2e-3)
    low, high = best.intervals()["std"]
    assert np.log(high / low) / 4 == pytest.approx(1 / np.sqrt(2 * 810), rel=0.03)


@pytest.mark.parametrize("events", [0, 3, 5000])
def test_a_rate_and_a_duration_count_their_priors_as_observations(events):
    def terms(x):
        return np.array([events * np.log(x["rate"]) - 70 * x["rate"], -events * np.log(x["time"]) - 70 / x["time"]])

    priors = {"rate": Prior(np.log(0.1), 0.5, RATE), "time": Prior(np.log(10), 0.5, DURATION)}
    found = maximise(terms, {"rate": 1.0, "time": 1.0}, priors, 1e-6).found
    assert [found["rate"], 1 / found["time"]] == pytest.approx([(events + 0.5) / 75] * 2, rel=0.01)
