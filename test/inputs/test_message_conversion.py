from array import array
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from message_makers import about_z, cloud, intake_with, make, pose, pose_array
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster.hierarchy import fclusterdata

from phdpmb_ros.datatypes.message_types import (
    DETECTIONS_2D,
    DETECTIONS_3D,
    LASER_SCAN,
    POINT_CLOUD,
    POSE_ARRAY,
    RADAR_SCAN,
)
from phdpmb_ros.datatypes.scan import MAX_DETECTIONS
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.inputs import RAW_TYPES
from phdpmb_ros.inputs.clustering import EXACT_POINTS, cluster_labels
from phdpmb_ros.messages.fields import vector_fields

XYZ = [("x", "f4"), ("y", "f4"), ("z", "f4")]


def scan_of(kind, message, **sensor):
    (scan,) = intake_with(sensor=sensor).add_message("sensor", kind, message, 0)
    return scan


def hypothesis(label="car", score=0.5, position=(0, 0, 0), covariance=None):
    return {
        "hypothesis": {"class_id": label, "score": score},
        "pose": {"pose": pose(position), "covariance": covariance},
    }


def detection(centre=(0, 0, 0), size=(0, 0, 0), quaternion=(0, 0, 0, 1), results=()):
    return {"bbox": {"center": pose(centre, quaternion), "size": vector_fields(size)}, "results": list(results)}


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("count", [0, 3])
@pytest.mark.parametrize("frame", ["a" * length for length in range(1, 9)])
@pytest.mark.parametrize("kind", RAW_TYPES)
def test_raw_bytes_give_what_the_message_gives(kind, frame, count, little_endian):
    poses = [pose((n, 4e6 + n / 7, -n), about_z(n + 0.5)) for n in range(count)]
    returns = [{"range": n + 1.1, "azimuth": n / 3, "elevation": 0.1, "doppler_velocity": -n} for n in range(count)]
    message = make(kind, 12.5, frame, poses=poses, returns=returns)
    if kind == POINT_CLOUD:
        message = cloud(np.array([(n, 1.5, -n) for n in range(count)], XYZ), seconds=12.5, frame=frame)
    intake = intake_with()
    data = bytes(standard_types().serialize_cdr(message, kind, little_endian=little_endian))
    (raw,), parsed = intake.add_message("sensor", kind, data, 0), scan_of(kind, message)
    assert (raw.stamp, intake.frame, len(raw.positions)) == (12_500_000_000, frame, count)
    for column in ("positions", "yaws", "range_rates"):
        assert_array_equal(getattr(raw, column), getattr(parsed, column))


@given(st.sampled_from(RAW_TYPES), st.integers(0, 150), st.integers(0, 40), st.binary(max_size=6))
def test_damaged_bytes_are_read_or_counted(kind, length, place, noise):
    message = make(kind, poses=[pose((1, 2, 3))] * 2, returns=[{"range": 1}] * 2)
    message = cloud(np.ones(2, XYZ)) if kind == POINT_CLOUD else message
    data = bytes(standard_types().serialize_cdr(message, kind))
    intake = intake_with()
    events = intake.add_message("sensor", kind, (data[:place] + noise + data[place + len(noise) :])[:length], 5)
    assert len(events) + intake.waiting + intake.drops.total() == intake.received["sensor"] == 1


def test_an_empty_array_is_a_scan():
    assert scan_of(POSE_ARRAY, pose_array(1, [])).positions.shape == (0, 3)


def test_a_pose_has_a_heading_only_if_its_orientation_is_set():
    poses = [pose((1, 1, 0), quaternion) for quaternion in (about_z(2), (0, 0, 0, 1), (0, 0, 0, 0))]
    assert_allclose(scan_of(POSE_ARRAY, make(POSE_ARRAY, poses=poses)).yaws, [2, np.nan, np.nan])


def test_a_box_brings_its_likeliest_class_its_size_heading_and_covariance():
    covariance = np.diag([1.0, 2, 3, 4, 5, 6]).ravel()
    results = [hypothesis("van", 0.2), hypothesis("car", 0.7, (1, 2, 3), covariance)]
    scan = scan_of(
        DETECTIONS_3D, make(DETECTIONS_3D, detections=[detection((1, 2, 3), (4, 2, 1), about_z(-1), results)])
    )
    assert (scan.classes, scan.scores.tolist(), scan.sizes.tolist()) == (["car"], [0.7], [[4, 2, 1]])
    assert_allclose(scan.yaws, [-1])
    assert_array_equal(scan.covariances, [np.diag([1, 2, 3])])


