"""Five simulated people in clutter, over and over, tracked and shown in RViz."""

from pathlib import Path

from ament_index_python.packages import get_package_prefix, get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from phdpmb_ros.evaluation.scenarios import demo
from phdpmb_ros.parameters.writing import temporary_parameter_file


def generate_launch_description():
    tracker = Path(get_package_share_directory("phdpmb_ros")) / "launch" / "tracker.launch.py"
    arguments = [
        ("frame", "map"),
        ("params", temporary_parameter_file(demo().parameters)),
        ("end_with_tracker", "true"),
    ]
    player = [str(Path(get_package_prefix("phdpmb_ros"), "lib", "phdpmb_ros", "phdpmb")), "play", "demo", "--loop"]
    return LaunchDescription(
        [
            DeclareLaunchArgument("rviz", default_value="true", description="Open RViz on the markers."),
            IncludeLaunchDescription(PythonLaunchDescriptionSource(str(tracker)), launch_arguments=arguments),
            ExecuteProcess(cmd=player, name="play", output="screen"),
        ]
    )
