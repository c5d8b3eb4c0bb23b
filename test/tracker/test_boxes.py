import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_kinds_of_motion import WAYS

from phdpmb_ros import Scan, build_parameters, read_parameter_file, track
from phdpmb_ros.filtering.panning import Pan, follow_pan
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.models.boxes import cut_shares
from phdpmb_ros.numerics.trends import TREND, smooth_trends, update_trend
from phdpmb_ros.parameters.presets import file_or_preset

CAMERA = read_parameter_file(file_or_preset("camera_boxes"))
TIMES = np.arange(80) / 10


def scans_of(times, points, **columns):
    return [
        Scan(round(t * 1e9), np.atleast_2d(points[k]), **{name: np.array(each[k]) for name, each in columns.items()})
        for k, t in enumerate(times)
    ]


def degrees_off(yaws, true):
    return np.abs(np.angle(np.exp(1j * (yaws - true)), deg=True))


@given(st.integers(0, 1000))
def test_a_smoothed_trend_is_the_mean_of_the_joint_gaussian(seed):
    random = np.random.default_rng(seed)
    times, values = np.cumsum(random.integers(1, 9, 7)) / 10, random.uniform(-0.5, 0.5, 7)
    noise, walk, bend, rate_std = 1.0, 0.3, 0.5, 0.7
    trends = np.zeros(7, TREND)
    for k in range(7):
        trends[k] = trends[k - 1] if k else trends[0]
        update_trend(trends[k], round(times[k] * 1e9), values[k], noise, walk, bend, rate_std, 0.0)
    smooth_trends(trends)
    t = times - times[0]
    early, late = np.minimum.outer(t, t), np.maximum.outer(t, t)
    prior = 1e7 + rate_std**2 * early * late + walk * early + bend * early**2 * (3 * late - early) / 6
    np.testing.assert_allclose(trends["value"], prior @ np.linalg.solve(prior + noise * np.eye(7), values), atol=1e-5)


@pytest.mark.parametrize("current", [False, True])
def test_heading_and_height_follow_a_bend_on_a_hill_though_boxes_flip_and_stop(current):
    random, yaws = np.random.default_rng(0), 2 + 0.4 * TIMES
    points = np.column_stack([15 * np.sin(yaws), -15 * np.cos(yaws), 0.5 * TIMES]) + random.normal(0, 0.05, (80, 3))
    boxes = np.where(TIMES < 5, yaws + np.pi * (random.random(80) < 0.3) + random.normal(0, 0.03, 80), np.nan)
    parameters = build_parameters({"motion.noise": 2.0, "sensor.noise_std": 0.05})
    states = track(scans_of(TIMES, points, yaws=boxes[:, None]), parameters, current=current)[10:]
    seconds = states.stamps / 1e9
    assert degrees_off(states.yaws, 2 + 0.4 * seconds)[seconds < 5].max() < (6 if current else 3)
    assert degrees_off(states.yaws, 2 + 0.4 * seconds).max() < 15
    assert abs(np.mean(states.positions[:, 2] - 0.5 * seconds)) < 0.03


def test_a_box_that_keeps_pointing_across_its_travel_is_believed():
    points = np.column_stack([2 * TIMES, 0 * TIMES])
    boxes = np.where(TIMES < 6, np.pi / 2, np.nan)
    assert degrees_off(track(scans_of(TIMES, points, yaws=boxes[:, None])).yaws, np.pi / 2).max() < 3


def test_a_box_in_an_image_grows_and_a_rigid_one_does_not():
    random, times = np.random.default_rng(0), np.arange(90) / 30
    sizes = np.outer(1 + 0.6 * times, [40, 100, 0])[:, None] + random.normal(0, [2, 2, 0], (90, 1, 3))
    scans = scans_of(times, np.column_stack([200 + 30 * times, 300 + 0 * times]), sizes=sizes)
    states = track(scans, build_parameters(CAMERA))
    np.testing.assert_allclose(states.sizes[:, 1], 100 + 60 * states.stamps / 1e9, rtol=0.02)
    for rigid in ({**CAMERA, "motion.size_drift": 0}, {"sensor.noise_std": 2.0, "birth.speed_std": 50.0}):
        assert np.ptp(track(scans, build_parameters(rigid), whole=True).sizes[:, 1]) == 0


def test_sizes_tell_objects_from_thick_clutter():
    random = np.random.default_rng(0)
    starts, own = random.uniform(2, 10, (6, 2)), random.uniform(0.5, 5, (6, 3))
    points = [np.vstack([random.normal(starts + 0.3 * t, 0.15), random.uniform(0, 14, (120, 2))]) for t in TIMES[:40]]
    sizes = [np.vstack([random.normal(own, 0.1), random.uniform(0.5, 5, (120, 3))]) for _ in points]
    values = {"sensor.noise_std": 0.15, "sensor.clutter_rate": 120, "motion.noise": 0.3, "birth.speed_std": 0.5}
    right = []
    for std in (0.1, 0.0):
        states = track(scans_of(TIMES[:40], points, sizes=sizes), build_parameters({**values, "sensor.size_std": std}))
        right.append(np.count_nonzero((states.detections >= 0) & (states.detections < 6)))
    assert right[0] > max(right[1], 0.9 * 240)


