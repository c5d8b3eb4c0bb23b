"""Which scans are kept as range images: a few recent ones close together, and a few older ones further apart."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.datatypes.returns import RawScan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.numerics.records import join
from phdpmb_ros.segmentation.free_space import KEYFRAME, PIXEL, Raster, add_votes, draw_image

SPACING = round(0.35 * NANOSECONDS)
"""A walker has left a spot after that long. Scans that are closer together say nothing of each other."""
_RECENT, _OLD, _OLD_SPACING = 8, 7, 5 * SPACING
"""So the oldest is about 15 s old, which is long enough to see past someone who lingers."""


def pose_of(scan: RawScan) -> np.ndarray:
    """As one KEYFRAME record."""
    return np.array([(scan.stamp, scan.pose.rotation, scan.pose.translation, scan.reach, 0)], KEYFRAME)


class Keyframes:
    def __init__(self, raster: Raster, is_laser: bool) -> None:
        self.raster, self._is_laser = raster, is_laser
        self._images = np.empty((_RECENT + _OLD + 1, raster.rows, raster.columns), PIXEL)
        self._images.view(np.uint8).fill(0)  # Unlike `np.zeros`, this takes all its memory at once.
        self._kept = np.zeros(0, KEYFRAME)
        """Newest first."""

    def votes(self, points: np.ndarray, pose: np.ndarray, newest_only: bool = False) -> np.ndarray:
        """See `add_votes`."""
        kept = self._kept[:1] if newest_only else self._kept
        apart = kept[np.abs(kept["stamp"] - pose["stamp"]) >= SPACING]
        votes = np.zeros(len(points))
        add_votes(self.raster, self._images, apart, points, pose, self._is_laser, votes)
        return votes

    def wants(self, stamp: int) -> bool:
        return not len(self._kept) or stamp - int(self._kept["stamp"][0]) >= SPACING

    def add(self, scan: RawScan, movers: np.ndarray) -> None:
        kept, new = self._kept, pose_of(scan)
        if len(kept) > _RECENT and kept["stamp"][_RECENT - 1] - kept["stamp"][_RECENT] < _OLD_SPACING:
            kept = np.delete(kept, _RECENT - 1)
        kept = kept[: _RECENT + _OLD - 1]
        new["slot"] = slot = min(set(range(len(self._images))) - set(kept["slot"].tolist()))
        draw_image(self.raster, scan.positions, movers, scan.empty_beams, self._is_laser, self._images[slot])
        self._kept = join([new, kept.copy()])
