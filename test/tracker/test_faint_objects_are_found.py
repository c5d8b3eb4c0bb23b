"""Objects whose first few detections do not yet outweigh the clutter."""

import numpy as np
import pytest
from walks import TENTH

from phdpmb_ros import Scan, build_parameters, track
from phdpmb_ros.evaluation.floor import floor
from phdpmb_ros.evaluation.metrics import gospa
from phdpmb_ros.evaluation.scenarios import crowd


@pytest.mark.parametrize("whole", [False, True])
def test_ten_false_detections_for_each_object_less_than_double_the_error(whole):
    errors = []
    for seed in range(3):
        scene = crowd(seed, objects=20, scans=60, clutter_rate=200)
        states = track(scene.scans, build_parameters(scene.parameters), whole=whole)
        errors.append([gospa(scene.truth, each, 1.0, scene.stamps).mean for each in (states, floor(scene))])
    ours, least = np.mean(errors, axis=0)
    assert ours < 2 * least


@pytest.mark.parametrize("whole", [False, True])
def test_an_object_seen_in_every_other_scan_is_tracked_from_its_first(whole):
    scans = [Scan(k * TENTH, np.array([[0.1 * k, 0.0]])[: 1 - k % 2]) for k in range(41)]
    states = track(scans, build_parameters({"sensor.detection_probability": 0.6}), whole=whole)
    assert states.ids.tolist() == [1] * 41
    np.testing.assert_allclose(states.positions[:, 0], 0.1 * np.arange(41), atol=0.05)


def test_a_whole_recording_with_five_scans_to_a_stamp_is_tracked_throughout():
    rng = np.random.default_rng(0)
    scans = [Scan(5 * k * TENTH, rng.normal([[0.5 * k, 0.0]], 0.1)) for k in range(30) for _ in range(5)]
    assert track(scans, whole=True).ids.tolist() == [1] * 30
