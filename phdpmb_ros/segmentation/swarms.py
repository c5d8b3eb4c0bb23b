"""Detections that crowd together, as a millimetre-wave radar's do on a person: each crowd is one body.

An object gives many points, and a reflection or a false alarm few. Both counts are taken to be Poisson, and their
likelihood ratio is a body's odds of being an object.
"""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from phdpmb_ros.datatypes.returns import HORIZON_BINS, SegmentedScan
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.parameters.automatic import learns
from phdpmb_ros.parameters.schema import Parameters, SensorParameters
from phdpmb_ros.segmentation.bodies.body import Returns
from phdpmb_ros.segmentation.bodies.detections import columns_of
from phdpmb_ros.segmentation.bodies.following import Bodies
from phdpmb_ros.segmentation.clusters import link_points
from phdpmb_ros.segmentation.free_space import BLIND

_LINK = 0.3
"""In metres: about half of a person's width."""
_CROWD, _CROWDED_SHARE, _PATIENCE = 6, 0.5, 100
"""A sensor gives swarms once that share of its points has been in clusters of at least so many. After the last so many
points it is looked at only now and then."""
_FALSE_POINTS = 2.0
"""The mean count of a false cluster."""
_MEMORY = 0.99
_MOST_ODDS = 12.0


class Swarms:
    """Of all sensors."""

    def __init__(self) -> None:
        self._sensors: dict[str, _Sensor] = defaultdict(_Sensor)

    def grouped(self, scan: Scan, parameters: Parameters) -> Scan:
        """A screened scan with one detection for each body; or as it is, if its sensor gives no swarms."""
        if not self.has_swarms(scan, parameters):
            return scan
        return self._sensors[scan.sensor].group(scan, parameters.sensors[scan.sensor], parameters.dimensions)

    def has_swarms(self, scan: Scan, parameters: Parameters) -> bool:
        """By this scan and those before it."""
        settings = parameters.sensors[scan.sensor]
        if isinstance(scan, SightingScan):
            return False
        if settings.swarms != "auto" or isinstance(scan, SegmentedScan):
            return settings.swarms == "always" and not isinstance(scan, SegmentedScan)
        is_open = scan.range_rates is not None and not settings.cluster_distance and learns(parameters)
        return is_open and self._sensors[scan.sensor].has_swarms(scan)


class _Sensor:
    def __init__(self) -> None:
        self._bodies, self._has_swarms = Bodies(), False
        self._scans = self._points = self._crowded = self._counts = self._squares = 0.0

    def has_swarms(self, scan: Scan) -> bool:
        self._scans += 1
        if not self._has_swarms and (self._points < _PATIENCE or self._scans % 10 == 0):
            counts = np.bincount(_touching(scan.positions @ scan.pose.rotation.T, math.inf))
            self._points = 0.9 * self._points + counts.sum()
            self._crowded = 0.9 * self._crowded + counts[counts >= _CROWD].sum()
            self._has_swarms = self._crowded > _CROWDED_SHARE * self._points
        return self._has_swarms

    def group(self, scan: Scan, sensor: SensorParameters, dimensions: int) -> SegmentedScan:
        level = scan.positions @ scan.pose.rotation.T
        x, y, heights = np.ascontiguousarray((level + scan.pose.translation).T)
        returns = Returns(scan.stamp, x + 1j * y, heights, np.ones(len(x), bool), np.zeros(len(x)), False)
        bodies, owners, _ = self._bodies.group(returns, _touching(level, math.inf if dimensions == 2 else 1.0), BLIND)
        counts = np.bincount(owners, minlength=len(bodies))
        odds = self._odds(counts, bodies["count"])
        self._bodies.note_foreground(odds > 0)
        kept = (odds > 0) & (counts >= sensor.cluster_min_points)
        firsts, rates = np.unique(owners, return_index=True)[1][kept], scan.range_rates
        if rates is not None:
            known = np.bincount(owners, np.isfinite(rates), len(bodies))
            rates = (np.bincount(owners, np.nan_to_num(rates), len(bodies)) / np.where(known, known, np.nan))[kept]
        columns = columns_of(bodies[kept], scan.pose)
        return SegmentedScan(
            scan.stamp,
            columns["positions"],
            scan.sensor,
            scan.pose,
            range_rates=rates,
            classes=None if scan.classes is None else [scan.classes[row] for row in firsts],
            sizes=columns["sizes"],
            indices=np.asarray(scan.indices)[firsts],
            embeddings=None if scan.embeddings is None else scan.embeddings[firsts],
            tags=None if scan.tags is None else [scan.tags[row] for row in firsts],
            mover_odds=odds[kept],
            horizon=np.full(HORIZON_BINS, 1e9),
            foreground=np.column_stack([x, y, heights])[kept[owners]],
            of_swarms=True,
        )

    def _odds(self, counts: np.ndarray, usual: np.ndarray) -> np.ndarray:
        """By the more of a body's count and its usual one. An object's mean is that of the cluster a point is in."""
        self._counts = _MEMORY * self._counts + counts.sum()
        self._squares = _MEMORY * self._squares + np.square(counts).sum()
        mean = max(self._squares / max(self._counts, 1.0) - 1.0, _CROWD)
        odds = np.maximum(counts, usual) * math.log(mean / _FALSE_POINTS) - (mean - _FALSE_POINTS)
        return np.minimum(odds, _MOST_ODDS)


def _touching(level: np.ndarray, height: float) -> np.ndarray:
    return link_points(np.ascontiguousarray(level), np.ones(len(level), bool), _LINK, 0.0, height)
