from dataclasses import replace

import numpy as np
import pytest
from walks import TENTH, assert_same, final_states, walk

from phdpmb_ros import Scan, States, Tracker, build_parameters, track
from phdpmb_ros.compiling.warm_up import FURTHER_MODELS
from phdpmb_ros.evaluation.floor import floor
from phdpmb_ros.evaluation.metrics import gospa
from phdpmb_ros.evaluation.scenarios import make_scene
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.smoothing.fixed_lag.smoother import FixedLagSmoother


@pytest.mark.parametrize(
    ("gap", "values"),
    [(8, {}), (29, {}), (29, {"smoother.lag": 0.5, "birth.speed_std": 1.0}), (60, {"smoother.max_gap": 7.0})],
)
def test_an_id_outlives_an_occlusion(gap, values):
    states = track(walk(60 + gap, hidden=range(30, 30 + gap)), build_parameters(values))
    assert set(states.ids) == {1}
    assert (states.stamps[0], states.stamps[-1]) == (0, (59 + gap) * TENTH)


def test_a_short_occlusion_is_filled_in_and_one_past_max_gap_ends_the_id():
    np.testing.assert_allclose(track(walk(70, hidden=range(30, 38))).positions[:, 0], np.arange(70) / 10, atol=0.02)
    assert len(set(track(walk(100, hidden=range(30, 65))).ids)) == 2


def test_a_trajectory_ends_at_its_last_detection():
    assert track(walk(80, hidden=range(30, 80))).stamps.max() == 29 * TENTH


@pytest.mark.parametrize(
    "values",
    [
        {"smoother.lag": 0.0},
        {"smoother.lag": 0.0, "smoother.period": 0.0, "birth.initial_count": 0.01},
        {"sensor.detection_probability": 1.0, "sensor.clutter_rate": 0.0},
        {"smoother.estimator": "particle", "smoother.lag": 0.5},
    ],
)
def test_extreme_settings_give_one_trajectory(values):
    states = track(walk(50), build_parameters(values))
    assert len(set(states.ids)) == 1
    assert len(states) >= 47


def test_an_object_that_stands_for_minutes_and_one_that_appears_far_away_have_one_id_each():
    scans = [Scan(k * 2 * TENTH, [[3.0, 4.0], [5000.0, -900.0]][: 1 + (k >= 500)]) for k in range(700)]
    assert np.unique(track(scans).ids, return_counts=True)[1].tolist() == [700, 200]


def test_a_pause_counts_as_a_gap_but_a_slow_sensors_usual_interval_does_not():
    still = {"velocity": (0, 0)}
    assert len(set(track(walk(30, **still) + walk(30, first=90 * TENTH, **still)).ids)) == 2
    slow = build_parameters(
        {"motion.noise": 0.01, "motion.mean_lifetime": 1e4, "birth.rate": 1e-3, "birth.speed_std": 0.1}
    )
    assert track(walk(30, period=100 * TENTH, **still), slow).ids.tolist() == [1] * 30


