import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from phdpmb_ros.cli.main import main
from phdpmb_ros.evaluation.scenarios import SCENES, make_scene
from phdpmb_ros.files import read_epochs, read_truth
from phdpmb_ros.parameters import build_parameters, read_parameter_file


def phdpmb(*arguments):
    return main([str(argument) for argument in arguments])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "truth.csv").write_text("t,id,x,y,z,ignore\n0,1,0,0,0,0\n0.1,1,1,0,0,0\n0.1,2,9,9,0,1\n")
    (tmp_path / "tracks.csv").write_text("id,t,x,y,z\n5,0,0.3,0.4,1.2\n6,0.1000004,1,0,0\n7,0.1000004,9,9,0\n")
    return tmp_path


@pytest.mark.parametrize("name", SCENES)
def test_simulate_writes_files_that_read_back_as_the_scene(name, tmp_path):
    assert phdpmb("simulate", "-o", tmp_path) == phdpmb("simulate", name, "--seed", 3, "-o", tmp_path) == 0
    scene, parameters = make_scene(name, 3), build_parameters(read_parameter_file(tmp_path / "params.yaml"))
    assert parameters == build_parameters(scene.parameters)
    scans = read_epochs(tmp_path / "detections.csv", parameters).scans[0]
    assert [scan.stamp for scan in scans] == [scan.stamp for scan in scene.scans]
    for read, made in zip(scans, scene.scans):
        assert np.array_equal(read.positions[:, :2], made.positions)
        if made.range_rates is not None and len(made.range_rates):
            assert np.array_equal(read.range_rates, made.range_rates)
    assert np.array_equal(read_truth(tmp_path / "truth.csv").positions[:, :2], scene.truth.positions)


def test_score_prints_a_worked_example(folder, capsys):
    assert phdpmb("score", "truth.csv", "tracks.csv") == 0
    printed = capsys.readouterr().out
    assert "GOSPA   0.250  (localisation 0.250, missed 0.000, false 0.000)" in printed
    assert "TGOSPA  0.850  (localisation 0.350, missed 0.000, false 0.000, switch 0.500)" in printed
    assert "IDF1    0.500" in printed
    assert phdpmb("score", "truth.csv", "tracks.csv", "--dimensions", 3) == 0
    assert "GOSPA   0.650" in capsys.readouterr().out


def test_score_moves_the_truth_by_the_ego_poses(folder, capsys):
    (folder / "ego.csv").write_text("t,x,y,z,qx,qy,qz,qw\n0,50,0,0,0,0,1,0\n0.1,60,0,0,0,0,1,0\n")
    (folder / "tracks.csv").write_text("id,t,x,y\n1,0,50,0\n1,0.1,59,0\n")
    assert phdpmb("score", "truth.csv", "tracks.csv", "--ego", "ego.csv") == 0
    assert "TGOSPA  0.000" in capsys.readouterr().out


