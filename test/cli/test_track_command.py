import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer

from phdpmb_ros.api import track
from phdpmb_ros.cli.main import main
from phdpmb_ros.cli.track import result_names
from phdpmb_ros.datatypes.message_types import EXTENDED_PMB, PMB, POSE_ARRAY
from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.evaluation.scenarios import make_scene
from phdpmb_ros.files import read_tracks, write_detections
from phdpmb_ros.files.bags.reader import Bag
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.messages import to_typestore
from phdpmb_ros.messages.extended_pmb import extended_pmb_fields
from phdpmb_ros.messages.pmb import pmb_fields
from phdpmb_ros.parameters import build_parameters

ROOT = Path(__file__).parents[2]
SCANS = make_scene("demo").scans[:50]


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_detections("in.csv", SCANS)


def run(line):
    return main(["track", *line.split()])


@pytest.mark.parametrize("mode", ["", "whole", "current"])
def test_the_command_writes_what_the_library_gives(mode):
    Path("mine.yaml").write_text("/**: {ros__parameters: {smoother.lag: 9, motion.noise: 0.5}}")
    assert run(f"in.csv --params mine.yaml --set smoother.lag=1 -o new/out.csv {mode and '--' + mode}") == 0
    parameters = build_parameters({"smoother.lag": 1, "motion.noise": 0.5})
    expected = track(SCANS, parameters, whole=mode == "whole", current=mode == "current")
    expected, written = expected[np.lexsort((expected.ids, expected.stamps))], read_tracks("new/out.csv")
    assert len(written) > 50
    assert_array_equal([written.ids, written.stamps], [expected.ids, expected.stamps])
    assert_allclose(written.positions, expected.positions, atol=1e-6)


@pytest.mark.parametrize("flags", ["", "--current", "--set learning=never"])
def test_how_far_the_filter_runs_ahead_changes_nothing(flags, monkeypatch):
    scans = make_scene("demo").scans
    after_a_pause = [replace(scan, stamp=scan.stamp + 60 * 10**9) for scan in scans[63:]]
    write_detections("in.csv", [*scans[:63], *after_a_pause])
    assert run(f"in.csv {flags} -o ahead.csv") == 0
    monkeypatch.setattr("phdpmb_ros.cli.track_job._SCANS_AHEAD", 1)
    assert run(f"in.csv {flags} -o in_step.csv") == 0
    assert read_tracks("ahead.csv").stamps.max() == after_a_pause[-1].stamp
    assert Path("ahead.csv").read_bytes() == Path("in_step.csv").read_bytes()


def test_shuffled_rows_give_the_same_trajectories():
    header, *rows = Path("in.csv").read_text().splitlines()
    Path("shuffled.csv").write_text("\n".join([header, *np.random.default_rng(0).permutation(rows)]))
    assert run("in.csv shuffled.csv -o out") == 0
    first, second = read_tracks("out/in.csv"), read_tracks("out/shuffled.csv")
    assert_array_equal(first.ids, second.ids)
    assert_array_equal(first.positions, second.positions)


def test_sensors_that_share_stamps_give_one_current_row_for_each_id():
    write_detections("two.csv", [replace(scan, sensor=name) for scan in SCANS for name in "ab"])
    assert run("two.csv --set sensors=a,b --current -o out.csv") == 0
    assert len(read_tracks("out.csv")) > 50


def test_the_summary_counts_scans_drops_and_trajectories(capsys):
    write_detections("in.csv", [*SCANS, replace(SCANS[0], stamp=5 * 10**9, positions=np.full((2, 2), np.nan))])
    assert run("in.csv -o out.csv") == 0
    summary = capsys.readouterr().out
    assert "51 scans over 5.0 s" in summary
    assert f" {len(set(read_tracks('out.csv').ids))} trajectories" in summary
    assert "dropped from sensor: 2 detections (not_finite)" in summary


