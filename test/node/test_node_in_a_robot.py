"""Other packages' messages, learning and a cold start, over real DDS."""

from importlib.util import find_spec

import numpy as np
import pytest
from node_rig import NEVER, START, STEP, Rig, place, publish, start, values_of, walk
from raw_scenes import laser_message, laser_ranges, legs
from std_srvs.srv import Trigger

from phdpmb_ros import Scan, build_parameters, read_parameter_file, track
from phdpmb_ros.datatypes import message_types as types
from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.messages.fields import header_fields, vector_fields

GIVEN = {"timeout": NEVER, "sensor.noise_std": 0.1}
POINTS = {
    types.AUTOWARE_DETECTIONS: lambda p: {
        "objects": [{"kinematics": {"pose_with_covariance": {"pose": {"position": p}}}}]
    },
    types.YOLO_DETECTIONS: lambda p: {"detections": [{"bbox3d": {"center": {"position": p}, "frame_id": "odom"}}]},
    types.RADAR_TRACKS: lambda p: {"tracks": [{"position": p}]},
    types.POINT: lambda p: {"point": p},
}


@pytest.fixture(scope="module")
def rig(graph):
    robot = {"wheel_base": 2.7, "qos_overrides./robot/tracker/predictions.publisher.durability": "transient_local"}
    robot |= {
        "qos_overrides./diagnostics.publisher.durability": "transient_local",
        "qos_overrides./rosout.publisher.depth": 5,
    }
    return Rig(graph, graph.await_ready(start(graph, "robot", {**GIVEN, **robot})), "/robot/tracker")


def test_a_foreign_parameter_is_a_warning_and_a_quality_of_service_can_be_overridden(graph, rig):
    assert "ignored" in rig.await_log("wheel_base")
    graph.spin_until(lambda: graph.node.count_publishers("/robot/tracker/predictions"))
    (publisher,) = graph.node.get_publishers_info_by_topic("/robot/tracker/predictions")
    assert publisher.qos_profile.durability.name == "TRANSIENT_LOCAL"
    (publisher,) = graph.node.get_publishers_info_by_topic("/diagnostics")
    assert publisher.qos_profile.durability.name == "TRANSIENT_LOCAL"
    assert rig.await_log("not applied").endswith(": qos_overrides./rosout.publisher.depth")


@pytest.mark.parametrize("kind", POINTS)
def test_each_type_gives_the_trajectories_of_the_same_detections(graph, kind):
    name = kind.rpartition("/")[2].lower()
    if not find_spec(kind.partition("/")[0]):
        pytest.skip(f"{kind} is not installed")
    rig = Rig(graph, graph.await_ready(start(graph, name, GIVEN)), f"/{name}/tracker")
    publisher, random = graph.advertise(kind, f"/{name}/detections"), np.random.default_rng(0)
    scans = [Scan(START + k * STEP, random.normal(place(k), [0.1, 0.1, 0])[None]) for k in range(15)]
    for scan in scans:
        fields = POINTS[kind](vector_fields(scan.positions[0]))
        publish(publisher, {"header": header_fields(scan.stamp, "odom"), **fields})
    states = rig.conclude(scans[-1].stamp)
    np.testing.assert_allclose(states.positions, track(scans, build_parameters(GIVEN)).positions, atol=1e-6)
    rig.child.stop()


def test_the_standard_messages_agree_with_our_own(graph, rig):
    smoothed, present = (
        graph.collect(types.DETECTIONS_3D, f"/robot/tracker/{n}_boxes") for n in ("smoothed", "tracked")
    )
    clouds = graph.collect(types.POINT_CLOUD, "/robot/tracker/predictions")
    grids = graph.collect(types.OCCUPANCY_GRID, "/robot/tracker/prediction_grid")
    for_autoware = find_spec("autoware_perception_msgs")
    tracked = graph.collect(types.AUTOWARE_TRACKS, "/robot/tracker/tracked_objects") if for_autoware else []
    rig.status("node")
    rig.send_in_step(graph.advertise(types.POSE_ARRAY, "/robot/detections"), walk(range(40)))
    states = rig.conclude(START + 39 * STEP)
    graph.spin_until(lambda: len(smoothed) == 40 and min(len(present), len(clouds)) >= 40)
    assert [nanoseconds_of(each.header.stamp) for each in smoothed] == states.stamps.tolist()
    assert [each.detections[0].bbox.center.position.x for each in smoothed] == states.positions[:, 0].tolist()
    assert {each.detections[0].id for each in [*smoothed, present[39]]} == {str(states.ids[0])}
    points = np.frombuffer(clouds[39].data, "<f4").reshape(-1, 5)
    np.testing.assert_allclose(points[[0, -1], :4], [[*place(39), 0], [*place(59), 2]], atol=0.05)
    graph.spin_until(lambda: grids and not any(grids[-1].data))
    assert 39 <= max(np.count_nonzero(each.data) for each in grids) <= 45
    if for_autoware:
        graph.spin_until(lambda: len(tracked) >= 40)
        assert tracked[39].objects[0].kinematics.twist_with_covariance.twist.linear.x == pytest.approx(1, abs=0.05)


