from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from studies.calibration import covered, existence_outcomes, reliability

from phdpmb_ros.datatypes.estimates import States, TrajectorySet
from phdpmb_ros.datatypes.scan import Scan, SensorPose
from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.evaluation.plots.animation import MOST_FRAMES, moments_of
from phdpmb_ros.evaluation.plots.tracks import tracks_figure
from phdpmb_ros.evaluation.scenarios import CLUTTER, Scene

SLANTED = np.array([[2.0, 1.5], [1.5, 3.0]])


def states_at(ids, stamps, points):
    count, covariance = len(ids), np.kron(np.eye(2), SLANTED)
    return States(
        np.array(ids),
        np.array(stamps),
        np.column_stack([points, np.zeros(count)]),
        velocities=np.zeros((count, 3)),
        covariances=np.tile(covariance, (count, 1, 1)),
        yaws=np.zeros(count),
        detections=np.zeros((count, 1), int),
        existence=np.ones(count),
        classes=np.full(count, "", object),
        sizes=np.zeros((count, 3)),
    )


def test_errors_drawn_from_the_stated_covariance_are_covered_95_times_in_100():
    count = 20_000
    errors = np.random.default_rng(0).multivariate_normal([0, 0], SLANTED, count)
    truth = Tracks(np.ones(count, int), np.arange(count), np.zeros((count, 2)))
    assert covered(truth, states_at(truth.ids, truth.stamps, errors), 50).mean() == pytest.approx(0.95, abs=0.005)
    assert covered(truth, states_at(truth.ids, truth.stamps, 1.5 * errors), 50).mean() < 0.8


def test_a_trajectory_is_real_if_objects_made_most_of_its_detections():
    scans = [Scan(stamp, np.zeros((2, 2)), "sensor") for stamp in range(3)]
    scene = Scene(scans, None, {}, [np.array([7, CLUTTER]), np.array([CLUTTER, 7]), np.array([7, CLUTTER])])
    estimate = replace(
        states_at([1, 1, 1, 2, 2, 2], [0, 1, 2] * 2, np.zeros((6, 2))),
        detections=np.array([[0], [0], [0], [1], [1], [-1]]),
        existence=np.array([0.5, 0.7, 0.9, 0.8, 0.8, 0.6]),
    )
    stated, real = existence_outcomes(scene, estimate)
    assert (stated.tolist(), real.tolist()) == ([0.9, 0.6], [True, False])


def test_reliability_compares_stated_and_real_in_each_band():
    bands = reliability(np.array([0.5, 0.75, 1.0]), np.array([True, False, True]), (0, 0.4, 0.8, 1))
    assert bands == [(0.4, 0.8, 2, 0.625, 0.5), (0.8, 1, 1, 1.0, 1.0)]


def test_the_drawn_ellipse_is_the_95_percent_contour():
    (axes,) = tracks_figure(states_at([1], [0], [[10.0, 20.0]]), [], None, "").axes
    (ellipses,) = (each for each in axes.collections if isinstance(each, PolyCollection))
    offsets = ellipses.get_paths()[0].vertices - [10, 20]
    assert np.sum(offsets @ np.linalg.inv(SLANTED) * offsets, axis=1) == pytest.approx(5.991, abs=1e-3)


def test_detections_are_drawn_in_the_fixed_frame():
    left_turn = SensorPose(np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]]), np.array([100.0, 0, 0]))
    (axes,) = tracks_figure(None, [Scan(0, np.array([[2.0, 1], [np.nan, 0]]), pose=left_turn)], None, "").axes
    assert axes.lines[0].get_xydata().tolist() == [[99, 2]]
    assert axes.get_xlim()[0] < 99 < axes.get_xlim()[1]


def test_a_long_recording_keeps_every_final_state_but_few_frames():
    results = (
        TrajectorySet(
            k + 1, 0, k - 1, k, ("sensor",), states_at([1, 1], [k, k + 1], np.zeros((2, 2))), np.ones(2, bool)
        )
        for k in range(1000)
    )
    final, moments = moments_of(results)
    assert final.stamps.tolist() == list(range(1000))
    assert MOST_FRAMES / 2 <= len(moments) <= MOST_FRAMES
    assert moments[-1].stamp == 1000
    assert len({later.stamp - moment.stamp for moment, later in zip(moments, moments[1:-1])}) == 1
    assert all(moment.provisional.stamps.tolist() == [moment.stamp] for moment in moments)
