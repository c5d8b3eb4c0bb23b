"""Which scans are kept as range images: a few recent ones close together, and a few older ones further apart."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.datatypes.returns import RawScan
from phdpmb_ros.numerics.records import join
from phdpmb_ros.segmentation.free_space import (
    KEYFRAME,
    PIXEL,
    SPACING,
    Raster,
    Sight,
    draw_image,
    mark_movers,
    noise_of,
    votes_on,
)

_RECENT, _OLD, _OLD_SPACING = 8, 7, 5 * SPACING
"""So the oldest is about 15 s old, which is long enough to see past someone who lingers."""


def pose_of(scan: RawScan) -> np.ndarray:
    """As one KEYFRAME record."""
    return np.array([(scan.stamp, scan.pose.rotation, scan.pose.translation, scan.reach, 0, 0.0)], KEYFRAME)


class Keyframes:
    def __init__(self, raster: Raster, is_laser: bool) -> None:
        self.raster, self._is_laser = raster, is_laser
        self._images = np.empty((_RECENT + _OLD + 1, raster.rows, raster.columns), PIXEL)
        self._images.view(np.uint8).fill(0)  # Unlike `np.zeros`, this takes all its memory at once.
        self._kept = np.zeros(0, KEYFRAME)
        """Newest first."""

    def votes(self, points: np.ndarray, pose: np.ndarray) -> np.ndarray:
        """See `votes_on`."""
        return votes_on(self.raster, self._images, self._kept, points, pose, np.array([len(points)]), self._is_laser)

    def newest_votes(self, points: np.ndarray, poses: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """The same, of the newest keyframe alone, and on the points of several scans."""
        return votes_on(self.raster, self._images, self._kept[:1], points, poses, stops, self._is_laser)

    def sight_of(self, scan: RawScan) -> Sight:
        """It holds until the next call."""
        pose = pose_of(scan)
        pose["noise"] = self._kept["noise"][0] if len(self._kept) else 0.0
        pose["slot"] = slot = min(set(range(len(self._images))) - set(self._kept["slot"].tolist()))
        draw_image(self.raster, scan.positions, scan.empty_beams, self._is_laser, self._images[slot])
        return Sight(self.raster, self._images[slot], pose)

    def wants(self, stamp: int) -> bool:
        return not len(self._kept) or stamp - int(self._kept["stamp"][0]) >= SPACING

    def add(self, sight: Sight, movers: np.ndarray) -> None:
        """The last that `sight_of` gave, and those of its returns that never become background."""
        kept, new = self._kept, sight.pose.copy()
        if len(kept) > _RECENT and kept["stamp"][_RECENT - 1] - kept["stamp"][_RECENT] < _OLD_SPACING:
            kept = np.delete(kept, _RECENT - 1)
        mark_movers(self.raster, movers, sight.image)
        new["noise"] = noise_of(sight.image)
        self._kept = join([new, kept[: _RECENT + _OLD - 1].copy()])
