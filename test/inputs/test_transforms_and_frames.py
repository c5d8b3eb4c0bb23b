import numpy as np
import pytest
from message_makers import about_z, intake_with, make, ns, pose_array, transforms
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation, Slerp

from phdpmb_ros.datatypes.message_types import POSE_ARRAY, RADAR_SCAN
from phdpmb_ros.inputs import Reset
from phdpmb_ros.inputs.frames import MAX_WAITING
from phdpmb_ros.inputs.rigid import Placement
from phdpmb_ros.inputs.transforms import TransformBuffer

TREE = {"base": "odom", "mast": "base", "laser": "mast", "dock": "odom", "odom": "map"}


def shifted(parent, x):
    return Placement(parent, (x, 0, 0), (0, 0, 0, 1))


@pytest.mark.parametrize(("target", "source"), [("map", "laser"), ("laser", "odom"), ("dock", "laser")])
def test_chains_interpolation_and_velocity_agree_with_scipy(target, source):
    random, buffer, links = np.random.default_rng(1), TransformBuffer(), {}
    for frame, parent in TREE.items():
        quaternions = random.normal(size=(3, 4))
        quaternions /= np.linalg.norm(quaternions, axis=1, keepdims=True)
        links[frame] = random.normal(size=(3, 3)), Slerp([1, 2, 3], Rotation.from_quat(quaternions))
        for row in (0, 2, 1):
            buffer.add(frame, Placement(parent, tuple(links[frame][0][row]), tuple(quaternions[row])), ns(row + 1))

    def in_map(frame, t):
        if frame == "map":
            return np.eye(4)
        matrix = np.eye(4)
        matrix[:3, :3] = links[frame][1](t).as_matrix()
        matrix[:3, 3] = [np.interp(t, [1, 2, 3], axis) for axis in links[frame][0].T]
        return in_map(TREE[frame], t) @ matrix

    for t in (1.3, 2, 2.9, 3):
        expected, earlier = (np.linalg.inv(in_map(target, at)) @ in_map(source, at) for at in (t, t - 1e-7))
        pose = buffer.lookup(target, source, ns(t))
        assert_allclose(np.column_stack([pose.rotation, pose.translation]), expected[:3], atol=1e-9)
        assert_allclose(pose.velocity, (expected - earlier)[:3, 3] / 1e-7, atol=1e-4)
    assert buffer.lookup(target, source, ns(3) + 1) is buffer.lookup(target, source, ns(1) - 1) is None


def test_a_stale_link_above_the_common_parent_does_not_matter():
    buffer = TransformBuffer()
    buffer.add("odom", shifted("map", 9), ns(1))
    buffer.add("laser", shifted("odom", 2), None)
    assert buffer.lookup("odom", "laser", ns(500)).translation[0] == 2
    assert buffer.lookup("map", "laser", ns(500)) is None


def test_a_frame_that_changes_its_parent_is_not_interpolated():
    buffer = TransformBuffer()
    buffer.add("hand", shifted("table", 10), None)
    buffer.add("cup", shifted("table", 1), ns(1))
    buffer.add("cup", shifted("hand", 2), ns(2))
    assert [buffer.lookup("table", "cup", ns(t)).translation[0] for t in (1.9, 2)] == [1, 12]


def test_a_loop_of_frames_does_not_hang():
    buffer = TransformBuffer()
    buffer.add("a", shifted("b", 1), None)
    buffer.add("b", shifted("a", 1), None)
    assert (buffer.lookup("odom", "a", 0), buffer.frames()) == (None, ["a", "b"])


@pytest.mark.parametrize("stray", [5, 97, 9000])
def test_the_buffer_forgets_after_ten_seconds_and_survives_a_stray_stamp(stray):
    buffer = TransformBuffer()
    for t, x in [*((t, t) for t in range(80, 101)), (stray, -1), (101, 101)]:
        buffer.add("base", shifted("odom", x), ns(t))
    assert buffer.lookup("odom", "base", ns(100.5)).translation[0] == 100.5
    assert buffer.lookup("odom", "base", ns(89)) is None


def test_a_scan_waits_for_the_transform_at_its_own_stamp():
    intake = intake_with(frame="odom")
    intake.add_transforms(transforms(1.0, "odom", "laser", (0, 0, 0)), False, ns(1.0))
    assert intake.add_message("sensor", POSE_ARRAY, pose_array(1.025), ns(1.03)) == []
    (scan,) = intake.add_transforms(transforms(1.1, "odom", "laser", (4, 0, 0)), False, ns(1.065))
    assert_allclose([scan.pose.translation[0], scan.pose.velocity[0]], [1, 40])


def test_range_rates_wait_until_the_sensors_velocity_is_known():
    intake = intake_with(frame="odom")
    intake.add_transforms(transforms(1.0, "odom", "laser"), False, 0)
    assert intake.add_message("sensor", RADAR_SCAN, make(RADAR_SCAN, 1.0), 0) == []
    (scan,) = intake.add_transforms(transforms(1.1, "odom", "laser", (1, 0, 0)), False, 0)
    assert_allclose(scan.pose.velocity, [10, 0, 0])