def test_score_warns_of_files_at_different_rates(folder, capsys):
    (folder / "tracks.csv").write_text("id,t,x,y\n1,0,0,0\n1,0.05,0.5,0\n1,0.1,1,0\n")
    assert phdpmb("score", "truth.csv", "tracks.csv") == 0
    assert "1 of the 3 times in the tracks are not in the truth" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulate demo --objects 3 -o out", "not for demo"),
        ("simulate crowd --clutter-rate nan -o out", "--clutter-rate"),
        ("simulate paper --detection-probability 2 -o out", "--detection-probability"),
        ("simulate crowd --objects 99999999 -o out", "fewer"),
        ("simulate --seed -1 -o out", "seed"),
        ("simulate -o truth.csv", "is a file"),
        ("simulate -o .", "truth.csv exists, and is not of an earlier scene"),
        ("plot seen.csv -o out.png", "use --detections"),
        ("plot tracks.mcap -o out.png", "no messages"),
        ("score truth.csv tracks.mcap", "no messages"),
        ("simulate paper --truth truth.csv -o out", "t = 0, 0.5"),
        ("score truth.csv tracks.csv --cutoff 0", "--cutoff"),
        ("score truth.csv later.csv", "share no time"),
        ("score truth.csv absent.csv", "absent.csv"),
        ("plot tracks.csv -o out.doc", ".gif"),
        ("plot -o out.png", "nothing to draw"),
        ("plot --truth truth.csv -o out.gif", "--detections"),
        ("benchmark paper --truth truth.csv", "t = 0, 0.5"),
        ("benchmark paper -o truth.csv", "cannot write"),
    ],
)
def test_bad_input_gets_one_line_and_no_output(arguments, cause, folder, capsys):
    (folder / "later.csv").write_text("id,t,x,y\n1,1700000000,0,0\n")
    (folder / "seen.csv").write_text("t,x,y\n0,0,0\n")
    (folder / "tracks.mcap").write_text("")
    before = {path: path.read_text() for path in folder.iterdir()}
    assert phdpmb(*arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert {path: path.read_text() for path in folder.iterdir()} == before


def test_a_title_that_looks_like_a_formula_stays_text(folder):
    assert phdpmb("plot", "tracks.csv", "--truth", "truth.csv", "--title", r"$\cost^$ <b> 車", "-o", "out.svg") == 0
    assert ElementTree.parse("out.svg").getroot().tag.endswith("svg")
    assert "cost^" in (folder / "out.svg").read_text(encoding="utf-8")


def test_a_gif_has_a_frame_for_each_time_of_the_tracks_or_else_for_each_pass(folder):
    assert phdpmb("plot", "tracks.csv", "-o", "saved.gif") == 0
    assert phdpmb("simulate", "crowd", "--objects", 3, "--scans", 30, "-o", "scene") == 0
    assert phdpmb("plot", "--detections", "scene/detections.csv", "--params", "scene/params.yaml", "-o", "new.gif") == 0
    with Image.open("saved.gif") as saved, Image.open("new.gif") as new:
        assert saved.n_frames == 2
        assert 6 <= new.n_frames <= 8


def test_the_study_prints_both_tables_beside_the_published_figures(folder, capsys):
    assert phdpmb("benchmark", "paper", "--runs", 1, "--jobs", 2, "-o", "study") == 0
    tables = (folder / "study" / "tables.md").read_text()
    assert tables in capsys.readouterr().out
    for method, count in {"PHD filter": 5, "trajectory PHD": 10, "particle": 10, "refined": 10, "floor": 10}.items():
        totals = [float(total) for total in re.findall(rf"\| {method} +\| ([\d.]+)", tables)]
        assert len(totals) == count
        assert 2.5 < np.median(totals) < (10 if method == "PHD filter" else 6.5)
    assert "(7.82)" in tables
    assert {path.name for path in (folder / "study").iterdir()} == {"tables.md", "gospa.png", "tgospa.png"}


@pytest.mark.parametrize("suffix", ["svg", "gif"])
def test_plot_shows_cameras_in_metres_with_their_views_and_rays(tmp_path, suffix):
    assert phdpmb("simulate", "cameras", "--scans", 20, "-o", tmp_path) == 0
    given = "--detections", tmp_path / "detections.csv", "--params", tmp_path / "params.yaml"
    assert phdpmb("plot", *given, "-o", tmp_path / f"out.{suffix}") == 0
    drawn = (tmp_path / f"out.{suffix}").read_bytes()
    assert all(word in drawn for word in ([b"door", b"last rays", b"x (m)"] if suffix == "svg" else [b"GIF"]))


def test_a_scenes_bag_is_replaced_with_it_and_no_other_bag_is(tmp_path):
    bag = tmp_path / "detections.mcap"
    assert main(["simulate", "demo", "--bag", "-o", str(tmp_path)]) == 0
    before = bag.read_bytes()
    assert main(["simulate", "crossing", "-o", str(tmp_path)]) == 0
    assert bag.read_bytes() != before
    bag.unlink()
    assert main(["simulate", "demo", "-o", str(tmp_path)]) == 0
    bag.write_bytes(b"mine")
    assert main(["simulate", "demo", "--bag", "-o", str(tmp_path)]) == 2
    assert bag.read_bytes() == b"mine"


def test_plot_draws_only_the_time_that_is_asked_for(folder, monkeypatch, capsys):
    drawn = []
    monkeypatch.setattr("phdpmb_ros.evaluation.plots.tracks.draw_tracks", lambda *given: drawn.append(given))
    (folder / "scans.csv").write_text("t,x,y\n-1,0,0\n0,1,1\n0.1,2,2\n5,3,3\n")
    given = "plot", "tracks.csv", "--truth", "truth.csv", "--detections", "scans.csv", "-o", "out.png"
    assert phdpmb(*given, "--start", 1.05, "--end", 2) == 0
    ((_, tracks, scans, truth, *_),) = drawn
    assert (tracks.ids.tolist(), truth.ids.tolist(), [scan.stamp for scan in scans]) == ([6, 7], [1, 2], [10**8])
    for wrong in (("--start", 7), ("--start", 2, "--end", 1), ("--end", "nan")):
        assert phdpmb(*given, *wrong) == 2
        assert "the input lasts 6 s" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["png", "gif"])
def test_plot_draws_a_time_in_which_only_some_inputs_have_anything(folder, suffix):
    (folder / "scans.csv").write_text("t,x,y\n-1,0,0\n")
    given = "plot", "tracks.csv", "--truth", "truth.csv", "--detections", "scans.csv", "-o", f"out.{suffix}"
    assert phdpmb(*given, "--start", 1.1000001) == 0
    assert Image.open(folder / f"out.{suffix}").format == suffix.upper()
