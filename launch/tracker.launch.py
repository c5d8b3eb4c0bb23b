"""The tracker, and on request RViz and a bag to replay."""

import atexit
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch.actions import ExecuteProcess, LogInfo, Shutdown
from launch_ros.actions import Node

from phdpmb_ros.errors import InputError
from phdpmb_ros.node import announcements
from phdpmb_ros.node.launching import ScopedDescription, command_path, once_logged
from phdpmb_ros.parameters import build_parameters
from phdpmb_ros.parameters.automatic import given_of
from phdpmb_ros.parameters.foreign import without_foreign
from phdpmb_ros.parameters.loading import read_for_node
from phdpmb_ros.parameters.presets import file_or_preset
from phdpmb_ros.parameters.writing import temporary_parameter_file

ARGUMENTS = {
    "topic": ("", "The first sensor's topic. By default the parameter file's, the bag's only one, or `detections`."),
    "params": ("", "A parameter file, or the name of a preset."),
    "frame": ("", "The fixed frame. By default the parameter file's, or the first scan's."),
    "namespace": ("", "The namespace of the node and of its relative topics."),
    "use_sim_time": ("", "Follow /clock. By default the parameter file's, or the parent's. A bag turns it on."),
    "rviz": ("false", "Open RViz on the scans, the frames and the markers."),
    "bag": ("", "A bag to replay."),
    "params_file": ("", "A robot's parameter file, which may have a block for the tracker. `params` overrides it."),
    "name": ("tracker", "The node's name."),
    "log_level": ("info", "The node's log level."),
    "use_respawn": ("false", "Start the tracker again if it ends."),
    "tf_topic": ("/tf", "Where transforms are published; `tf` for the namespace's own."),
    "tf_static_topic": ("/tf_static", "Likewise, for the static ones."),
    "managed": ("false", "Be a lifecycle node, which waits to be configured and activated."),
    "end_with_tracker": ("false", "End the whole launch if the tracker ends."),
}
TRUE, FALSE = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
RESOURCE = Path(get_package_share_directory("phdpmb_ros")) / "resource"


def generate_launch_description():
    return ScopedDescription(ARGUMENTS, actions_for)


def actions_for(context):
    given = {name: context.launch_configurations[name] for name in ARGUMENTS}
    bag, pushed = os.path.expanduser(given["bag"]), context.launch_configurations.get("ros_namespace", "")
    # A parent such as Nav2's has an argument of this name too, and has pushed it already.
    if f"/{pushed.strip('/')}".endswith(f"/{given['namespace'].strip('/')}"):
        given["namespace"] = ""
    above = [pushed] * (given["namespace"][:1] != "/")
    full_name = re.sub("/+", "/", "/".join(["", *above, given["namespace"], given["name"]]))
    values, actions = values_for(given, full_name)
    given["use_sim_time"] = "true" if bag else given["use_sim_time"] or str(values.pop("use_sim_time", ""))
    parameters = build_parameters(values)
    texts = {"frame": given["frame"]} if given["frame"] else {}
    first_sensor, *other_sensors = parameters.sensors
    if given["topic"]:
        texts[f"{first_sensor}.topic"] = given["topic"]
    if bag:
        only_topic = given["topic"] if given["topic"] and not other_sensors else None
        texts.update(topics_in_bag(bag, given_of(parameters) | texts, only_topic))
    qos = {name: int(v) if str(v).isdecimal() else v for name, v in values.items() if name.startswith("qos_overrides.")}
    # ROS would ignore a file that is headed with another node's name, so the node gets a copy that suits any name.
    file = temporary_parameter_file(given_of(parameters) | texts | qos)
    clock = [{"use_sim_time": is_true(given, "use_sim_time")}] if given["use_sim_time"] else []
    ends = is_true(given, "end_with_tracker")
    view = rviz_file(actions) if is_true(given, "rviz") else None
    # The few lines that start a player and RViz must be logged at any level.
    state = f"{full_name[1:].replace('/', '.')}.{announcements.LOGGER}:=info"
    tracker = Node(
        package="phdpmb_ros",
        executable="tracker",
        name=given["name"],
        namespace=given["namespace"] or None,
        parameters=[file, *clock],
        remappings=transform_remappings(given),
        arguments=["--managed"] * is_true(given, "managed"),
        ros_arguments=["--log-level", given["log_level"], "--log-level", state],
        additional_env={announcements.RVIZ_FILE: view} if view else None,
        output="screen",
        respawn=is_true(given, "use_respawn"),
        respawn_delay=2.0,
        on_exit=lambda _, context: Shutdown(reason="the tracker ended") if ends and not context.is_shutdown else None,
    )
    actions.append(tracker)
    if bag:
        actions.append(once_logged(context, announcements.READY, lambda _: replay(bag, texts, file), tracker))
    if view:
        actions.append(once_logged(context, announcements.VIEW, lambda frame: rviz(view, frame, given, clock), tracker))
    return actions


def is_true(given, name):
    word = given[name].lower()
    if word not in (*TRUE, *FALSE):
        raise ValueError(f"{name}:= must be true or false, not {given[name]!r}")
    return word in TRUE


def values_for(given, node_name):
    """The files' values, and warnings to log. A robot's file need not have anything for the tracker."""
    values, warnings = {}, []
    if given["params_file"]:
        values, warning = without_foreign(read_for_node(given["params_file"], node_name, exactly=True))
        warnings = [LogInfo(msg=f"Warning: {warning}")] * bool(warning)
    if given["params"]:
        values.update(read_for_node(file_or_preset(given["params"]), node_name))
    return values, warnings


def transform_remappings(given):
    """None by default, so that a parent's own hold."""
    pairs = [("/tf", given["tf_topic"]), ("/tf_static", given["tf_static_topic"])]
    return [(usual, chosen) for usual, chosen in pairs if chosen != usual]


def topics_in_bag(bag, values, topic):
    """Each sensor's `topic` parameter. `ros2` runs under the system's Python, so our own command reads the bag."""
    flags = ["--params", temporary_parameter_file(values), *(["--topic", topic] if topic else [])]
    done = subprocess.run([command_path(), "play", bag, "--list", *flags], capture_output=True, text=True)
    if done.returncode:
        raise InputError(done.stderr.strip())
    return json.loads(done.stdout)


def replay(bag, texts, file):
    """By our own player, which sends only what the tracker reads: a bag may hold commands for the motors."""
    topics = {text for name, text in texts.items() if name.endswith(".topic")}
    flags = [*(["--topic", *topics] if len(topics) == 1 else []), "--params", file]
    return ExecuteProcess(cmd=[command_path(), "play", bag, *flags], name="play", output="screen")


def rviz_file(actions):
    """A copy of the configuration, which the node fits to the scene. None if there is no RViz."""
    if "rviz2" not in get_packages_with_prefixes():
        actions.append(LogInfo(msg="Warning: rviz2 is not installed, so the tracker runs without it."))
        return None
    actions.append(LogInfo(msg="RViz opens once the first scans have shown the scene."))
    folder = tempfile.mkdtemp(prefix="phdpmb_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return shutil.copyfile(RESOURCE / "tracker.rviz", os.path.join(folder, "tracker.rviz"))


def rviz(view, frame, given, clock):
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=given["namespace"] or None,
        arguments=["--display-config", view, "--fixed-frame", frame],
        parameters=clock,
        remappings=[*transform_remappings(given), ("tracker/markers", f"{given['name']}/markers")],
    )
