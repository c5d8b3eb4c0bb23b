import os
import re
import signal

import numpy as np
import pytest
import yaml
from bag_makers import write_bag
from node_rig import START, STEP, Rig, assert_one_walker, publish, walk
from raw_scenes import laser_message, laser_ranges, legs, pose_message
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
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


NEIGHBOURS = """
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, LogInfo, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource

def generate_launch_description():
    ours = PythonLaunchDescriptionSource(get_package_share_directory("phdpmb_ros") + "/launch/tracker.launch.py")
    show = lambda: OpaqueFunction(function=lambda context: [LogInfo(msg=f"<{dict(context.launch_configurations)}>")])
    first = {"name": "camera", "params": "camera_boxes", "topic": "boxes", "frame": "image", "log_level": "warn"}
    return LaunchDescription([
        DeclareLaunchArgument("frame", default_value="odom"),
        DeclareLaunchArgument("namespace", default_value="pair"),
        DeclareLaunchArgument("use_sim_time", default_value="true"),
        show(),
        IncludeLaunchDescription(ours, launch_arguments=first.items()),
        DeclareLaunchArgument("later", default_value="kept"),
        IncludeLaunchDescription(ours, launch_arguments={"managed": "false"}.items()),
        show(),
    ])
"""


def test_an_include_leaves_nothing_behind_and_the_next_gets_its_own_arguments(graph, tmp_path):
    (tmp_path / "two.launch.py").write_text(NEIGHBOURS)
    child = graph.await_ready(graph.start("-u", "-c", ROS2, "launch", "--noninteractive", tmp_path / "two.launch.py"))
    before, after = re.findall("<({.*})>", child.log)
    assert after == before.replace("}", ", 'later': 'kept'}")
    request = GetParameters.Request(names=["motion.reference_size", "frame", "sensor.topic", "use_sim_time"])
    camera, laser = (
        list(
            map(
                parameter_value_to_python, Rig(graph, child, name).call(GetParameters, "get_parameters", request).values
            )
        )
        for name in ("/pair/camera", "/pair/tracker")
    )
    assert (camera[0] > 0, *camera[1:]) == (True, "image", "boxes", True)
    assert laser == [0, "odom", "detections", True]
    assert_clean_exit(graph, child)


def test_a_bag_is_played_and_shown_though_the_launcher_has_neither_numba_nor_rosbags(graph, tmp_path, monkeypatch):
    random, viewer = np.random.default_rng(0), tmp_path / "lib" / "rviz2" / "rviz2"
    scans = [laser_message(k, laser_ranges(random, legs(k / 10 - 3, 2, k / 10))) for k in range(40)]
    for file in (viewer, tmp_path / "share" / "ament_index" / "resource_index" / "packages" / "rviz2"):
        file.parent.mkdir(parents=True)
        file.write_text(f'#!/bin/sh\ncp "$2" {tmp_path}/copy && mv {tmp_path}/copy {tmp_path}/shown.rviz\n')
        file.chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=os.pathsep)
    bare = f"import sys; sys.modules.update(numba=None, rosbags=None); {ROS2}"
    arguments = f"bag:={write_bag(tmp_path, 'mcap', scans)}", "rviz:=true", "log_level:=error", "namespace:=shown"
    child = graph.start("-u", "-c", bare, "launch", "--noninteractive", "phdpmb_ros", "tracker.launch.py", *arguments)
    rig = Rig(graph, graph.await_ready(child), "/shown/tracker")
    graph.spin_until(lambda: any(each.ids for each in rig.objects) and (tmp_path / "shown.rviz").exists())
    manager = yaml.safe_load((tmp_path / "shown.rviz").read_text())["Visualization Manager"]
    assert [each["Topic"]["Value"] for each in manager["Displays"] if "Topic" in each] == ["/scan", "tracker/markers"]
    assert manager["Global Options"]["Fixed Frame"] == "laser"
    assert 12 < manager["Views"]["Current"]["Distance"] < 25
    assert_clean_exit(graph, child)
