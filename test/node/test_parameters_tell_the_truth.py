import numpy as np
import pytest
import yaml
from node_rig import NEVER, START, STEP, Rig, publish, start, values_of
from raw_scenes import laser_message, laser_ranges, legs
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python

from phdpmb_ros.datatypes.message_types import DETECTIONS_3D, LASER_SCAN
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.messages.detections import scan_fields
from phdpmb_ros.parameters import build_parameters, flatten


def dump(rig):
    """By the services that `ros2 param dump` calls."""
    names = rig.call(ListParameters, "list_parameters", ListParameters.Request()).result.names
    values = rig.call(GetParameters, "get_parameters", GetParameters.Request(names=names)).values
    return {name: parameter_value_to_python(value) for name, value in zip(names, values)}


def start_from(graph, name, values):
    path = graph.folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump({f"/{name}/tracker": {"ros__parameters": values}}))
    child = graph.start("-m", "phdpmb_ros.node", "--ros-args", "-r", f"__ns:=/{name}", "--params-file", path)
    return Rig(graph, graph.await_ready(child), f"/{name}/tracker")


def send_a_walker(rig, steps):
    random = np.random.default_rng(steps[0])
    rig.laser = getattr(rig, "laser", None) or rig.graph.advertise(
        LASER_SCAN, rig.name.replace("tracker", "detections")
    )
    for k in steps:
        *_, stamp, fields = laser_message(k, laser_ranges(random, legs(k / 12 - 6, 2, k / 10)))
        publish(rig.laser, fields)
        rig.await_scan(stamp)
    return stamp


def learnt_by(rig):
    return values_of(rig.status("learning", lambda status: "sensor.noise_std" in values_of(status)))


@pytest.fixture(scope="module")
def rig(graph):
    rig = Rig(graph, graph.await_ready(start(graph, "learns", {"timeout": NEVER})), "/learns/tracker")
    send_a_walker(rig, range(60))
    learnt_by(rig)
    return rig


def test_they_show_what_is_in_use_which_does_not_make_it_given(rig):
    def agree():
        shown, learnt = dump(rig), learnt_by(rig)
        return all(f"{shown[name]:.4g}" == learnt[name] for name in ("sensor.noise_std", "motion.noise"))

    rig.graph.spin_until(agree)
    first = dump(rig)
    assert first["sensor.noise_std"] != 0.2
    assert (first["sensor.segmentation"], first["frame"], first["learning"]) == ("always", "laser", "auto")
    assert rig.set("sensor.clutter_rate", 2.5).successful
    send_a_walker(rig, range(60, 90))
    rig.graph.spin_until(lambda: dump(rig)["motion.noise"] != first["motion.noise"])
    assert dump(rig)["sensor.clutter_rate"] == 2.5
    assert "sensor.clutter_rate" not in learnt_by(rig)


def test_a_node_started_from_a_dump_has_those_values_tracks_and_does_not_learn(graph, rig):
    values = dump(rig)
    again = start_from(graph, "again", values)
    states = again.conclude(send_a_walker(again, range(60)))
    assert (len(set(states.ids)), len(states) > 50) == (1, True)
    assert dump(again) == values
    assert "Learning" not in again.child.log
    assert "dump" not in again.child.log
    again.child.stop()


def test_a_dump_of_the_defaults_gets_a_warning_that_names_it(graph):
    old = start_from(graph, "old", flatten(build_parameters()))
    assert "`sensor.segmentation` to always" in old.await_log("`ros2 param dump`")
    old.child.stop()


def test_settings_that_change_in_the_middle_of_learning_break_nothing(rig):
    for name, value in (
        ("sensor.segmentation", "never"),
        ("sensor.cluster_distance", 0.3),
        ("sensor.range_limits", [0.1, 4.5]),
    ):
        assert rig.set(name, value).successful
    stamp = send_a_walker(rig, range(90, 155))
    rig.conclude(stamp)
    rig.await_value("node", "errors", 0)
    assert dump(rig)["sensor.segmentation"] == "never"


def test_learnt_kinds_are_shown_as_text_and_a_node_starts_from_them(graph):
    rig = Rig(graph, graph.await_ready(start(graph, "kinds", {"timeout": NEVER})), "/kinds/tracker")
    publisher, random = graph.advertise(DETECTIONS_3D, "/kinds/detections"), np.random.default_rng(0)
    for k in range(150):
        points = np.column_stack([np.repeat([0.1, 1.2], 3) * k, np.arange(6) * 10.0, np.zeros(6)])
        points[:, :2] += random.normal(0, np.repeat([0.05, 0.4], 3)[:, None], (6, 2))
        scan = Scan(START + k * STEP, points, classes=["1"] * 3 + ["no"] * 3)
        publish(publisher, scan_fields(DETECTIONS_3D, scan, "odom"))
        rig.await_scan(scan.stamp)
    graph.spin_until(lambda: dump(rig)["motion.kinds"])
    values = dump(rig)
    (name,), (factor,) = values["motion.kinds"], values["motion.kind_sensor_noise"]  # The other has the usual values.
    assert {"1": 1 / factor, "no": factor}[name] > 4
    assert "`motion.kinds`" in rig.set("motion.kind_noise", [1.0, 2.0]).reason
    rig.await_value("node", "errors", 0)
    rig.child.stop()
    again = start_from(graph, "kinds_again", values)
    assert dump(again) == values
    again.child.stop()
