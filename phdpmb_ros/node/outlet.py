"""A publisher that builds a message only if it has a subscriber."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from rclpy.node import Node

from phdpmb_ros.messages import Fields
from phdpmb_ros.node.conversion import message_class, to_message
from phdpmb_ros.node.qos import qos_overrides

_EVERY, _OPEN_FOR = 2.0, 0.25
"""In seconds. The second is longer than the node's tick, so the executor starts a wait within it."""


class _NowAndThen(ReentrantCallbackGroup):
    """For rclpy's warnings of a subscriber that does not match. The middleware keeps them until they are asked for.

    The executor would otherwise wait on two for each publisher, at each scan and each tick.
    """

    def can_execute(self, entity: Any) -> bool:
        return time.monotonic() % _EVERY < _OPEN_FOR


class Outlet:
    """One reliable topic."""

    def __init__(self, node: Node, type_name: str, topic: str, depth: int) -> None:
        options = qos_overrides(node, topic, "publisher")
        self._node = node
        self._publisher = node.create_publisher(
            message_class(type_name), topic, depth, callback_group=_NowAndThen(), qos_overriding_options=options
        )

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)

    @property
    def wanted(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    def send(self, fields: Fields) -> None:
        self._publisher.publish(to_message(self._publisher.msg_type, fields))

    def offer(self, fields_of: Callable[..., Fields], *arguments: object) -> None:
        """Build the message and send it, if it is wanted."""
        if self.wanted:
            self.send(fields_of(*arguments))

    def flush(self) -> None:
        """Give subscribers a moment to acknowledge: what is unsent is lost when the process ends."""
        self._publisher.wait_for_all_acked(Duration(seconds=1))