def test_a_box_with_no_hypothesis_size_or_quaternion_keeps_its_position():
    detections = [detection((1, 2, 3), quaternion=(0, 0, 0, 0)), detection((4, 5, 6), results=[hypothesis()])]
    scan = scan_of(DETECTIONS_3D, make(DETECTIONS_3D, detections=detections))
    assert scan.positions.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert (scan.classes, scan.sizes, scan.yaws, scan.covariances) == (["", "car"], None, None, None)
    assert_array_equal(scan.scores, [np.nan, 0.5])


def test_a_depth_cameras_metres_are_used_and_its_pixels_never():
    detections = [
        detection((320, 240, 0), (50, 80, 0), results=[hypothesis(position=(0.1, 0.2, 3))]),
        detection((100, 100, 0), (50, 80, 0), results=[hypothesis()]),
        detection(results=[hypothesis(score=0.1, position=(1, 1, 4)), hypothesis(score=0.9)]),
    ]
    message = make(DETECTIONS_3D, detections=detections)
    scan = scan_of(DETECTIONS_3D, message)
    assert_array_equal(scan.positions, [[0.1, 0.2, 3], [np.nan] * 3, [1, 1, 4]])
    assert scan.sizes is None
    assert scan_of(DETECTIONS_3D, message, position_source="box").positions[0].tolist() == [320, 240, 0]


def image_boxes(seconds, position=(0, 0, 0)):
    box = {"center": {"position": {"x": 320, "y": 240}}, "size_x": 50, "size_y": 80}
    return make(
        DETECTIONS_2D, seconds, "optical", detections=[{"bbox": box, "results": [hypothesis(position=position)]}]
    )


def test_image_boxes_are_tracked_in_pixels_with_no_warning():
    intake = intake_with()
    (scan,) = intake.add_message("sensor", DETECTIONS_2D, image_boxes(1), 0)
    assert (scan.positions.tolist(), scan.sizes.tolist(), intake.warnings) == ([[320, 240]], [[50, 80, 0]], [])


def test_pixels_with_no_calibration_are_not_moved_to_another_frame():
    intake = intake_with(frame="odom")
    assert intake.add_message("sensor", DETECTIONS_2D, image_boxes(1), 0) == []
    assert intake.flush() == []
    assert intake.drops == {("sensor", "pixels"): 1}


def test_image_boxes_that_once_had_depth_do_not_fall_back_to_pixels():
    intake = intake_with(dimensions=3)
    (first,) = intake.add_message("sensor", DETECTIONS_2D, image_boxes(1, (1, 2, 3)), 0)
    (second,) = intake.add_message("sensor", DETECTIONS_2D, image_boxes(2), 0)
    assert first.positions.tolist() == [[1, 2, 3]]
    assert np.isnan(second.positions).all()


def test_radar_angles_are_counter_clockwise_and_upward():
    returns = [{"range": 2, "azimuth": np.pi / 2, "elevation": np.pi / 6, "doppler_velocity": -3}]
    scan = scan_of(RADAR_SCAN, make(RADAR_SCAN, returns=returns))
    assert_allclose(scan.positions, [[0, 3**0.5, 1]], atol=1e-6)
    assert scan.range_rates.tolist() == [-3]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("rate", ["doppler", "Velocity", "range_rate", "radial_speed"])
def test_a_cloud_is_read_by_name_offset_type_and_byte_order(order, rate):
    formats = [order + code for code in ("f4", "i2", "f8", "f4")]
    points = np.zeros(2, {"names": [rate, "z", "y", "x"], "formats": formats, "offsets": [1, 6, 9, 20], "itemsize": 32})
    points[:] = [(-1.5, 3, 2, 1), (2.5, -6, 5, 4)]
    scan = scan_of(POINT_CLOUD, cloud(points))
    assert (scan.positions.tolist(), scan.range_rates.tolist()) == ([[1, 2, 3], [4, 5, -6]], [-1.5, 2.5])


