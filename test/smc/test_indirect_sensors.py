"""Sensors of which no one reading fixes a position, through the library, the command and the node."""

from dataclasses import replace

import numpy as np
import pytest
from bag_makers import write_bag
from indirect_scenes import KINDS, LAG, floor, make_scene
from walks import TENTH, assert_same, final_states

from phdpmb_ros import Scan, SensorPose, Tracker, build_parameters, track
from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.message_types import RANGE, TRANSFORMS
from phdpmb_ros.datatypes.scan import RangeScan
from phdpmb_ros.files import read_tracks
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.messages.fields import header_fields, vector_fields
from phdpmb_ros.smoothing.fixed_lag.pace import Pace
from phdpmb_ros.smoothing.smc.least_squares import fitted
from phdpmb_ros.smoothing.smc.reassignment import Scope
from phdpmb_ros.smoothing.smc.search import without_ghosts
from phdpmb_ros.smoothing.smc.tracks import Track
from phdpmb_ros.smoothing.smc.window import SampledWindow

STATIONS = {"a": [0.0, 0, 0], "b": [10.0, 0, 2], "c": [5.0, 9, 0], "d": [0.0, 9, 3]}


@pytest.mark.parametrize("name", KINDS)
def test_objects_that_come_and_go_are_near_the_floor_at_a_lag(name):
    scenes = [make_scene(name, seed) for seed in range(2)]
    errors = [
        (scene.error(track(scene.scans, build_parameters(scene.parameters))), scene.error(floor(scene, LAG)))
        for scene in scenes
    ]
    assert np.divide(*np.mean(errors, axis=0)) < 1.5


def path_of(steps, dimensions=2):
    return (np.array([3.0, 2, 1]) + np.outer(np.arange(steps), [0.06, 0.04, 0.02])) * (np.arange(3) < dimensions)


def heard(model, dimensions, steps=40):
    """Each station's readings of one object, and a false one in every fourth scan."""
    rng, scans = np.random.default_rng(0), []
    for step, place in enumerate(path_of(steps, dimensions)):
        for name, station in STATIONS.items():
            station = np.array(station) * (np.arange(3) < dimensions)
            offsets = np.vstack([place - station, rng.uniform(-7, 7, (int(rng.random() < 0.25), 3))])
            offsets = rng.normal(offsets, 0.05) * (np.arange(3) < dimensions)
            scans.append(Scan(step * TENTH, offsets, name, SensorPose(translation=station), model=model))
    own = {"range_limits": [0, 15], "range_std": 0.05, "noise_std": 0.05, "clutter_rate": 0.25}
    values = {"sensors": list(STATIONS), "dimensions": dimensions, "motion.noise": 0.3, "birth.speed_std": 1.0}
    return scans, values | dict.fromkeys(STATIONS, own | {"azimuth_std": 0.01, "elevation_std": 0.01})


