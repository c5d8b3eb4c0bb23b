"""Takes in the node's messages, and has them handled in order, a little at a time."""

from __future__ import annotations

import time
from collections.abc import Callable

from rclpy.node import Node

from phdpmb_ros.node.inbox import Inbox
from phdpmb_ros.node.subscription import MatchedSubscription
from phdpmb_ros.node.tap import Tap

_SECONDS_AT_A_TIME = 0.05
"""Timers and services get their turn after this long."""


class Reception:
    def __init__(self, node: Node, inbox: Inbox, may_handle: Callable[[], bool], after: Callable[[], object]) -> None:
        """`after` is called at the end of each turn."""
        self.taps: list[Tap | MatchedSubscription] = []
        self._inbox, self._may_handle, self._after = inbox, may_handle, after
        self._signal = node.create_guard_condition(self.work)

    def wake(self) -> None:
        """From any thread: have the executor call `work`."""
        self._signal.trigger()

    def work(self) -> None:
        until = time.monotonic() + _SECONDS_AT_A_TIME
        while self._may_handle() and self._handle_next():
            if time.monotonic() > until:
                self.wake()
                break
        self._after()

    def handle_all(self) -> None:
        while entry := self._inbox.take():
            entry.handle()

    def _handle_next(self) -> bool:
        for tap in self.taps:
            tap.drain()
        if entry := self._inbox.take():
            entry.handle()
        return entry is not None
