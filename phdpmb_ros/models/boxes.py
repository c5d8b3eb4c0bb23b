"""How far each detection of a scan is trusted, by its box and its score."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.parameters.schema import SensorParameters

AT_THE_BORDER = 0.02
"""A detector clips its boxes to the image, give or take this share of the box."""
_MOST_COMPARED = 2000
"""A limit on work: each box is compared with each."""


def known_sizes(scan: Scan) -> np.ndarray:
    """Zero for a side that is missing or makes no sense."""
    if scan.sizes is None:
        return np.zeros((len(scan.positions), 3))
    return np.where((scan.sizes > 0) & (scan.sizes < 1e9), scan.sizes, 0.0)


def doubts(scan: Scan, sensor: SensorParameters) -> np.ndarray:
    """Each detection's noise is 1 + this times the usual."""
    total = np.zeros(len(scan.positions))
    if sensor.cut_noise and isinstance(scan, SightingScan) and scan.boxes is not None:
        total += sensor.cut_noise * scan.boxes["covered"]
    elif sensor.cut_noise and scan.sizes is not None:
        total += sensor.cut_noise * cut_shares(scan.positions[:, :2], known_sizes(scan)[:, :2], sensor.region)
    if sensor.score_noise and scan.scores is not None:
        total += sensor.score_noise * np.where(scan.scores > 0, 1 - np.minimum(scan.scores / sensor.score_scale, 1), 0)
    return total


def cut_shares(centres: np.ndarray, sizes: np.ndarray, region: tuple[float, ...]) -> np.ndarray:
    """The share of each box in an image that a nearer one hides; a half at least, if it is at the border.

    A box whose foot is lower in the image is nearer.
    """
    low, high = centres - sizes / 2, centres + sizes / 2
    shares = covered_shares(centres, sizes, high[:, 1])
    if region:
        margins = np.minimum(low - region[0:4:2], region[1:4:2] - high)
        shares = np.maximum(shares, 0.5 * (margins < AT_THE_BORDER * sizes).any(axis=1))
    return shares


def covered_shares(centres: np.ndarray, sizes: np.ndarray, nearness: np.ndarray) -> np.ndarray:
    """The most of each box that one of a greater nearness covers."""
    if len(centres) > _MOST_COMPARED:
        return np.zeros(len(centres))
    low, high = centres - sizes / 2, centres + sizes / 2
    overlaps = np.maximum(np.minimum(high[:, None], high) - np.maximum(low[:, None], low), 0).prod(axis=2)
    return (overlaps * (nearness[:, None] < nearness)).max(axis=1, initial=0) / sizes.prod(axis=1).clip(1e-300)
