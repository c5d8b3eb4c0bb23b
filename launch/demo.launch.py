"""Five simulated people in clutter, over and over, tracked and shown in RViz."""

import sys
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import SetParameter

from phdpmb_ros.evaluation.scenarios import demo


def generate_launch_description():
    tracker = Path(get_package_share_directory("phdpmb_ros")) / "launch" / "tracker.launch.py"
    settings = [SetParameter(name, value) for name, value in demo().parameters.items()]
    include = IncludeLaunchDescription(PythonLaunchDescriptionSource(str(tracker)), launch_arguments=[("frame", "map")])
    player = [sys.executable, "-m", "phdpmb_ros.cli", "play", "demo", "--loop"]
    return LaunchDescription(
        [
            DeclareLaunchArgument("rviz", default_value="true", description="Open RViz on the markers."),
            GroupAction([*settings, include]),
            ExecuteProcess(cmd=player, name="play", output="screen"),
        ]
    )
