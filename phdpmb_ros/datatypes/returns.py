"""A laser's or a lidar's raw returns, and what segmentation makes of them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from phdpmb_ros.datatypes.scan import Scan

MAX_RETURNS = 2_000_000
"""A larger cloud is refused."""
HORIZON_BINS = 360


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
    """Its positions are clusters of returns."""

    mover_odds: np.ndarray | None = None
    """For each, the log odds that it is not part of the background, by the free space that other scans saw."""
    horizon: np.ndarray = field(default_factory=lambda: np.zeros(HORIZON_BINS))
    """For each degree of azimuth from -180, how far the sensor saw. It is negative where a mover is in the way."""
    foreground: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    """Some of the returns that look like movers, in the fixed frame."""


@dataclass(frozen=True, eq=False)
class Revision:
    """New `mover_odds` for an earlier scan, now that later scans have looked at its spots."""

    stamp: int
    sensor: str
    indices: np.ndarray
    """Each detection's source index, rising."""
    mover_odds: np.ndarray

    def applied_to(self, scan: SegmentedScan) -> np.ndarray | None:
        """In the order of the scan's rows; None if it is another scan."""
        if (scan.stamp, scan.sensor) != (self.stamp, self.sensor) or not np.isin(scan.indices, self.indices).all():  # type: ignore[arg-type]
            return None
        return self.mover_odds[np.searchsorted(self.indices, np.asarray(scan.indices))]

    def apply(self, scans: list[Scan]) -> None:
        """To the scan that it is about, if that is among these, which are about in order of time."""
        for place in range(len(scans) - 1, -1, -1):
            if isinstance(scan := scans[place], SegmentedScan) and (odds := self.applied_to(scan)) is not None:
                scans[place] = replace(scan, mover_odds=odds)
                return