def test_the_node_learns_fast_cars_shows_the_values_and_saves_them(graph, tmp_path):
    child = start(graph, "learning", {"timeout": NEVER, "learnt_file": str(tmp_path / "learnt.yaml")})
    rig, random = Rig(graph, graph.await_ready(child), "/learning/tracker"), np.random.default_rng(0)
    assert not rig.call(Trigger, "save_parameters", Trigger.Request()).success
    scans = [
        Scan(START + k * STEP, random.normal([[30 * k, y, 0] for y in (0, 40, 80)], [3, 3, 0])) for k in range(120)
    ]
    publisher = graph.advertise(types.POSE_ARRAY, "/learning/detections")
    rig.send(publisher, scans[:60])
    rig.status("learning", lambda status: float(values_of(status).get("sensor.noise_std", 0)) > 2)
    rig.send_in_step(publisher, scans[60:])
    assert rig.call(Trigger, "save_parameters", Trigger.Request()).message == str(tmp_path / "learnt.yaml")
    assert read_parameter_file(tmp_path / "learnt.yaml")["sensor.noise_std"] == pytest.approx(3, rel=0.3)
    assert "learning" not in read_parameter_file(tmp_path / "learnt.yaml")
    states = rig.conclude(scans[-1].stamp)
    assert np.unique(states.ids[states.stamps >= scans[70].stamp], return_counts=True)[1].tolist() == [50] * 3
    child.stop()


def test_a_bare_laser_gives_the_walker(graph):
    values = {"timeout": NEVER, "qos_overrides./laser/map.subscription.durability": "volatile"}
    rig = Rig(graph, graph.await_ready(start(graph, "laser", values)), "/laser/tracker")
    publisher, random = graph.advertise(types.LASER_SCAN, "/laser/detections"), np.random.default_rng(0)
    for k in range(60):
        *_, stamp, fields = laser_message(k, laser_ranges(random, [(1, 4, 0.2), *legs(k / 10 - 3, 2, k / 10)]))
        publish(publisher, fields)
        rig.await_scan(stamp)
    states = rig.conclude(stamp)
    assert len(set(states.ids)) == 1
    assert len(states) > 54
    (reader,) = graph.node.get_subscriptions_info_by_topic("/laser/map")
    assert reader.qos_profile.durability.name == "VOLATILE"
    assert "not applied" not in rig.child.log
    rig.child.stop()


def test_a_node_that_must_compile_answers_and_queues_a_thousand_scans(graph, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    child = start(graph, "cold", GIVEN)
    publisher = graph.advertise(types.POSE_ARRAY, "/cold/detections")
    rig = Rig(graph, child, "/cold/tracker")
    # Each burst fits the subscription's queue. Waiting for DDS to acknowledge it could outlast the compiler.
    for first in range(0, 1020, 85):
        rig.send(publisher, walk(range(first, first + 85)))
        rig.await_value("node", "queued", min(first + 85, 1000))
    assert "Compiling" in rig.await_value("node", "queued", 1000).message
    rig.status("input sensor", lambda status: "dropped compiling" in values_of(status))
    graph.spin_until(lambda: len(child.progress) > 1)
    assert "ready" not in child.log.lower()
    child.interrupt()
    graph.spin_until(lambda: child.ended)
    assert child.process.returncode == 0
    assert "compiling (sensor)" in child.log
