"""What learning makes of newcomers, classes, random walks, slow movers and boxes."""

import numpy as np
import pytest

from phdpmb_ros import Scan, Tracker, build_parameters, fit, track
from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.returns import SegmentedScan
from phdpmb_ros.fitting.online import OnlineLearner
from phdpmb_ros.fitting.values import as_parameters
from phdpmb_ros.models.kinds import kind_factors

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")


def configure(tracker, parameters):
    tracker._filter.parameters = tracker._smoother.parameters = parameters


def as_it_comes(scans):
    """The objects and the values at each scan, as the node has them."""
    given = build_parameters()
    learner, tracker, objects, values = OnlineLearner(given), Tracker(given), [], []
    for scan in scans:
        learner.add(scan)
        if task := learner.take_task():
            configure(tracker, as_parameters(task().values, given))
        tracker.update(scan)
        objects.append(tracker.objects().states)
        values.append(tracker.parameters)
    return objects, values


def walkers(k):
    turns = 0.012 * k + np.arange(3) * 2.1
    return np.column_stack([15 + (8 + np.arange(3)) * np.cos(turns), 15 + (8 + np.arange(3)) * np.sin(turns)])


@pytest.mark.parametrize("speed", [10, 30, 80])
def test_after_settling_on_walkers_a_vehicle_is_tracked_within_its_first_second(speed):
    random, scans = np.random.default_rng(speed), []
    for k in range(340):
        points = np.vstack([walkers(k), *[[speed * (k - 315) / 10, 1.0]] * (k >= 315)])
        scans.append(
            Scan(k * 10**8, np.vstack([random.normal(points, 0.05), random.uniform(0, 30, (random.poisson(1), 2))]))
        )
    objects, parameters = as_it_comes(scans)
    assert parameters[314].birth.speed_std < 1.5
    ids = [each.ids[np.abs(each.velocities[:, 0] - speed) < 1].tolist() for each in objects[324:]]
    assert ids == [ids[0]] * len(ids)
    assert len(ids[0]) == 1


def test_a_lasers_assumed_values_outlast_later_learning():
    random, learner = np.random.default_rng(0), OnlineLearner(build_parameters())
    clusters = {"sizes": np.full((3, 3), 0.4), "mover_odds": np.full(3, 9.0), "horizon": np.full(360, 50.0)}
    for k in range(260):
        learner.add(SegmentedScan(k * 10**8, random.normal(walkers(k), 0.05 if k < 150 else 0.25), **clusters))
        if task := learner.take_task():
            sensor = task().values.parameters.sensors["sensor"]
    assert sensor.noise_std > 0.2
    assert (sensor.detection_probability, sensor.clutter_rate, sensor.segmentation) == (0.85, 3, "always")


def of_two_classes(seed, car_noise, car_speed):
    random = np.random.default_rng(seed)
    for k in range(150):
        cars = np.column_stack([np.full(3, car_speed * k / 10), [40, 50, 60]])
        points = np.vstack([random.normal(walkers(k), 0.05), random.normal(cars, car_noise)])
        yield Scan(k * 10**8, points, classes=["person"] * 3 + ["no: 1"] * 3)


@pytest.mark.parametrize("seed", range(3))
def test_each_class_gets_its_own_noise_and_speeds(seed):
    parameters = fit(of_two_classes(seed, 0.4, 12))
    _, swiftness, noises, _ = kind_factors(["no: 1", "person"], parameters)
    assert noises * parameters.sensors["sensor"].noise_std == pytest.approx([0.4, 0.05], rel=0.2)
    assert swiftness[0] > 5 * swiftness[1]


def test_classes_that_are_alike_are_one_kind():
    random = np.random.default_rng(0)
    scans = [Scan(k * 10**8, random.normal(walkers(k), 0.05), classes=["a", "b", "c"]) for k in range(200)]
    assert fit(scans).motion.kinds == ()