@pytest.mark.parametrize("period", [2 * TENTH, TENTH, TENTH // 5])
def test_the_same_settings_work_at_any_rate_with_jitter(period):
    rng, count = np.random.default_rng(0), 8 * 10**9 // period
    stamps = np.arange(count) * period + rng.integers(0, period // 4, count)
    scans = [Scan(int(s), [rng.normal([s / 1e9, 0], 0.2)][: not 3e9 < s < 4.5e9]) for s in stamps]
    tracker = Tracker()
    passes = sum(len(tracker.update(scan)) for scan in scans)
    states = track(scans)
    assert 32 <= passes <= 42
    assert len(set(states.ids)) == 1
    assert np.abs(states.positions[:, 0] - states.stamps / 1e9).mean() < 0.15


def test_objects_follow_every_scan_between_passes_under_the_trajectorys_id():
    tracker, seen = Tracker(build_parameters({"smoother.period": 1.0})), []
    assert tracker.objects() is None
    for scan in walk(30, hidden=[14, *range(22, 30)]):
        tracker.update(scan)
        seen.append(tracker.objects())
    assert [len(each.states) for each in seen[10:]] == [1] * 15 + [0] * 5
    assert [bool(each.coasting[0]) for each in seen[13:16]] == [False, True, False]
    assert [each.states.detections[0, 0] for each in seen[13:16]] == [0, -1, 0]
    assert seen[14].states.existence[0] < seen[15].states.existence[0]
    np.testing.assert_allclose([seen[17].ages[0], seen[17].states.positions[0, 0]], 1.7, atol=0.01)
    assert {seen[17].states.ids[0]} == set(tracker.finish()[0].states.ids)
    assert len(tracker.objects().states) == 0


def test_after_a_reset_time_starts_again_and_ids_carry_on_upward():
    tracker = Tracker()
    before = final_states(tracker, walk(30))
    tracker.reset()
    after = final_states(tracker, walk(30))
    assert len(before) == len(after) == 30
    assert after.ids.min() > before.ids.max()
    assert tracker.objects().epoch == 1


def test_a_flickering_class_gives_one_trajectory_of_the_likeliest_with_its_mean_size_and_heading():
    scans = [
        replace(
            scan,
            classes=["=van" if k % 3 else f"other{k % 7}"],
            sizes=[[4 + k % 2, 2, 0]],
            yaws=[0.5 - np.pi * (k % 5 == 4)],
        )
        for k, scan in enumerate(walk(40))
    ]
    states = track(scans, whole=True)
    assert (set(states.ids), set(states.classes), len(states)) == ({1}, {"=van"}, 40)
    np.testing.assert_allclose(states.sizes, np.tile([4.5, 2, 0], (40, 1)))
    np.testing.assert_allclose(states.yaws, 0.5)


@pytest.mark.parametrize(
    ("fields", "values"),
    [
        ({"classes": ["dog", "person"]}, {"sensor.class_confusion": 0.01}),
        ({"sizes": [[1, 1, 1], [2, 1, 1]]}, {"sensor.size_std": 0.1}),
        ({"yaws": [0.0, 1.5]}, {"sensor.yaw_std": 0.1}),
    ],
)
def test_looks_keep_apart_two_objects_that_meet_and_turn_back(fields, values):
    points = [[[k / 10, side * abs(k - 20.5) / 20] for side in (1, -1)] for k in range(40)]
    plain = track([Scan(k * TENTH, each) for k, each in enumerate(points)])
    helped = track([Scan(k * TENTH, each, **fields) for k, each in enumerate(points)], build_parameters(values))
    assert len(set(plain.detections[:40, 0])) == 2
    assert len(set(helped.detections[:40, 0])) == 1


def test_low_scores_mark_clutter_that_stays_put_and_scores_off_the_scale_are_named():
    parameters = build_parameters({"sensor.score_gain": 2.0, "sensor.score_midpoint": 3.0})
    scans = [Scan(k * TENTH, [[0.0, 0], [5, 0], [9, 0]], scores=[0.99, 0.3, 0.0]) for k in range(30)]
    assert set(track(scans, parameters).positions[:, 0].round()) == {0, 9}
    tracker = Tracker(parameters)
    assert len(final_states(tracker, walk(30, scores=[87.0]))) == 30
    assert "sensor.score_scale" in tracker._filter.warnings()[0]


@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        ({}, None),
        ({"sensor.noise_std": 0.07}, "noise_std"),
        ({"sensor.clutter_rate": 2.0}, "clutter_rate"),
        ({"sensor.detection_probability": 0.5}, "detection_probability"),
    ],
)
def test_a_warning_names_the_parameter_that_the_data_contradict(wrong, named):
    scene = make_scene("crowd", objects=20)
    tracker = Tracker(build_parameters({**scene.parameters, **wrong}))
    final_states(tracker, scene.scans)
    warnings = tracker._filter.warnings() + tracker._smoother.warnings()
    assert any(named in line for line in warnings) if named else warnings == []


@pytest.mark.parametrize(("name", "cutoff", "bar"), [("paper", 10, 1.1), ("crowd", 1, 1.3)])
def test_the_error_is_near_the_floor(name, cutoff, bar):
    scene = make_scene(name)
    ours, best = (
        gospa(scene.truth, each, cutoff, scene.stamps).mean
        for each in (track(scene.scans, build_parameters(scene.parameters)), floor(scene))
    )
    assert ours < bar * best


def test_a_new_object_is_listed_as_soon_as_its_detections_allow_however_seldom_passes_run():
    def listed(period):
        scans = walk(40, hidden=range(13))
        return track(scans, build_parameters({"smoother.period": period}), current=True)

    often, seldom = listed(0), listed(3)
    assert often.stamps.tolist() == seldom.stamps.tolist()
    assert seldom.stamps[0] <= 15 * TENTH
    assert set(seldom.ids) == {1}


@pytest.mark.parametrize("values", [{}, {"smoother.lag": 0.0}, {"smoother.period": 1.5}])
def test_the_present_has_the_trajectories_ids_and_asking_for_it_changes_nothing(values):
    scene = make_scene("crowd", objects=20)
    parameters = build_parameters({**scene.parameters, **values})
    tracker, shown, results = Tracker(parameters), [], []
    for scan in scene.scans:
        results += tracker.update(scan)
        shown.append(tracker.objects().states)
    final = States.concatenate(result.final_states() for result in results + tracker.finish())
    assert_same(final[np.lexsort((final.stamps, final.ids))], track(scene.scans, parameters))
    now = States.concatenate(shown)
    places = dict(zip(zip(final.ids, final.stamps), final.positions))
    apart = [
        np.linalg.norm(places[key] - at) for key, at in zip(zip(now.ids, now.stamps), now.positions) if key in places
    ]
    assert len(apart) > 0.9 * len(now) > 1000
    assert max(apart) < 3


def test_the_present_is_the_same_before_the_scans_pass_and_after_it_and_starts_nothing_while_one_is_pending():
    scene = make_scene("demo")
    parameters = build_parameters(scene.parameters)
    forward, smoother, idle, tracker = (
        PhdFilter(parameters),
        *map(FixedLagSmoother, [parameters] * 2),
        Tracker(parameters),
    )
    for scan in scene.scans[:60]:
        (posterior,) = forward.add(scan)
        smoother.add(posterior)
        idle.add(posterior)
        tracker.update(scan)
        assert_same(smoother.objects().states, tracker.objects().states)
        smoother.run_due()
    assert len(tracker.objects().states) >= 4
    assert len(idle.objects().states) == 0


def test_an_object_that_comes_back_is_never_listed_under_another_id():
    assert set(track(walk(90, hidden=range(30, 55)), current=True).ids) == {1}


@pytest.mark.parametrize("models", [{}, FURTHER_MODELS, {"sensor.error_duration": 0.5}])
def test_the_present_does_not_depend_on_how_often_it_is_asked_for_though_the_scans_outgrow_its_graph(models):
    scene = make_scene("crowd", objects=30)
    scans = [Scan(scan.stamp, scan.positions[: 1 if k < 15 else None]) for k, scan in enumerate(scene.scans[:70])]
    values = {**scene.parameters, **models, "smoother.period": 6.0, "smoother.lag": 6.0}
    always, seldom = Tracker(build_parameters(values)), Tracker(build_parameters(values))
    for k, scan in enumerate(scans):
        always.update(scan), seldom.update(scan)
        latest = always.objects().states
        if k % 23 == 0:
            other = seldom.objects().states
            assert latest.ids.tolist() == other.ids.tolist()
            np.testing.assert_allclose(latest.positions, other.positions, atol=1e-9)
    assert len(latest) > 20


def test_the_present_keeps_up_when_the_first_embeddings_come_while_a_pass_is_pending():
    parameters = build_parameters({"smoother.period": 1.0})
    forward, smoother = PhdFilter(parameters), FixedLagSmoother(parameters)
    for k, scan in enumerate(walk(60)):
        smoother.add(*forward.add(replace(scan, embeddings=np.ones((1, 4))) if k >= 45 else scan))
        present = smoother.objects()
        if k < 25:
            smoother.run_due()
        else:
            assert (present.states.ids.tolist(), present.states.stamps.tolist()) == ([1], [scan.stamp])
