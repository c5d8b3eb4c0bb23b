import math
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from phdpmb_ros import build_parameters, read_parameter_file, track
from phdpmb_ros.cli.main import main
from phdpmb_ros.evaluation.metrics import idf1
from phdpmb_ros.evaluation.scenarios import cameras
from phdpmb_ros.files import read_tracks, write_detections, write_truth
from phdpmb_ros.fitting.automatic import clips_of, learn_or_default
from phdpmb_ros.parameters.writing import as_parameter_file


def geometry(scene):
    return {name: value for name, value in scene.parameters.items() if name.endswith(("sensors", "projection", "size"))}


def learnt_from(scene, values):
    parameters = build_parameters(values)
    return learn_or_default(clips_of([scene.scans], parameters), parameters)


def assert_follows(scene, states):
    found = idf1(scene.truth, states, 0.5)
    assert found.missed + found.false < 0.2 * found.matched


def turned(values, name, left=0.0, up=0.0):
    """The calibration of a camera that really points so many degrees further left and higher."""
    matrix, shift = np.hsplit(np.reshape(values[f"{name}.projection"], (3, 4)), [3])
    right = np.cross(matrix[2], [0, 0, 1])
    turn = Rotation.from_rotvec(np.radians([0, 0, left] + up * right / np.linalg.norm(right))).as_matrix()
    wrong = np.hstack([matrix @ turn, matrix @ turn @ np.linalg.solve(matrix, shift)])
    return values | {f"{name}.projection": wrong.ravel().tolist()}


def test_one_camera_s_model_is_found_from_its_geometry():
    scene = cameras(3, scans=600).only("door")
    learnt = learnt_from(scene, geometry(scene))
    found = learnt.values.parameters
    assert found.birth.height == pytest.approx(1.7, abs=0.08)
    assert found.motion.noise == pytest.approx(0.3, rel=0.3)
    assert found.sensors["door"].detection_probability == pytest.approx(0.9, abs=0.04)
    assert found.sensors["door"].tilt_std == pytest.approx(0.002, rel=0.5)
    assert not any("calibration" in line for line in learnt.lines)


@pytest.mark.parametrize(("error", "side"), [({"left": 3.0}, "further left"), ({"up": -2.0}, "lower")])
def test_a_steady_error_of_calibration_is_named_and_allowed_for(error, side):
    scene = cameras(5)
    learnt = learnt_from(scene, turned(geometry(scene), "window", **error))
    (line,) = (line for line in learnt.lines if "calibration" in line)
    degrees = re.search(rf"'window' seems to be off by (\S+) degrees: it points {side}", line)[1]
    assert float(degrees) == pytest.approx(abs(*error.values()), abs=0.4)
    assert_follows(scene, track(scene.scans, learnt.values.parameters))


def test_two_cameras_are_learnt_as_the_scans_come_and_tuned_to_labels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scene = cameras(2, scans=200)
    write_detections("boxes.csv", scene.scans)
    write_truth("truth.csv", scene.truth.ids, scene.truth.stamps, scene.truth.positions)
    (tmp_path / "given.yaml").write_text(as_parameter_file(geometry(scene), []))
    assert main(["track", "boxes.csv", "--params", "given.yaml", "--current", "-o", "now.csv"]) == 0
    assert_follows(scene, read_tracks("now.csv"))
    assert main(["fit", "boxes.csv", "--params", "given.yaml", "--truth", "truth.csv", "-o", "fitted.yaml"]) == 0
    assert_follows(scene, track(scene.scans, build_parameters(read_parameter_file("fitted.yaml"))))


def far_walkers(path, offset=0.0, mount=(2.0, -1.0, 0.5)):
    """A radar's polar rows, and the bearings of a sensor that stands elsewhere and is turned."""
    random, rows, truth = np.random.default_rng(0), ["t,sensor,range,azimuth"], []
    for k in range(150):
        places = 60 + 9 * np.arange(3) + 1j * (12 * np.arange(3) - 20 + 0.12 * k) + 3 * np.sin(k / 25 + np.arange(3))
        truth.append(places)
        for at in places[random.random(3) < 0.9]:
            rows.append(f"{k / 10},radar,{random.normal(abs(at), 0.15)},{random.normal(np.angle(at), 0.02)}")
        angles = np.angle(places[random.random(3) < 0.85] - complex(*mount[:2])) - offset
        for angle in [*random.normal(angles, 0.002), *random.uniform(-0.5, 0.5, 2)]:
            rows.append(f"{k / 10},ear,,{angle - mount[2]}")
    path.write_text("\n".join(rows))
    return np.array(truth)


def mean_error(path, truth):
    tracks = read_tracks(path)
    assert len(tracks) > 0.9 * truth.size
    return np.abs(truth[tracks.stamps // 10**8] - (tracks.positions[:, :2] @ [1, 1j])[:, None]).min(axis=1).mean()


@pytest.mark.parametrize(("degrees", "flags", "most"), [(0, [], 0.12), (2, [], 0.15), (0, ["--current"], 0.3)])
def test_bearings_sharpen_a_radar_with_no_parameters(tmp_path, capsys, degrees, flags, most):
    truth = far_walkers(tmp_path / "in.csv", math.radians(degrees))
    given = ["--set", "ear.mount=2,-1,0,0,0,0.5", *flags]
    assert main(["track", f"{tmp_path}/in.csv", *given, "-o", f"{tmp_path}/out.csv"]) == 0
    assert mean_error(tmp_path / "out.csv", truth) < most
    said = re.findall(r"'ear' seems to be off by (\S+) degrees: it points further left", capsys.readouterr().out)
    assert list(map(float, said)) == pytest.approx([degrees] * bool(degrees), abs=0.2)


def test_bearings_that_fit_nothing_are_named_and_do_no_harm(tmp_path, capsys):
    truth = far_walkers(tmp_path / "in.csv", mount=(0, 0, 1.3))
    assert main(["track", f"{tmp_path}/in.csv", "-o", f"{tmp_path}/out.csv"]) == 0
    assert mean_error(tmp_path / "out.csv", truth) < 0.35
    assert "'ear' do not line up" in capsys.readouterr().out
