from dataclasses import replace

import numpy as np
import pytest
from walks import TENTH, assert_same, final_states, walk

from phdpmb_ros import InputError, Scan, SensorPose, Tracker, build_parameters, track
from phdpmb_ros.datatypes.message_types import PMB
from phdpmb_ros.evaluation.scenarios import make_scene
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.messages import to_typestore
from phdpmb_ros.messages.pmb import pmb_fields, posterior_from
from phdpmb_ros.smoothing.fixed_lag.smoother import FixedLagSmoother

TWO = {"sensors": ["left", "right"]}


def in_order(scans):
    return sorted(scans, key=lambda scan: scan.stamp)


def test_sensors_that_share_a_stamp_give_one_state_that_names_both_detections():
    scans = in_order(walk(30, sensor="left") + walk(30, sensor="right"))
    tracker = Tracker(build_parameters(TWO))
    states = final_states(tracker, [*scans[:20], scans[19], *scans[20:]])
    assert states.detections.tolist() == [[0, 0]] * 30
    assert (states.covariances[:, 0, 0] < track(walk(30)).covariances[:, 0, 0]).all()
    assert tracker.drops == {("right", "repeated"): 1}


@pytest.mark.parametrize("period", [0.0, 0.5])
def test_the_present_names_the_detection_of_each_sensor_that_shares_its_stamp(period):
    tracker = Tracker(build_parameters({**TWO, "smoother.period": period}))
    for k in range(20):
        near, far = [k / 10, 0], [k / 10, 9]
        tracker.update(Scan(k * TENTH, [near, far], "left"))
        tracker.update(Scan(k * TENTH, [far, near], "right"))
        if k >= 10:
            states = tracker.objects().states
            assert states.detections[np.argsort(states.positions[:, 1])].tolist() == [[0, 1], [1, 0]]


def test_a_sensors_second_scan_of_a_stamp_is_one_more_measurement():
    """Two readings with independent errors are worth their mean, at half the variance."""
    pairs = [replace(scan, positions=np.add(scan.positions, step)) for scan in walk(30) for step in (-0.1, 0.1)]
    states, expected = track(pairs), track(walk(30), build_parameters({"sensor.noise_std": 0.2 / 2**0.5}))
    assert states.stamps.tolist() == expected.stamps.tolist()
    np.testing.assert_allclose(states.positions, expected.positions, atol=2e-3)
    np.testing.assert_allclose(states.covariances, expected.covariances, atol=2e-3)


def test_indices_run_on_through_a_sensors_scans_of_one_stamp():
    first = [replace(scan, positions=[[np.nan, 0], *scan.positions]) for scan in walk(30)]
    states = final_states(Tracker(), in_order(first + walk(30, start=(0, 9))))
    assert states.detections[np.argsort(states.positions[:, 1]), 0].tolist() == [1] * 30 + [2] * 30


def test_a_clock_that_has_stopped_does_not_fill_the_window():
    tracker = Tracker()
    final_states(tracker, [Scan(TENTH, [[k, 0]]) for k in range(25)])
    assert tracker.drops == {("sensor", "same_stamp"): 15}


