"""The tracker as a lifecycle node."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from lifecycle_msgs.msg import Transition
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.lifecycle import LifecycleNodeMixin, LifecycleState, TransitionCallbackReturn
from rclpy.task import Future

from phdpmb_ros.node.tracker_node import TrackerNode


class ManagedTrackerNode(LifecycleNodeMixin, TrackerNode):
    """Configuring loads the kernels, activating subscribes, and deactivating makes every state final."""

    def __init__(self, only: str | None = None) -> None:
        TrackerNode.__init__(self, only)
        LifecycleNodeMixin.__init__(self, callback_group=ReentrantCallbackGroup())
        self._loaded: Future | None = None
        # rclpy's own callback raises on an id that is not valid now, and answers nothing else during a transition.
        self._change_at_once = self._service_change_state.callback
        self._service_change_state.callback = self._change

    def start(self) -> None:
        self.serve()

    def on_loaded(self) -> None:
        if self._loaded is not None:
            self._loaded.set_result(self.startup.succeeded)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("activating", self.subscribe)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("deactivating", self.unsubscribe)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("cleaning up", self.reset)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("shutting down", self.unsubscribe)

    async def _change(self, request: Any, response: Any) -> Any:
        machine, asked = self._state_machine, request.transition
        valid = {label: number for number, label, *_ in machine.available_transitions}
        number = valid.get(asked.label) if asked.label else asked.id
        if number not in valid.values() or self._loaded is not None:
            self.get_logger().warning(
                f"The transition {asked.label or asked.id} is not valid while {machine.current_state[1]}"
            )
            response.success = False
            return response
        if number != Transition.TRANSITION_CONFIGURE:
            return self._change_at_once(request, response)
        machine.trigger_transition_by_id(number, True)
        self._loaded = Future(executor=self.executor)
        self.load()
        response.success = await self._loaded
        self._loaded = None
        machine.trigger_transition_by_label(_outcome(response.success).to_label(), True)
        return response

    def _attempt(self, activity: str, action: Callable[[], object]) -> TransitionCallbackReturn:
        before = self.faults.count_in_this_thread
        self.faults.guard(activity, action)()
        return _outcome(self.faults.count_in_this_thread == before)


def _outcome(succeeded: bool) -> TransitionCallbackReturn:
    return TransitionCallbackReturn.SUCCESS if succeeded else TransitionCallbackReturn.FAILURE
