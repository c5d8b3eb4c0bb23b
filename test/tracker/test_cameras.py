from dataclasses import replace

import numpy as np
import pytest
from camera_scenes import TENTH, fixed_camera, seen

from phdpmb_ros import InputError, Scan, SensorPose, Tracker, build_parameters, track
from phdpmb_ros.evaluation.metrics import idf1, match_states
from phdpmb_ros.evaluation.scenarios import cameras
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.messages import to_typestore
from phdpmb_ros.messages.extended_pmb import any_posterior_from, extended_pmb_fields

CAMERA, AID = fixed_camera(), fixed_camera("camera")
SLOW = {"motion.noise": 0.4}
BESIDE = SLOW | AID | {"sensors": ["lidar", "camera"], "lidar.noise_std": 0.15, "lidar.range_limits": [0.0, 30.0]}


def errors_of(states, path):
    return np.linalg.norm(states.positions[:, :2] - np.array([path(k) for k in states.stamps // TENTH]), axis=1)


def crossing(k):
    return np.array([8 + np.sin(k / 15), -2.5 + 0.06 * k])


@pytest.mark.parametrize("current", [False, True])
def test_with_one_camera_the_truth_is_in_the_ellipse_as_often_as_it_should_be(current):
    squares = []
    for seed in range(8):
        scene = cameras(seed).only(("door", "window")[seed % 2])
        states = track(scene.scans, build_parameters(scene.parameters), current=current)
        pairs = match_states(scene.truth, states, 2.0)
        errors = states.positions[pairs.estimated, :2] - scene.truth.positions[pairs.true]
        squares += list(
            np.einsum("ni,nij,nj->n", errors, np.linalg.inv(states.covariances[pairs.estimated, :2, :2]), errors)
        )
    assert 0.92 < np.mean(np.array(squares) < 5.991) < 0.98


@pytest.mark.parametrize(
    "settings", [{}, {"smoother.estimator": "particle"}, {"dimensions": 3, "motion.model": "coordinated_turn"}]
)
def test_two_cameras_at_their_own_rates_keep_a_crowd_apart(settings):
    scene = cameras(11, objects=8, scans=200, clutter_rate=2.0, detection_probability=0.8)
    states = track(scene.scans, build_parameters(scene.parameters | settings))
    found = idf1(scene.truth, replace(states, positions=states.positions[:, :2]), 0.5)
    assert found.missed + found.false < 0.25 * found.matched


@pytest.mark.parametrize("height", [0.6, 1.2, 2.0])
def test_each_track_learns_its_own_height_and_is_least_sure_along_its_ray(height):
    random = np.random.default_rng(0)
    states = track([seen(CAMERA, k, crossing(k), height, random) for k in range(80)], build_parameters(CAMERA | SLOW))
    assert len(set(states.ids)) == 1
    assert errors_of(states, crossing).mean() < 0.1
    assert states.sizes[-1, 2] == pytest.approx(height, abs=0.05)
    assert states.covariances[40, 0, 0] > 3 * states.covariances[40, 1, 1]


def test_feet_behind_a_desk_do_not_send_a_track_away():
    camera, random = fixed_camera(place=(0, 0, 3), pitch=0.2), np.random.default_rng(0)
    scans = [seen(camera, k, crossing(k), 1.8, random, feet=0.4 * (30 <= k < 55)) for k in range(80)]
    states = track(scans, build_parameters(camera | SLOW))
    assert (len(set(states.ids)), len(states)) == (1, 80)
    assert errors_of(states, crossing).max() < 0.5  # The box's bottom is 2.5 m further away.


def test_someone_who_comes_so_near_that_the_image_cuts_their_feet_off_is_followed():
    def path(k):
        return np.array([2 + abs(k - 50) * 0.08, 0.3])

    camera, random = fixed_camera(place=(0, 0, 1.2), pitch=-0.1), np.random.default_rng(0)
    states = track([seen(camera, k, path(k), 1.85, random) for k in range(100)], build_parameters(camera))
    assert (len(set(states.ids)), len(states)) == (1, 100)
    assert errors_of(states, path).max() < 0.4


def test_a_box_above_the_horizon_starts_nothing_at_infinity_and_is_remarked_on():
    scans = [Scan(k * TENTH, [[600.0 + k, 200.0]], sizes=[[30.0, 80.0, 0.0]]) for k in range(40)]
    assert np.abs(track(scans, build_parameters(CAMERA), current=True).positions).max(initial=0) < 100
    forward = PhdFilter(build_parameters(CAMERA))
    for scan in scans:
        forward.add(scan)
    assert any("do not stand on the ground" in text for text in forward.warnings())


def test_someone_whom_a_nearer_person_hides_is_not_missed():
    def scans(nearer):
        return [seen(CAMERA, k, [nearer, [10, 0.002 * k]][: 1 if 30 <= k < 42 else 2]) for k in range(42)]

    parameters = build_parameters(CAMERA | SLOW | {"occlusion.rate": 0.0})
    counts = [len(track(scans(nearer), parameters, current=True)) for nearer in ([4, 0], [4, 2])]
    assert counts[0] >= counts[1] + 5


def beside_a_lidar(gap=(), ghost=False):
    random = np.random.default_rng(1)
    for k in range(80):
        points = [crossing(k)] * (k not in gap) + [[12, 4]] * (ghost and k % 4 != 0)
        yield Scan(k * TENTH, random.normal(np.reshape(points, (-1, 2)), 0.15), "lidar")
        yield seen(AID, k, crossing(k), 1.85, random, classes=["person"])


def test_a_camera_names_the_class_and_sharpens_the_bearing():
    both, alone = (
        track([scan for scan in beside_a_lidar() if scan.sensor in names], build_parameters(BESIDE))
        for names in (("lidar", "camera"), ("lidar",))
    )
    assert set(both.classes) == {"person"}
    assert np.mean(both.covariances[:, 1, 1]) < np.mean(alone.covariances[:, 1, 1]) / 4
    assert errors_of(both, crossing).mean() < 0.8 * errors_of(alone, crossing).mean()


def test_a_camera_carries_a_track_through_a_gap_that_is_longer_than_any_that_is_bridged():
    states = track(beside_a_lidar(range(20, 60)), build_parameters(BESIDE | {"smoother.max_gap": 1.0}))
    assert (len(set(states.ids)), len(states)) == (1, 80)
    assert errors_of(states, crossing).max() < 0.3


@pytest.mark.parametrize(("limits", "count"), [([], 1), ([-0.6, 0.25], 2)])
def test_a_camera_speaks_against_a_ghost_only_in_its_own_view(limits, count):
    settings = {"camera.azimuth_limits": limits, "lidar.clutter_rate": 300.0, "camera.detection_probability": 0.98}
    states = track(beside_a_lidar(ghost=True), build_parameters(BESIDE | settings | {"occlusion.rate": 0.0}))
    assert len(set(states.ids)) == count


def test_bearings_start_no_track_and_do_not_keep_one_for_ever():
    values = {"sensors": ["radar", "ear"], "ear.model": "bearing", "smoother.max_gap": 2.0}
    scans = [Scan(k * TENTH, [crossing(k), [1, 1]], "ear") for k in range(120)]
    scans += [Scan(k * TENTH, np.reshape([crossing(k)] * (k < 40), (-1, 2)), "radar") for k in range(120)]
    states = track(scans, build_parameters(values))
    assert len(set(states.ids)) == 1
    assert 39 <= states.stamps.max() // TENTH < 50
    assert (states.detections[1:40] >= 0).all()


@pytest.mark.parametrize("seed", range(8))
def test_two_that_start_in_one_direction_each_get_their_own_bearings(seed):
    random, scans = np.random.default_rng(seed), []
    radar = {"radar.model": "polar", "radar.range_std": 0.15, "radar.clutter_rate": 0.1, "birth.speed_std": 1.5}
    values = radar | {
        "sensors": ["radar", "ear"],
        "ear.model": "bearing",
        "ear.azimuth_std": 0.002,
        "motion.noise": 0.3,
    }
    paths = np.array([100, 112]) + 1j * np.outer(np.arange(80) - 4, [0.1, -0.1])
    for k, places in enumerate(paths):
        for name, spread in (("radar", 0.02), ("ear", 0.002)):
            noisy = random.normal(abs(places), 0.15) * np.exp(1j * random.normal(np.angle(places), spread))
            scans.append(Scan(k * TENTH, np.column_stack([noisy.real, noisy.imag]), name))
    states = track(scans, build_parameters(values))
    assert len(set(states.ids)) == 2
    assert np.abs(paths[states.stamps // TENTH].T - states.positions[:, :2] @ [1, 1j]).min(axis=0).mean() < 0.3


def test_a_camera_may_be_turned_on_its_side():
    level, roll = np.reshape(CAMERA["sensor.projection"], (3, 4)), np.array([[0, 1, 0], [-1, 0, 1280], [0, 0, 1]])
    values = {"sensor.projection": (roll @ level).ravel().tolist(), "sensor.image_size": [720.0, 1280.0]}
    upright = [seen(CAMERA, k, crossing(k)) for k in range(60)]
    scans = [
        replace(s, positions=s.positions @ roll[:2, :2].T + roll[:2, 2], sizes=s.sizes[:, [1, 0, 2]]) for s in upright
    ]
    assert errors_of(track(scans, build_parameters(values | SLOW)), crossing).mean() < 0.05


def test_a_camera_far_from_the_origin_tracks_the_same():
    scans, shift = [seen(CAMERA, k, crossing(k)) for k in range(40)], np.array([4e5, 5.6e6, 310.0])
    near = track(scans, build_parameters(CAMERA))
    moved = [replace(scan, pose=SensorPose(translation=shift)) for scan in scans]
    far = track(moved, build_parameters(CAMERA | {"sensor.ground_height": 310.0}))
    np.testing.assert_allclose(far.positions - shift, near.positions, atol=0.01)


def test_wild_boxes_are_counted_or_tracked_and_leave_all_finite():
    random, tracker = np.random.default_rng(0), Tracker(build_parameters(CAMERA))
    for k in range(60):
        wild = random.choice([0, 1e-9, 1, 360, 640, -50, 1e4, 1e8, np.nan], (6, 4))
        true = seen(CAMERA, k, crossing(k))
        sizes = np.vstack([true.sizes, np.column_stack([wild[:, 2:], np.zeros(6)])])
        tracker.update(Scan(k * TENTH, np.vstack([true.positions, wild[:, :2]]), sizes=sizes))
        states = tracker.objects().states
        assert np.isfinite(states.positions).all()
        assert np.isfinite(states.covariances).all()
    assert np.linalg.norm(states.positions[:, :2] - crossing(59), axis=1).min() < 0.3
    assert tracker.drops["sensor", "no_box"] > 0


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"sensor.projection": [0.0] * 12}, "all zeros"),
        ({"sensor.projection": [1.0] * 12}, "singular"),
        ({"sensor.projection": [1.0] * 9}, "12 numbers"),
        (CAMERA | {"sensor.image_size": [640.0]}, "2 numbers"),
        ({"sensor.model": "bearing", "filter.method": "gaussian"}, "bearings alone, which needs smc"),
        ({"sensor.model": "camera"}, "no calibration"),
    ],
)
def test_geometry_that_cannot_serve_is_refused_with_the_cause(values, cause):
    with pytest.raises(InputError, match=cause):
        track([seen(CAMERA, 0, [5, 0])], build_parameters(values))


def test_an_extended_pmb_holds_all_of_a_camera():
    (made,) = PhdFilter(build_parameters(CAMERA)).add(seen(CAMERA, 0, [[5, 0], [8, 1]]))
    message = to_typestore(standard_types(), "phdpmb_ros/msg/ExtendedPmb", extended_pmb_fields(made, "map"))
    read = any_posterior_from(message)
    for part in ("conditions", "views", "detections"):
        for name in getattr(made, part).dtype.names:
            np.testing.assert_array_equal(getattr(read, part)[name], getattr(made, part)[name], name)
