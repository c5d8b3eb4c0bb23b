"""Recordings of any scale, tracked with nothing given."""

from dataclasses import replace

import numpy as np
import pytest
from fitting_scenes import fit_scans, small_crowd

from phdpmb_ros import Scan, build_parameters, fit, track
from phdpmb_ros.cli.main import main
from phdpmb_ros.evaluation.metrics import idf1
from phdpmb_ros.evaluation.scenarios import make_scene
from phdpmb_ros.files import read_tracks
from phdpmb_ros.fitting.online import OnlineLearner
from phdpmb_ros.fitting.sampling import Sampler

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")


def tracked(tmp_path, rows, *flags):
    np.savetxt(tmp_path / "in.csv", rows, "%.6f", ",", header="t,x,y", comments="")
    assert main(["track", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv"), *flags]) == 0
    return read_tracks(tmp_path / "out.csv")


def cars(count, seconds, metres=1.0):
    random = np.random.default_rng(0)
    return [(k * seconds, *random.normal([3 * k, y], 0.2) * metres) for k in range(count) for y in (0, 4, 8)]


@pytest.mark.parametrize(("seconds", "metres", "count"), [(0.1, 1, 60), (0.01, 1e-3, 60), (60, 1e3, 12)])
def test_three_clean_objects_are_three_trajectories_at_any_scale(tmp_path, capsys, seconds, metres, count):
    tracks = tracked(tmp_path, cars(count, seconds, metres))
    assert np.unique(tracks.ids, return_counts=True)[1].tolist() == [count] * 3
    assert "phdpmb fit" in capsys.readouterr().out


def test_without_learning_it_says_that_the_detections_went_unused(tmp_path, capsys):
    assert not len(tracked(tmp_path, cars(60, 0.1, 10), "--set", "learning=never"))
    assert "warning: 100% of the detections are in no trajectory" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(0, 1, 1), (0.1, 1, 1)], "too few"),
        (cars(1, 1) * 1, "too few"),
        ([(k / 10, 1, 1) for k in range(40)], "nothing was seen to move"),
    ],
)
def test_with_nothing_to_learn_from_it_falls_back_and_says_so(tmp_path, capsys, rows, cause):
    tracked(tmp_path, rows)
    assert cause in capsys.readouterr().out


def test_current_does_not_depend_on_later_scans(tmp_path):
    short, long = (tracked(tmp_path, cars(count, 0.1, 5), "--current") for count in (50, 90))
    assert len(short) > 90
    np.testing.assert_array_equal(short.positions, long.positions[long.stamps <= short.stamps.max()])


def test_a_given_value_stays_and_a_plain_scene_turns_nothing_on():
    learnt = fit(small_crowd().scans, build_parameters({"sensor.detection_probability": 0.8}))
    sensor, motion = learnt.sensors["sensor"], learnt.motion
    assert sensor.detection_probability == 0.8
    assert motion.noise == pytest.approx(0.5, rel=0.3)
    assert not any([motion.manoeuvre_noise, motion.still_share, sensor.clutter_cell, sensor.extent])


@pytest.mark.parametrize(
    ("name", "cutoff", "models"),
    [
        ("manoeuvres", 1.0, ["motion.manoeuvre_noise"]),
        ("park", 0.6, ["motion.still_share", "sensor.clutter_cell"]),
        ("harbour", 20, ["sensor.extent"]),
    ],
)
def test_a_model_is_turned_on_where_the_scene_calls_for_it(name, cutoff, models):
    scene = make_scene(name, 0)
    values = fit_scans(scene.scans).values
    assert all(values.flat[model] for model in models)
    learnt, given = (
        idf1(scene.truth, track(scene.scans, each), cutoff).f1
        for each in (values.parameters, build_parameters(scene.parameters))
    )
    assert learnt > given - 0.1


def test_a_grid_of_range_and_angle_bounds_the_noise():
    scans = []
    for k in range(150):
        places = np.array([5 + 0.01 * k + 1j, 8 - 0.02j * k, 12 + 0.03 * k - 2j])
        seen = np.round(np.abs(places) / 0.2) * 0.2 * np.exp(1j * np.round(np.angle(places) / 0.03) * 0.03)
        scans.append(Scan(k * 10**8, np.column_stack([seen.real, seen.imag])))
    values = fit_scans(scans, {"sensor.model": "polar"}).values
    assert values.flat["sensor.range_std"] >= 0.099
    assert values.flat["sensor.azimuth_std"] >= 0.0149
    assert len(set(track(scans, values.parameters).ids)) == 3


