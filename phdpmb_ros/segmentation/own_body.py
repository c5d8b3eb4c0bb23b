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
        ranges, depths = np.sqrt(level[:, 0] ** 2 + level[:, 1] ** 2), -level[:, 2]
        on_deck = ranges < _DECK * height
        spots, is_level = _cells_of(level[on_deck] * [0.5, 0.5, 0]), np.abs(depths[on_deck] - height / 4) < height / 4
        on_deck[on_deck] = is_level & ~np.isin(spots, np.unique(spots[~is_level])[:, None] + _AROUND)
        rows, found = np.flatnonzero((ranges < _FOOTPRINT) | on_deck), np.zeros(len(level), bool)
        cells = _cells_of(level[rows] @ pose.rotation)
        if self._has_moved(pose):
            self._look(np.unique(np.unique(cells[is_free[rows]])[:, None] + _AROUND))
            self._looked_from = pose
        found[rows] = np.isin(cells, self._own())
        return found

    def has(self, points: np.ndarray) -> np.ndarray:
        """Whether each point of the sensor's frame is known to be on it."""
        return np.isin(_cells_of(points), own) if len(own := self._own()) else np.zeros(len(points), bool)

    def _own(self) -> np.ndarray:
        return self._cells[self._filled >= max(_LEAST_LOOKS, _SHARE * self._looks)]

    def _has_moved(self, pose: SensorPose) -> bool:
        if (last := self._looked_from) is None:
            return True
        turn = np.abs(pose.rotation - last.rotation).max()
        return bool(np.linalg.norm(pose.translation - last.translation) + _FOOTPRINT * turn > _STEP)

    def _look(self, cells: np.ndarray) -> None:
        kept = 1 - 1 / _MEMORY
        known, places = np.unique(np.append(self._cells, cells), return_inverse=True)
        filled = np.bincount(places, np.append(kept * self._filled, np.ones(len(cells))), len(known))
        self._cells, self._filled, self._looks = known[filled > 0.5], filled[filled > 0.5], kept * self._looks + 1


def _cells_of(points: np.ndarray) -> np.ndarray:
    return np.round(points / _CELL).astype(np.int64) @ _STRIDES
