import numpy as np
import pytest
from bag_makers import write_bag
from camera_scenes import IMAGE, K, assert_the_three, drive, info_fields, places_at, project
from hypothesis import given
from hypothesis import strategies as st
from message_makers import make
from raw_scenes import laser_message, laser_ranges, pose_message
from scipy.spatial.transform import Rotation

from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.message_types import CAMERA_INFO, DETECTIONS_2D, YOLO_DETECTIONS
from phdpmb_ros.datatypes.tracks import still_rows
from phdpmb_ros.files import read_tracks
from phdpmb_ros.inputs.camera_info import camera_of, read_camera_info

LENSES = [
    ("plumb_bob", (-0.28, 0.07, 0.002, -0.001, 0.0)),
    ("rational_polynomial", (0.4, -0.1, 0.001, 0.002, 0.01, 0.7, -0.05, 0.02)),
    ("equidistant", (-0.03, 0.02, -0.01, 0.002)),
    ("equidistant", (0, 0, 0, 0)),
]
RAYS = np.array([[0.5, -0.3, 1], [-0.7, 0.2, 1], [0.01, 0.02, 1]])


def camera(rectified=False, image_size=(), **changes):
    fields = {name: value for name, value in info_fields(**changes).items() if name != "header"}
    return camera_of(read_camera_info(make(CAMERA_INFO, **fields)), rectified, image_size)


def assert_along(found, rays):
    np.testing.assert_allclose(found, rays / np.linalg.norm(rays, axis=-1, keepdims=True), atol=5e-5)


@pytest.mark.parametrize(("model", "d"), LENSES)
@given(st.floats(0.001, 0.9), st.floats(-np.pi, np.pi))
def test_a_pixel_gives_back_the_ray_that_the_lens_bent_to_it(model, d, radius, angle):
    ray = np.array([radius * np.cos(angle), radius * np.sin(angle), 1])
    assert_along(camera(distortion_model=model, d=d).rays(project(ray, model, d)), ray)


def test_a_region_of_interest_counts_from_its_corner_before_binning():
    roi = {"x_offset": 200, "y_offset": 100, "width": 800, "height": 400}
    binned = camera(d=LENSES[0][1], binning_x=2, binning_y=4, roi=roi)
    assert binned.size == (400, 100)
    assert_along(binned.rays((project(RAYS, *LENSES[0]) - [200, 100]) / [2, 4]), RAYS)


def test_a_detector_may_have_seen_a_scaled_copy():
    assert_along(camera(image_size=(640.0, 640.0)).rays(project(RAYS) * 640 / IMAGE), RAYS)


def test_the_right_camera_of_a_pair_sees_the_same_rays_raw_and_rectified_from_its_own_centre():
    turn, p = (
        Rotation.from_rotvec([0.01, -0.03, 0.02]),
        np.array([[500.0, 0, 600, -60], [0, 500, 370, 0], [0, 0, 1, 0]]),
    )
    stereo = {"d": LENSES[0][1], "r": turn.as_matrix().ravel(), "p": p.ravel()}
    assert_along(camera(**stereo).rays(project(turn.inv().apply(RAYS), *LENSES[0])), RAYS)
    assert_along(camera(True, **stereo).rays((RAYS @ p[:, :3].T)[:, :2]), RAYS)
    np.testing.assert_allclose([camera(is_so, **stereo).centre for is_so in (True, False)], [[0.12, 0, 0]] * 2)


def track(tmp_path, messages, *settings):
    flags = [word for each in ("frame=odom", *settings) for word in ("--set", each)]
    return main(["track", str(write_bag(tmp_path, "mcap", messages)), *flags, "-o", f"{tmp_path}/out.csv"])


def with_info(messages, **changes):
    return [(*rest, fields | changes if rest[1] == CAMERA_INFO else fields) for *rest, fields in messages]


