"""The robot's own body: returns close by that keep their place in the sensor's frame while the world goes past.

So does someone who is followed, which is why only what lies within a footprint can count.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.datatypes.scan import SensorPose

_CELL = 0.1
_FOOTPRINT, _DECK = 0.6, 2.0
"""In metres all round: nobody is followed more closely. A sensor that stands higher is on a larger vehicle, whose roof
and bonnet lie in the upper half of that height, and within so many times it. What reaches above or below that
is someone beside the vehicle."""
_STEP = 0.05
"""A new look is due once the footprint's edge has moved so far."""
_LEAST_LOOKS, _SHARE, _MEMORY = 2.5, 0.3, 1000
"""The looks that must have found a cell filled, and their share of the last so many. Glossy paint flickers."""
_SURE = 20
_STRIDES = np.array([1 << 40, 1 << 20, 1])
_AROUND = (np.indices((3, 3, 3)).reshape(3, -1).T - 1) @ _STRIDES
"""A return fills the cells around it too, since the next one may fall there."""


class OwnBody:
    def __init__(self) -> None:
        self._cells: np.ndarray = np.zeros(0, np.int64)
        self._filled: np.ndarray = np.zeros(0)
        self._looks = 0.0
        self._looked_from: SensorPose | None = None

    @property
    def is_found(self) -> bool:
        return self._looks > _SURE and len(self._own()) > 0

    def find(self, pose: SensorPose, level: np.ndarray, is_free: np.ndarray, height: float) -> np.ndarray:
        """For each return, given along level axes from the sensor. `is_free` is for spots that were seen through."""
        rows, found = _in_the_footprint(level, height), np.zeros(len(level), bool)
        cells = _cells_of(level[rows] @ pose.rotation) if len(rows) else rows
        if self._has_moved(pose):
            self._look(cells[is_free[rows]])
            self._looked_from = pose
        if len(rows):
            found[rows] = _are_among(cells, self._own())
        return found

    def has(self, points: np.ndarray) -> np.ndarray:
        """Whether each point of the sensor's frame is known to be on it."""
        return _are_among(_cells_of(points), own) if len(own := self._own()) else np.zeros(len(points), bool)

    def _own(self) -> np.ndarray:
        return self._cells[self._filled >= max(_LEAST_LOOKS, _SHARE * self._looks)]

    def _has_moved(self, pose: SensorPose) -> bool:
        if (last := self._looked_from) is None:
            return True
        turn = np.abs(pose.rotation - last.rotation).max()
        return bool(np.linalg.norm(pose.translation - last.translation) + _FOOTPRINT * turn > _STEP)

    def _look(self, cells: np.ndarray) -> None:
        kept = 1 - 1 / _MEMORY
        self._filled, self._looks = kept * self._filled, kept * self._looks + 1
        if len(cells):
            cells = np.unique(np.unique(cells)[:, None] + _AROUND)
            known, places = np.unique(np.append(self._cells, cells), return_inverse=True)
            filled = np.bincount(places, np.append(self._filled, np.ones(len(cells))))
            self._cells, self._filled = known[filled > 0.5], filled[filled > 0.5]


def _in_the_footprint(level: np.ndarray, height: float) -> np.ndarray:
    """The rows of those that could be the robot."""
    squares = level[:, 0] ** 2 + level[:, 1] ** 2
    rows = np.flatnonzero(squares < max(_FOOTPRINT, _DECK * height) ** 2)
    if _DECK * height < _FOOTPRINT:
        return rows
    spots, on_deck = _cells_of(level[rows] * [0.5, 0.5, 0]), np.abs(level[rows, 2] + height / 4) < height / 4
    on_deck &= ~_are_among(spots, np.unique(np.unique(spots[~on_deck])[:, None] + _AROUND))
    return rows[on_deck | (squares[rows] < _FOOTPRINT**2)]


def _are_among(cells: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    return np.searchsorted(ordered, cells) < np.searchsorted(ordered, cells, "right")


def _cells_of(points: np.ndarray) -> np.ndarray:
    return np.round(points / _CELL).astype(np.int64) @ _STRIDES
