"""A sighting's linearised likelihood, against the exact one summed over a grid."""

import numpy as np
import pytest
from camera_scenes import fixed_camera, seen
from scipy.stats import multivariate_normal, norm

from phdpmb_ros import Scan, build_parameters
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.models.sensors.sightings import FEET, HEAD, linearise_sighting
from phdpmb_ros.numerics.gaussian import kalman_update

CAMERA = fixed_camera(place=(1, -2, 2.5), heading=0.4, pitch=0.1)
PRIOR = np.array([9.2, 2.9]), np.array([[0.09, 0.03], [0.03, 0.06]])
GRID = np.stack(np.meshgrid(*(at + np.linspace(-1.5, 1.5, 601) for at in PRIOR[0])), axis=-1).reshape(-1, 2)


def updated(posterior, height_std=0.1):
    state, likelihood = posterior.components[:1].copy(), posterior.likelihoods.copy()
    state["mean"], state["covariance"], state["log_weight"] = [*PRIOR[0], 0, 0], np.eye(4), 0.0
    state["covariance"][0, :2, :2] = PRIOR[1]
    ends = linearise_sighting(
        posterior.conditions[0], posterior.detections[0], state[0], 1.7, height_std**2, likelihood[0]
    )
    kalman_update(state[0], likelihood[0])
    return ends, state[0]


def assert_exact(state, densities, log_factor):
    weights = densities * multivariate_normal(*PRIOR).pdf(GRID) * 0.005**2
    np.testing.assert_allclose(state["mean"][:2], np.average(GRID, 0, weights), atol=0.02)
    np.testing.assert_allclose(state["covariance"][:2, :2], np.cov(GRID.T, aweights=weights), rtol=0.1, atol=2e-4)
    assert state["log_weight"] == pytest.approx(np.log(weights.sum()) + log_factor, abs=0.1)


@pytest.mark.parametrize("tilt", [0.0, 0.01])
def test_a_box_on_the_ground(tilt):
    (posterior,) = PhdFilter(build_parameters(CAMERA | {"sensor.tilt_std": tilt})).add(seen(CAMERA, 0, [9, 3], 1.75))
    box, apart = posterior.detections[0], GRID @ [1, 1j] - (1 - 2j)
    ends, state = updated(posterior)
    assert ends == FEET + HEAD
    errors = np.column_stack([box["feet"] - np.arctan2(-2.5, abs(apart)), box["head"] - np.arctan2(-0.8, abs(apart))])
    noise = box["edge_std"] ** 2 * np.eye(2) + tilt**2 + np.diag([0, (0.1 / np.hypot(8, 5)) ** 2])
    densities = multivariate_normal(cov=noise).pdf(errors) * norm.pdf(np.angle(apart / (8 + 5j)), 0, box["azimuth_std"])
    assert_exact(state, densities, box["log_ratio"] + np.log(0.98))


def test_a_bearing():
    values = {"sensors": ["a", "b"], "a.model": "bearing", "a.azimuth_std": 0.01, "a.clutter_rate": 3.0}
    (posterior,) = PhdFilter(build_parameters(values)).add(Scan(0, [[3.0, 1.0]], "a"))
    densities = norm.pdf(np.angle(GRID @ [1, 1j] / (3 + 1j)), 0, 0.01)
    assert_exact(updated(posterior)[1], densities, np.log(0.9 * 2 * np.pi / 3))


@pytest.mark.parametrize(("height", "feet", "believed"), [(1.7, 0.4, HEAD), (0.6, 0.0, FEET)])
def test_an_end_that_does_not_fit_the_track_is_not_believed(height, feet, believed):
    (posterior,) = PhdFilter(build_parameters(CAMERA)).add(seen(CAMERA, 0, PRIOR[0], height, feet=feet))
    ends, state = updated(posterior)
    assert ends == believed
    np.testing.assert_allclose(state["mean"][:2], PRIOR[0], atol=0.05)
