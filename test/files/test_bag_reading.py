import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from bag_makers import KINDS, write_bag
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from phdpmb_ros import build_parameters
from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.message_types import (
    DETECTIONS_2D,
    DETECTIONS_3D,
    LASER_SCAN,
    POINT_CLOUD,
    POSE_ARRAY,
    RADAR_SCAN,
    TRANSFORMS,
)
from phdpmb_ros.datatypes.scan import Scan, SensorPose
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.scenarios import make_scene
from phdpmb_ros.files import open_recording, read_epochs, read_tracks, write_detections, write_ego
from phdpmb_ros.files.bags.reader import Bag
from phdpmb_ros.files.bags.topics import choose_topics, transform_topics
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.inputs import Reset
from phdpmb_ros.messages.fields import header_fields, vector_fields

START, STEP = 1_700_000_000_000_000_001, 100_000_000
DEFAULTS = build_parameters()


def poses(stamp, points=((1, 2),), time=None):
    fields = {"header": header_fields(stamp, "base"), "poses": [{"position": vector_fields(p)} for p in points]}
    return "/detections", POSE_ARRAY, stamp if time is None else time, fields


def steady(count):
    random = np.random.default_rng(0)
    return [poses(START + n * STEP, random.random((10, 3))) for n in range(count)]


def events_in(path):
    with open_recording(path, DEFAULTS) as recording:
        return list(recording), recording


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """A scene from a moving robot: its messages, and its tracks from CSV."""
    folder, scans, messages = tmp_path_factory.mktemp("drive"), [], []
    for number, scan in enumerate(make_scene("demo").scans[:40]):
        stamp, shift = START + scan.stamp, np.array([number / 8, 0, 0])
        scans.append(Scan(stamp, scan.positions - shift[:2], pose=SensorPose(translation=shift)))
        transform = {"translation": vector_fields(shift), "rotation": {"w": 1.0}}
        stamped = {"header": header_fields(stamp, "odom"), "child_frame_id": "base", "transform": transform}
        messages += [
            poses(stamp, scans[-1].positions),
            ("/tf", TRANSFORMS, stamp + 35_000_000, {"transforms": [stamped]}),
        ]
    write_detections(folder / "in.csv", scans)
    write_ego(folder / "ego.csv", scans)
    assert main(["track", f"{folder}/in.csv", "--ego", f"{folder}/ego.csv", "-o", f"{folder}/out.csv"]) == 0
    assert len(read_tracks(folder / "out.csv")) > 40
    return messages, folder


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_bag_gives_the_trajectories_of_the_csv(tmp_path, drive, kind):
    messages, folder = drive
    bag = write_bag(tmp_path, kind, messages)
    assert main(["track", str(bag), "--set", "frame=odom", "-o", f"{tmp_path}/out.csv"]) == 0
    assert (tmp_path / "out.csv").read_text() == (folder / "out.csv").read_text()


def test_ego_poses_take_the_place_of_a_bags_transforms(tmp_path, drive):
    messages, folder = drive
    bag = write_bag(tmp_path, "mcap", messages[::2])
    assert main(["track", str(bag), "--ego", f"{folder}/ego.csv", "-o", f"{tmp_path}/out.csv"]) == 0
    assert (tmp_path / "out.csv").read_text() == (folder / "out.csv").read_text()


