import pytest
from node_rig import START, STEP, Rig, assert_one_walker, walk

from phdpmb_ros.datatypes.message_types import POSE_ARRAY

pytest.importorskip("ros2launch", reason="`ros2 launch` is not installed; PyPI has no wheels of it")

ROS2 = "import sys; from ros2cli.cli import main; sys.exit(main())"


def launch(graph, name, *arguments):
    return graph.await_ready(
        graph.start("-u", "-c", ROS2, "launch", "--noninteractive", "phdpmb_ros", name, *arguments)
    )


def assert_clean_exit(graph, child):
    child.interrupt()
    graph.spin_until(lambda: child.ended)
    assert child.process.returncode == 0
    assert "process has died" not in child.log


def test_the_tracker_takes_its_arguments(graph, tmp_path):
    parameters = tmp_path / "mine.yaml"
    parameters.write_text("another_name: {ros__parameters: {sensors: [lidar], timeout: 1000}}")
    child = launch(graph, "tracker.launch.py", "topic:=people", "namespace:=robot", "frame:=1", f"params:={parameters}")
    rig = Rig(graph, child, "/robot/tracker")
    rig.send(graph.advertise(POSE_ARRAY, "/robot/people"), walk(range(20)), frame="1")
    assert_one_walker(rig.conclude(START + 19 * STEP), range(20))
    rig.await_value("input lidar", "received", 20)
    assert_clean_exit(graph, child)


def test_the_demo_tracks_its_people(graph):
    child = launch(graph, "demo.launch.py", "rviz:=false")
    rig = Rig(graph, child)
    graph.spin_until(lambda: rig.objects and len(rig.objects[-1].ids) >= 2)
    assert_clean_exit(graph, child)
