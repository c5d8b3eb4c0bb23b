import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from phdpmb_ros import Scan, SensorPose, build_parameters
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.models.sensors import sensor_model
from phdpmb_ros.models.sensors.sigma_points import regress
from phdpmb_ros.models.view import view_volume

TURNED = SensorPose(
    Rotation.from_euler("z", 90, degrees=True).as_matrix(), np.array([5.0, 0, 0]), np.array([0, 2.0, 0])
)


def linearised(scan, **values):
    return sensor_model(scan, build_parameters(values)).linearise(None)


def test_sigma_points_give_a_linear_function_exactly_and_the_mean_of_a_square():
    rng = np.random.default_rng(0)
    matrix, root, mean = rng.normal(size=(2, 4)), rng.normal(size=(4, 4)), rng.normal(size=(1, 4))
    covariance = (root @ root.T)[None]
    expected, slopes, errors = regress(lambda x: x @ matrix.T, mean, covariance)
    np.testing.assert_allclose(expected, mean @ matrix.T)
    np.testing.assert_allclose(slopes[0], matrix)
    np.testing.assert_allclose(errors, 0, atol=1e-20)
    np.testing.assert_allclose(regress(np.square, mean, covariance)[0][0], mean[0] ** 2 + np.diag(covariance[0]))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_moving_radar_explains_its_own_measurement_even_straight_behind_it(sign, dimensions):
    behind, velocity = np.array([-20.0, 0.0, 3.0]), np.array([1.0, -4.0, 0.0])
    offset = TURNED.rotation @ behind
    rate = offset @ (velocity - TURNED.velocity) / np.linalg.norm(offset)
    scan = Scan(0, behind[None], "sensor", TURNED, range_rates=np.array([sign * rate]))
    values, jacobians, noises, _ = linearised(scan, dimensions=dimensions, sensor={"doppler_sign": sign})
    state = np.concatenate([(offset + TURNED.translation)[:dimensions], velocity[:dimensions]])
    assert len(values[0]) == dimensions + 1
    assert (np.abs(values[0] - jacobians[0] @ state) < 0.2 * np.sqrt(np.diag(noises[0]))).all()
    assert noises[0, 1, 1] == pytest.approx(0.02**2, rel=0.1)


def test_a_detections_own_covariance_is_turned_into_the_fixed_frame():
    scan = Scan(0, np.ones((1, 3)), "sensor", TURNED, covariances=np.diag([4.0, 1.0, np.nan])[None])
    np.testing.assert_allclose(linearised(scan).noises[0], np.diag([1.0, 4.0]), atol=1e-9)


@pytest.mark.parametrize(
    "bad", [np.zeros((2, 2)), -np.eye(2), [[1, 0.5], [0, 1]], np.full((2, 2), np.nan), 1e6 * np.eye(2), np.ones((2, 2))]
)
def test_an_unusable_covariance_gives_way_to_the_configured_noise(bad):
    scan = Scan(0, np.ones((1, 3)), "sensor", covariances=np.array([bad], float))
    np.testing.assert_allclose(linearised(scan).noises[0], 0.2**2 * np.eye(2))


def test_noise_grows_with_range():
    noises = linearised(Scan(0, np.array([[30.0, 40, 0]]), "sensor"), sensor={"noise_per_metre": 0.01}).noises
    np.testing.assert_allclose(noises[0], 0.7**2 * np.eye(2))


@pytest.mark.parametrize(
    ("limits", "extent", "volume"),
    [
        ({}, [3, 4], 12),
        ({"region": [0, 2, 0, 5]}, [3, 4, 7], 70),
        ({"range_limits": [1, 3], "azimuth_limits": [-0.5, 0.5]}, [9, 9], 4),
        ({"range_limits": [0, 2], "azimuth_limits": [np.pi / 2, -np.pi / 2]}, [9, 9], 2 * np.pi),
        ({"range_limits": [0, 1], "elevation_limits": [0, np.pi / 2]}, [9, 9, 9], 2 * np.pi / 3),
    ],
)
def test_a_views_volume(limits, extent, volume):
    sensor = build_parameters({"sensor": limits}).sensors["sensor"]
    assert view_volume(sensor, np.array(extent, float)) == pytest.approx(volume)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_round_noise_gives_the_same_likelihoods_as_covariances_that_say_so(dimensions):
    positions = np.random.default_rng(0).uniform(-9, 9, (6, 3))
    stds = 0.2 + 0.05 * np.linalg.norm(positions, axis=1)
    parameters = build_parameters({"dimensions": dimensions, "sensor": {"noise_std": 0.2, "noise_per_metre": 0.05}})
    plain, told = (
        PhdFilter(parameters).add(Scan(0, positions, pose=TURNED, covariances=covariances))[0].likelihoods
        for covariances in (None, stds[:, None, None] ** 2 * np.eye(3))
    )
    for name in ("values", "rows", "log_scale", "count"):
        np.testing.assert_allclose(plain[name], told[name], atol=1e-9)