FIELDS = [{"name": name, "offset": 4 * n, "datatype": 7} for n, name in enumerate("xy")]
PLACED = {"pose_with_covariance": {"pose": {"position": {"x": 3, "y": 4}}}}
AT_3_4 = {
    "autoware_perception_msgs/msg/DetectedObjects": {"objects": [{"kinematics": PLACED}]},
    "yolo_msgs/msg/DetectionArray": {"detections": [{"bbox": {"center": {"position": {"x": 3, "y": 4}}}}]},
    "radar_msgs/msg/RadarTracks": {"tracks": [{"position": {"x": 3, "y": 4}}]},
    "geometry_msgs/msg/PointStamped": {"point": {"x": 3, "y": 4}},
    DETECTIONS_3D: {"detections": [{"bbox": {"center": {"position": {"x": 3, "y": 4}}}}]},
    DETECTIONS_2D: {"detections": [{"bbox": {"center": {"position": {"x": 3, "y": 4}}}}]},
    RADAR_SCAN: {"returns": [{"range": 5, "azimuth": np.arctan2(4, 3)}]},
    LASER_SCAN: {"angle_min": np.arctan2(4, 3), "range_max": 9, "ranges": [5]},
    POINT_CLOUD: {"height": 1, "width": 1, "point_step": 8, "fields": FIELDS, "data": np.float32([3, 4]).view("u1")},
}


@pytest.mark.parametrize("kind", ["mcap", "sqlite3 old"])
@pytest.mark.parametrize("message_type", AT_3_4)
def test_each_type_is_read_with_or_without_its_definition(tmp_path, message_type, kind):
    fields = {"header": header_fields(START, "a"), **AT_3_4[message_type]}
    bag = write_bag(tmp_path, kind, [("/any", message_type, START, fields)])
    (scan,) = read_epochs(bag, build_parameters({"sensor.segmentation": "never"})).scans[0]
    assert_allclose(scan.positions[:, :2], [[3, 4]], atol=1e-6)


def test_foxys_boxes_are_read_with_no_definition(tmp_path):
    message = ("/any", DETECTIONS_3D, START, {"header": header_fields(START, "a"), **AT_3_4[DETECTIONS_3D]})
    (scan,) = read_epochs(write_bag(tmp_path, "sqlite3 old", [message], standard_types(foxy=True)), DEFAULTS).scans[0]
    assert scan.positions.tolist() == [[3, 4, 0]]


def test_ros_1_boxes_are_read_and_are_played_in_todays_layout(tmp_path):
    detection = {"bbox": {"center": {"x": 3, "y": 4}}, "results": [{"id": 7, "score": 0.5}]}
    fields = {"header": header_fields(START, "a"), "detections": [detection]}
    path = write_bag(tmp_path, "ros1", [("/boxes", DETECTIONS_2D, START, fields)])
    (scan,) = read_epochs(path, DEFAULTS).scans[0]
    assert (scan.positions.tolist(), scan.classes, scan.scores.tolist()) == ([[3, 4]], ["7"], [0.5])
    with Bag(path) as bag:
        (message,) = bag.messages(["/boxes"])
        (played,) = standard_types().deserialize_cdr(bag.to_cdr("/boxes", message.data), DETECTIONS_2D).detections
    assert (played.bbox.center.position.y, played.results[0].hypothesis.class_id) == (4, "7")


@pytest.mark.parametrize("kind", ["mcap", "mcap storage", "mcap file", "sqlite3", "sqlite3 file", "ros1", "ros1 lz4"])
def test_a_truncated_bag_gives_its_start_and_says_where_it_stopped(tmp_path, kind):
    path = write_bag(tmp_path, kind, steady(600))
    file = next(path.glob("run.*")) if path.is_dir() else path
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    scans, recording = events_in(path)
    assert 150 < len(scans) < 600
    assert [scan.stamp for scan in scans] == [START + n * STEP for n in range(len(scans))]
    assert f"after {len(scans)} messages, at {str(scans[-1].stamp)[:10]}" in recording.warnings[0]


