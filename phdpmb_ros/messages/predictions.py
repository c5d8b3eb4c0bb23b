"""Where the objects are about to be, for a planner: as a cloud, and as a grid."""

from __future__ import annotations

from collections import deque

import numpy as np

from phdpmb_ros.datatypes.estimates import ObjectSet
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.messages.fields import Fields, grid_fields, header_fields

_SPACING, _MOST_STEPS = 0.05, 200
"""Of the points of a prediction: a cell of Nav2's usual costmap, in metres; and a limit on work."""
_POINT = np.dtype([("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("seconds", "<f4"), ("id", "<u4")])
_POINT_TYPES = {"f": 7, "u": 6}
_OCCUPIED = 100
_BLOCK, _MOST_CELLS = 128, 1024
"""Along a side of the grid. It grows by whole blocks, since Nav2 logs each change of its bounds."""
_WIPED_FOR = 3 * NANOSECONDS
"""How long a place stays in the grid after its last prediction. A costmap takes only the newest grid at each of its
updates, of which Nav2's defaults have 1 to 5 a second, and it may redraw only what that grid covers."""


def predictions_fields(objects: ObjectSet, frame: str, horizon: float) -> Fields:
    owners, seconds, positions = _ways_ahead(objects, horizon, _SPACING, _MOST_STEPS)
    points = np.empty(len(owners), _POINT)
    points["x"], points["y"], points["z"] = positions.T
    points["seconds"], points["id"] = seconds, objects.states.ids[owners]
    return {
        "header": header_fields(objects.stamp, frame),
        "height": 1,
        "width": len(points),
        "fields": [
            {"name": name, "offset": 4 * place, "datatype": _POINT_TYPES[_POINT[name].kind], "count": 1}
            for place, name in enumerate(_POINT.names or ())
        ],
        "point_step": _POINT.itemsize,
        "row_step": points.nbytes,
        "data": points.view(np.uint8),
        "is_dense": True,
    }


class PredictionGrid:
    """Each grid is the whole picture, so it also says where earlier predictions no longer hold."""

    def __init__(self) -> None:
        self._covered: deque[tuple[int, np.ndarray]] = deque()
        """The stamps of recent predictions, with their lowest and highest corners."""

    def fields(self, objects: ObjectSet, frame: str, horizon: float) -> Fields:
        ends = _ways_ahead(objects, horizon, _SPACING, 1)[2][:, :2]
        corners = self._corners(objects.stamp, ends)
        side = _SPACING
        while np.ptp(blocks := np.floor(corners / (_BLOCK * side)), axis=0).max() >= _MOST_CELLS // _BLOCK:
            side *= 2
        origin, (width, height) = blocks[0] * _BLOCK * side, (blocks[1] - blocks[0] + 1).astype(int) * _BLOCK
        points = _ways_ahead(objects, horizon, side, 2 * _MOST_CELLS)[2][:, :2]
        columns, rows = np.clip((points - origin) // side, 0, [width - 1, height - 1]).astype(int).T
        cells = np.zeros((height, width), np.int8)
        cells[rows, columns] = _OCCUPIED
        return grid_fields(cells, origin, side, objects.stamp, frame)

    def _corners(self, stamp: int, points: np.ndarray) -> np.ndarray:
        covered = self._covered
        if len(points):
            covered.append((stamp, np.array([points.min(axis=0), points.max(axis=0)])))
        while len(covered) > 1 and abs(stamp - covered[1][0]) > _WIPED_FOR:
            covered.popleft()
        corners = np.vstack([each for _, each in covered] or [np.zeros(2)])
        return np.array([corners.min(axis=0), corners.max(axis=0)])


def _ways_ahead(
    objects: ObjectSet, horizon: float, spacing: float, most_steps: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points along each object's straight way: their rows, times and positions. A still thing is one point."""
    states = objects.states
    velocities = states.velocities * (states.moving & ~objects.stationary)[:, None]
    steps = np.minimum(np.ceil(np.linalg.norm(velocities, axis=1) * horizon / spacing), most_steps).astype(int)
    owners = np.repeat(np.arange(len(states)), steps + 1)
    seconds = horizon * (np.arange(len(owners)) - np.searchsorted(owners, owners)) / np.maximum(steps, 1)[owners]
    return owners, seconds, states.positions[owners] + seconds[:, None] * velocities[owners]
