import os
import re
import signal

import pytest
from node_rig import START, STEP, Rig, assert_one_walker, publish, walk
from raw_scenes import pose_message
from rclpy.qos import DurabilityPolicy, QoSProfile

from phdpmb_ros.datatypes.message_types import POSE_ARRAY, TRANSFORMS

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


PARENT = """
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, GroupAction, IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace, SetParameter

def generate_launch_description():
    ours = get_package_share_directory("phdpmb_ros") + "/launch/tracker.launch.py"
    arguments = {"frame": "odom", "tf_static_topic": "tf_static", "params": "tracker"}
    return LaunchDescription([
        DeclareLaunchArgument("namespace", default_value="robot1"),
        DeclareLaunchArgument("params_file"),
        ExecuteProcess(cmd=["sleep", "600"]),
        GroupAction([
            PushRosNamespace("robot1"), SetParameter("wheel_base", 2.7), SetParameter("use_sim_time", True),
            IncludeLaunchDescription(ours, launch_arguments=arguments.items()),
        ]),
    ])
"""


def test_inside_a_robots_launch_it_inherits_and_its_end_stops_nothing_else(graph, tmp_path):
    (tmp_path / "robot.launch.py").write_text(PARENT)
    (tmp_path / "nav2.yaml").write_text("amcl: {ros__parameters: {alpha1: 0.2}}\nplanner: {ros__parameters: {rate: 2}}")
    arguments = tmp_path / "robot.launch.py", f"params_file:={tmp_path}/nav2.yaml"
    child = graph.await_ready(graph.start("-u", "-c", ROS2, "launch", "--noninteractive", *arguments))
    rig = Rig(graph, child, "/robot1/tracker")
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publish(graph.advertise(TRANSFORMS, "/robot1/tf_static", latched), pose_message(0, 0j)[3])
    rig.send(graph.advertise(POSE_ARRAY, "/robot1/detections"), walk(range(20)), frame="laser")
    assert_one_walker(rig.conclude(START + 19 * STEP), range(20))
    rig.await_log("use_sim_time is set")
    os.kill(int(re.search(r"tracker-\d+\]: process started with pid \[(\d+)", child.log)[1]), signal.SIGKILL)
    rig.await_log("process has died")
    graph.spin_for(2)
    assert not child.ended
    child.interrupt()
    graph.spin_until(lambda: child.ended)
