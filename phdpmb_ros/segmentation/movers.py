"""Which clusters have come from somewhere else. Their returns never become background, however long they stand.

This follows clusters by their nearest neighbours, and has no say in the trajectories. It does not ask the smoother,
whose passes end at their own time: the detections of a bag would then depend on the machine's load.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS

_STEP, _SPEED = 0.4, 2.0
"""How far a cluster's centre jumps between scans, in metres, and what each second adds to that, up to one."""
_TRAVELLED = 0.6
"""More than a flickering edge seems to move."""
_MEMORY, _MOST = 30 * NANOSECONDS, 512
"""Someone may stand hidden behind others for that long."""
_FOLLOWED = np.dtype([("place", float, 2), ("origin", float, 2), ("stamp", np.int64), ("moved", bool)])


class Movers:
    def __init__(self) -> None:
        self._followed = np.zeros(0, _FOLLOWED)

    def follow(self, stamp: int, centres: np.ndarray) -> np.ndarray:
        """For each of a scan's foreground clusters, whether it has moved."""
        known, new = self._followed, np.zeros(len(centres), _FOLLOWED)
        new["place"] = new["origin"] = centres[:, :2]
        new["stamp"], ages = stamp, np.abs(stamp - known["stamp"])
        left = ages < np.where(known["moved"], _MEMORY, NANOSECONDS // 2)
        if len(new) and len(known):
            distances = np.linalg.norm(new["place"][:_MOST, None] - known["place"], axis=2)
            nearest = distances.argmin(axis=1)
            reaches = _STEP + _SPEED * np.where(ages < NANOSECONDS // 2, ages / NANOSECONDS, 0.0)
            rows = np.flatnonzero((distances.min(axis=1) < reaches[nearest]) & left[nearest])
            new["origin"][rows], new["moved"][rows] = known["origin"][nearest[rows]], known["moved"][nearest[rows]]
            left[nearest[rows]] = False
        new["moved"] |= np.linalg.norm(new["place"] - new["origin"], axis=1) > _TRAVELLED
        self._followed = np.concatenate([new, known[left]])[:_MOST]
        return new["moved"]
