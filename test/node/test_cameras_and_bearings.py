import numpy as np
import pytest
from bag_makers import write_bag
from camera_scenes import assert_the_three, drive
from node_rig import NEVER, START, STEP, Rig, assert_one_walker, place, publish, start, walk
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data

from phdpmb_ros.datatypes.message_types import CAMERA_INFO, DETECTIONS_2D, POINT_CLOUD, POSE_ARRAY, TRANSFORMS
from phdpmb_ros.messages.fields import header_fields, vector_fields

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@pytest.mark.parametrize("name", ["lossy", "latched"])
def test_a_detector_s_boxes_become_metres_with_no_parameters(graph, name):
    values = {"frame": "odom", "sensor.topic": "yolo", "timeout": NEVER, "transform_timeout": 30.0}
    rig = Rig(
        graph,
        start(graph, name, values, "--ros-args", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static", "--"),
        f"/{name}/tracker",
    )
    markers = graph.collect("visualization_msgs/msg/MarkerArray", f"/{name}/tracker/markers")
    publishers = {
        "/tf": graph.advertise(TRANSFORMS, f"/{name}/tf"),
        "/tf_static": graph.advertise(TRANSFORMS, f"/{name}/tf_static", LATCHED),
        "/yolo/detections": graph.advertise(DETECTIONS_2D, f"/{name}/yolo"),
        "/camera/camera_info": graph.advertise(
            CAMERA_INFO, f"/{name}/info", LATCHED if name == "latched" else qos_profile_sensor_data
        ),
    }
    messages = drive()
    for topic, kind, stamp, fields in messages:
        if kind != CAMERA_INFO or name == "lossy" or stamp == messages[0][2]:
            publish(publishers[topic], fields)
        if kind == DETECTIONS_2D:
            rig.await_scan(stamp)
    states = rig.conclude(stamp)
    assert_the_three(states, error=0.12)
    assert set(states.classes) == {"person"}
    assert {"rays", "views"} <= {marker.ns for array in markers for marker in array.markers}
    assert "dropped" not in rig.child.log
    graph.node.destroy_publisher(publishers["/camera/camera_info"])


def test_a_bag_with_one_camera_info_is_played_whole(graph, tmp_path):
    messages = drive(40)
    bag = write_bag(
        tmp_path, "mcap", [each for each in messages if each[1] != CAMERA_INFO or each[2] == messages[0][2]]
    )
    values = {"frame": "odom", "sensor.topic": "/yolo/detections", "use_sim_time": True, "motion.noise": 0.5}
    rig = Rig(graph, start(graph, "played", values), "/played/tracker")
    player = graph.start("-m", "phdpmb_ros.cli", "play", bag)
    rig.await_final(messages[-1][2])
    graph.spin_until(lambda: player.ended)
    assert_the_three(rig.final_states(), 40)
    assert "dropped" not in rig.child.log


def test_bearings_come_as_poses_or_as_a_cloud(graph):
    names = ["radar", "poses", "cloud"]
    values = {"sensors": names, "timeout": NEVER, "poses.model": "bearing", "cloud.model": "bearing"}
    rig = Rig(graph, start(graph, "ears", values | {f"{name}.topic": name for name in names}), "/ears/tracker")
    radar, poses, cloud = (
        graph.advertise(kind, f"/ears/{name}") for name, kind in zip(names, [POSE_ARRAY, POSE_ARRAY, POINT_CLOUD])
    )
    fields = [{"name": axis, "offset": 4 * i, "datatype": 7, "count": 1} for i, axis in enumerate("xyz")]
    for step, scan in enumerate(walk(range(16))):
        header, half = header_fields(scan.stamp, "odom"), np.arctan2(*place(step)[1::-1]) / 2
        rig.send(radar, [scan])
        rig.await_scan(scan.stamp)
        if step < 15:
            data = np.frombuffer((place(step) / 7).astype(np.float32).tobytes(), np.uint8)
            publish(
                poses, {"header": header, "poses": [{"orientation": vector_fields((0, 0, np.sin(half), np.cos(half)))}]}
            )
            publish(
                cloud,
                {
                    "header": header,
                    "height": 1,
                    "width": 1,
                    "point_step": 12,
                    "row_step": 12,
                    "fields": fields,
                    "data": data,
                },
            )
    for name in names[1:]:
        rig.await_value(f"input {name}", "received", 15)
    states = rig.conclude(START + 15 * STEP)
    assert_one_walker(states, range(16))
    assert (states.detections[2:15] == 0).all()
