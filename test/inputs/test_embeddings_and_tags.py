import csv

import numpy as np
import pytest
from bag_makers import write_bag
from message_makers import intake_with, make, ns, pose_array

from phdpmb_ros import Scan, build_parameters
from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.message_types import (
    DETECTIONS_2D,
    DETECTIONS_3D,
    EMBEDDINGS,
    POINT_CLOUD,
    POSE_ARRAY,
    RADAR_TRACKS,
    YOLO_DETECTIONS,
)
from phdpmb_ros.files import read_epochs
from phdpmb_ros.files.bags.reader import Bag
from phdpmb_ros.files.replay import replay_scans

TAGS, BESIDE = {"sensor.use_tags": True}, {"sensor.embedding_topic": "looks"}


def test_columns_of_embeddings_go_by_their_numbers_and_each_sensor_has_its_own(tmp_path):
    (tmp_path / "in.csv").write_text(
        "t,sensor,x,y,Embedding 10,embedding_2,embedding_1\n0,a,0,0,3,2,1\n0,b,0,0,,5,4\n0,c,0,0,,,\n"
    )
    scans = read_epochs(tmp_path / "in.csv", build_parameters({"sensors": list("abc")})).scans[0]
    assert [scan.embeddings.tolist() for scan in scans[:2]] == [[[1, 2, 3]], [[4, 5]]]
    assert scans[2].embeddings is None


@pytest.mark.parametrize(
    ("cells", "flags", "said"),
    [
        (",,", [], "all empty"),
        ("1,2,", [], "1 embedding (bad_embedding)"),
        ("1,2,3", ["--set=sensor.use_tags=true"], "has had a tag"),
    ],
)
def test_what_is_missing_from_a_file_or_too_long_is_named(tmp_path, capsys, cells, flags, said):
    rows = [f"{k / 10},{k / 10},0,{cells}{'3' * (k == 5 and cells == '1,2,')}" for k in range(120)]
    (tmp_path / "in.csv").write_text("\n".join(["t,x,y,embedding_0,embedding_1,embedding_2", *rows]))
    assert main(["track", f"{tmp_path}/in.csv", "--set=motion.noise=1", *flags, "-o", f"{tmp_path}/out.csv"]) == 0
    assert said in capsys.readouterr().out


def test_a_motchallenge_file_has_them_from_its_eleventh_column(tmp_path):
    tails = [",-0.25" * 300, ",0.5" * 300 + ",person", ",1,2", ""]
    (tmp_path / "det.txt").write_text(
        "".join(f"1,-1,{9 * i},0,20,40,0.9,-1,-1,-1{tail}\n" for i, tail in enumerate(tails))
    )
    ((scan,),) = read_epochs(tmp_path / "det.txt", build_parameters(), frame_rate=10).scans
    np.testing.assert_array_equal(scan.embeddings, np.outer([-0.25, 0.5, np.nan, np.nan], np.ones(300)))


@pytest.mark.parametrize(("tag", "written"), [("007", "007"), ('a,"b"', 'a,"b"'), ("=1+1", "'=1+1"), ("Zoë", "Zoë")])
def test_a_tag_stays_text_and_is_used_only_if_asked(tmp_path, tag, written):
    with (tmp_path / "in.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [("t", "x", "y", "tag"), *((k / 10, k / 10, 0, tag * (k % 4 > 0)) for k in range(20))]
        )
    for flags, expected in ((["--set=sensor.use_tags=true"], written), ([], None)):
        assert main(["track", f"{tmp_path}/in.csv", "--set=motion.noise=1", *flags, "-o", f"{tmp_path}/out.csv"]) == 0
        with (tmp_path / "out.csv").open(encoding="utf-8") as file:
            assert {row.get("tag") for row in csv.DictReader(file)} == {expected}


