"""The plain form of a message, and its commonest parts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.errors import InputError

Fields = dict[str, Any]
"""By name: a dict for a message, a list for messages or strings, a flat array for numbers. Defaults may be absent."""


def time_fields(stamp: int) -> Fields:
    seconds, nanoseconds = divmod(int(stamp), NANOSECONDS)
    if not -(2**31) <= seconds < 2**31:
        raise InputError(f"a ROS message cannot hold the time {seconds} s, which is more than 68 years from 1970")
    return {"sec": seconds, "nanosec": nanoseconds}


def header_fields(stamp: int, frame: str) -> Fields:
    return {"stamp": time_fields(stamp), "frame_id": frame}


def vector_fields(values: Iterable[float]) -> Fields:
    """A point, a vector, or with four values a quaternion."""
    return dict(zip("xyzw", map(float, values)))


def grid_fields(cells: np.ndarray, corner: Sequence[float] | np.ndarray, side: float, stamp: int, frame: str) -> Fields:
    """A `nav_msgs/OccupancyGrid`, whose rows of cells lie along x."""
    height, width = cells.shape
    origin = {"position": vector_fields([*corner, 0.0]), "orientation": {"w": 1.0}}
    info = {"map_load_time": time_fields(stamp), "resolution": side, "width": width, "height": height, "origin": origin}
    return {"header": header_fields(stamp, frame), "info": info, "data": cells.astype(np.int8, copy=False).ravel()}
