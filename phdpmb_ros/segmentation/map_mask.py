"""A map of the building as a mask: returns at its walls are background from the first scan."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.scan import SensorPose
from phdpmb_ros.errors import InputError

_OCCUPIED = 65
"""Per cent, as for Nav2's map server."""
_MARGIN = 0.1
"""For the error of localisation, in metres. Someone who leans on a wall still stands out by more."""


class MapMask:
    def __init__(self, message: Any) -> None:
        """Of a `nav_msgs/OccupancyGrid`."""
        from scipy.ndimage import maximum_filter

        info, cells = message.info, np.asarray(message.data, np.int8)
        place, turn = info.origin.position, info.origin.orientation
        self.frame: str = message.header.frame_id.removeprefix("/") or "map"
        self._side, self._corner = float(info.resolution), complex(place.x, place.y)
        self._turn = np.exp(-2j * math.atan2(turn.z, turn.w))
        if not (0 < self._side < math.inf and np.isfinite(self._corner * self._turn)):
            raise InputError("its resolution is not above zero, or its origin is not finite")
        if len(cells) != info.width * info.height or not len(cells):
            raise InputError(f"it has {len(cells):,} cells, for a size of {info.width} x {info.height}")
        walls = cells.reshape(info.height, info.width) >= _OCCUPIED
        self._walls = maximum_filter(walls, 2 * min(round(_MARGIN / self._side), 20) + 1)

    def covers(self, points: np.ndarray, pose: SensorPose) -> np.ndarray:
        """`pose` is that of the points' frame in the map's."""
        x, y = (points @ pose.rotation[:2].T + pose.translation[:2]).T
        cells = (x + 1j * y - self._corner) * self._turn / self._side
        (height, width), columns, rows = self._walls.shape, np.floor(cells.real), np.floor(cells.imag)
        inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
        inside[inside] = self._walls[rows[inside].astype(int), columns[inside].astype(int)]
        return inside
