"""What the launch files share. It runs in the launcher's Python, which may have neither Numba nor `rosbags`."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnProcessIO
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription


def command_path() -> str:
    """Of `phdpmb`, which keeps to the Python that it was built for."""
    return str(Path(get_package_prefix("phdpmb_ros"), "lib", "phdpmb_ros", "phdpmb"))


def scoped_description(
    arguments: Mapping[str, tuple[str, str]], actions_for: Callable[[Any], Iterable[Any]]
) -> LaunchDescription:
    """For `generate_launch_description`: with these defaults and meanings, and leaving no configuration behind.

    An include writes its arguments into the configurations of the file that includes it, and they stay there. A group
    in the included file comes too late to undo that, so the earlier values are put back.
    """
    before = _configurations_before_the_include()

    def remember(context: Any) -> None:
        nonlocal before
        before = dict(context.launch_configurations) if before is None else before

    declarations = [DeclareLaunchArgument(n, default_value=d, description=text) for n, (d, text) in arguments.items()]
    restore = OpaqueFunction(function=lambda context: _set_configurations(context, before or {}))
    return LaunchDescription(
        [OpaqueFunction(function=remember), *declarations, OpaqueFunction(function=actions_for), restore]
    )


def once_logged(context: Any, phrase: str, make_action: Callable[[str], Any], process: Any = None) -> Any:
    """Start `make_action(word)` the first time that the process logs the phrase, with the word that follows it.

    It runs under the configurations of now, such as a namespace that the parent has pushed.
    """
    pending, configurations = [make_action], dict(context.launch_configurations)

    def start(context: Any, action: Any) -> list[Any]:
        later = dict(context.launch_configurations)
        _set_configurations(context, configurations)
        return [action, OpaqueFunction(function=_set_configurations, args=[later])]

    def on_output(event: Any) -> Any:
        found = re.search(re.escape(phrase) + r"([^\s\x1b]*)", event.text.decode(errors="replace"))
        return OpaqueFunction(function=start, args=[pending.pop()(found[1])]) if found and pending else None

    return RegisterEventHandler(OnProcessIO(target_action=process, on_stdout=on_output, on_stderr=on_output))


def _configurations_before_the_include() -> dict[str, Any] | None:
    """An include loads its file before it sets its arguments, but does not pass its context on. So it is looked up."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if isinstance(frame.f_locals.get("self"), IncludeLaunchDescription):
            context = frame.f_locals.get("context")
            return dict(context.launch_configurations) if isinstance(context, LaunchContext) else None
    return None


def _set_configurations(context: Any, values: Mapping[str, Any]) -> None:
    context.launch_configurations.clear()
    context.launch_configurations.update(values)
