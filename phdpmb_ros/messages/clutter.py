"""A sensor's map of clutter as a `nav_msgs/OccupancyGrid`."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.filtering.clutter import ClutterGrid
from phdpmb_ros.messages.fields import Fields, grid_fields

_FOR_EACH_DECADE = 25
"""So 0 is the even clutter, and 100 is 10,000 times as thick or more."""


def clutter_fields(grid: ClutterGrid, stamp: int, frame: str) -> Fields:
    cells = np.clip(_FOR_EACH_DECADE * np.log10(grid.factors), 0, 100).round()
    return grid_fields(cells, grid.corner, grid.side, stamp, frame)
