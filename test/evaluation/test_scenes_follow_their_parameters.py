import numpy as np
import pytest
from scipy.integrate import solve_ivp

from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation import movement
from phdpmb_ros.evaluation.scenarios import CLUTTER, SCENES, lidar_radar, make_scene, paper, radar
from phdpmb_ros.evaluation.scene import in_view, sensor_settings
from phdpmb_ros.parameters import build_parameters


def detections_with_truth(scene):
    """Each real detection's scan and index, and the row of its truth."""
    rows = {key: row for row, key in enumerate(zip(scene.truth.stamps.tolist(), scene.truth.ids.tolist()))}
    for scan, origins in zip(scene.scans, scene.origins):
        for index in np.flatnonzero(origins != CLUTTER):
            yield scan, index, rows[scan.stamp, origins[index]]


@pytest.mark.parametrize("name", SCENES)
def test_a_scene_depends_on_its_seed_alone_and_has_valid_parameters(name):
    first, again, other = (make_scene(name, seed) for seed in (1, 1, 2))
    points = [np.vstack([scan.positions for scan in scene.scans]).tolist() for scene in (first, again, other)]
    assert points[0] == points[1] != points[2]
    assert set(build_parameters(first.parameters).sensors) == {scan.sensor for scan in first.scans}


# Those two break the even model on purpose: a bush and an echo add clutter, and a hull gives several detections.
# Cameras have a test of their own.
@pytest.mark.parametrize("name", [name for name in SCENES if name not in ("park", "harbour", "cameras")])
def test_each_sensor_detects_and_errs_at_its_stated_rates(name):
    whole = make_scene(name)
    for sensor in {scan.sensor for scan in whole.scans}:
        scene, settings = whole.only(sensor), sensor_settings(whole.parameters, sensor)
        origins = np.concatenate(scene.origins)
        chances = np.sum(in_view(settings, scene.truth.positions) & np.isin(scene.truth.stamps, scene.stamps))
        assert np.sum(origins != CLUTTER) / chances == pytest.approx(settings.detection_probability, abs=0.05)
        assert np.sum(origins == CLUTTER) / len(scene.scans) == pytest.approx(settings.clutter_rate, rel=0.15)


def test_the_radar_has_its_stated_noise_and_receding_is_positive():
    scene = radar()
    errors = []
    for scan, index, row in detections_with_truth(scene):
        seen, true = complex(*scan.positions[index]), complex(*scene.truth.positions[row])
        receding = (abs(true + 1e-6 * complex(*scene.truth.velocities[row])) - abs(true)) / 1e-6
        errors.append([abs(seen) - abs(true), np.angle(seen / true), scan.range_rates[index] - receding])
    assert np.sqrt(np.mean(np.square(errors), axis=0)) == pytest.approx([0.3, 0.015, 0.15], rel=0.1)


def test_lidar_and_radar_each_have_a_part_of_the_view_to_themselves():
    scene = lidar_radar()
    lidar, far = (
        in_view(sensor_settings(scene.parameters, name), scene.truth.positions) for name in ("lidar", "radar")
    )
    assert min(np.mean(lidar & far), np.mean(lidar & ~far), np.mean(~lidar & far)) > 0.1
    assert (lidar | far).all()


def test_drift_has_the_papers_transition_and_covariance():
    states = movement.drift(np.random.default_rng(0), np.tile([1.0, 2, 3, 4], (200_000, 1)), 0.5, 1.8)
    expected = 1.8**2 * np.kron([[0.5**3 / 3, 0.5**2 / 2], [0.5**2 / 2, 0.5]], np.eye(2))
    assert states.mean(axis=0) == pytest.approx([2.5, 4, 3, 4], abs=0.01)
    assert np.cov(states.T) == pytest.approx(expected, abs=0.015)
    assert movement.constant_velocity(0.5, 1.8)[1] == pytest.approx(expected)


@pytest.mark.parametrize("rate", [0.0, -0.8, 2.0])
def test_a_turn_solves_its_differential_equation(rate):
    solved = solve_ivp(lambda _, s: [s[2], s[3], -rate * s[3], rate * s[2]], (0, 0.7), [1, 2, 3, 4], rtol=1e-9)
    turned = movement.turn(np.random.default_rng(0), np.array([[1, 2, 3, 4, rate]]), 0.7, 0, 0)
    assert turned[0] == pytest.approx([*solved.y[:, -1], rate], abs=1e-4)


def test_the_papers_scene_takes_a_given_truth_only_at_its_own_times():
    truth = paper(3).truth
    assert np.array_equal(paper(4, truth=truth).truth.positions, truth.positions)
    with pytest.raises(InputError, match=r"t = 0, 0\.5"):
        paper(truth=Tracks(truth.ids, truth.stamps + 10**8, truth.positions))
