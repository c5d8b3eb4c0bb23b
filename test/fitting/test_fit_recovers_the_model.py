from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from fitting_scenes import fit_scans, small_crowd, with_scores
from scipy.spatial.transform import Rotation

from phdpmb_ros.api import track
from phdpmb_ros.datatypes.scan import Scan, SensorPose
from phdpmb_ros.evaluation.metrics import gospa
from phdpmb_ros.evaluation.scenarios import make_scene
from phdpmb_ros.fitting.clips import make_clip, thin_out
from phdpmb_ros.fitting.parameter_file import not_learnt, unsettled
from phdpmb_ros.parameters import Parameters, build_parameters

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")


@pytest.mark.parametrize(("metres", "seconds"), [(0.01, 0.1), (1000, 100)])
def test_the_model_is_found_at_any_scale_and_rate(metres, seconds):
    scene = small_crowd()
    scans = [replace(s, stamp=round(s.stamp * seconds), positions=s.positions * metres) for s in scene.scans]
    values, true = fit_scans(scans).values, scene.parameters
    units_and_tolerances = {
        "sensor.noise_std": (metres, 0.1),
        "sensor.detection_probability": (1, 0.05),
        "sensor.clutter_rate": (1, 0.1),
        "motion.noise": (metres / seconds**1.5, 0.2),
        "birth.speed_std": (metres / seconds, 0.35),
        "birth.rate": (1 / seconds, 0.4),
        "birth.initial_count": (1, 0.35),
    }
    for name, (unit, tolerance) in units_and_tolerances.items():
        assert values.flat[name] / unit == pytest.approx(true[name], rel=tolerance), name
    assert np.divide(values.flat["sensor.region"], metres) == pytest.approx(true["sensor.region"], abs=0.6)
    assert values.flat["sensor.model"] == "cartesian"
    assert 9.9 <= values.flat["smoother.lag"] / (0.1 * seconds) <= 101
    assert "sensor.noise_std" not in unsettled(values)


def test_fitted_values_track_another_recording_nearly_as_well_as_the_true():
    fitted, scene = fit_scans(make_scene("paper", 0).scans).values.parameters, make_scene("paper", 1)
    learnt, true = (
        gospa(scene.truth, track(scene.scans, parameters, whole=True), 10).mean
        for parameters in (fitted, build_parameters(scene.parameters))
    )
    assert learnt < 1.15 * true


def test_each_of_two_sensors_gets_its_own_model_view_and_doppler_sign():
    scene = make_scene("lidar_radar", 0, scans=160)
    scans = [s if s.range_rates is None else replace(s, range_rates=-s.range_rates) for s in scene.scans]
    values = fit_scans(scans, {"sensors": ["lidar", "radar"]}).values.flat
    assert (values["lidar.model"], values["radar.model"], values["radar.doppler_sign"]) == ("cartesian", "polar", -1)
    for name in ("lidar.noise_std", "radar.range_std", "radar.azimuth_std", "radar.range_rate_std"):
        assert values[name] == pytest.approx(scene.parameters[name], rel=0.2), name
    for sensor in ("lidar", "radar"):
        for leaf, tolerance in {"detection_probability": 0.07, "azimuth_limits": 0.06, "range_limits": 5}.items():
            name = f"{sensor}.{leaf}"
            assert values[name] == pytest.approx(scene.parameters[name], abs=tolerance), name


def test_polar_noise_is_recognised_without_range_rates_and_from_a_moving_sensor():
    random, scans = np.random.default_rng(0), []
    landmarks = random.uniform([40, -30, 0], [90, 30, 0], (6, 3))
    for number in range(80):
        pose = SensorPose(Rotation.from_euler("z", 0.01 * number).as_matrix(), np.array([0.3 * number, 0, 0]))
        x, y, _ = ((landmarks - pose.translation) @ pose.rotation).T
        points = random.normal(np.hypot(x, y), 0.1) * np.exp(1j * random.normal(np.arctan2(y, x), 0.01))
        scans.append(Scan(number * 10**8, np.column_stack([points.real, points.imag]), pose=pose))
    values = fit_scans(scans).values.flat
    assert values["sensor.model"] == "polar"
    assert [values["sensor.range_std"], values["sensor.azimuth_std"]] == pytest.approx([0.1, 0.01], rel=0.12)
    assert values["birth.speed_std"] < 0.2