@pytest.mark.parametrize("first_strong", [1.5, 1.9])
@pytest.mark.parametrize(("lag", "whole"), [(2.0, False), (7.0, False), (2.0, True)])
def test_weak_detections_begin_and_continue_a_trajectory_but_make_none(first_strong, lag, whole):
    points = [[[t, 0], [t, 5]] for t in TIMES]
    scores = [[0.9 if first_strong <= t < 2 else 0.3, 0.3] for t in TIMES]
    parameters = build_parameters({"sensor.start_score": 0.6, "smoother.lag": lag})
    states = track(scans_of(TIMES, points, scores=scores), parameters, whole=whole)
    assert np.abs(states.positions[:, 1]).max() < 0.1
    assert len(set(states.ids)) == 1
    assert len(states) == 80


def test_a_camera_that_jerks_keeps_its_ids_and_its_boxes_stay_in_the_image():
    random, times = np.random.default_rng(0), np.arange(120) / 30
    places = np.column_stack([100 + 45 * np.arange(10), random.uniform(290, 310, 10)])
    points = places + (120 * np.sin(4 * times) * np.minimum(times, 1))[:, None, None] * [1, 0]
    scans = scans_of(times, random.normal(points, 1), sizes=np.tile([30.0, 80, 0], (120, 10, 1)))
    states = track(scans, build_parameters(CAMERA))
    assert len(set(states.ids)) == 10
    true = points[np.round(states.stamps / 1e9 * 30).astype(int), np.maximum(states.detections[:, 0], 0)]
    assert np.quantile(np.abs(states.positions[:, :2] - true), 0.99) < 4


@pytest.mark.parametrize("seed", range(10))
def test_a_camera_that_stands_is_left_alone(seed):
    random, pan = np.random.default_rng(seed), Pan()
    places, velocities = random.uniform(0, 1500, (12, 2)), random.normal(0, 40, (12, 2))
    for step in range(150):
        pan = follow_pan(pan, random.normal(places + velocities * step / 30, 2), np.tile([40.0, 100], (12, 1)), 1 / 30)
    assert np.abs(pan.rate).max() < 15


def test_a_box_is_cut_by_a_nearer_one_or_by_the_border():
    centres, sizes = np.array([[50.0, 50], [55, 60], [5, 50]]), np.tile([10.0, 20], (3, 1))
    np.testing.assert_allclose(cut_shares(centres, sizes, (0, 100, 0, 100)), [0.25, 0, 0.5])


def ducking(count=80):
    """A walker who comes nearer, and ducks to half the height in one image. Rows of centre and size."""
    heights = (200 + 5 * TIMES) * np.where((TIMES > 3) & (TIMES < 5), 0.5, 1.0)
    return np.column_stack([100 + 20 * TIMES, 500 + 4 * TIMES - heights / 2, 0 * TIMES + 60, heights])[:count]


IN_AN_IMAGE = {"motion.size_drift": 0.3, "sensor.size_std": 1.0, "sensor.noise_std": 2.0, "sensor.clutter_rate": 0.1}
IN_AN_IMAGE |= {"motion.noise": 5.0, "birth.speed_std": 30.0, "sensor.region": [0, 1000, 0, 1000]}


@pytest.mark.parametrize("way", WAYS)
def test_tracked_by_its_foot_a_box_that_ducks_keeps_its_id_and_is_published_by_its_centre(way):
    boxes = ducking()
    scans = scans_of(TIMES, boxes[:, :2], sizes=np.pad(boxes[:, None, 2:], [(0, 0), (0, 0), (0, 1)]))
    assert len(set(WAYS[way](scans, build_parameters(IN_AN_IMAGE)).ids)) > 1
    states = WAYS[way](scans, build_parameters({**IN_AN_IMAGE, "motion.anchor": 0.5}))
    assert len(set(states.ids)) == 1
    assert len(states) > 75
    errors = np.column_stack([states.positions[:, :2], states.sizes[:, :2]]) - boxes[states.stamps // 10**8]
    assert np.median(np.abs(errors), axis=0).max() < 1


def test_with_an_anchor_the_velocity_and_the_markers_are_the_centres():
    boxes, parameters = ducking(30), build_parameters({**IN_AN_IMAGE, "motion.anchor": 0.5, "motion.size_drift": 0.01})
    scans = scans_of(TIMES[:30], boxes[:, :2], sizes=np.pad(boxes[:, None, 2:], [(0, 0), (0, 0), (0, 1)]))
    np.testing.assert_allclose(track(scans, parameters).velocities[15, :2], [20, 4 - 5 / 2], atol=0.3)
    np.testing.assert_allclose(PhdFilter(parameters).add(scans[0])[0].positions[0, :2], boxes[0, :2])


def test_a_foreshortening_is_a_smaller_noise_of_motion_along_y():
    scans = scans_of(TIMES, np.random.default_rng(0).normal(np.column_stack([np.sin(TIMES), TIMES]), 0.1))
    both, wide, narrow = (
        track(scans, build_parameters({"motion.noise": noise, "motion.foreshortening": share}), whole=True).positions
        for noise, share in ((2.0, 0.25), (2.0, 0.0), (0.5, 0.0))
    )
    np.testing.assert_allclose(both[:, :2], np.column_stack([wide[:, 0], narrow[:, 1]]), atol=1e-6)
    assert np.abs(wide - narrow)[:, 1].max() > 0.02
