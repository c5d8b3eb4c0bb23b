"""The tracker as a lifecycle node."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.lifecycle import LifecycleNodeMixin, LifecycleState, TransitionCallbackReturn

from phdpmb_ros.node.tracker_node import TrackerNode


class ManagedTrackerNode(LifecycleNodeMixin, TrackerNode):
    """Configuring loads the kernels, activating subscribes, and deactivating makes every state final."""

    def __init__(self, only: str | None = None) -> None:
        TrackerNode.__init__(self, only)
        LifecycleNodeMixin.__init__(self)

    def start(self) -> None:
        self.serve()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("configuring", lambda: self.startup.load(wait=True))

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("activating", self.subscribe)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("deactivating", self.unsubscribe)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("cleaning up", self.reset)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("shutting down", self.unsubscribe)

    def _attempt(self, activity: str, action: Callable[[], object]) -> TransitionCallbackReturn:
        before = self.faults.count
        self.faults.guard(activity, action)()
        return TransitionCallbackReturn.SUCCESS if self.faults.count == before else TransitionCallbackReturn.FAILURE
