"""What the node subscribes to."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from phdpmb_ros.datatypes.message_types import EMBEDDINGS, OCCUPANCY_GRID, PMB_TYPES, SCAN_TYPES, TRANSFORMS
from phdpmb_ros.errors import InputError
from phdpmb_ros.messages.extended_pmb import SUFFIX
from phdpmb_ros.node.conversion import message_class
from phdpmb_ros.node.qos import qos_overrides
from phdpmb_ros.node.subscription import MatchedSubscription
from phdpmb_ros.node.tap import Tap
from phdpmb_ros.parameters import Parameters

FILTER_SOURCE = "filter"
PMB_TOPIC = "filter/pmb"


def subscribe_to_sensors(
    node: Node, parameters: Parameters, receive: Callable[[str, str, Any, float], object], wake: Callable[[], object]
) -> dict[str, MatchedSubscription]:
    """`receive` is called with the sensor's name, the type's name, the message and its time of arrival."""
    return {
        name: MatchedSubscription(node, sensor.topic, SCAN_TYPES, f"set `{name}.topic`", partial(receive, name), wake)
        for name, sensor in parameters.sensors.items()
    }


def subscribe_to_embeddings(
    node: Node, parameters: Parameters, receive: Callable[[str, str, Any, float], object], wake: Callable[[], object]
) -> list[MatchedSubscription]:
    return [
        MatchedSubscription(node, topic, [EMBEDDINGS], f"set `{name}.embedding_topic`", partial(receive, name), wake)
        for name, sensor in parameters.sensors.items()
        if (topic := sensor.embedding_topic)
    ]


def subscribe_to_filter(
    node: Node, receive: Callable[[str, Any, float], object], wake: Callable[[], object]
) -> dict[str, MatchedSubscription]:
    remedy = f"remap `{PMB_TOPIC}`"
    return {FILTER_SOURCE: MatchedSubscription(node, PMB_TOPIC, PMB_TYPES, remedy, receive, wake, SUFFIX)}


def subscribe_to_transforms(
    node: Node, receive: Callable[[bool, Any, float, int | None], object], wake: Callable[[], object]
) -> list[Tap]:
    """With the QoS of tf2's listener. `receive` is told first whether the message is static."""
    try:
        kind = message_class(TRANSFORMS)
    except InputError as error:
        node.get_logger().warning(f"No transforms can be read: {error}")
        return []
    latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    return [
        Tap(node, kind, "/tf", QoSProfile(depth=100), partial(receive, False), wake),
        Tap(node, kind, "/tf_static", latched, partial(receive, True), wake),
    ]


def other_transform_topics(node: Node) -> str:
    """Advice, if transforms are published where the node does not listen."""
    own = [node.resolve_topic_name(topic) for topic in ("/tf", "/tf_static")]
    others = [name for name, kinds in node.get_topic_names_and_types() if TRANSFORMS in kinds and name not in own]
    arguments = [f"tf{'_static' * name.endswith('_static')}_topic:={name}" for name in sorted(others)]
    return f" Other topics have transforms: launch with {' '.join(arguments)}, or remap /tf." if others else ""


def usable_map_topic(node: Node, topic: str) -> str:
    """Empty if there is none."""
    try:
        if topic:
            node.resolve_topic_name(topic)
        return topic
    except (RuntimeError, ValueError, NameValidationException) as error:
        node.get_logger().warning(f"No map can be read from `map_topic`, {topic!r}: {error}")
        return ""


def subscribe_to_map(node: Node, topic: str, receive: Callable[[Any], object]) -> None:
    """With the QoS of Nav2's map server, which publishes once."""
    node.create_subscription(
        message_class(OCCUPANCY_GRID),
        topic,
        lambda message: receive(message),
        QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL),
        qos_overriding_options=qos_overrides(node, topic, "subscription"),
    )
