import numpy as np
import pytest
from node_rig import SECOND, START, STEP, Rig, assert_one_walker, place, publish, walk
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.message_types import POSE_ARRAY, TRANSFORMS
from phdpmb_ros.datatypes.scan import Scan, SensorPose
from phdpmb_ros.files.replay import with_progress
from phdpmb_ros.messages import to_typestore
from phdpmb_ros.messages.detections import scan_fields, transform_fields
from phdpmb_ros.messages.fields import time_fields

STEPS = range(20)
LAST = START + STEPS[-1] * STEP


@pytest.fixture(scope="module")
def rig(graph):
    values = {"sensors": ["table", "bag"], "table.topic": "detections", "bag.topic": "/lidar/people", "frame": "odom"}
    return Rig(graph, graph.start_node({**values, "use_sim_time": True, "timeout": 0.5, "learning": "never"}))


def play(rig, *arguments):
    player = rig.graph.start("-m", "phdpmb_ros.cli", "play", *arguments)
    rig.graph.spin_until(lambda: player.ended)
    assert player.process.returncode == 0, player.log


def test_progress_is_told_once_in_ten_seconds_of_playing_and_no_message_is_lost():
    lines, messages = [], [("/a", START + second * SECOND, b"") for second in (0, 19, 20, 21, 90, 91)]
    assert list(with_progress(iter(messages), 2.0, lines.append)) == messages
    assert lines == ["Played 20 s", "Played 90 s"]


def test_a_csv_is_played_with_its_poses_and_without_its_low_scores(rig, tmp_path):
    rows, poses = ["t,x,y,score"], ["t,x,y,z,qx,qy,qz,qw"]
    for step in STEPS:
        time = f"{START // SECOND + step // 10}.{step % 10}"
        rows += [f"{time},{place(step)[0] - 0.5 * step},2,0.9", f"{time},{-0.5 * step},-5,0.2"]
        poses.append(f"{time},{0.5 * step},0,0,0,0,0,1")
    (tmp_path / "people.csv").write_text("\n".join(rows))
    (tmp_path / "ego.csv").write_text("\n".join(poses))
    play(rig, tmp_path / "people.csv", "--ego", tmp_path / "ego.csv", "--min-score", 0.5, "--rate", 4)
    assert "/clock" in rig.status("node").message
    assert_one_walker(rig.conclude(LAST), STEPS)


def test_a_bag_is_played_with_its_static_transform_and_a_clock_that_ends_the_window(rig, tmp_path):
    store, mount = get_typestore(Stores.ROS2_JAZZY), np.array([1.0, 2.0, 0.0])
    with Writer(tmp_path / "bag", version=8) as writer:

        def write(connection, stamp, fields):
            message = to_typestore(store, connection.msgtype, fields)
            writer.write(connection, stamp, store.serialize_cdr(message, connection.msgtype))

        static = writer.add_connection("/tf_static", TRANSFORMS, typestore=store)
        people = writer.add_connection("/lidar/people", POSE_ARRAY, typestore=store)
        write(static, START, transform_fields(Scan(0, None, pose=SensorPose(translation=mount)), "odom", "lidar"))
        for scan in walk(STEPS):
            write(people, scan.stamp, scan_fields(POSE_ARRAY, Scan(scan.stamp, scan.positions - mount), "lidar"))
    assert rig.set("timeout", 3.0).successful
    play(rig, tmp_path / "bag", "--rate", 4, "--set", "timeout=3")
    rig.await_final(LAST)
    assert_one_walker(rig.conclude(LAST), STEPS)


def test_a_paused_clock_expires_nothing(rig):
    def tell_time(stamp):
        publish(clock, {"clock": time_fields(stamp)})

    clock = rig.graph.advertise("rosgraph_msgs/msg/Clock", "/clock")
    tell_time(LAST)
    assert rig.set("timeout", 0.2).successful
    rig.send_in_step(rig.graph.advertise(POSE_ARRAY, "/lidar/people"), walk(STEPS))
    rig.graph.spin_for(0.8)
    assert len(rig.objects[-1].ids) == 1
    tell_time(LAST + 100 * SECOND)
    rig.await_final(LAST)


def test_a_looped_scene_starts_new_epochs_until_ctrl_c(rig):
    rig.reset()
    player = rig.graph.start("-m", "phdpmb_ros.cli", "play", "demo", "--loop", "--rate", 10, "--set", "frame=odom")
    rig.await_log("Time jumped back")
    player.interrupt()
    player.interrupt()
    rig.graph.spin_until(lambda: player.ended)
    assert player.process.returncode == 0


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["demo", "--rate", "0"], "--rate must be above 0"),
        (["demo", "--min-score", "1"], "for a CSV file"),
        (["lidar_radar", "--topic", "both"], "for one sensor"),
        (["absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_is_refused_in_one_line(arguments, expected, capsys):
    assert main(["play", *arguments]) == 2
    assert expected in capsys.readouterr().err