@pytest.mark.parametrize("decay", [0.0, 2.0])
def test_a_decay_is_learnt_where_there_is_one(decay):
    random, scans = np.random.default_rng(0), []
    places, velocities = np.column_stack([np.arange(8) * 30.0, np.zeros(8)]), random.normal(0, 1, (8, 2))
    for k in range(2500):
        velocities += -decay * velocities * 0.01 + random.normal(0, (2 if decay else 0.2) * 0.1, (8, 2))
        places += velocities * 0.01
        scans += [Scan(k * 10**7, random.normal(places, 0.03))] * (k % 10 == 0)
    parameters = fit(scans)
    assert parameters.motion.velocity_decay == pytest.approx(decay, rel=0.3)
    assert parameters.sensors["sensor"].noise_std == pytest.approx(0.03, rel=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_slow_movers_are_not_taken_for_things_that_stand(seed):
    random = np.random.default_rng(seed)
    starts, steps = (
        random.uniform(0, 60, (12, 2)),
        np.geomspace(0.025, 0.15, 12) * np.exp(2j * np.pi * random.random(12)),
    )
    scans = [
        Scan(k * 10**8, random.normal(starts + k * np.column_stack([steps.real, steps.imag]), 0.1)) for k in range(80)
    ]
    states = track(scans, fit(scans), whole=True)
    assert len(set(states.ids)) == len(set(states.ids[states.moving])) == 12


def boxes(seed, liveliness, anchor=0.0):
    """People of several sizes, whose boxes grow and shrink, and whose velocities last for about a second."""
    random = np.random.default_rng(seed)
    logs, centres = np.log([[40, 100], [60, 150], [100, 250], [30, 80]]), np.outer(np.arange(4), [900.0, 0])
    velocities = np.zeros((4, 2))
    for k in range(400):
        logs = logs + random.normal(0, 0.1 * 0.05**0.5, (4, 1))
        velocities += -0.05 * velocities + random.normal(0, liveliness * 0.05**0.5, (4, 2))
        centres = centres + 0.05 * velocities * np.exp(logs[:, 1:])
        sizes = np.exp(random.normal(logs, 0.02))
        seen = random.normal(centres - sizes * [0, anchor], 0.01 * sizes[:, 1:])
        yield Scan(k * 5 * 10**7, seen, sizes=np.pad(sizes, [(0, 0), (0, 1)]))


def test_boxes_in_an_image_are_learnt_from_their_own_motion():
    calm, lively = (fit(boxes(0, liveliness)) for liveliness in (0.1, 2.0))
    assert calm.motion.reference_size == lively.motion.reference_size == 100
    assert calm.motion.noise < lively.motion.noise / 2
    assert calm.motion.noise < 40
    assert lively.motion.size_drift == pytest.approx(0.1, rel=0.4)


@pytest.mark.parametrize("share", [0.2, 1.0])
def test_how_much_less_feet_move_up_and_down_an_image_is_learnt(share):
    learnt = fit(boxes(2, np.array([2.0, 2.0 * share]), anchor=0.5)).motion.foreshortening
    assert learnt == (pytest.approx(share, rel=0.3) if share < 1 else 0)


def test_boxes_in_an_image_are_tracked_before_the_first_fit_and_through_every_later_one():
    scans = list(boxes(1, 1.0))[:170]
    for scan, states in list(zip(scans, as_it_comes(scans)[0]))[4:]:
        assert len(states) == 4
        assert np.abs(np.sort(states.positions[:, 0]) - np.sort(scan.positions[:, 0])).max() < 15


def test_turning_off_the_cameras_motion_shifts_nothing():
    values = {"motion.reference_size": 100, "motion.noise": 100, "birth.speed_std": 200, "sensor.noise_std": 2}
    tracker = Tracker(build_parameters({**values, "sensor.camera_motion": True}))
    for k in range(60):
        if k == 40:
            configure(tracker, build_parameters(values))
        centres = np.outer(np.arange(5), [200.0, 30]) + np.array([150 * np.sin(min(k, 30) / 20), 0])
        tracker.update(Scan(k * 10**8, centres, sizes=np.tile([40, 100, 0], (5, 1))))
    np.testing.assert_allclose(np.sort(tracker.objects().states.positions[:, 0]), centres[:, 0], atol=1)


def test_large_footprints_are_not_boxes_in_an_image():
    random, sizes = np.random.default_rng(0), np.array([[120, 25, 0]] * 3)
    places = [np.outer(np.arange(3), [0, 500]) + np.array([6.0 * k, k]) for k in range(100)]
    scans = [
        Scan(k * 10**9, random.normal(each, 4), sizes=sizes * random.normal(1, 0.02, (3, 3)))
        for k, each in enumerate(places)
    ]
    parameters = fit(scans)
    assert parameters.motion.reference_size == 0
    assert parameters.sensors["sensor"].noise_std == pytest.approx(4, rel=0.2)


def test_a_saved_file_gives_true_origins_counts_all_detections_and_suits_its_own_data(tmp_path, capsys):
    random, posts = np.random.default_rng(0), [[3, 3], [27, 4]]
    rows = [(k / 10, *point) for k in range(120) for point in random.normal(np.vstack([walkers(k), posts]), 0.05)]
    data, saved = str(tmp_path / "in.csv"), tmp_path / "saved.yaml"
    np.savetxt(data, rows, "%.4f", ",", header="t,x,y", comments="")
    assert main(["fit", data, "-o", str(saved)]) == 0
    assert "120 scans with 600 detections" in saved.read_text()
    origins = {line.split(":")[0].strip(): line.partition("  # ")[2] for line in saved.read_text().splitlines()}
    assert all(origins[name].startswith("assumed") for name in ("stop_rate", "still_duration", "fast_share"))
    assert origins["noise_std"].startswith("likely")
    assert main(["track", data, "--params", str(saved), "-o", str(tmp_path / "out.csv")]) == 0
    assert "warning" not in capsys.readouterr().err


def test_learning_leaves_the_processs_warning_filters_alone(monkeypatch):
    monkeypatch.setattr("warnings.simplefilter", lambda *_: pytest.fail("the filters were changed"))
    assert fit([Scan(k * 10**8, walkers(k)) for k in range(40)]).birth.speed_std < 2
