from pathlib import Path

import pytest
import rclpy

from phdpmb_ros.cli.main import main
from phdpmb_ros.node.settings import declare_parameters
from phdpmb_ros.parameters import build_parameters, flatten, read_parameter_file
from phdpmb_ros.parameters.writing import temporary_parameter_file

PRESETS = sorted((Path(__file__).parents[2] / "config").glob("*.yaml"))


def assert_ros_reads_it_as_the_command_does(graph, path):
    node = rclpy.create_node("tracker", context=graph.node.context, cli_args=["--ros-args", "--params-file", str(path)])
    try:
        assert declare_parameters(node) == build_parameters(read_parameter_file(path))
    finally:
        node.destroy_node()


@pytest.mark.parametrize("path", PRESETS, ids=lambda path: path.stem)
def test_ros_reads_each_preset(graph, path):
    assert_ros_reads_it_as_the_command_does(graph, path)


def test_ros_reads_what_simulate_and_fit_write(graph, tmp_path):
    assert main(["simulate", "demo", "-o", str(tmp_path)]) == 0
    assert main(["fit", str(tmp_path / "detections.csv"), "--set", "frame=007", "-o", str(tmp_path / "fit.yaml")]) == 0
    assert_ros_reads_it_as_the_command_does(graph, tmp_path / "params.yaml")
    assert_ros_reads_it_as_the_command_does(graph, tmp_path / "fit.yaml")


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [
        ("smoother.lagg:=1.0", "`smoother.lagg`; the nearest is `smoother.lag`"),
        ("sensor.detection_probability:=1.5", "`sensor.detection_probability` must be in the range 0.001 to 1"),
        ("sensor.region:=[0, 1.5, 0, 1]", "all with a decimal point"),
        ("sensor.topic:=no such!", "not a valid topic name: set `sensor.topic`"),
        ("qos_overrides./map.subscription.reliability:=sure", "subscription.reliability` must be"),
        ("qos_overrides./detections.subscription.depth:=deep", "subscription.depth` must be a whole number"),
    ],
)
def test_the_node_ends_with_the_cause_and_no_traceback(graph, assignment, expected):
    node = graph.start("-m", "phdpmb_ros.node", "--ros-args", "-p", assignment)
    graph.spin_until(lambda: node.ended, 900)
    assert node.process.returncode == 2
    assert expected in node.log
    assert "Traceback" not in node.log


def test_ros_reads_the_copy_that_launch_makes(graph):
    texts = {"frame": "1e3", "sensors": ["no", "y"], "no.classes": ["0x1", "n", "é", "a: b"], "y.topic": "~/off"}
    values = flatten(build_parameters({**texts, "birth.rate": 1e-5}))
    path = temporary_parameter_file(values)
    assert read_parameter_file(path).items() >= texts.items()
    assert_ros_reads_it_as_the_command_does(graph, path)


def test_a_file_for_a_node_of_another_name_is_reported(graph, tmp_path):
    (tmp_path / "people.yaml").write_text("people: {ros__parameters: {frame: odom}}")
    (tmp_path / "tracker.yaml").write_text("tracker: {ros__parameters: {timeout: 9}}")
    files = [word for name in ("people", "tracker") for word in ("--params-file", str(tmp_path / f"{name}.yaml"))]
    node = graph.await_ready(graph.start("-m", "phdpmb_ros.node", "--ros-args", *files))
    assert "people.yaml has parameters for a tracker of another name" in node.log
    assert "tracker.yaml" not in node.log
