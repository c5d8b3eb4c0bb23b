"""One node with a sensor of each type. Each test publishes one walker, and a reset ends it."""

import numpy as np
import pytest
from node_rig import NEVER, START, STEP, Rig, assert_one_walker, place, publish, values_of, walk
from rclpy.qos import qos_profile_sensor_data

from phdpmb_ros.datatypes.message_types import DETECTIONS_3D, POSE_ARRAY, RADAR_SCAN
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.messages.detections import scan_fields
from phdpmb_ros.messages.fields import header_fields, vector_fields

STEPS = range(15)
LAST = START + STEPS[-1] * STEP
SENSORS = ("poses", "boxes", "pixels", "depth", "radar", "cloud", "laser", "lossy", "mixed", "absent", "wrong")


@pytest.fixture(scope="module")
def rig(graph):
    values = {f"{name}.topic": name for name in SENSORS}
    values |= {"sensors": list(SENSORS), "timeout": NEVER, "cloud.cluster_distance": 0.5, "laser.cluster_distance": 0.5}
    return Rig(graph, graph.start_node(values))


def track(rig, type_name, topic, make_fields):
    publisher = rig.graph.advertise(type_name, topic)
    for step in STEPS:
        publish(publisher, {**make_fields(step), "header": header_fields(START + step * STEP, "odom")})
        rig.await_scan(START + step * STEP)  # A burst on a busy machine is overload, in which scans are skipped.
    states = rig.conclude(LAST)
    assert_one_walker(states, STEPS)
    return states


def test_pose_arrays_name_their_source_detections(rig):
    def poses(step):
        return {"poses": [{"position": vector_fields([np.nan] * 3)}, {"position": vector_fields(place(step))}]}

    states = track(rig, POSE_ARRAY, "poses", poses)
    assert states.detections.tolist() == [[1] + [-1] * (len(SENSORS) - 1)] * len(STEPS)
    assert "Check the detector" in rig.await_value("input poses", "dropped not_finite", len(STEPS)).message


def test_boxes_in_3d_carry_class_size_and_heading(rig):
    def boxes(step):
        label = "cyclist" if step == 7 else "=walker"
        details = {"scores": [0.9], "classes": [label], "sizes": [[0.8, 0.6, 1.7]], "yaws": [0.3]}
        return scan_fields(DETECTIONS_3D, Scan(0, place(step)[None], **details), "odom")

    states = track(rig, DETECTIONS_3D, "boxes", boxes)
    assert set(states.classes) == {"=walker"}
    np.testing.assert_allclose(states.sizes[-1], [0.8, 0.6, 1.7])
    np.testing.assert_allclose(states.yaws, 0.3)


def test_boxes_in_2d_are_tracked_where_they_are(rig):
    def boxes(step):
        centre = {"position": vector_fields(place(step)[:2])}
        return {"detections": [{"bbox": {"center": centre, "size_x": 2, "size_y": 3}}]}

    states = track(rig, "vision_msgs/msg/Detection2DArray", "pixels", boxes)
    np.testing.assert_allclose(states.sizes[-1], [2, 3, 0])


def test_boxes_in_2d_give_way_to_a_hypothesis_in_metres(rig):
    def boxes(step):
        result = {"pose": {"pose": {"position": vector_fields(place(step))}}}
        return {"detections": [{"bbox": {"center": {"position": {"x": 320, "y": 240}}}, "results": [result]}]}

    track(rig, "vision_msgs/msg/Detection2DArray", "depth", boxes)


def test_radar_scans(rig):
    def returns(step):
        rate = place(step)[0] / np.linalg.norm(place(step))
        return scan_fields(RADAR_SCAN, Scan(0, place(step)[None], range_rates=np.array([rate])), "odom")

    np.testing.assert_allclose(track(rig, RADAR_SCAN, "radar", returns).velocities[:, 0], 1, atol=0.1)


def test_point_clouds_are_clustered(rig):
    def cloud(step):
        points = (place(step) + np.array([[-0.1, 0, 0], [0.1, 0, 0], [0, 0.1, 0], [0, -0.1, 0]])).astype("<f4")
        fields = [{"name": name, "offset": 4 * axis, "datatype": 7, "count": 1} for axis, name in enumerate("xyz")]
        layout = {"height": 1, "width": 4, "point_step": 12, "row_step": 48}
        return {**layout, "fields": fields, "data": points.view(np.uint8).ravel()}

    track(rig, "sensor_msgs/msg/PointCloud2", "cloud", cloud)


def test_laser_scans_are_clustered(rig):
    def sweep(step):
        x, y, _ = place(step)
        ranges = np.where(np.abs(np.arange(200) * 0.005 - np.arctan2(y, x)) < 0.02, np.hypot(x, y), np.inf)
        return {"angle_max": 0.995, "angle_increment": 0.005, "range_min": 0.1, "range_max": 30, "ranges": ranges}

    track(rig, "sensor_msgs/msg/LaserScan", "laser", sweep)


def test_a_best_effort_publisher_is_received(rig):
    rig.send_in_step(rig.graph.advertise(POSE_ARRAY, "lossy", qos_profile_sensor_data), walk(STEPS))
    assert_one_walker(rig.conclude(LAST), STEPS)
    values = values_of(rig.await_value("input lossy", "received", len(STEPS)))
    assert float(values["rate"]) > 0
    assert float(values["age"]) > 0


def test_a_best_effort_publisher_is_received_after_a_reliable_one(rig):
    rig.send_in_step(rig.graph.advertise(POSE_ARRAY, "mixed"), walk(STEPS[:5]))
    later = rig.graph.advertise(POSE_ARRAY, "mixed", qos_profile_sensor_data)
    rig.send_in_step(later, walk(STEPS[5:]))
    assert_one_walker(rig.conclude(LAST), STEPS)


def test_a_silent_topic_is_named_with_those_that_would_do(rig):
    from geometry_msgs.msg import PoseArray

    rig.graph.node.create_publisher(PoseArray, "/elsewhere", 1)
    status = rig.status("input absent", lambda status: "/elsewhere" in status.message)
    assert status.level == status.WARN
    assert "`absent.topic`" in rig.await_log("Nothing arrives on /absent")


def test_a_topic_of_another_type_is_explained(rig):
    from std_msgs.msg import String

    rig.graph.node.create_publisher(String, "/wrong", 1)
    assert "cannot be used" in rig.status("input wrong", lambda status: "std_msgs/msg/String" in status.message).message
