"""The objective, its maximisation step, and the test that turns each optional model on."""

import numpy as np
import pytest
from fitting_scenes import fit_scans

from phdpmb_ros import Scan, build_parameters, fit, track
from phdpmb_ros.evaluation.metrics import idf1
from phdpmb_ros.evaluation.scenarios import make_scene
from phdpmb_ros.fitting.automatic import clips_of
from phdpmb_ros.fitting.candidates.unseen import is_clear
from phdpmb_ros.fitting.em import Learner
from phdpmb_ros.fitting.expectation import find_chains
from phdpmb_ros.fitting.objective import Objective
from phdpmb_ros.fitting.online import OnlineLearner
from phdpmb_ros.fitting.search import find_start
from phdpmb_ros.fitting.starts import find_triples, starting_values
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.models.kinds import kind_factors

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
IN_SPACE = {"dimensions": 3, "motion.model": "coordinated_turn"}
MODELS = {"motion.manoeuvre_noise": 4.0, "motion.velocity_decay": 0.2, "motion.still_share": 0.1}
MODELS |= {"sensor.error_duration": 0.2, "sensor.error_share": 0.5, "sensor.outlier_probability": 0.02}
MODELS |= {"sensor.echo_share": 0.2, "sensor.half_detection_range": 40.0, "sensor.noise_per_metre": 0.001}


@pytest.mark.parametrize("seed", range(8))
def test_the_maximisation_step_never_lowers_the_objective(seed):
    random, scene = np.random.default_rng(seed), make_scene("crowd", seed, objects=4, scans=50)
    clips = clips_of([scene.scans], build_parameters(scene.parameters))
    chains, true = find_chains(clips, Values(scene.parameters)), Values({}).updated(scene.parameters)
    names = ("motion.noise", "birth.speed_std", "birth.rate", "sensor.noise_std", "sensor.clutter_rate")
    start = {name: true.flat[name] * np.exp(random.normal(0, 1)) for name in names}
    start = true.updated(start | {name: value for name, value in MODELS.items() if random.random() < 0.5})
    objective = Objective(clips, chains, start, last=Objective(clips, chains, true).maximised() if seed % 2 else None)
    levels, values = [objective(start)], start
    for _ in range(3):
        for factor in objective.factors.values():
            values = factor.maximised(values)[0]
            levels.append(objective(values))
    assert np.diff(levels).min() > -1e-6
    assert levels[-1] > levels[0] + 10
    assert values.flat["sensor.clutter_rate"] == pytest.approx(true.flat["sensor.clutter_rate"], rel=0.3)


def test_gains_by_chance_seldom_pass_even_if_neighbours_share_them_and_real_ones_do():
    random, scans = np.random.default_rng(0), np.arange(800)
    gains = random.normal(size=(400, 200)).repeat(4, axis=1)
    assert np.mean([is_clear(each, scans) for each in gains]) < 0.04
    assert np.mean([is_clear(each + 0.3, scans) for each in gains]) > 0.95
    assert not is_clear(np.full(800, 1e-4), scans)


def lanes(k):
    return np.array([[0.15 * k, 10 * lane] for lane in range(4)])


@pytest.mark.parametrize("kept", [0.0, 0.6, 0.85])
def test_errors_that_last_are_learnt_with_their_full_noise(kept):
    random, errors, scans = np.random.default_rng(0), np.zeros((4, 2)), []
    for k in range(250):
        errors = kept * errors + random.normal(0, 0.3 * np.sqrt(1 - kept**2), (4, 2))
        scans.append(Scan(k * 10**8, np.vstack([errors + lanes(k), random.uniform(0, 40, (1, 2))])))
    sensor = fit(scans).sensors["sensor"]
    assert sensor.noise_std == pytest.approx(0.3, rel=0.15)
    assert sensor.error_duration == pytest.approx(-0.1 / np.log(kept) if kept else 0, rel=0.35)


def test_outliers_are_learnt_and_do_not_widen_the_noise():
    random = np.random.default_rng(0)
    noises = np.where(random.random((250, 4, 1)) < 0.06, 0.5, 0.1)
    sensor = fit([Scan(k * 10**8, random.normal(lanes(k), each)) for k, each in enumerate(noises)]).sensors["sensor"]
    assert [sensor.noise_std, sensor.outlier_scale] == pytest.approx([0.1, 5], rel=0.2)
    assert sensor.outlier_probability == pytest.approx(0.06, rel=0.5)


