"""A sensor's map of clutter as a `nav_msgs/OccupancyGrid`."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.filtering.clutter import ClutterGrid
from phdpmb_ros.messages.fields import Fields, header_fields, time_fields, vector_fields

_FOR_EACH_DECADE = 25
"""So 0 is the even clutter, and 100 is 10,000 times as thick or more."""


def clutter_fields(grid: ClutterGrid, stamp: int, frame: str) -> Fields:
    height, width = grid.factors.shape
    origin = {"position": vector_fields([*grid.corner, 0.0]), "orientation": {"w": 1.0}}
    return {
        "header": header_fields(stamp, frame),
        "info": {
            "map_load_time": time_fields(stamp),
            "resolution": grid.side,
            "width": width,
            "height": height,
            "origin": origin,
        },
        "data": np.clip(_FOR_EACH_DECADE * np.log10(grid.factors), 0, 100).round().astype(np.int8).ravel(),
    }
