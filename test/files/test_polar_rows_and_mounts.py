import numpy as np
import pytest

from phdpmb_ros import InputError, build_parameters
from phdpmb_ros.datatypes.message_types import DETECTIONS_2D, POSE_ARRAY, TRANSFORMS
from phdpmb_ros.evaluation.scenarios import cameras
from phdpmb_ros.files import read_epochs
from phdpmb_ros.files.replay import replay_scans
from phdpmb_ros.inputs import Intake


def read(tmp_path, text, values=None, ego=None):
    (tmp_path / "in.csv").write_text(text)
    return read_epochs(tmp_path / "in.csv", build_parameters(values), ego).scans[0]


def test_azimuth_turns_from_x_towards_y_and_elevation_rises(tmp_path):
    (scan,) = read(tmp_path, "t,range (km),azimuth (deg),elevation (deg)\n0,0.002,90,30\n0,0.001,180,\n")
    np.testing.assert_allclose(scan.positions, [[0, 3**0.5, 1], [-1, 0, 0]], atol=1e-9)
    assert scan.model == "polar"


def test_the_angles_of_a_row_with_x_and_y_are_not_read(tmp_path):
    (scan,) = read(tmp_path, "t,x,y,azimuth,range (furlong)\n0,1,2,north,far\n")
    assert (scan.positions.tolist(), scan.model) == ([[1, 2]], "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,azimuth,range\n0,0.1,\n0,,4\n", "line 3.*no `azimuth`"),
        ("t,azimuth,range\n0,0,1\n0,0,-1\n", "line 3.*negative"),
        ("t,azimuth,range\n0,0,1\n1,0,\n", "line 3.*both"),
    ],
)
def test_rows_that_give_no_position_are_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_mount_is_in_the_frame_of_the_poses_and_its_sensor_swings_with_them(tmp_path):
    turns = [f"{t},10,0,0,0,0,{np.sin(yaw / 2)},{np.cos(yaw / 2)}" for t, yaw in ((0, 1.5), (1, 1.5 + 0.1))]
    (tmp_path / "ego.csv").write_text("\n".join(["t,x,y,z,qx,qy,qz,qw", *turns]))
    values = {"sensor.mount": [2.0, 0, 1, 0, 0, 0.3]}
    (moving,), (fixed,) = (read(tmp_path, "t,x,y\n0.5,1,0\n", values, ego) for ego in (tmp_path / "ego.csv", None))
    np.testing.assert_allclose(fixed.pose.translation, [2, 0, 1])
    np.testing.assert_allclose(moving.pose.translation, [10 + 2 * np.cos(1.55), 2 * np.sin(1.55), 1])
    np.testing.assert_allclose(moving.pose.rotation[:2, 0], [np.cos(1.85), np.sin(1.85)])
    np.testing.assert_allclose(moving.pose.velocity[:2], [-0.2 * np.sin(1.55), 0.2 * np.cos(1.55)], atol=0.02)


def test_with_tf_a_mount_needs_its_frame():
    with pytest.raises(InputError, match="mount_frame"):
        Intake(build_parameters({"sensor.mount": [0.0] * 6}))


def test_boxes_and_mounted_sensors_are_played_as_their_drivers_would(tmp_path):
    scene, values = cameras(scans=4), {"sensor.mount": [2.0, 0, 1, 0, 0, 0.3]}
    assert set(replay_scans(scene.scans, build_parameters(scene.parameters), None, False).topics.values()) == {
        DETECTIONS_2D
    }
    replay = replay_scans(read(tmp_path, "t,x,y\n0,1,0\n", values), build_parameters(values), None, False)
    (*_, transforms), (*_, poses) = replay.messages()
    assert replay.topics == {"detections": POSE_ARRAY, "/tf": TRANSFORMS}
    assert transforms["transforms"][0]["child_frame_id"] == poses["header"]["frame_id"] == "sensor"