def test_a_transform_that_never_comes_is_explained():
    intake = intake_with(frame="odom")
    intake.add_transforms(transforms(0, "base_link", "lidar"), True, 0)
    intake.add_message("sensor", POSE_ARRAY, pose_array(1), ns(10))
    assert (intake.poll(ns(10.4)), intake.waiting) == ([], 1)
    assert (intake.poll(ns(10.6)), intake.waiting, intake.drops) == ([], 0, {("sensor", "no_transform"): 1})
    assert "from `laser` to `odom`" in intake.warnings[0]
    assert "base_link, lidar" in intake.warnings[0]


def test_the_queue_is_bounded_when_the_clock_stands_still_and_holds_up_no_other_sensor():
    intake = intake_with(frame="odom", sensors=["lost", "found"])
    for step in range(MAX_WAITING + 5):
        intake.add_message("lost", POSE_ARRAY, pose_array(1 + step / 10), 0)
    assert (intake.waiting, intake.drops.total()) == (MAX_WAITING, 5)
    assert len(intake.add_message("found", POSE_ARRAY, pose_array(21.4, frame="odom"), 0)) == 1


def test_a_parked_object_stands_still_while_the_robot_drives_past_it_far_from_the_origin():
    intake, origin = intake_with(frame="/odom"), np.array([500_000.0, 5_400_000, 0])
    parked = origin + np.array([3, 4, 0])
    intake.add_transforms(transforms(0, "base", "/laser", (1, 0, 0), about_z(0.5)), True, 0)
    for t in np.arange(1, 3, 0.1):
        base = origin + np.array([2 * t, 0, 0])
        seen = Rotation.from_euler("z", -0.5).apply(Rotation.from_euler("z", -t).apply(parked - base) - [1, 0, 0])
        intake.add_transforms(transforms(t, "odom", "base", base, about_z(t)), False, 0)
        (scan,) = intake.add_message("sensor", POSE_ARRAY, pose_array(t, [seen], "/laser"), 0)
        assert_allclose(scan.pose.rotation @ scan.positions[0] + scan.pose.translation, parked, rtol=0, atol=1e-8)


def test_a_jump_back_forgets_moving_transforms_and_keeps_static_ones():
    intake, events = intake_with(frame="odom"), []
    intake.add_transforms(transforms(0, "base", "laser", (0, 1, 0)), True, 0)
    for lap in (1, 2):
        for t in np.arange(1, 6, 0.1):
            events += intake.add_message("sensor", POSE_ARRAY, pose_array(t), 0)
            events += intake.add_transforms(transforms(t, "odom", "base", (lap, 0, 0)), False, 0)
    places = ["reset" if isinstance(event, Reset) else event.pose.translation.round(9).tolist() for event in events]
    assert places == [[1, 1, 0]] * 50 + ["reset"] + [[2, 1, 0]] * 50


@pytest.mark.parametrize(
    ("values", "scans", "warned"),
    [({}, 1, True), ({"frame": "odom"}, 0, True), ({"frame": "odom", "sensor": {"frame": "odom"}}, 1, False)],
)
def test_an_empty_frame_is_the_configured_one_or_is_explained(values, scans, warned):
    intake = intake_with(**values)
    assert len(intake.add_message("sensor", POSE_ARRAY, pose_array(1, frame=""), 0)) == scans
    assert any("`sensor.frame`" in warning for warning in intake.warnings) == warned


@pytest.mark.parametrize(("frame", "speed", "warned"), [("laser", 1, True), ("laser", 0, False), ("odom", 1, False)])
def test_a_default_frame_that_moves_is_warned_of(frame, speed, warned):
    intake = intake_with()
    for t in (1, 2):
        intake.add_transforms(transforms(t, "world", frame, (speed * t, 0, 0)), False, 0)
        intake.add_message("sensor", POSE_ARRAY, pose_array(t, frame=frame), 0)
    assert ["Set `frame` to `world`" in warning for warning in intake.warnings] == [True] * warned


@pytest.mark.parametrize("dimensions", [2, 3])
def test_an_optical_frame_is_warned_of_in_2d(dimensions):
    intake = intake_with(dimensions=dimensions)
    intake.add_message("sensor", POSE_ARRAY, pose_array(1, frame="camera_optical_frame"), 0)
    assert len(intake.warnings) == (dimensions == 2)


@pytest.mark.parametrize(
    "bad", [("a", "a"), ("", "a"), ("a", "b", (np.nan, 0, 0)), ("a", "b", (0, 0, 0), (0, 0, 0, 0))]
)
def test_what_tf2_refuses_is_counted(bad):
    intake = intake_with()
    intake.add_transforms(transforms(1, *bad), False, 0)
    assert intake.drops == {("tf", "bad_transform"): 1}


@pytest.mark.parametrize("published", [[], [("odom", "front")], [("odom", "front"), ("cart", "rear")]])
def test_two_sensors_with_no_transform_between_them_are_told_of_mount(published):
    intake = intake_with(sensors=["a", "b"])
    for parent, child in published:
        intake.add_transforms(transforms(1.0, parent, child), True, ns(1.0))
    for sensor, frame in (("a", "front"), ("b", "rear")):
        intake.add_message(sensor, POSE_ARRAY, pose_array(1.0, frame=frame), ns(1.0))
    intake.flush()
    (warning,) = intake.warnings
    assert "`b.mount`" in warning
    assert "`frame`" not in warning
