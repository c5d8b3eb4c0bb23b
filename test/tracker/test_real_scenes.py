"""Manoeuvres, still things, uneven clutter and long objects, from end to end."""

from dataclasses import replace

import numpy as np
import pytest
from studies.calibration import covered
from walks import TENTH, assert_same, final_states

from phdpmb_ros import InputError, Scan, States, Tracker, build_parameters, track
from phdpmb_ros.datatypes.message_types import EXTENDED_PMB
from phdpmb_ros.evaluation.metrics import gospa, idf1
from phdpmb_ros.evaluation.scenarios import harbour, manoeuvres, park
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.messages import to_typestore
from phdpmb_ros.messages.extended_pmb import any_posterior_from, extended_pmb_fields
from phdpmb_ros.smoothing.fixed_lag.smoother import FixedLagSmoother

ALL_MODELS = {"outlier_probability": 0.02, "clutter_cell": 0.8, "extent": 0.15, "half_detection_range": 60.0}


def run(scene, values=(), **mode):
    return track(scene.scans, build_parameters({**scene.parameters, **dict(values)}), **mode)


@pytest.mark.parametrize("mode", [{}, {"whole": True}, {"current": True}])
def test_swerving_objects_keep_their_ids_and_have_honest_ellipses(mode):
    scenes = [manoeuvres(seed) for seed in range(6)]
    estimates = [run(scene, **mode) for scene in scenes]
    assert np.mean([idf1(scene.truth, each, 1.5).f1 for scene, each in zip(scenes, estimates)]) > 0.98
    assert (
        0.93 < np.concatenate([covered(scene.truth, each, 1.5) for scene, each in zip(scenes, estimates)]).mean() < 0.97
    )


def test_modes_beat_any_one_noise():
    scene = manoeuvres(7)
    single = [run(scene, {"motion.manoeuvre_noise": 0, "motion.noise": noise}) for noise in (1, 2, 4)]
    assert gospa(scene.truth, run(scene), 1.5).mean < 0.85 * min(gospa(scene.truth, each, 1.5).mean for each in single)


@pytest.mark.parametrize("mode", [{}, {"whole": True}])
def test_posts_stand_walkers_move_and_a_bush_gives_no_walker(mode):
    scene = park(1)
    states, movers = run(scene, **mode), run(scene, {"report": "moving"}, **mode)
    assert idf1(scene.truth, states, 0.5).f1 > 0.97
    assert_same(movers, states[states.moving])
    assert idf1(scene.truth[scene.truth.ids <= 6], movers, 0.5).f1 > 0.98


@pytest.mark.parametrize("values", [{}, {"motion.still_share": 0.5}])
def test_a_post_keeps_its_id_and_stays_still_when_someone_brushes_past_and_stops(values):
    rng, times = np.random.default_rng(0), np.arange(200) / 10
    places = 1.2 * (np.minimum(times, 4) + np.maximum(times - 15, 0))
    scans = [
        Scan(k * TENTH, [*rng.normal([[3, 0.3], [x, 0]], 0.05), rng.uniform(-9, 9, 2)]) for k, x in enumerate(places)
    ]
    states = track(scans, build_parameters({"sensor.noise_std": 0.05, "birth.speed_std": 1, **values}))
    post, walker = states[states.detections[:, 0] == 0], states[states.detections[:, 0] == 1]
    assert len(set(post.ids)) == len(set(walker.ids)) == 1
    assert walker.moving.all()
    assert not post.moving.any()


def test_a_table_made_without_the_new_column_has_movers():
    states = run(park(0, scans=20))
    assert States(*list(vars(states).values())[:10]).moving.tolist() == [True] * len(states)


@pytest.mark.parametrize("seed", range(3))
def test_long_boats_give_one_trajectory_each_at_their_middle_and_pass_as_two(seed):
    scene = harbour(seed)
    states = run(scene)
    assert len(set(states.ids)) == 3
    assert idf1(scene.truth, states, 3.0).f1 > 0.97


def two_sensors(dimensions):
    scene = park(2, scans=120)
    lift = np.eye(2, dimensions)
    scans = [replace(scan, positions=scan.positions @ lift, sensor="ab"[k % 2]) for k, scan in enumerate(scene.scans)]
    own = {
        name.removeprefix("sensor."): value for name, value in scene.parameters.items() if name.startswith("sensor.")
    }
    values = {name: value for name, value in scene.parameters.items() if not name.startswith("sensor.")}
    values |= {"sensors": ["a", "b"], "a": own | ALL_MODELS, "b": own | ALL_MODELS, "dimensions": dimensions}
    return scene, scans, build_parameters(values | ({"motion.model": "coordinated_turn"} if dimensions == 3 else {}))


@pytest.mark.parametrize("dimensions", [2, 3])
def test_all_models_work_together_with_two_sensors_of_which_one_is_late(dimensions):
    scene, scans, parameters = two_sensors(dimensions)
    late = sorted(scans, key=lambda scan: scan.stamp + 5 * TENTH * (scan.sensor == "b"))
    assert idf1(scene.truth, track(scans, parameters), 0.5).f1 > 0.93
    assert idf1(scene.truth, final_states(Tracker(parameters), late), 0.5).f1 > 0.93


def test_a_smoother_elsewhere_gets_all_models_from_the_extended_message():
    _, scans, parameters = two_sensors(2)
    forward, smoother = PhdFilter(parameters), FixedLagSmoother(build_parameters())
    for scan in scans:
        message = to_typestore(standard_types(), EXTENDED_PMB, extended_pmb_fields(*forward.add(scan), "map"))
        smoother.add(any_posterior_from(message))
    smoother.close()
    states = States.concatenate(result.final_states() for result in smoother.run_due())
    assert_same(states[np.lexsort((states.stamps, states.ids))], track(scans, parameters))
    message.counts[0] += 1
    with pytest.raises(InputError, match="malformed"):
        any_posterior_from(message)


@pytest.mark.parametrize(
    "values",
    [
        {"motion.manoeuvre_noise": 0.5},
        {"motion.still_share": 1},
        {"sensor.clutter_cell": -1},
        {"sensor.outlier_scale": 1},
        {"report": "movers"},
    ],
)
def test_a_bad_value_is_refused_by_name(values):
    with pytest.raises(InputError, match=next(iter(values))):
        build_parameters(values)


@pytest.mark.parametrize("seed", range(8))
def test_a_puck_keeps_its_id_and_every_state_through_thirty_bounces_among_false_detections(seed):
    random = np.random.default_rng(seed)
    path = 1 - np.abs((random.uniform(0, 1, 2) + np.outer(np.arange(500) / 40, random.uniform(1, 1.6, 2))) % 2 - 1)
    scans = [
        Scan(k * 25 * 10**6, [*random.normal([place], 0.003)[random.random() > 0.85 :], *random.uniform(0, 1, (1, 2))])
        for k, place in enumerate(path)
    ]
    motion = {"noise": 0.02, "manoeuvre_noise": 12.0, "manoeuvre_rate": 2.0, "manoeuvre_duration": 0.02}
    values = {
        "motion": motion,
        "birth": {"rate": 0.05, "speed_std": 1.5},
        "sensor": {"noise_std": 0.003, "clutter_rate": 1},
    }
    states = track(scans, build_parameters(values))
    own = states[np.linalg.norm(states.positions[:, :2] - path[states.stamps // (25 * 10**6)], axis=1) < 0.05]
    assert len(own) > 485 and np.unique(own.ids, return_counts=True)[1].max() > 480
