"""Five simulated people in clutter, over and over, tracked and shown in RViz."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import ExecuteProcess, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from phdpmb_ros.evaluation.scenarios import demo
from phdpmb_ros.node import announcements
from phdpmb_ros.node.launching import ScopedDescription, command_path, once_logged
from phdpmb_ros.parameters.writing import temporary_parameter_file


def generate_launch_description():
    return ScopedDescription({"rviz": ("true", "Open RViz on the markers.")}, actions_for)


def actions_for(context):
    tracker = Path(get_package_share_directory("phdpmb_ros")) / "launch" / "tracker.launch.py"
    arguments = {"frame": "map", "params": temporary_parameter_file(demo().parameters), "end_with_tracker": "true"}
    player = ExecuteProcess(cmd=[command_path(), "play", "demo", "--loop"], name="play", output="screen")
    return [
        once_logged(context, announcements.READY, lambda _: player),
        IncludeLaunchDescription(PythonLaunchDescriptionSource(str(tracker)), launch_arguments=arguments.items()),
    ]