def test_parameters_that_the_data_contradict_point_to_learning(capsys):
    assert run("in.csv --set sensor.clutter_rate=200 -o out.csv") == 0
    assert "Give none, and they are learnt" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("output", "flags"), [("out", ""), ("out.mcap", ""), ("out.db3", ""), ("out", "--format sqlite3")]
)
def test_a_bag_of_results_holds_the_states_of_the_csv(output, flags):
    assert run("in.csv -o out.csv") == run(f"in.csv -o {output} {flags}") == run(f"in.csv -o {output} {flags}") == 0
    final = []
    with AnyReader([Path(output)]) as bag:
        counts = {connection.topic: connection.msgcount for connection in bag.connections}
        for connection, time, data in bag.messages([c for c in bag.connections if c.topic == "/tracker/trajectories"]):
            message = bag.deserialize(data, connection.msgtype)
            assert (time, message.header.frame_id) == (nanoseconds_of(message.header.stamp), "map")
            for trajectory in message.trajectories:
                states = zip(trajectory.stamps.tolist(), trajectory.positions[::3])
                final += [(t, trajectory.id, x) for t, x in states if t <= nanoseconds_of(message.final_until)]
    assert (counts["/tracker/objects"], counts["/tracker/markers"]) == (len(SCANS), counts["/tracker/trajectories"])
    tracks = read_tracks("out.csv")
    assert_allclose(sorted(final), np.column_stack([tracks.stamps, tracks.ids, tracks.positions[:, 0]]), atol=1e-6)


def test_a_sqlite_bags_name_is_never_taken_for_a_uri():
    assert run("in.csv -o run#1/a?b%20.db3") == 0
    assert sorted(map(str, Path().rglob("*"))) == ["in.csv", "run#1", "run#1/a?b%20.db3"]
    with Bag("run#1/a?b%20.db3") as bag:
        assert (bag.counts["/tracker/objects"], bag.damage) == (len(SCANS), "")


def test_objects_expire_in_a_bag_of_results_while_the_detector_is_silent():
    write_detections("in.csv", [*SCANS, replace(SCANS[0], stamp=60 * 10**9)])
    assert run("in.csv -o out") == 0
    with AnyReader([Path("out")]) as bag:
        messages = bag.messages(
            [connection for connection in bag.connections if connection.topic == "/tracker/objects"]
        )
        counts = {time / 1e9: len(bag.deserialize(data, each.msgtype).ids) for each, time, data in messages}
    assert counts[4.9] > 0
    assert counts[6.9] == 0


def test_a_bag_of_the_filters_output_is_smoothed_to_the_same_trajectories():
    tracker, store = PhdFilter(build_parameters({"sensors": ["sensor", "idle"]})), standard_types()
    with Writer("pmb", version=8) as writer:
        connection = writer.add_connection("/filter/pmb", PMB, typestore=store)
        for posterior in (posterior for scan in SCANS for posterior in tracker.add(scan)):
            message = to_typestore(store, PMB, pmb_fields(posterior, "map"))
            writer.write(connection, posterior.stamp, store.serialize_cdr(message, PMB))
    assert run("in.csv --set sensors=sensor,idle --set learning=never -o direct.csv") == run("pmb -o later.csv") == 0
    assert Path("later.csv").read_text() == Path("direct.csv").read_text()


def test_a_bag_of_plain_messages_says_what_it_lacks_and_extended_ones_are_preferred(capsys):
    values = {"motion.manoeuvre_noise": 4.0}
    forward, store = PhdFilter(build_parameters(values)), standard_types()
    with Writer("pmb", version=8) as writer:
        kinds = {"/f/pmb": (PMB, pmb_fields), "/f/pmb_extended": (EXTENDED_PMB, extended_pmb_fields)}
        connections = {topic: writer.add_connection(topic, kind, typestore=store) for topic, (kind, _) in kinds.items()}
        for (posterior,) in map(forward.add, SCANS):
            for topic, (kind, fields_of) in kinds.items():
                message = to_typestore(store, kind, fields_of(posterior, "map"))
                writer.write(connections[topic], posterior.stamp, store.serialize_cdr(message, kind))
    assert run("in.csv --set motion.manoeuvre_noise=4 -o direct.csv") == run("pmb -o later.csv") == 0
    assert Path("later.csv").read_text() == Path("direct.csv").read_text()
    assert "without manoeuvres" not in capsys.readouterr().out
    assert run("pmb --topic /f/pmb -o plain.csv") == 0
    assert "without manoeuvres" in capsys.readouterr().out


def test_a_csvs_sensors_are_taken_as_they_come_each_with_what_is_given_for_all():
    rows = [f"{k / 10},{k / 10},0,{('radar', 'lidar')[k % 2]}" for k in range(30)]
    Path("two.csv").write_text("\n".join(["t,x,y,Sensor", *rows]))
    assert run("two.csv --set sensor.noise_std=0.5 --set lidar.noise_std=0.1 -o found.csv") == 0
    assert run("two.csv --set sensors=radar,lidar --set radar.noise_std=0.5 --set lidar.noise_std=0.1 -o told.csv") == 0
    assert Path("found.csv").read_text() == Path("told.csv").read_text()