def test_an_organised_cloud_skips_its_padding_and_its_empty_pixels():
    points = np.array([[(1, 0, 0), (np.nan, 0, 0), (9, 9, 9)], [(3, 0, 0), (4, 0, 0), (9, 9, 9)]], XYZ)
    message = cloud(points, width=2, row_step=36)
    scan = scan_of(POINT_CLOUD, replace(message, data=array("B", message.data.tobytes())))
    assert (scan.positions[:, 0].tolist(), scan.indices.tolist()) == ([1, 3, 4], [0, 2, 3])


def test_a_cloud_is_limited_and_then_clustered():
    person = [(2, 0, 1, 1), (2, 0.2, 1.6, 3), (2, 0.1, -0.5, 0)]
    wall, far, speck = [(5, y / 5, 1, 0) for y in range(10)], [(50, 0, 1, 0)] * 2, [(3, 3, 1, 0)]
    message = cloud(np.array(speck + person + wall + far, [*XYZ, ("v", "f4")]))
    limits = {"range_limits": [0, 20], "height_limits": [0, 2], "cluster_min_points": 2, "cluster_max_size": 1}
    scan = scan_of(POINT_CLOUD, message, cluster_distance=0.3, range_rate_field="v", **limits)
    assert_allclose(scan.positions, [[2, 0.1, 1.3]], atol=1e-6)
    assert (scan.range_rates.tolist(), scan.indices.tolist()) == ([2], [1])


def same_partition(first, second):
    return len(set(zip(first, second))) == len(set(first)) == len(set(second))


def test_clusters_are_those_of_single_linkage():
    points = np.random.default_rng(0).uniform(0, 10, (400, 2))
    assert same_partition(cluster_labels(points, 0.5), fclusterdata(points, 0.5, "distance"))


def test_a_dense_cloud_is_thinned_without_joining_its_objects():
    owners = np.arange(25 * EXACT_POINTS) % 5
    points = np.random.default_rng(0).uniform(0, 1, (len(owners), 3)) + 1.6 * owners[:, None] * [1, 0, 0]
    assert same_partition(cluster_labels(points, 0.5), owners)


def test_a_laser_scan_keeps_only_beams_that_hit_something():
    ranges = [2, np.inf, 0.01, 3, np.nan, 10, 0]
    message = make(
        LASER_SCAN, angle_min=np.pi / 2, angle_increment=-np.pi / 6, range_min=0.1, range_max=10, ranges=ranges
    )
    scan = scan_of(LASER_SCAN, message, segmentation="never")
    assert_allclose(scan.positions, [[0, 2, 0], [3, 0, 0]], atol=1e-6)
    assert scan.indices.tolist() == [0, 3]


@pytest.mark.parametrize(
    ("message", "cause", "words"),
    [
        (cloud(np.ones(2, [("x", "f4"), ("w", "f4")])), "unreadable", "no field `y`, only x, w"),
        (cloud(np.ones(2, XYZ), width=3), "unreadable", "too few"),
        (cloud(np.ones(MAX_DETECTIONS + 1, XYZ)), "too_large", "cluster_distance"),
    ],
)
def test_a_cloud_that_cannot_be_used_is_counted_and_explained(message, cause, words):
    intake = intake_with(learning="never")
    assert intake.add_message("sensor", POINT_CLOUD, message, 0) == []
    assert intake.drops == {("sensor", cause): 1}
    assert words in intake.take_warnings()[0]
    assert intake.take_warnings() == []


SIZES = st.integers(0, 14) | st.just(2**32 - 1)


@given(
    st.dictionaries(st.sampled_from(["height", "width", "point_step", "row_step"]), SIZES, max_size=2),
    st.tuples(SIZES, st.integers(0, 9)) | st.just((0, 7)),
    st.binary(min_size=48, max_size=48),
    st.sampled_from([0, 1e-300, 0.5]),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_cloud_is_read_or_counted(layout, field, data, distance):
    message = cloud(np.frombuffer(data, XYZ), **layout)
    message.fields[0].offset, message.fields[0].datatype = field
    intake = intake_with(sensor={"cluster_distance": distance, "cluster_max_size": 1})
    assert len(intake.add_message("sensor", POINT_CLOUD, message, 0)) + intake.drops.total() == 1
