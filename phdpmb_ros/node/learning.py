"""The node's learning, on a thread of its own, and the service that saves what it has learnt."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from phdpmb_ros.errors import InputError, describe_failure
from phdpmb_ros.files.output import atomic_output
from phdpmb_ros.files.protection import holds_parameters, protect_other_files
from phdpmb_ros.fitting.parameter_file import parameter_text
from phdpmb_ros.fitting.values import Learnt, Values, as_parameters
from phdpmb_ros.inputs import Event
from phdpmb_ros.node.faults import Faults
from phdpmb_ros.pacing import paced
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.automatic import given_of, learns


class NodeLearning:
    def __init__(
        self,
        node: Node,
        given: Parameters,
        faults: Faults,
        apply: Callable[[Parameters], None],
        is_pressed: Callable[[], bool],
        is_split: bool,
    ) -> None:
        """Half of a split tracker leaves the smoother's times alone, since the other half has them too."""
        self._node, self._faults, self._apply, self._is_split = node, faults, apply, is_split
        self.given, self._learner, self._is_pressed = given, None, is_pressed
        if learns(given):  # Otherwise SciPy is not loaded, which saves memory.
            from phdpmb_ros.fitting.online import OnlineLearner

            self._learner = OnlineLearner(given)
        self._thread: threading.Thread | None = None
        self._applied: Learnt | None = None
        self.values = self._values_of(given, None)
        node.create_service(Trigger, "~/save_parameters", self._on_save)

    @property
    def has_learnt(self) -> bool:
        return bool(self._applied and self._applied.found)

    def configure(self, given: Parameters) -> None:
        """A value that the user sets wins over what was learnt, and the rest is still learnt."""
        self._use(given, self._applied)

    def stop(self) -> None:
        """Go back to the given values for good."""
        if self._learner:
            self._learner = None
            self._use(self.given, None)

    def add(self, event: Event) -> None:
        if self._learner:
            self._learner.add(event)
            self.poll()

    def poll(self) -> None:
        """Take up what the thread has found, and give it the next task."""
        if self._learner is None or (self._thread and self._thread.is_alive()):
            return
        if (learnt := self._learner.learnt) is not self._applied and learnt:
            before = self._applied
            try:
                self._use(self.given, learnt)
            except InputError as error:
                self._learner.learnt = before
                self._node.get_logger().warning(
                    f"Learning: the last values stay, since the new ones do not fit: {error}"
                )
            else:
                if before is None or learnt.found != before.found:
                    self._node.get_logger().info(f"Learning: so far, {'; '.join(learnt.lines)}")
        if task := self._learner.take_task():
            run = self._faults.guard("learning", partial(paced, task, self._is_pressed))
            self._thread = threading.Thread(target=run, name="learner", daemon=True)
            self._thread.start()

    def _use(self, given: Parameters, learnt: Learnt | None) -> None:
        """If they are not valid together, it raises and nothing changes."""
        in_use = as_parameters(values := self._values_of(given, learnt), given)
        self.given, self._applied, self.values = given, learnt, values
        if self._learner:
            self._learner.parameters = given
        self._apply(replace(in_use, learning="always" if self._learner else "never"))

    def _values_of(self, given: Parameters, learnt: Learnt | None) -> Values:
        values = learnt.values if learnt else Values({})
        timing = [name for name in values.learnt if name.startswith(("smoother.", "timeout")) and self._is_split]
        return values.with_given(given_of(given)).updated(dict.fromkeys(timing))

    def _on_save(self, request: Any, response: Any) -> Any:
        name = self._node.get_fully_qualified_name()
        home = Path(os.environ.get("ROS_HOME") or "~/.ros") / "phdpmb_ros" / f"{name[1:].replace('/', '_')}.yaml"
        path = Path(os.path.expanduser(self.given.learnt_file or home)).absolute()
        try:
            if self._learner and not self.has_learnt:
                raise InputError("nothing has been learnt yet, since nothing has been seen to move")
            protect_other_files([path], holds_parameters)
            with atomic_output(path) as scratch:
                scratch.write_text(parameter_text(self.values, [f"Saved by {name}"]), encoding="utf-8")
            response.success, response.message = True, str(path)
        except (InputError, OSError) as error:
            response.success, response.message = False, describe_failure(error)
        return response