@pytest.mark.parametrize("size", [1000, 5000, 10_000])
@pytest.mark.parametrize("share", [0.2, 0.6])
def test_rows_that_sqlite_cannot_reach_in_a_truncated_bag_are_recovered(tmp_path, size, share):
    random = np.random.default_rng(0)
    messages = [("/a", POSE_ARRAY, START + n, b"\0" + random.bytes(size + n % 9)) for n in range(5_000_000 // size)]
    path = write_bag(tmp_path, "sqlite3 lone", messages)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    with Bag(path) as bag:
        found = list(bag.messages(["/a"]))
    assert len(found) > (share - 0.02) * len(messages)
    assert found == [(topic, time, data) for topic, _, time, data in messages[: len(found)]]


def test_what_a_killed_recorder_left_in_sqlites_log_is_read(tmp_path):
    path = write_bag(tmp_path, "sqlite3", steady(3))
    with closing(sqlite3.connect(path / "run.db3")) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM messages WHERE id = 3;")
        shutil.copytree(path, tmp_path / "killed")
    before = {file: file.read_bytes() for file in (tmp_path / "killed").iterdir()}
    assert len(events_in(tmp_path / "killed")[0]) == 2
    assert {file: file.read_bytes() for file in (tmp_path / "killed").iterdir()} == before


def test_a_missing_or_empty_file_of_a_split_bag_is_reported(tmp_path):
    path = write_bag(tmp_path, "mcap", steady(3))
    (path / "run.mcap").rename(path / "run_1.mcap")
    (path / "run_2.mcap").touch()
    scans, recording = events_in(path)
    assert len(scans) == 3
    assert recording.warnings[0].startswith("run.mcap is missing. run_2.mcap is empty")


@pytest.fixture(scope="module", params=["mcap lone", "sqlite3 lone", "ros1"])
def small_bag(request, tmp_path_factory):
    path = write_bag(tmp_path_factory.mktemp("fuzz"), request.param, [poses(START + n * STEP) for n in range(5)])
    return path, path.read_bytes()


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.binary(min_size=1, max_size=8))
def test_a_damaged_bag_is_read_or_refused_by_name(small_bag, place, noise):
    path, data = small_bag
    place %= len(data)
    path.write_bytes(data[:place] + noise + data[place + len(noise) :])
    try:
        assert len(events_in(path)[0]) <= 5
    except InputError as error:
        assert str(path) in str(error)


def test_the_faults_of_time_are_handled_as_they_are_live(tmp_path):
    lap = [START + n * STEP for n in range(50)]
    stamps = [*lap[:20], lap[19], START + 10**14, *lap[20:], *lap]
    messages = [poses(stamp, time=n * STEP) for n, stamp in enumerate(stamps)]
    messages.insert(5, ("/detections", POSE_ARRAY, 4 * STEP + 1, b"\0\1\0\0"))
    events, recording = events_in(write_bag(tmp_path, "mcap", messages))
    assert [None if isinstance(event, Reset) else event.stamp for event in events] == [*lap, None, *lap]
    assert recording.drops == {("sensor", cause): 1 for cause in ("repeated", "stray_stamp", "unreadable")}


TWO = {"/robot/scan": LASER_SCAN, "/radar": RADAR_SCAN, "/robot/tf": TRANSFORMS, "/log": "std_msgs/msg/String"}


@pytest.mark.parametrize(
    ("values", "topic", "chosen"),
    [
        ({}, "radar", {"/radar": ["sensor"]}),
        ({"sensor.topic": "scan"}, None, {"/robot/scan": ["sensor"]}),
        (
            {"sensors": ["a", "b"], "a.topic": "/radar", "b.topic": "scan"},
            None,
            {"/radar": ["a"], "/robot/scan": ["b"]},
        ),
    ],
)
def test_topics_are_found_by_flag_or_parameter(values, topic, chosen):
    assert choose_topics(TWO, build_parameters(values), topic) == chosen
    assert transform_topics(TWO) == {"/robot/tf": False}


@pytest.mark.parametrize(
    ("types", "topic", "message"),
    [(TWO, None, "--topic.*/radar.*/robot/scan"), (TWO, "log", "no usable.*/radar"), ({"/log": "a"}, None, "/log")],
)
def test_with_several_topics_or_none_they_are_listed(types, topic, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        choose_topics(types, DEFAULTS, topic)
