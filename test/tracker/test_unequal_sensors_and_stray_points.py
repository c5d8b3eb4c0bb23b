"""Sensors of very different rates and abilities, a wild detection, and a long lag."""

import numpy as np
import pytest
from walks import TENTH, walk

from phdpmb_ros import Scan, build_parameters, track
from phdpmb_ros.evaluation.metrics import gospa
from phdpmb_ros.evaluation.scenarios import crowd

SECOND = 10 * TENTH


@pytest.mark.parametrize("mode", [{}, {"whole": True}, {"current": True}])
@pytest.mark.parametrize(("slow", "fast"), [(1, 7), (2, 100)])
def test_a_slow_sensor_starts_a_track_beside_a_fast_one_that_looks_elsewhere(slow, fast, mode):
    rng = np.random.default_rng(slow)
    scans = [
        Scan(k * SECOND // fast + 1000, rng.uniform([-50, 0], [-10, 40], (1, 2)), "fast") for k in range(14 * fast)
    ]
    for k in range(14 * slow):
        seen = [rng.normal([5 + k / slow, 10], 0.2)][: k >= 3 * slow and k != 9 * slow]
        scans.append(Scan(k * SECOND // slow, np.array([*seen, rng.uniform(0, 40, 2)]), "slow"))
    values = {"sensors": ["slow", "fast"], "slow.region": [0, 40, 0, 40], "fast.region": [-50, -10, 0, 40]}
    states = track(scans, build_parameters({**values, "birth.speed_std": 1.5, "smoother.lag": 3}), **mode)
    used = states[states.detections[:, 0] == 0]
    assert np.bincount(used.ids).max() >= 11 * slow - 1 - 3 * ("current" in mode)


@pytest.mark.parametrize("wild_scans", [(0,), (50,), range(5, 300, 20)])
def test_far_points_do_not_thin_the_clutter(wild_scans):
    rng, scans = np.random.default_rng(1), []
    for k in range(300):
        points = [rng.normal([10 + 5 * np.sin(k / 50), 10], 0.2), *rng.uniform(0, 20, (6, 2))]
        scans.append(Scan(k * TENTH, np.array(points + [rng.normal(0, 3000, 2)] * (k in wild_scans))))
    assert len(set(track(scans, build_parameters({"sensor.clutter_rate": 6})).ids)) <= 3


def test_a_longer_lag_bridges_no_longer_gap_and_is_no_worse():
    assert len(set(track(walk(100, hidden=range(30, 70)), build_parameters({"smoother.lag": 10})).ids)) == 2
    scene = crowd(3, 30, 150)
    short, long = (
        gospa(scene.truth, track(scene.scans, build_parameters({**scene.parameters, "smoother.lag": lag})), 1).mean
        for lag in (2, 10)
    )
    assert long < 1.02 * short


def test_a_slow_sensor_may_miss_several_scans_however_short_max_gap_is():
    values = {"motion.noise": 0.01, "motion.mean_lifetime": 1e4, "birth.rate": 1e-4, "birth.speed_std": 1}
    scans = walk(30, hidden=range(12, 16), period=10 * SECOND)
    assert len(set(track(scans, build_parameters({**values, "sensor.detection_probability": 0.8})).ids)) == 1


def test_a_sensor_without_classes_leaves_the_class_that_another_gave():
    scans = []
    for k in range(80):
        points = [[k / 20, side * abs(k - 41) / 40] for side in (1, -1)]
        scans.append(
            Scan(
                k * TENTH // 2,
                points,
                *(["radar"] if k % 2 else ["camera"]),
                classes=None if k % 2 else ["dog", "person"],
            )
        )
    states = track(scans, build_parameters({"sensors": ["camera", "radar"], "camera.class_confusion": 1e-6}))
    seen = states[states.detections[:, 0] >= 0]
    assert set(zip(seen.classes, seen.detections[:, 0])) == {("dog", 0), ("person", 1)}
    assert len(set(states.ids)) == 2


def test_an_object_that_the_first_scan_missed_is_traced_back_if_it_was_likely_there():
    there, newborn = ({"birth.initial_count": count, "birth.rate": rate} for count, rate in ((5, 0.01), (0.01, 5)))
    assert [track(walk(30, hidden=[0]), build_parameters(each)).stamps[0] for each in (there, newborn)] == [0, TENTH]
    np.testing.assert_allclose(track(walk(30, hidden=[0]), build_parameters(there)).positions[0, 0], 0, atol=0.02)


@pytest.mark.parametrize("noise", [1e-4, 2e-3])
@pytest.mark.parametrize("clutter", [1.0, 9.0, 100.0])
def test_values_from_a_cluttered_scene_still_track_a_lone_walker_who_is_all_that_shows_the_view(noise, clutter):
    values = {"motion.noise": 0.01, "birth.speed_std": 0.7, "sensor.noise_std": noise, "sensor.clutter_rate": clutter}
    assert len(track(walk(15), build_parameters(values))) == 15