def test_learning_as_it_goes_follows_a_change_of_noise_and_clutter():
    random, learner, noises = np.random.default_rng(0), OnlineLearner(build_parameters()), {}
    for k in range(700):
        noise, clutter = (0.05, 1) if k < 600 else (0.2, 8)
        people = 20 + np.arange(4, 20, 4) * np.exp(1j * (0.1 * k / np.arange(4, 20, 4) + np.arange(4))) + 20j
        points = random.normal(np.column_stack([people.real, people.imag]), noise)
        learner.add(Scan(k * 10**8, np.vstack([points, random.uniform(0, 40, (random.poisson(clutter), 2))])))
        if task := learner.take_task():
            sensor = task().values.parameters.sensors["sensor"]
        noises[k + 1] = learner.learnt and [sensor.noise_std, sensor.clutter_rate]
    assert noises[600] == pytest.approx([0.05, 1], rel=0.25)
    assert noises[700] == pytest.approx([0.2, 8], rel=0.25)


def test_the_sample_of_a_long_recording_is_bounded_and_from_all_of_it():
    sampler, scan = Sampler(build_parameters()), Scan(0, np.zeros((100, 2)))
    for k in range(20_000):
        sampler.add(replace(scan, stamp=k))
    stamps = [scan.stamp for stretch in sampler.stretches() for scan in stretch]
    assert len(stamps) < 700
    assert np.histogram(stamps, 4, (0, 20_000))[0].min() > 0


@pytest.mark.parametrize("fast_scans", [7, 20])
def test_short_fast_echoes_do_not_set_the_spread_of_speeds_but_fast_objects_are_still_found(fast_scans):
    random, scans = np.random.default_rng(0), []
    for k in range(240):
        fast = [[40 + 1.2 * (k % 40), 30 + k // 40 * 5.0]] * (k % 40 < fast_scans)
        points = np.array([[0.15 * k, 0], [20, 0.15 * k - 15], [40 - 0.1 * k, 10 + 0.1 * k], *fast])
        scans.append(Scan(k * 10**8, [*random.normal(points, 0.05), *random.uniform(0, 60, (1, 2))]))
    parameters = fit(scans)
    if fast_scans == 7:
        assert 0.8 < parameters.birth.speed_std < 3.0  # The births' own spread is 7.
    else:
        assert (track(scans, parameters).velocities[:, 0] > 10).sum() >= 0.95 * 6 * fast_scans


def test_swings_keep_their_ids_and_are_smoothed():
    random, times = np.random.default_rng(0), np.arange(500)[:, None] / 100
    truth = np.stack([np.arange(3) + 0.3 * np.sin(times * [4, 5, 6]), 0.05 * np.cos(times * [8, 10, 12])], axis=-1)
    scans = [Scan(k * 10**7, random.normal(places, 0.001)) for k, places in enumerate(truth)]
    states = track(scans, fit(scans))
    assert np.unique(states.ids, return_counts=True)[1].tolist() == [500] * 3
    assert np.std(states.positions[:, :2] - truth[states.stamps // 10**7, states.detections[:, 0]]) < 0.00055


@pytest.mark.parametrize("seed", range(6))
def test_objects_do_not_coast_on_where_only_false_detections_reach(seed):
    random, scans = np.random.default_rng(seed), []
    lanes = random.uniform(0, 4, 40)
    for k in range(380):
        places = np.array([[0.2 * (k - 8 * i), y] for i, y in enumerate(lanes) if 0 <= k - 8 * i < 60]).reshape(-1, 2)
        seen = random.normal(places[random.random(len(places)) < 0.9], 0.02)
        scans.append(Scan(k * 2 * 10**7, np.vstack([seen, random.uniform([-0.5, -0.5], [12.3, 4.5], (1, 2))])))
    states = track(scans, fit(scans))
    assert len(set(states.ids)) == 40
    assert np.count_nonzero(states.positions[:, 0] > 11.9) <= 2


@pytest.mark.parametrize("seed", range(2))
def test_manoeuvres_that_are_not_settled_leave_the_sensors_noise_settled(seed):
    random, steps = np.random.default_rng(seed), np.arange(200)
    brakes = [(steps - random.integers(40, 150)) // 15 == 0 for _ in range(5)]
    paths = np.array([np.cumsum(3 - 0.06 * np.cumsum(each)) for each in brakes]).T
    scans = [Scan(k * 10**8, random.normal(np.column_stack([x, 9 * np.arange(5)]), 0.3)) for k, x in enumerate(paths)]
    values = fit_scans(scans).values
    low, high = values.intervals["sensor.noise_std"]
    assert values.flat["motion.manoeuvre_noise"]
    assert 0.27 < low < 0.3 < high < 0.33


def test_an_animation_that_falls_back_on_the_defaults_says_so(tmp_path, capsys):
    (tmp_path / "in.csv").write_text("t,x,y\n0,1,1\n0.1,1,1\n")
    assert main(["plot", "--detections", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.gif")]) == 0
    assert "too few detections to learn from" in capsys.readouterr().out