def test_jobs_give_the_same_results_and_one_bad_input_stops_no_other(tmp_path):
    Path("bad.csv").write_text("t,x,y\n1,2,three\n")
    inputs = [str(tmp_path / name) for name in ("bad.csv", "in.csv")]
    command = [sys.executable, "-m", "phdpmb_ros.cli", "track", *inputs, "--jobs", "2", "-o", str(tmp_path / "out")]
    assert run("in.csv -o alone.csv") == 0
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr, "bad.csv, line 2" in done.stderr) == (2, False, True)
    assert [file.read_text() for file in Path("out").iterdir()] == [Path("alone.csv").read_text()]


@pytest.mark.parametrize(
    ("inputs", "names"),
    [
        ("x/a.csv x/b.mcap", "a b"),
        ("x/1/a.csv x/2/a.csv b.csv", "1_a 2_a b"),
        ("x/1/a.csv y/1/a.csv", "x_1_a y_1_a"),
        ("a.csv a.mcap", "a_csv a_mcap"),
    ],
)
def test_results_are_named_apart(inputs, names):
    assert result_names(list(map(Path, inputs.split()))) == names.split()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("in.csv -o ./in.csv", "over the input"),
        ("in.csv -o .", "over the input"),
        ("in.csv in.csv -o out", "given twice"),
        ("in.csv in.csv -o out.csv", "is a folder"),
        ("absent.csv -o out.csv", "absent.csv: No such file"),
        ("in.csv --set smoother.lagg=1 -o out.csv", "`smoother.lag`"),
        ("in.csv --set smoother.lag -o out.csv", "name=value"),
        ("in.csv --ego in.csv --ego in.csv -o out.csv", "once for each input"),
        ("in.csv --params tracker.yaml -o out.csv", "tracker.yaml: No such file"),
        ("in.csv --params ./tracker -o out.csv", "tracker: No such file"),
        ("in.csv -o out.bag", "ROS 1"),
        ("in.csv -o in.csv/out.csv", "inside the input"),
    ],
)
def test_bad_input_gives_one_line_and_writes_nothing(capsys, line, message):
    before = Path("in.csv").read_text()
    assert run(line) == 2
    (error,) = capsys.readouterr().err.splitlines()
    assert message in error
    assert [file.read_text() for file in Path().iterdir()] == [before]


@pytest.mark.parametrize("command", ["track", "fit"])
@pytest.mark.parametrize(
    "name", ["other.csv", "truth.txt", "other.mcap", "other.db3", "cut.mcap", "MCAP/other/metadata.yaml"]
)
def test_another_recording_is_never_replaced(capsys, command, name):
    write_detections("other.csv", SCANS)
    Path("truth.txt").write_text("Labels\nTime;ID;X [mm];Y [mm]\n0;1;2;3\n", encoding="utf-16")
    for plugin in StoragePlugin:
        with Writer(f"{plugin.name}/other", version=8, storage_plugin=plugin) as writer:
            writer.add_connection("/detections", POSE_ARRAY, typestore=standard_types())
        file = next(Path(plugin.name, "other").glob("other.*"))
        file.rename(file.name)
    Path("cut.mcap").write_bytes(Path("other.mcap").read_bytes()[:20])
    before = Path(name).read_bytes()
    assert main([command, "in.csv", "-o", name]) == 2
    assert f"{name} exists and is not an earlier result" in capsys.readouterr().err
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize("name", ["out.csv", "out.mcap", "out.db3"])
def test_an_empty_file_is_replaced_and_so_is_a_result(name):
    Path(name).touch()
    assert run(f"in.csv --whole -o {name}") == 0
    whole = Path(name).read_bytes()
    assert run(f"in.csv --set smoother.lag=0 -o {name}") == 0
    assert b"" != whole != Path(name).read_bytes()


def test_a_preset_is_found_by_name(capsys):
    assert main(["track", "in.csv", "--params", str(ROOT / "config" / "kitti_car.yaml"), "-o", "out.csv"]) == 0
    assert run("in.csv --params kitti_car -o kitti_car/") == run("in.csv -o default.csv") == 0
    assert Path("kitti_car/in.csv").read_text() == Path("out.csv").read_text() != Path("default.csv").read_text()
    with pytest.raises(SystemExit):
        run("in.csv --params kitti -o out.csv")
    assert "kitti is neither a file nor a preset. The presets are automotive_radar, " in capsys.readouterr().err


def test_the_version_is_the_packages(capsys):
    assert main(["--version"]) == 0
    assert f"<version>{capsys.readouterr().out.split()[1]}</version>" in (ROOT / "package.xml").read_text()
