"""Errors that last, echoes, and kinds with lifetimes of their own, in each way of running the tracker."""

from dataclasses import replace

import numpy as np
import pytest
from test_kinds_of_motion import IN_SPACE, WAYS

from phdpmb_ros import Scan, build_parameters, track

IN_AN_IMAGE = {"motion.reference_size": 100, "motion.size_drift": 0.1, "sensor.size_std_per_size": 0.05}
SETTINGS = pytest.mark.parametrize("more", [{}, IN_SPACE, IN_AN_IMAGE], ids=["plane", "space", "image"])
STRAIGHT = {"motion.turn_noise": 1e-6, "birth.turn_rate_std": 1e-6}


def scans_of(points, more, **fields):
    """One list of points for each scan. In an image, every box has the reference size."""
    scans = [Scan(k * 10**8, np.reshape(each, (-1, 3)), **fields) for k, each in enumerate(points)]
    boxed = (replace(scan, sizes=np.tile([40.0, 100, 0], (len(scan.positions), 1))) for scan in scans)
    return list(boxed) if more is IN_AN_IMAGE else scans


def with_lasting_errors(drift, duration, share, count=120):
    """The covariances of one axis of a path that starts anywhere, and of its errors, whose spread is 0.2."""
    times = np.arange(count) / 10
    early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
    errors = 0.2**2 * (share * np.exp((early - late) / duration) + (1 - share) * np.eye(count))
    return 100 + early * late + drift**2 * early**2 * (3 * late - early) / 6, errors


@SETTINGS
@pytest.mark.parametrize("way", ["whole", "lag", "late", "split"])
@pytest.mark.parametrize(("drift", "duration", "share"), [(0.02, 0.3, 1.0), (0.3, 0.5, 0.7), (5.0, 0.3, 1.0)])
def test_errors_that_last_are_smoothed_nearly_as_by_the_closed_form(way, more, drift, duration, share):
    motion, errors = with_lasting_errors(drift, duration, share)
    random = np.random.default_rng(0)
    truth, noise = (
        np.linalg.cholesky(each + 1e-9 * np.eye(120)) @ random.normal(size=(120, 3)) for each in (motion, errors)
    )
    given = {"sensor.noise_std": 0.2, "motion.noise": drift, "birth.speed_std": 1.0, "sensor.clutter_rate": 1e-4}
    given |= {"sensor.error_duration": duration, "sensor.error_share": share, "sensor.detection_probability": 0.99}
    states = WAYS[way](scans_of(truth + noise, more), build_parameters(given | STRAIGHT | more))
    assert len(states) == 120
    # Each state has about 2.2 s of hindsight, or with `whole` all.
    means, variances = [], []
    for k in range(20, 100):
        seen = slice(120 if way == "whole" else k + 22)
        gain = np.linalg.solve((motion + errors)[seen, seen], motion[seen, k])
        means, variances = (
            [*means, gain @ (truth + noise)[seen, :2]],
            [*variances, motion[k, k] - gain @ motion[seen, k]],
        )
    order = np.argsort(states.stamps)[20:100]
    assert np.mean((states.positions[order, :2] - means) ** 2) < 0.15 * np.mean(variances)
    assert (0.4 if drift > 1 else 0.8) < states.covariances[order, 0, 0].mean() / np.mean(variances) < 1.25


@pytest.mark.parametrize("more", [{}, IN_SPACE])
def test_the_present_is_honest_about_errors_that_last_only_with_the_model(more):
    motion, errors = with_lasting_errors(0.05, 0.3, 1.0)
    scans = scans_of(np.linalg.cholesky(errors) @ np.random.default_rng(0).normal(size=(120, 3)), more)
    given = {"sensor.noise_std": 0.2, "motion.noise": 0.05, "birth.speed_std": 1.0, **STRAIGHT, **more}
    exact = motion[-1, -1] - motion[-1] @ np.linalg.solve(motion + errors, motion[-1])
    with_it, without = (
        track(scans, build_parameters(given | {"sensor.error_duration": duration}), current=True).covariances[-1, 0, 0]
        for duration in (0.3, 0.0)
    )
    assert with_it == pytest.approx(exact, rel=0.3)
    assert without < exact / 2.5


def with_echoes():
    """One object throughout, and after every second an echo of 3 to 8 scans, in clutter."""
    random = np.random.default_rng(0)
    for k in range(100):
        echo = [[10 + k // 10 * 3, 20 + k % 10 / 10, 0]] * (k % 10 < 3 + k // 10 % 6 and k < 90)
        yield np.vstack([random.normal([[k / 10, 0, 0], *echo], 0.05), random.uniform([0, 40, 0], [40, 80, 1], (1, 3))])


@SETTINGS
@pytest.mark.parametrize("way", WAYS)
def test_echoes_are_left_out_and_the_object_keeps_its_id(way, more):
    given = {
        "sensor.noise_std": 0.05,
        "birth.speed_std": 1.0,
        "birth.rate": 1.0,
        "sensor.region": [-1, 41, -1, 80],
        **more,
    }
    scans, echoes = scans_of(with_echoes(), more), {"sensor.echo_share": 0.9, "sensor.echo_duration": 0.5}
    plain, states = (WAYS[way](scans, build_parameters(given | each)) for each in ({}, echoes))
    assert len(set(plain.ids)) >= 8
    assert len(set(states.ids)) == 1
    assert len(states) >= (85 if way == "present" else 100)


def test_the_odds_of_an_echo_follow_the_closed_form_until_a_second_sensor_sees_it():
    given = {"sensors": ["a", "b"], "a.echo_share": 0.6, "a.echo_duration": 1.0, "motion.mean_lifetime": 20.0}
    given |= {"a.clutter_rate": 1e-5, "b.detection_probability": 1e-3, "b.clutter_rate": 1e-5}
    scans = scans_of([[k / 10, 0, 0] for k in range(30)], {}, sensor="a")
    scans.append(Scan(2 * 10**9 + 1, np.array([[2.0, 0, 0]]), sensor="b"))
    states = track(scans, build_parameters(given), current=True)
    seconds = states.stamps / 1e9
    expected = np.where(seconds > 2, 1, 1 / (1 + 1.5 * np.exp(-seconds * (1 - 1 / 20))))
    assert seconds[0] == 0.5  # The first time at which that is over a half.
    np.testing.assert_allclose(states.existence, expected, atol=0.01)


@pytest.mark.parametrize("more", [{}, IN_SPACE])
@pytest.mark.parametrize("way", WAYS)
def test_each_kind_ends_as_in_a_tracker_with_its_own_lifetime(way, more):
    given = {"sensor.noise_std": 0.05, "sensor.detection_probability": 0.4, "sensor.region": [-9, 30, -9, 30], **more}
    scans = scans_of([[[k / 10, 0, 0], [k / 10, 20, 0]] * (k < 30) for k in range(40)], more)
    scans = [replace(scan, classes=["spark", "stone"][: len(scan.positions)]) for scan in scans]
    kinds = {"motion.kinds": ["spark", "stone"], "motion.kind_lifetime": [0.5, 500.0], "motion.mean_lifetime": 10.0}
    together, ends = WAYS[way](scans, build_parameters(given | kinds)), []
    for name, lifetime in (("spark", 0.5), ("stone", 500.0)):
        alone = WAYS[way](scans, build_parameters(given | {"motion.mean_lifetime": lifetime}))
        ends.append(together.stamps[together.classes == name].max())
        assert ends[-1] == alone.stamps[alone.classes == name].max()
    assert ends[0] + 5 * 10**8 < ends[1]