@pytest.mark.parametrize("lens", [LENSES[0], LENSES[2]])
def test_a_bag_of_boxes_gives_metres_with_no_parameters(tmp_path, capsys, lens):
    assert track(tmp_path, drive(80, *lens)) == 0
    assert_the_three(read_tracks(tmp_path / "out.csv"))
    said = capsys.readouterr().out
    assert "/camera/camera_info" in said
    assert "nothing dropped" in said
    assert "warning" not in said
    assert "calibration" not in said


def test_yolo_s_own_messages_serve_as_well(tmp_path):
    def as_yolo(box):
        size = {"x": box["bbox"]["size_x"], "y": box["bbox"]["size_y"]}
        return {"class_name": "person", "score": 0.9, "bbox": {"center": box["bbox"]["center"], "size": size}}

    messages = [
        (topic, YOLO_DETECTIONS, stamp, fields | {"detections": list(map(as_yolo, fields["detections"]))})
        if kind == DETECTIONS_2D
        else (topic, kind, stamp, fields)
        for topic, kind, stamp, fields in drive()
    ]
    assert track(tmp_path, messages, "motion.noise=0.5") == 0
    assert_the_three(read_tracks(tmp_path / "out.csv"))


@pytest.mark.parametrize("flags", [[], ["--current"]])
def test_beside_a_bare_laser_a_camera_names_the_walkers(tmp_path, flags):
    messages, random = drive(), np.random.default_rng(0)
    for step in range(80):
        people, robot = [(at.real, at.imag, 0.17) for at in places_at(step)], 0.04 * step + 0j
        ranges = laser_ranges(random, people, robot, half_sides=(13.0, 5.0))
        messages += [pose_message(step, robot, height=0.3), laser_message(step, ranges)]
    bag = write_bag(tmp_path, "mcap", sorted(messages, key=lambda message: message[2]))
    given = ("frame=odom", "sensors=laser,camera", "laser.topic=/scan", "camera.topic=/yolo/detections")
    assert main(["track", str(bag), *(f"--set={each}" for each in given), *flags, "-o", f"{tmp_path}/out.csv"]) == 0
    tracks = read_tracks(tmp_path / "out.csv")
    assert_the_three(tracks[~still_rows(tracks)], 65, 0.15)
    assert (tmp_path / "out.csv").read_text().count("person") > 0.95 * len(tracks)


def test_a_lens_that_zooms_is_followed(tmp_path):
    assert track(tmp_path, drive(zoom=lambda step: 1.0 if step < 40 else 0.7), "motion.noise=0.5") == 0
    assert_the_three(read_tracks(tmp_path / "out.csv"))


def test_a_named_topic_serves_boxes_that_have_another_frame(tmp_path):
    messages = drive()
    for topic, *_, fields in messages:
        if "yolo" in topic:
            fields["header"]["frame_id"] = "yolo"
    assert track(tmp_path, messages, "sensor.camera_info=camera/camera_info", "motion.noise=0.5") == 0
    assert_the_three(read_tracks(tmp_path / "out.csv"))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"k": np.zeros(9)}, "all zeros"),
        ({"k": np.ones(9)}, "singular"),
        ({"k": K.ravel() * np.nan}, "not finite"),
        ({"width": 0}, "width or its height is zero"),
        ({"distortion_model": "odd", "d": np.ones(5)}, "'odd' is none of"),
        ({"r": np.ones(9)}, "not a rotation"),
        ({"header": {"frame_id": "other"}}, "no CameraInfo has come with the frame `optical`"),
    ],
)
def test_a_calibration_that_cannot_be_used_is_named(tmp_path, capsys, changes, cause):
    assert track(tmp_path, with_info(drive(20), **changes)) != 0
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out.csv").exists()


def test_many_boxes_beyond_the_image_say_that_its_size_may_be_wrong(tmp_path, capsys):
    assert track(tmp_path, with_info(drive(), width=640, height=360), "motion.noise=0.5") == 0
    assert "size may be wrong" in capsys.readouterr().out
