"""Stamps and frame names, as messages have them."""

from __future__ import annotations

from typing import Any

from phdpmb_ros.scan import NANOSECONDS


def stamp_of(header: Any) -> int:
    return int(header.stamp.sec) * NANOSECONDS + int(header.stamp.nanosec)


def frame_name(frame_id: str) -> str:
    """ROS 1 allowed a leading slash, and tf2 strips it."""
    return frame_id.removeprefix("/")