def test_late_scans_are_put_in_their_place_and_a_too_late_one_is_counted():
    rng = np.random.default_rng(0)
    scans = walk(60, sensor="left") + walk(60, first=TENTH // 2, start=(0.05, 0), sensor="right")
    scans = [replace(scan, positions=rng.normal(scan.positions, 0.2)) for scan in scans]
    arrived = sorted(scans, key=lambda scan: scan.stamp + (scan.sensor == "right") * rng.integers(2e7, 13e7))
    tracker = Tracker(build_parameters(TWO))
    states, expected = final_states(tracker, [*arrived, Scan(7, [], "left")]), track(scans, tracker.parameters)
    assert arrived != in_order(scans)
    np.testing.assert_array_equal(states.detections, expected.detections)
    np.testing.assert_allclose(states.positions, expected.positions, atol=2e-3)
    assert tracker.drops == {("left", "late"): 1}


@pytest.mark.parametrize("estimator", ["refined", "particle"])
def test_an_id_holds_from_one_view_into_another_and_nothing_is_reported_beyond_them(estimator):
    values = {
        **TWO,
        "left.region": [-1, 3.55, -5, 5],
        "right.region": [3.05, 7.05, -5, 5],
        "smoother.estimator": estimator,
    }
    scans = walk(100, range(36, 100), sensor="left") + walk(100, [*range(31), *range(71, 100)], sensor="right")
    parameters = build_parameters({**values, "left.detection_probability": 0.999, "right.detection_probability": 0.999})
    states, current = track(scans, parameters), track(scans, parameters, current=True)
    assert len(set(states.ids)) == 1
    reached = 71 if estimator == "refined" else 60  # The paper's estimator ends objects early.
    assert states.stamps[:reached].tolist() == [k * TENTH for k in range(reached)]
    assert max(states.stamps.max(), current.stamps.max()) <= 72 * TENTH


@pytest.mark.parametrize("whole", [False, True])
def test_a_poor_sensor_that_always_misses_does_not_lose_what_a_good_one_sees(whole):
    scans = walk(60, sensor="left") + walk(300, range(300), first=1, period=TENTH // 5, sensor="right")
    parameters = build_parameters({**TWO, "right.detection_probability": 0.4, "left.region": [-50, 50, -50, 50]})
    states = track(scans, parameters, whole=whole)
    assert len(set(states.ids)) == 1
    assert (states.detections[:, 0] == 0).sum() == 60


def test_a_sensor_of_other_classes_leaves_detections_out_and_counts_no_miss():
    values = {**TWO, "right.classes": ["car"], "right.detection_probability": 1.0, "occlusion.rate": 0.0}
    tracker = Tracker(build_parameters(values))
    scans = in_order(walk(30, sensor="left", classes=["dog"]) + walk(30, first=1, sensor="right", classes=["dog"]))
    states = final_states(tracker, scans)
    assert (len(set(states.ids)), len(states)) == (1, 60)
    assert tracker.drops == {("right", "other_class"): 30}


def test_utm_coordinates_lose_no_precision():
    scene, far = make_scene("crowd", objects=10, scans=40), np.array([6e5, 5.5e6, 0])
    parameters = build_parameters(scene.parameters)
    moved = track([replace(scan, pose=SensorPose(translation=far)) for scan in scene.scans], parameters)
    assert_same(replace(moved, positions=moved.positions - far), track(scene.scans, parameters), 1e-6)


def test_neither_threads_nor_the_order_of_rows_change_the_result():
    scene = make_scene("crowd", objects=30, scans=40)
    expected = track(scene.scans, build_parameters(scene.parameters))
    assert_same(track(scene.scans, build_parameters({**scene.parameters, "threads": 3})), expected)
    backward = track(
        [replace(scan, positions=scan.positions[::-1]) for scan in scene.scans], build_parameters(scene.parameters)
    )
    assert_same(replace(backward, detections=expected.detections), expected)


@pytest.mark.parametrize("lost", [None, 20])
def test_a_smoother_elsewhere_gives_the_same_trajectories_and_survives_a_loss(lost):
    sender, receiver, results = PhdFilter(build_parameters()), FixedLagSmoother(build_parameters()), []
    for k, scan in enumerate(walk(40)):
        if (posteriors := sender.add(scan)) and k != lost:
            receiver.add(posterior_from(to_typestore(standard_types(), PMB, pmb_fields(posteriors[0], "map"))))
        results += receiver.run_due()
    receiver.close()
    states = type(results[0].states).concatenate(each.final_states() for each in [*results, *receiver.run_due()])
    if lost is None:
        assert_same(states, track(walk(40)))
    else:
        assert (set(states.ids), len(states), receiver.drops) == ({1}, 39, {("sensor", "lost"): 1})


def test_skipped_passes_lose_no_state():
    forward, smoother = PhdFilter(build_parameters()), FixedLagSmoother(build_parameters())
    for scan in walk(90):
        smoother.add(*forward.add(scan))
    smoother.close()
    results = [smoother.run(job) for job in smoother.take_jobs()[::-17][::-1]]
    assert np.concatenate([each.final_states().stamps for each in results]).tolist() == [k * TENTH for k in range(90)]
    assert len({int(i) for each in results for i in each.states.ids}) == 1


@pytest.mark.parametrize(
    ("scan", "cause"),
    [
        (Scan(0, [[0, 0]], "other"), "'other'"),
        (Scan(0, [1, 2, 3]), "shape"),
        (Scan(0, [["a", "b"]]), "numbers"),
        (Scan(0, [[0, 0]], scores=[1, 2]), "scores"),
        (Scan(0.5, [[0, 0]]), "nanoseconds"),
        (Scan(0, [[0, 0]], pose=SensorPose(np.eye(2))), "pose"),
    ],
)
def test_a_malformed_scan_is_refused_with_its_cause(scan, cause):
    with pytest.raises(InputError, match=cause):
        Tracker().update(scan)


@pytest.mark.parametrize("part", ["rotation", "translation", "velocity"])
@pytest.mark.parametrize("values", [(np.nan, 0), (np.inf, -np.inf), (1e13, -1e13)])
def test_a_scan_with_a_pose_beyond_all_reason_is_dropped_and_counted(part, values):
    scans, tracker = walk(30), Tracker()
    broken = getattr(scans[10].pose, part).copy()
    broken.flat[:2] = values
    scans[10] = replace(scans[10], pose=replace(scans[10].pose, **{part: broken}))
    assert len(set(final_states(tracker, scans).ids)) == 1
    assert tracker.drops == {("sensor", "bad_pose"): 1}
