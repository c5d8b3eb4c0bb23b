from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import yaml
from fitting_scenes import small_crowd, with_scores
from rosbags.rosbag2 import Writer

from phdpmb_ros.api import track
from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.message_types import POSE_ARRAY
from phdpmb_ros.datatypes.scan import SensorPose
from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.evaluation.metrics import gospa
from phdpmb_ros.files import write_detections, write_ego, write_truth
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.fitting.clips import make_clip
from phdpmb_ros.fitting.labels import attach, measure
from phdpmb_ros.fitting.parameter_file import parameter_text
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.messages import to_typestore
from phdpmb_ros.messages.detections import scan_fields
from phdpmb_ros.parameters import build_parameters, read_parameter_file
from phdpmb_ros.parameters.names import dotted, settings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def scene(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scene = small_crowd(objects=4, scans=60)
    write_detections("in.csv", scene.scans)
    write_truth("truth.csv", scene.truth.ids, scene.truth.stamps, scene.truth.positions)
    return scene


def test_what_is_given_is_kept_and_the_rest_is_learnt(tmp_path, capsys):
    (tmp_path / "given.yaml").write_text("frame: odom\nsensor: {clutter_rate: 7.654321, region: [-5, 20, -5, 20]}\n")
    flags = ["--params", "given.yaml", "--set", "motion.noise=1", "--set", "occlusion.rate=0"]
    assert main(["fit", "in.csv", *flags, "-o", "out.yaml"]) == 0
    values = read_parameter_file("out.yaml")
    given = {"frame": "odom", "sensor.clutter_rate": 7.654321, "sensor.region": [-5, 20, -5, 20]}
    assert values | given | {"motion.noise": 1, "occlusion.rate": 0} == values
    assert values["sensor.noise_std"] == pytest.approx(0.15, rel=0.15)
    assert "cannot settle motion.mean_lifetime" in capsys.readouterr().err
    assert "NOT SETTLED" in next(x for x in (tmp_path / "out.yaml").read_text().splitlines() if "mean_lifetime:" in x)


def test_several_inputs_are_pooled_each_with_its_own_poses(scene, capsys):
    for name, sway in (("a", 0.6), ("b", -0.5)):
        shifts = [np.array([sway * (-1) ** number, 0, 0]) for number in range(len(scene.scans))]
        scans = [
            replace(scan, positions=scan.positions - shift[:2], pose=SensorPose(translation=shift))
            for scan, shift in zip(scene.scans, shifts)
        ]
        write_detections(f"{name}.csv", scans)
        write_ego(f"{name}_ego.csv", scans)
    assert main(["fit", "a.csv", "b.csv", "--ego", "a_ego.csv", "--ego", "b_ego.csv", "-o", "out.yaml"]) == 0
    assert "120 scans" in capsys.readouterr().err
    assert read_parameter_file("out.yaml")["sensor.noise_std"] == pytest.approx(0.15, rel=0.15)


def test_a_bag_that_loops_is_fitted_on_the_chosen_topic(scene, tmp_path, capsys):
    store = standard_types()
    with Writer(tmp_path / "bag", version=8) as bag:
        people, _ = (bag.add_connection(topic, POSE_ARRAY, typestore=store) for topic in ("/people", "/other"))
        for number, scan in enumerate(2 * scene.scans):
            message = to_typestore(
                store, POSE_ARRAY, scan_fields(POSE_ARRAY, replace(scan, stamp=scan.stamp + 10**9), "laser")
            )
            bag.write(people, number * 10**8, store.serialize_cdr(message, POSE_ARRAY))
    assert main(["fit", "bag", "--topic", "people", "-o", "out.yaml"]) == 0
    values = read_parameter_file("out.yaml")
    assert (values["sensor.topic"], values["sensor.noise_std"]) == ("/people", pytest.approx(0.15, rel=0.15))
    assert "120 scans" in capsys.readouterr().err


def test_labels_of_every_fifth_scan_leave_the_others_out(scene):
    truth = scene.truth[np.isin(scene.truth.stamps, scene.stamps[::5])]
    parameters = build_parameters(scene.parameters)
    labelled = attach(
        make_clip(scene.scans, parameters, Counter()), Tracks(truth.ids, truth.stamps, truth.positions), parameters
    )
    assert measure([labelled], parameters, 1.0).idf1 > 0.85


def test_labels_teach_the_scores_and_lower_the_error(scene):
    scans = with_scores(scene, real_logit=4, ghosts=2, scale=100)
    write_detections("in.csv", scans)
    assert main(["fit", "in.csv", "-o", "plain.yaml"]) == 0
    assert main(["fit", "in.csv", "--truth", "truth.csv", "--set", "birth.rate=1", "-o", "tuned.yaml"]) == 0
    plain, tuned = (build_parameters(read_parameter_file(name)) for name in ("plain.yaml", "tuned.yaml"))
    assert (tuned.sensors["sensor"].score_scale, tuned.birth.rate) == (100, 1)
    assert gospa(scene.truth, track(scans, tuned), 1).mean < 0.6 * gospa(scene.truth, track(scans, plain), 1).mean


def test_any_yaml_reader_gives_each_value_its_own_type():
    given = {"sensors": ["no", "1"], "frame": 'a: "b" #\n', "no.classes": ["7", "null", "é"], "1.noise_std": 1e-05}
    values = Values(given | {"smoother.particles": 4, "no.region": []}).updated({"motion.mean_lifetime": 1e9})
    loaded = dotted(yaml.safe_load(parameter_text(values, ["a file named\nx: 1"]))["/**"]["ros__parameters"])
    assert build_parameters(loaded) == values.parameters
    for name, value in loaded.items():
        assert type(value[0] if isinstance(value, list) else value) is settings(given["sensors"])[name].kind, name


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "absent.csv"),
        (["short.csv"], "too little to learn from"),
        (["in.csv", "in.csv", "--truth", "truth.csv"], "--truth once for each input"),
        (["in.csv", "--truth", "late.csv"], "share no time"),
        (["in.csv", "--truth", "far.csv"], "not where the detections are"),
        (["in.csv", "--cutoff", "1"], "--cutoff needs --truth"),
        (["in.csv", "--set", "motion.nois=1"], "motion.noise"),
        (["in.csv", "--params", "out.yaml"], "over the input"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_the_output_as_it_was(scene, tmp_path, capsys, arguments, cause):
    truth = scene.truth
    write_detections("short.csv", scene.scans[:2])
    write_truth("late.csv", truth.ids, truth.stamps + 10**12, truth.positions)
    write_truth("far.csv", truth.ids, truth.stamps, truth.positions + 100)
    (tmp_path / "out.yaml").write_text("frame: kept\n")
    before = set(tmp_path.iterdir())
    assert main(["fit", *arguments, "-o", "out.yaml"]) == 2
    assert cause in capsys.readouterr().err
    assert ((tmp_path / "out.yaml").read_text(), set(tmp_path.iterdir())) == ("frame: kept\n", before)