def test_detections_that_bring_covariances_leave_the_noise_unlearnt():
    scene = small_crowd(objects=4)
    scans = [replace(s, covariances=np.tile(0.15**2 * np.eye(2), (len(s.positions), 1, 1))) for s in scene.scans]
    values = fit_scans(scans).values
    assert not_learnt(values) == ["sensor.noise_std"]
    assert values.flat["motion.noise"] == pytest.approx(0.5, rel=0.3)


def test_clutter_alone_gives_its_rate_and_no_objects():
    random = np.random.default_rng(0)
    scans = [Scan(number * 10**8, random.uniform(0, 50, (random.poisson(10), 2))) for number in range(50)]
    scans[7] = replace(scans[7], positions=np.array([[1e6, 1e6]]))
    fit = fit_scans(scans)
    assert not fit.chains
    assert fit.values.flat["sensor.clutter_rate"] == pytest.approx(10, rel=0.15)
    assert fit.values.flat["sensor.region"] == pytest.approx([0, 50, 0, 50], abs=1)
    assert {"motion.noise", "sensor.noise_std", "birth.rate"} <= set(not_learnt(fit.values))


def test_one_still_object_settles_the_noise_and_nothing_of_its_life():
    random = np.random.default_rng(0)
    values = fit_scans([Scan(number * 10**8, random.normal(5, 0.02, (1, 2))) for number in range(100)]).values
    assert values.flat["sensor.noise_std"] == pytest.approx(0.02, rel=0.15)
    assert {"motion.mean_lifetime", "motion.noise", "birth.rate"} <= set(unsettled(values))
    assert not {"sensor.noise_std", "sensor.detection_probability"} & set(unsettled(values))


def test_runs_of_misses_count_as_occlusion_and_not_against_the_detection_probability():
    random, places, scans = np.random.default_rng(0), 10.0 * np.mgrid[:3, :2].reshape(2, -1).T, []
    for number in range(200):
        seen = ((number + 8 * np.arange(6)) % 50 < 40) & (random.random(6) < 0.95)
        scans.append(Scan(number * 10**8, random.normal(places[seen], 0.05)))
    values = fit_scans(scans).values.flat
    assert values["sensor.detection_probability"] == pytest.approx(0.95, abs=0.03)
    assert [values["occlusion.rate"], values["occlusion.duration"]] == pytest.approx([0.25, 1.0], rel=0.35)


def test_scores_remove_ghosts_and_are_left_alone_where_there_are_none():
    scene = small_crowd(scans=120)
    haunted = with_scores(scene, real_logit=6, ghosts=5)
    fitted = fit_scans(haunted).values
    with_model, without = (
        gospa(scene.truth, track(haunted, parameters, whole=True), 1).mean
        for parameters in (fitted.parameters, fitted.overridden({"sensor.start_score": 0}))
    )
    assert with_model < 0.6 * without
    assert fit_scans(with_scores(scene, real_logit=6)).values.flat["sensor.start_score"] == 0


def test_a_long_recording_is_thinned_to_stretches_from_all_of_it():
    scans = [Scan(number * 10**8, np.zeros((12, 2))) for number in range(4000)]
    stretches = thin_out([make_clip(scans, Parameters(), Counter())], 20_000)
    stamps = np.concatenate([clip.stamps for clip in stretches])
    assert (np.diff(stamps) > 0).all()
    assert np.histogram(stamps, 4, (0, 4000 * 10**8))[0] == pytest.approx([250] * 4, abs=2)