def assert_on_the_path(states, steps=40, dimensions=2, tolerance=0.2):
    assert len(set(states.ids)) == 1
    assert len(states) >= steps - 3
    expected = path_of(steps, dimensions)[states.stamps // TENTH]
    np.testing.assert_allclose(states.positions[:, :dimensions], expected[:, :dimensions], atol=tolerance)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("model", ["bearing", "range", "polar", ""])
def test_each_built_in_sensor_finds_its_object(model, dimensions):
    scans, values = heard(model, dimensions)
    values["filter.method"] = "auto" if model in ("bearing", "range") else "smc"
    assert_on_the_path(track(scans, build_parameters(values)), dimensions=dimensions)


@pytest.mark.parametrize(
    ("changes", "options", "tolerance"),
    [
        ({"smoother.estimator": "particle"}, {}, 0.3),
        ({"smoother.estimator": "particle"}, {"whole": True}, 0.3),
        ({"motion.model": "coordinated_turn"}, {}, 0.2),
        ({}, {"whole": True}, 0.2),
    ],
)
def test_each_estimator_and_motion_finds_it(changes, options, tolerance):
    scans, values = heard("bearing", 2)
    states = track(scans, build_parameters(values | changes), **options)
    is_main = states.ids == np.bincount(states.ids).argmax()
    # One sample of the plain method may break a trajectory, or add a short one.
    assert np.count_nonzero(~is_main) <= 2 * ("smoother.estimator" in changes)
    assert_on_the_path(states[is_main], tolerance=tolerance)


def test_the_present_has_the_final_id_and_asking_for_it_changes_nothing():
    scans, values = heard("range", 2)
    present, final = (track(scans, build_parameters(values), current=current) for current in (True, False))
    assert set(present.ids) == set(final.ids)
    assert set(range(8, 40)) <= set(present.stamps // TENTH)
    np.testing.assert_allclose(present.positions, path_of(40)[present.stamps // TENTH], atol=0.3)


def test_late_scans_are_put_in_their_place_and_a_seed_gives_one_result():
    scans, values = heard("bearing", 2)
    late = sorted(scans, key=lambda scan: scan.stamp + 3 * TENTH * (scan.sensor == "c"))
    first, again = (final_states(Tracker(build_parameters(values)), late) for _ in range(2))
    assert_same(first, again)
    assert_on_the_path(first)
    assert (first.detections[:, 2] == 0).mean() > 0.9


def test_outliers_that_are_allowed_for_stay_in_the_trajectory_and_do_not_bend_it():
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 0.05, (40, 3)) * np.where(np.arange(40) % 5 == 2, 15, 1)[:, None]
    scans = [Scan(step * TENTH, place[None, :2]) for step, place in enumerate(path_of(40) + noise)]
    sensor = {"noise_std": 0.05, "outlier_probability": 0.2, "outlier_scale": 15, "region": [-20, 20, -20, 20]}
    states = track(scans, build_parameters({"filter.method": "smc", "motion.noise": 0.3, "sensor": sensor}))
    assert_on_the_path(states, tolerance=0.1)
    assert (states.detections >= 0).sum() >= 38


def test_one_still_sensor_of_bearings_admits_that_it_does_not_know_the_range():
    scans, values = heard("bearing", 2)
    scans = [replace(scan, sensor="") for scan in scans if scan.sensor == "a"]
    states = track(scans, build_parameters({"sensor": values["a"], "motion.noise": 0.3, "birth.speed_std": 1.0}))
    assert len(set(states.ids)) == 1
    offsets = (states.positions - path_of(40)[states.stamps // TENTH])[:, :2, None]
    assert (offsets * np.linalg.solve(states.covariances[:, :2, :2], offsets)).sum(axis=(1, 2)).max() < 20


def test_a_bag_of_range_messages_is_tracked_and_the_method_is_named(tmp_path, capsys):
    mounts = [
        {
            "header": header_fields(TENTH, "map"),
            "child_frame_id": name,
            "transform": {"translation": vector_fields([*place[:2], 0]), "rotation": vector_fields([0, 0, 0, 1])},
        }
        for name, place in STATIONS.items()
    ]
    messages = [("/tf_static", TRANSFORMS, TENTH, {"transforms": mounts})]
    for step, place in list(enumerate(path_of(40)))[1:]:
        for name, station in STATIONS.items():
            reading = np.inf if step % 9 == ord(name) % 9 else np.linalg.norm((place - station)[:2])
            fields = {"header": header_fields(step * TENTH, name), "range": reading, "max_range": 15.0}
            messages.append((f"/{name}", RANGE, step * TENTH, fields | {"field_of_view": 2 * np.pi}))
    settings = ["frame=map", "sensors=[a,b,c,d]", *(f"{name}.topic=/{name}" for name in STATIONS)]
    arguments = [str(write_bag(tmp_path, "mcap", messages)), "-o", str(tmp_path / "out.csv")]
    assert main(["track", *arguments, *(word for each in settings for word in ("--set", each))]) == 0
    assert "sequential Monte Carlo, because `a` gives ranges alone" in "".join(capsys.readouterr())
    assert_on_the_path(read_tracks(tmp_path / "out.csv"))


def test_a_table_of_bearings_is_tracked_and_drawn_but_not_fitted(tmp_path, capsys):
    table, tracks = tmp_path / "in.csv", str(tmp_path / "out.csv")
    table.write_text("t,azimuth\n" + "".join(f"{step / 10},{0.5 + step / 100}\n" for step in range(30)))
    assert main(["track", str(table), "-o", tracks]) == 0
    said = "".join(capsys.readouterr())
    assert "bearings alone. It does not learn" in said
    assert "100 m" in said
    assert len(set(read_tracks(tmp_path / "out.csv").ids)) == 1
    assert main(["plot", tracks, "--detections", str(table), "-o", str(tmp_path / "out.png")]) == 0
    assert main(["fit", str(table), "-o", str(tmp_path / "fit.yaml")]) != 0
    assert "Learning needs the Gaussian method" in capsys.readouterr().err


def test_a_lone_sonars_object_stays_within_its_cone():
    view = {"limits": (0.1, 4.0), "field_of_view": 0.5}
    states = track([RangeScan(k * TENTH, np.array([[1 + k / 20, 0]]), model="range", **view) for k in range(40)])
    assert (len(set(states.ids)), len(states)) == (1, 40)
    assert (np.abs(states.positions[:, 1]) + np.sqrt(states.covariances[:, 1, 1]) < 0.4 * states.positions[:, 0]).all()


def test_mirror_images_that_share_out_an_objects_ranges_become_that_object():
    """Each sensor's reach ends short of the mirror image in the far wall, so a ghost there is never missed."""
    stations, path = [(0, 0), (20, 0), (20, 20), (0, 20)], np.array([6.0, 7.0]) + np.outer(np.arange(30), [0.03, 0.05])
    parameters = build_parameters(make_scene("beacons", 0, 1).parameters)
    forward, posteriors = PhdFilter(parameters), []
    for step, place in enumerate(path):
        for number, station in enumerate(stations):
            pose = SensorPose(translation=np.append(station, 0.0))
            posteriors += forward.add(Scan(step * TENTH, [place - station], f"s{number}", pose))
    window, readings = SampledWindow(posteriors, Pace(TENTH, False, 0.9), parameters), np.arange(120)
    ghosts = [
        Track(
            readings[np.isin(readings % 4, sensors)], 0, np.hstack([image, 0 * image]), np.tile(np.eye(4), (30, 1, 1))
        )
        for sensors, image in (((0, 3), path * [-1, 1]), ((1, 2), path * [-1, 1] + [40, 0]))
    ]
    (found,) = without_ghosts(window, fitted(window, ghosts), Scope(0, 0))
    np.testing.assert_allclose(found.means[:, :2], path, atol=0.05)