@pytest.mark.parametrize("kind", [DETECTIONS_2D, DETECTIONS_3D, YOLO_DETECTIONS, RADAR_TRACKS])
def test_each_type_s_own_ids_are_its_tags(kind):
    tracks = [{"uuid": {"uuid": [number] + [0] * 15}} for number in (255, 0)]
    message = make(kind, tracks=tracks) if kind == RADAR_TRACKS else make(kind, detections=[{"id": "7"}, {}])
    assert intake_with(**TAGS).add_message("sensor", kind, message, 0)[0].tags == [
        "ff" + "0" * 30 if kind == RADAR_TRACKS else "7",
        "",
    ]
    assert intake_with().add_message("sensor", kind, message, 0)[0].tags is None


def test_a_cloud_s_field_stays_with_its_points():
    table = np.float32([[1, 0, 5, 6, 7], [np.nan, 0, 0, 0, 0], [3, 0, 8, 9, 10]])
    fields = [
        {"name": name, "offset": 4 * i, "datatype": 7, "count": 1 + 2 * (i == 2)}
        for i, name in enumerate(["x", "y", "embedding"])
    ]
    cloud = make(POINT_CLOUD, height=1, width=3, point_step=20, fields=fields, data=table.view(np.uint8).ravel())
    assert intake_with().add_message("sensor", POINT_CLOUD, cloud, 0)[0].embeddings.tolist() == [[5, 6, 7], [8, 9, 10]]


def looks(seconds, values=(1, 2)):
    return make(EMBEDDINGS, seconds, length=2, values=list(values))


def test_embeddings_may_come_before_their_detections_or_after():
    intake = intake_with(**BESIDE)
    assert intake.add_embeddings("sensor", looks(1.0), 0) == []
    assert intake.add_message("sensor", POSE_ARRAY, pose_array(1.0), 0)[0].embeddings.tolist() == [[1, 2]]
    assert intake.add_message("sensor", POSE_ARRAY, pose_array(1.1), ns(0.1)) == []
    assert intake.add_embeddings("sensor", looks(1.1, (3, 4)), ns(0.2))[0].embeddings.tolist() == [[3, 4]]
    assert not intake.drops


def test_embeddings_that_never_come_or_do_not_fit_hold_up_one_scan_and_are_counted():
    intake = intake_with(**BESIDE)
    assert intake.add_message("sensor", POSE_ARRAY, pose_array(1.0), 0) == []
    assert len(intake.poll(ns(0.6))) == 1
    assert len(intake.add_message("sensor", POSE_ARRAY, pose_array(1.6), ns(0.6))) == 1
    intake.add_embeddings("sensor", looks(1.7, range(4)), ns(0.7))
    assert intake.add_message("sensor", POSE_ARRAY, pose_array(1.7), ns(0.7))[0].embeddings is None
    intake.add_embeddings("sensor", looks(1.8, range(3)), ns(0.8))
    assert intake.drops == {("sensor", "no_embeddings"): 3}
    assert "no multiple of its length" in intake.warnings[0]


def test_embeddings_with_no_stamp_are_not_given_to_some_scan():
    intake = intake_with(**BESIDE)
    intake.add_embeddings("sensor", looks(0.0), 0)
    assert "stamp is zero" in intake.warnings[0]


def test_both_go_through_a_bag_and_the_tags_come_out_in_one(tmp_path, capsys):
    scans = [
        Scan(ns(1 + k / 10), np.array([[k / 10, 0]]), "sensor", embeddings=[[1, k]], tags=["Zoë"]) for k in range(20)
    ]
    replay = replay_scans(scans, parameters := build_parameters(TAGS | BESIDE), None, False)
    bag = write_bag(
        tmp_path, "mcap", [(f"/{topic}", replay.topics[topic], *rest) for topic, *rest in replay.messages()]
    )
    assert [scan.embeddings.tolist() for scan in read_epochs(bag, parameters).scans[0]] == [s.embeddings for s in scans]
    assert (
        main(["track", str(bag), "--set=sensor.use_tags=true", "--set=motion.noise=1", "-o", f"{tmp_path}/out.mcap"])
        == 0
    )
    with Bag(tmp_path / "out.mcap") as results:
        *_, (topic, _, data) = results.messages({"/tracker/trajectories_tags"})
        assert results.deserialize(topic, data).tags == ["Zoë"]
