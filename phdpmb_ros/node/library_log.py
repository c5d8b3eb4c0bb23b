"""The library's log as the node's."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from rclpy.node import Node


@contextmanager
def forward_library_log(node: Node) -> Iterator[None]:
    class Forwarder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            node.get_logger().info(record.getMessage())

    logger, forwarder = logging.getLogger("phdpmb_ros"), Forwarder()
    logger.addHandler(forwarder)
    try:
        yield
    finally:
        logger.removeHandler(forwarder)
