"""A laser's or a lidar's raw returns, and what segmentation makes of them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import NANOSECONDS

MAX_RETURNS = 2_000_000
"""A larger cloud is refused."""
HORIZON_BINS = 360
LIKELY_MOVER = 2.0
"""In log odds. What free space does not vouch for is background, and says nothing of objects or of clutter."""
HINDSIGHT = 6 * NANOSECONDS
"""A limit on work: no scan is revised later than this, however long the lag."""


@dataclass(frozen=True, eq=False)
class RawScan(Scan):
    """Its positions are returns, not detections."""

    beam_step: float = 0.0
    """A laser's angle between two beams. Zero for a cloud."""
    empty_beams: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """The azimuths of a laser's beams that hit nothing."""
    reach: float = np.inf
    """How far those saw."""


@dataclass(frozen=True, eq=False)
class SegmentedScan(Scan):
    """Its positions are the centres of bodies."""

    mover_odds: np.ndarray | None = None
    """For each, the log odds that it is not part of the background, by the free space that other scans saw."""
    horizon: np.ndarray = field(default_factory=lambda: np.zeros(HORIZON_BINS))
    """For each degree of azimuth from -180, how far the sensor saw. It is negative where a mover is in the way."""
    foreground: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    """Some of the returns that look like movers, in the fixed frame."""
    of_swarms: bool = False
    """Whether the bodies are crowds of detections. The odds are then by their counts."""


@dataclass(frozen=True, eq=False)
class Revision:
    """What later scans have shown of an earlier one's detections."""

    stamp: int
    sensor: str
    indices: np.ndarray
    """Each detection's source index, rising."""
    mover_odds: np.ndarray
    boxes: dict[str, np.ndarray] = field(default_factory=dict)
    """New fields of the scan, such as `positions` and `sizes`, if a body has turned out larger."""
    more_follow: bool = False
    """Whether the same scan has revised further ones."""

    def applied_to(self, scan: Scan) -> SegmentedScan | None:
        """With its rows in the same order; None if it is another scan."""
        if not isinstance(scan, SegmentedScan) or (scan.stamp, scan.sensor) != (self.stamp, self.sensor):
            return None
        rows = np.searchsorted(self.indices, np.asarray(scan.indices)) % len(self.indices)
        if (self.indices[rows] != scan.indices).any():
            return None
        columns: dict[str, Any] = {"mover_odds": self.mover_odds, **self.boxes}
        return replace(scan, **{name: column[rows] for name, column in columns.items()})

    def apply(self, scans: list[Scan]) -> None:
        """To the scan that it is about, if that is among these, which are about in order of time."""
        for place in range(len(scans) - 1, -1, -1):
            if revised := self.applied_to(scans[place]):
                scans[place] = revised
                return
