"""The tracker, and on request RViz and a bag to replay."""

import os
import re
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessIO
from launch_ros.actions import Node

from phdpmb_ros.files.recording import topics_in_bag
from phdpmb_ros.node import announcements
from phdpmb_ros.parameters import build_parameters
from phdpmb_ros.parameters.automatic import given_of
from phdpmb_ros.parameters.loading import read_for_node
from phdpmb_ros.parameters.presets import file_or_preset
from phdpmb_ros.parameters.writing import temporary_parameter_file

ARGUMENTS = {
    "topic": ("", "The first sensor's topic. By default the parameter file's, the bag's only one, or `detections`."),
    "params": ("", "A parameter file, or the name of a preset."),
    "frame": ("", "The fixed frame. By default the parameter file's, or the first scan's."),
    "namespace": ("", "The namespace of the node and of its relative topics."),
    "use_sim_time": ("", "Follow /clock. By default the parameter file's, or false. A bag turns it on."),
    "rviz": ("false", "Open RViz on the markers."),
    "bag": ("", "A bag to replay."),
}
TRUE, FALSE = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
CONFIG = Path(get_package_share_directory("phdpmb_ros")) / "config"


def generate_launch_description():
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=actions_for)])


def actions_for(context):
    given = {name: context.launch_configurations[name] for name in ARGUMENTS}
    bag = os.path.expanduser(given["bag"])
    namespace = [context.launch_configurations.get("ros_namespace", "")] * (given["namespace"][:1] != "/")
    node_name = re.sub("/+", "/", "/".join(["", *namespace, given["namespace"], "tracker"]))
    values = read_for_node(file_or_preset(given["params"]), node_name) if given["params"] else {}
    given["use_sim_time"] = given["use_sim_time"] or str(values.pop("use_sim_time", "false"))
    parameters = build_parameters(values)
    frame = given["frame"] or parameters.frame
    texts = {"frame": given["frame"]} if given["frame"] else {}
    first_sensor, *other_sensors = parameters.sensors
    if given["topic"]:
        texts[f"{first_sensor}.topic"] = given["topic"]
    # `ros2 bag play` works without rosbags, but then the topic has to be named.
    if bag and find_spec("rosbags"):
        only_topic = given["topic"] if given["topic"] and not other_sensors else None
        texts.update(topics_in_bag(bag, build_parameters(values | texts), only_topic))
    # ROS would ignore a file that is headed with another node's name, so the node gets a copy that suits any name.
    file = temporary_parameter_file(given_of(parameters) | texts)
    clock = {"use_sim_time": is_true(given, "use_sim_time") or bool(bag)}
    tracker = Node(
        package="phdpmb_ros",
        executable="tracker",
        name="tracker",
        namespace=given["namespace"] or None,
        parameters=[file, clock],
        output="screen",
        on_exit=lambda event, context: None if context.is_shutdown else Shutdown(reason="the tracker ended"),
    )
    actions = [tracker]
    if bag:
        actions.append(once_logged(tracker, announcements.READY, lambda _: replay(bag, texts, file)))
    if is_true(given, "rviz"):
        if "rviz2" not in get_packages_with_prefixes():
            actions.append(LogInfo(msg="Warning: rviz2 is not installed, so the tracker runs without it."))
        elif frame:
            actions.append(rviz(frame, given["namespace"], clock))
        else:
            actions.append(LogInfo(msg="RViz opens at the first scan, which names the frame."))
            actions.append(
                once_logged(tracker, announcements.FRAME, lambda name: rviz(name, given["namespace"], clock))
            )
    return actions


def is_true(given, name):
    word = given[name].lower()
    if word not in (*TRUE, *FALSE):
        raise ValueError(f"{name}:= must be true or false, not {given[name]!r}")
    return word in TRUE


def replay(bag, texts, file):
    is_ros1 = bag.endswith(".bag")
    if "ros2bag" in get_packages_with_prefixes() and shutil.which("ros2") and not is_ros1:
        # The delay lets the node find the publishers before the first message.
        return ExecuteProcess(cmd=["ros2", "bag", "play", bag, "--delay", "2", "--clock"], output="screen")
    topics = {text for name, text in texts.items() if name.endswith(".topic")}
    flags = [*(["--topic", *topics] if len(topics) == 1 else []), "--params", file]
    return ExecuteProcess(
        cmd=[sys.executable, "-m", "phdpmb_ros.cli", "play", bag, *flags], name="play", output="screen"
    )


def rviz(frame, namespace, clock):
    arguments = ["--display-config", str(CONFIG / "tracker.rviz"), "--fixed-frame", frame.lstrip("/")]
    return Node(
        package="rviz2", executable="rviz2", namespace=namespace or None, arguments=arguments, parameters=[clock]
    )


def once_logged(process, phrase, make_action):
    """Start `make_action(word)` the first time that the process logs the phrase, with the word that follows it."""
    pending = [make_action]

    def on_output(event):
        found = re.search(re.escape(phrase) + r"([^\s\x1b]*)", event.text.decode(errors="replace"))
        return pending.pop()(found[1]) if found and pending else None

    return RegisterEventHandler(OnProcessIO(target_action=process, on_stdout=on_output, on_stderr=on_output))