@pytest.mark.parametrize("seed", range(2))
def test_echoes_are_learnt_and_left_out(seed):
    random, scans = np.random.default_rng(seed), []
    echoes = [(first, 3 + random.geometric(0.3), *random.uniform([0, 40], [40, 80])) for first in range(0, 280, 4)]
    for k in range(300):
        false = [[x + 0.15 * (k - first), y] for first, count, x, y in echoes if 0 <= k - first < count]
        scans.append(Scan(k * 10**8, random.normal([*lanes(k), *false], 0.05)))
    parameters = fit(scans)
    assert parameters.sensors["sensor"].echo_share > 0.7
    states = track(scans, parameters)
    assert np.count_nonzero(states.positions[:, 1] < 35) == 4 * 300
    assert len(set(states.ids)) <= 4 + 3


def test_each_class_gets_its_own_lifetime():
    random, scans = np.random.default_rng(0), []
    for k in range(400):
        brief = [[k % 25 * 0.3 + 3 * (k // 25), 50 + 9 * i + 30 * (k // 25 % 2)] for i in range(2)]
        points = random.normal([*lanes(k), *lanes(k) + 5, *brief], 0.05)
        scans.append(Scan(k * 10**8, points, classes=["cow"] * 8 + ["bird"] * 2))
    parameters = fit(scans)
    cow, bird = parameters.motion.mean_lifetime / kind_factors(["cow", "bird"], parameters).mortality
    assert bird == pytest.approx(2.5, rel=0.4)
    assert cow > 100


def test_with_no_classes_agile_objects_and_steady_ones_each_keep_their_own_noise():
    random, drifts = np.random.default_rng(0), np.repeat([0.05, 2.0], 4)[:, None]
    steps = np.cumsum(random.normal(0, drifts * 0.1**0.5, (200, 8, 2)), axis=0) + np.array([2, 0])
    paths = np.cumsum(0.1 * steps, axis=0) + np.outer(np.arange(8), [0, 200])
    motion = fit([Scan(k * 10**8, random.normal(each, 0.1)) for k, each in enumerate(paths)]).motion
    assert [motion.noise, motion.manoeuvre_noise] == pytest.approx([0.05, 2.0], rel=0.35)
    assert motion.manoeuvre_duration > 20


@pytest.mark.parametrize("seed", range(4))
def test_turning_objects_keep_their_ids(seed):
    scene = make_scene("turning", seed)
    assert idf1(scene.truth, track(scene.scans, fit_scans(scene.scans).values.parameters), 1.0).f1 > 0.97


@pytest.mark.parametrize("seed", range(2))
def test_among_exact_posts_no_step_learns_far_too_small_a_noise(seed):
    random, learner, noises = np.random.default_rng(seed), OnlineLearner(build_parameters()), []
    posts = random.uniform(0, 30, (10, 2))
    for k in range(130):
        false = [*random.normal(posts, 0.003), *random.normal([20, 5], 0.8, (random.poisson(5), 2))]
        learner.add(Scan(k * 10**8, np.vstack([random.normal(lanes(k)[: 1 + k // 30], 0.06), false])))
        if (task := learner.take_task()) and (learnt := task()).found:
            noises.append(learnt.values.flat["sensor.noise_std"])
    assert len(noises) >= 3
    assert min(noises) > 0.06 / 2


@pytest.mark.parametrize("seed", range(3))
def test_someone_who_walks_in_and_back_is_moving(seed):
    random, posts = np.random.default_rng(seed), [[1, 3], [4, -2]]
    ways = np.concatenate([np.linspace(0, 1.7, 25), np.full(10, 1.7), np.linspace(1.7, 0, 25)])
    scans = [Scan(k * 10**8, random.normal([[2, way], *posts], 0.04)) for k, way in enumerate(ways)]
    states = track(scans, fit(scans, build_parameters({"report": "moving"})))
    assert (len(set(states.ids)), len(states)) == (1, 60)


def of_two_classes(count):
    random = np.random.default_rng(0)
    for k in range(count):
        points = np.vstack([random.normal(lanes(k), 0.05), random.normal(lanes(8 * k)[:2] + 100, 0.4)])
        yield Scan(k * 10**8, points, classes=["a"] * 4 + ["b"] * 2)


@pytest.mark.parametrize("kinds", [[], ["a"], ["b"], ["b", "a"]])
def test_kinds_that_are_given_between_two_steps_get_no_other_kinds_values(kinds):
    learner = OnlineLearner(build_parameters({"learning": "always"}))
    for k, scan in enumerate(of_two_classes(160)):
        if k == 100:
            assert learner.learnt.values.flat["motion.kinds"] == ["b"]
            learner.parameters = build_parameters({"learning": "always", "motion.kinds": kinds})
        learner.add(scan)
        if task := learner.take_task():
            parameters = task().values.parameters
    assert list(parameters.motion.kinds) == kinds
    if kinds:
        noises = kind_factors(["a", "b"], parameters).noise * parameters.sensors["sensor"].noise_std
        assert noises == pytest.approx([0.05, 0.4], rel=0.2)


def test_a_sensor_that_never_detects_anything_is_learnt_as_that_and_makes_no_echoes():
    random = np.random.default_rng(0)
    scans = [Scan(k * 10**8, random.normal(lanes(k), 0.05), sensor="a") for k in range(80)]
    scans += [Scan(k * 10**8 + 5 * 10**7, np.zeros((0, 2)), sensor="b") for k in range(80)]
    parameters = fit(scans, build_parameters({"sensors": ["a", "b"], "learning": "always", "motion.size_drift": 0.1}))
    assert parameters.sensors["b"].detection_probability < 0.01
    assert parameters.motion.mean_lifetime > 50
    assert not parameters.sensors["a"].echo_share


def test_a_box_that_is_seen_for_a_moment_does_not_spoil_an_images_speeds():
    random, scans = np.random.default_rng(0), []
    for k in range(120):
        centres = [[100 + 2 * k, 200], [900 - 3 * k, 400]] + [[300 + 3 * (k % 20), 700 + 20 * (k // 20)]] * (k % 20 < 4)
        sizes = random.normal([40, 100, 0], [1, 1, 0], (len(centres), 3)) * np.exp(k / 200)
        scans.append(Scan(k * 10**9 // 30, random.normal(centres, 1), sizes=sizes))
    assert 30 < fit(scans).birth.speed_std < 100


def test_a_few_things_that_stand_are_no_echoes():
    random, scans = np.random.default_rng(0), []
    steps = np.cumsum(random.normal(0, 0.02, (120, 24, 2)), axis=0) + np.array([0.2, 0])
    for k, places in enumerate(np.cumsum(steps, axis=0) + np.outer(np.arange(24), [0, 60])):
        scans.append(Scan(k * 10**8, np.vstack([random.normal(places, 0.1), random.normal([-30, 5], 0.01)])))
    parameters = fit(scans)
    assert not parameters.sensors["sensor"].echo_share
    assert len(track(scans, parameters)) == 25 * 120


@pytest.mark.parametrize("metres", [1e-3, 1e3])
def test_in_space_the_fit_does_not_depend_on_the_unit(metres):
    random, scans = np.random.default_rng(0), []
    for k in range(60):
        points = [random.normal(np.column_stack([lanes(k), np.full(4, 0.05 * k)]), 0.1), random.uniform(0, 40, (8, 3))]
        scans.append(Scan(k * 10**8, metres * np.vstack(points)))
    sensor = fit(scans, build_parameters({"learning": "always", **IN_SPACE})).sensors["sensor"]
    assert [sensor.noise_std / metres, sensor.clutter_rate] == pytest.approx([0.1, 8], rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_for_a_start_ends_once_two_guesses_find_the_same_objects(seed):
    random, rounds = np.random.default_rng(seed), []
    scans = [Scan(k * 10**8, random.normal([[0.1 * k, 0], [20, 0.1 * k], [-0.1 * k, 30]], 0.03)) for k in range(100)]
    clips, values = clips_of([scans], build_parameters()), Values({})
    start = find_start(Learner(lambda: rounds.append(1)), clips, triples := find_triples(clips), values)
    assert len(rounds) == 2 < len(starting_values(clips, triples, values))
    assert len(start.chains) == 3
    assert start.values.flat["sensor.noise_std"] == pytest.approx(0.03, rel=0.1)
