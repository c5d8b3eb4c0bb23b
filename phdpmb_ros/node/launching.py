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


class ScopedDescription(LaunchDescription):
    """A launch description that leaves no configuration behind.

    An include writes its arguments into the configurations of the file that includes it, and they stay there. A group
    in the included file comes too late to undo that, so the earlier values are put back.
    """

    def __init__(self, arguments: Mapping[str, tuple[str, str]], actions_for: Callable[[Any], Iterable[Any]]) -> None:
        """`arguments` has each one's default and meaning."""
        self._before: dict[str, Any] | None = None
        declared = [DeclareLaunchArgument(n, default_value=d, description=text) for n, (d, text) in arguments.items()]
        first, main, last = (OpaqueFunction(function=each) for each in (self._remember, actions_for, self._restore))
        super().__init__([first, *declared, main, last])

    def get_launch_arguments_with_include_launch_description_actions(self, *arguments: Any, **named: Any) -> Any:
        """An include calls this just before it sets its arguments. It passes no context, so that is looked up."""
        frame = inspect.currentframe()
        caller = frame.f_back.f_locals if frame and frame.f_back else {}
        if isinstance(caller.get("self"), IncludeLaunchDescription) and isinstance(
            caller.get("context"), LaunchContext
        ):
            self._before = dict(caller["context"].launch_configurations)
        return super().get_launch_arguments_with_include_launch_description_actions(*arguments, **named)

    def _remember(self, context: Any) -> None:
        if self._before is None:
            self._before = dict(context.launch_configurations)

    def _restore(self, context: Any) -> None:
        _set_configurations(context, self._before or {})
        self._before = None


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


def _set_configurations(context: Any, values: Mapping[str, Any]) -> None:
    context.launch_configurations.clear()
    context.launch_configurations.update(values)
