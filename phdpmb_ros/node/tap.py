"""A subscription that can be emptied at any time, and that knows when each message arrived."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from phdpmb_ros.node.qos import qos_overrides

# Humble's rclpy passes its callbacks neither a message's sequence number nor its time of arrival.
HAS_MESSAGE_INFO = hasattr(Subscription, "CallbackType")

Receiver = Callable[[Any, float, "int | None"], object]
"""Is given a message, its time of arrival by the monotonic clock, and its publisher's sequence number."""


class Tap:
    def __init__(
        self,
        node: Node,
        kind: Any,
        topic: str,
        qos: QoSProfile,
        receive: Receiver,
        wake: Callable[[], object],
        raw: bool = False,
    ) -> None:
        """`wake` is called after each message that the executor delivers."""
        self._node, self._receive, self._wake = node, receive, wake
        self._subscription = node.create_subscription(
            kind,
            topic,
            self._on_message if HAS_MESSAGE_INFO else lambda message: self._on_message(message, {}),
            qos,
            raw=raw,
            qos_overriding_options=qos_overrides(node, topic, "subscription"),
        )
        self.topic: str = self._subscription.topic_name

    def drain(self) -> None:
        """Receive what the middleware holds. The executor would take one message a turn, and hide the rest."""
        subscription = self._subscription
        for _ in range(max(subscription.qos_profile.depth, 1)):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            self._deliver(*taken)

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

    def _on_message(self, message: Any, info: dict[str, Any]) -> None:
        self._deliver(message, info)
        self._wake()

    def _deliver(self, message: Any, info: dict[str, Any]) -> None:
        # Some middlewares leave the time at zero.
        waited = max(time.time_ns() - received, 0) / 1e9 if (received := info.get("received_timestamp")) else 0.0
        self._receive(message, time.monotonic() - waited, info.get("publication_sequence_number"))
