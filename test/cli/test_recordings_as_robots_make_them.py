import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from bag_makers import write_bag
from raw_scenes import START, TENTH, pose_message

from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.message_types import POSE_ARRAY
from phdpmb_ros.files import read_tracks
from phdpmb_ros.files.bags.reader import Bag
from phdpmb_ros.messages.fields import header_fields, vector_fields

GIVEN = "--set", "sensor.noise_std=0.05", "--set", "frame=odom"
MOUNT = pose_message(0, 0.5 + 0j, np.pi / 2, "base_link", "laser", "/tf_static")


def sighting(step, topic="/objects", post=8 + 3j):
    """Of a post, from a robot that drives along x with its laser turned to the left."""
    seen, stamp = (post - 0.1 * step - 0.5) / 1j, START + step * TENTH
    poses = [{"position": vector_fields((seen.real, seen.imag, 0))}]
    return topic, POSE_ARRAY, stamp, {"header": header_fields(stamp, "laser"), "poses": poses}


def drive(steps, every=1):
    odometry = [pose_message(k, 0.1 * k + 0j, child="base_link") for k in steps if k % every == 0]
    return sorted([*odometry, *map(sighting, steps)], key=lambda message: message[2])


def assert_the_post(tmp_path, *arguments):
    assert main(["track", *map(str, arguments), *GIVEN, "-o", f"{tmp_path}/out.csv"]) == 0
    tracks = read_tracks(tmp_path / "out.csv")
    assert (len(tracks), len(set(tracks.ids))) == (61, 1)
    np.testing.assert_allclose(tracks.positions[:, :2], [[8, 3]] * 61, atol=0.01)


def test_parts_in_any_order_are_one_recording(tmp_path):
    first = write_bag(tmp_path / "a", "mcap", [MOUNT, *drive(range(30))])
    assert_the_post(tmp_path, write_bag(tmp_path / "b", "sqlite3", drive(range(30, 61))), first, "--join")


def test_a_mount_takes_the_place_of_a_missing_transform(tmp_path, capsys):
    bag = write_bag(tmp_path, "mcap", drive(range(61)))
    assert main(["track", str(bag), *GIVEN, "-o", f"{tmp_path}/out.csv"]) == 2
    assert "sensor.mount_frame" in capsys.readouterr().err
    assert_the_post(
        tmp_path, bag, "--set", "sensor.mount_frame=base_link", "--set", f"sensor.mount=0.5,0,0,0,0,{np.pi / 2}"
    )


def test_slow_transforms_drop_nothing(tmp_path):
    assert_the_post(tmp_path, write_bag(tmp_path, "mcap", [MOUNT, *drive(range(61), every=15)]))


def test_each_repeated_topic_is_a_sensor(tmp_path):
    messages = [sighting(k, *each) for k in range(30) for each in (("/front/objects", 9j), ("/motion", -9j))]
    flags = "--topic", "/front/objects", "--topic", "/motion", "--set", "sensor.detection_probability=0.5"
    assert main(["track", str(write_bag(tmp_path, "mcap", messages)), *flags, "-o", f"{tmp_path}/out.csv"]) == 0
    assert "detection_front_objects,detection_sensor2_motion" in (tmp_path / "out.csv").read_text()
    assert len(set(read_tracks(tmp_path / "out.csv").ids)) == 2


def test_a_bag_of_results_has_the_standard_messages_and_can_be_scored_and_drawn(tmp_path, capsys):
    bag, results = write_bag(tmp_path, "mcap", [MOUNT, *drive(range(61))]), str(tmp_path / "results.mcap")
    assert_the_post(tmp_path, bag)
    assert main(["track", str(bag), *GIVEN, "-o", results]) == main(["track", str(bag), *GIVEN, "-o", results]) == 0
    assert "--format sqlite3" in capsys.readouterr().out
    with Bag(results) as written:
        assert written.counts["/tracker/smoothed_boxes"] == 61
        assert min(written.counts["/tracker/tracked_boxes"], written.counts["/tracker/predictions"]) > 55
    np.testing.assert_allclose(read_tracks(results).positions, read_tracks(tmp_path / "out.csv").positions, atol=1e-6)
    assert main(["score", f"{tmp_path}/out.csv", results]) == main(["plot", results, "-o", f"{tmp_path}/a.png"]) == 0


@pytest.fixture
def sequence(tmp_path):
    (tmp_path / "walk" / "det").mkdir(parents=True)
    lines = [f"{k},-1,{100 + 2 * k},200,40,100,0.9,-1,-1,-1\n" for k in range(1, 61) if k != 30]
    (tmp_path / "walk" / "det" / "det.txt").write_text("".join(lines))
    return tmp_path / "walk" / "det" / "det.txt"


def test_motchallenge_goes_in_and_out_with_the_rate_from_its_ini_or_a_flag(sequence, tmp_path, capsys):
    command = ["track", str(sequence), "--params", "camera_boxes", "-o", str(tmp_path / "walk.txt")]
    assert main(command) == 2
    assert "--frame-rate" in capsys.readouterr().err
    assert main([*command, "--frame-rate", "25"]) == 0
    (tmp_path / "walk" / "seqinfo.ini").write_text("[Sequence]\nframeRate=25\nimWidth=640\nimHeight=480\n")
    sequence.write_text(sequence.read_text().replace(",", ";").replace("0.9", '"0,9"') + ";;;\n")
    assert main(command) == 0
    expected = [[k, 1, 100 + 2 * k, 200, 40, 100] for k in range(1, 61)]
    np.testing.assert_allclose(np.loadtxt(tmp_path / "walk.txt", delimiter=",")[:, :6], expected, atol=0.5)


@pytest.mark.parametrize(
    ("text", "words"), [("1,-1,1,2,3,4,0.9\n2,-1,1,x\n", "line 2: expected"), ("1;2\n", "MOTChallenge")]
)
def test_a_file_of_neither_kind_is_told_what_was_expected(sequence, tmp_path, capsys, text, words):
    sequence.write_text(text)
    assert main(["track", str(sequence), "--frame-rate", "30", "-o", str(tmp_path / "out.txt")]) == 2
    assert words in capsys.readouterr().err


def test_sigterm_leaves_nothing_behind(tmp_path):
    (tmp_path / "in.csv").write_text("t,x,y\n" + "".join(f"{k / 10},{k / 10},0\n" for k in range(200_000)))
    command = [sys.executable, "-m", "phdpmb_ros.cli", "track", "in.csv", "-o", "out.csv", "--params", "tracker"]
    with subprocess.Popen(command, cwd=tmp_path) as child:
        while not list(tmp_path.glob(".partial-*/*")) and child.poll() is None:
            time.sleep(0.05)
        child.terminate()
    assert child.returncode == 128 + signal.SIGTERM
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]
