import numpy as np
from indirect_scenes import LAG, floor, make_scene
from node_rig import NEVER, START, Rig, publish, start
from rclpy.qos import DurabilityPolicy, QoSProfile

from phdpmb_ros import Scan
from phdpmb_ros.datatypes.message_types import POSE_ARRAY, RANGE, TRANSFORMS
from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.messages.fields import header_fields, vector_fields


def mount(graph, name, places):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    transforms = [
        {
            "header": header_fields(START, "map"),
            "child_frame_id": sensor,
            "transform": {"translation": vector_fields([*place, 0]), "rotation": vector_fields([0, 0, 0, 1])},
        }
        for sensor, place in places.items()
    ]
    publish(graph.advertise(TRANSFORMS, f"/{name}/tf_static", latched), {"transforms": transforms})


def rig_for(graph, name, values):
    values = values | {"frame": "map", "timeout": NEVER, "transform_timeout": 30.0}
    values |= {f"{sensor}.topic": sensor for sensor in values["sensors"]}
    child = start(graph, name, values, "--ros-args", "-r", "/tf_static:=tf_static", "--")
    return Rig(graph, child, f"/{name}/tracker")


def test_three_microphone_arrays(graph):
    scene = make_scene("microphones", 0, 70)
    rig, sensors = rig_for(graph, "mics", scene.parameters), scene.parameters["sensors"]
    markers = graph.collect("visualization_msgs/msg/MarkerArray", "/mics/tracker/markers")
    mount(graph, "mics", dict(zip(sensors, scene.kind.stations)))
    publishers = {sensor: graph.advertise(POSE_ARRAY, f"/mics/{sensor}") for sensor in sensors}
    for count, scan in enumerate(scene.scans, 1):
        rig.send(publishers[scan.sensor], [Scan(START + scan.stamp, scan.positions)], scan.sensor)
        # Three topics keep no order among them, and the particles depend on the order.
        graph.spin_until(lambda count=count: len(rig.objects) >= count)
        rig.await_pass(START + scan.stamp - 8 * 10**8, START)
    for sensor in sensors:
        rig.await_value(f"input {sensor}", "received", 70)
    assert len(rig.objects[-1].ids) == 3
    states = rig.conclude(START + scan.stamp)
    assert len(set(states.ids)) == 3
    assert scene.error(Tracks(states.ids, states.stamps - START, states.positions)) < 2 * scene.error(floor(scene, LAG))
    assert "because the sensors give bearings alone" in rig.child.log
    assert "Error" not in rig.child.log
    assert "rays" in {marker.ns for array in markers for marker in array.markers}
    refusal = rig.set("s0.model", "this:Zen")
    assert not refusal.successful
    assert "Beautiful" not in rig.child.log


def test_range_messages_choose_the_method_with_no_model_parameter(graph):
    places = {"a": (0.0, 0.0), "b": (10.0, 0.0), "c": (5.0, 9.0)}
    rig = rig_for(graph, "uwb", {"sensors": list(places)})
    mount(graph, "uwb", places)
    publishers = {sensor: graph.advertise(RANGE, f"/uwb/{sensor}") for sensor in places}
    path = np.array([3.0, 2.0]) + np.outer(np.arange(30), [0.06, 0.04])
    for step, place in enumerate(path):
        for sensor, station in places.items():
            fields = {"range": float(np.linalg.norm(place - station)), "max_range": 15.0, "field_of_view": 6.28}
            publish(publishers[sensor], fields | {"header": header_fields(START + step * 10**8, sensor)})
        rig.await_scan(START + step * 10**8)
        rig.await_pass(START + (step - 8) * 10**8, START)
    states = rig.conclude(START + step * 10**8)
    assert (len(set(states.ids)), len(states) > 26) == (1, True)
    np.testing.assert_allclose(states.positions[:, :2], path[(states.stamps - START) // 10**8], atol=0.3)
    assert "needs the Gaussian method" in rig.set("a.extent", 0.3).reason
    assert "gives ranges alone. It does not learn" in rig.child.log
    assert "Error" not in rig.child.log
