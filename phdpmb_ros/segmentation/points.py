"""A scan's returns off the ground, and which of them touch."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.returns import RawScan
from phdpmb_ros.parameters.schema import SensorParameters
from phdpmb_ros.segmentation.clusters import link_points, voxels_of
from phdpmb_ros.segmentation.free_space import Raster
from phdpmb_ros.segmentation.ground import above_ground
from phdpmb_ros.segmentation.placing import turned

BACKGROUND, SEEN_THROUGH, FOREGROUND = -1.0, 0.5, 1.5
"""In votes: hits outweigh the rest; one scan has seen through the spot; two have."""
VOXEL, _PILLAR_HEIGHT = 0.1, 1.0
_LASER_LINK, _CLOUD_LINK, _LINK_IN_BEAMS = 0.12, 0.2, 3.0
"""The least step within a cluster, in metres, and the step in beams where that is more. A slant spreads them."""
_BEYOND_DOUBT = 5.0
"""Fewer votes are checked against the whole surface, which takes a third off the false states among glass walls."""


class Points(NamedTuple):
    """What is left of a scan's returns after a stage: in a cloud, one for each voxel."""

    level: np.ndarray
    """Along level axes from the sensor."""
    rows: np.ndarray
    """In the scan."""
    votes: np.ndarray
    on_legs: np.ndarray

    def only(self, wanted: np.ndarray) -> Points:
        (rows,) = wanted.nonzero()
        return Points(*[column.take(rows, 0) for column in self])


class Ground(NamedTuple):
    level: np.ndarray
    """All of the scan's returns, along level axes."""
    stand_ins: np.ndarray
    """For each, the row of the point that stands for it, or -1."""
    depth: float
    """Under the sensor; zero if unknown."""


def off_the_ground(scan: RawScan, sensor: SensorParameters, raster: Raster) -> tuple[Points, Ground]:
    level = turned(scan.positions, np.array(scan.pose.rotation, float))
    is_above = np.ones(len(level), bool) if raster.is_flat else above_ground(level)
    rows, stand_ins = np.flatnonzero(_within_limits(scan.positions, sensor) & is_above), np.full(len(level), -1)
    firsts, voxels = thinned(level.take(rows, 0), VOXEL, raster)
    stand_ins[rows], rows = rows[firsts][voxels], rows[firsts]
    sample = level[::16, 2][~is_above[::16]]
    ground = Ground(level, stand_ins, -float(np.median(sample)) if len(sample) else 0.0)
    return Points(level.take(rows, 0), rows, np.zeros(len(rows)), np.zeros(len(rows), bool)), ground


def thinned(points: np.ndarray, side: float, raster: Raster) -> tuple[np.ndarray, np.ndarray]:
    """See `voxels_of`. A laser's returns are few enough."""
    return (np.arange(len(points)), np.arange(len(points))) if raster.is_flat else voxels_of(points, side, side)


def touching(points: Points, sensor: SensorParameters, raster: Raster) -> np.ndarray:
    """Each point's part. Returns that were seen through do not touch those that nothing is known of."""
    level, kinds = points.level, points.votes > SEEN_THROUGH
    if raster.is_flat:
        return link_points(level, kinds, _LASER_LINK, _LINK_IN_BEAMS * raster.step, _PILLAR_HEIGHT)
    (firsts, pillars), least = voxels_of(level, VOXEL, _PILLAR_HEIGHT), sensor.cluster_distance or _CLOUD_LINK
    per_metre = _LINK_IN_BEAMS * min(raster.step, 0.01)
    return link_points(level[firsts], kinds[firsts], least, per_metre, _PILLAR_HEIGHT)[pillars]


def judged_with_surfaces(points: np.ndarray, votes: np.ndarray, step: float) -> np.ndarray:
    """Weak evidence counts for no more than that of the whole surface. A wall of glass comes into view bit by bit."""
    places = points[:, 0] + 1j * points[:, 1]
    order = np.argsort(np.angle(places), kind="stable")
    places, surfaces = places[order], np.zeros(len(points), np.int64)
    links = 2 * np.maximum(_LASER_LINK, _LINK_IN_BEAMS * step * np.abs(places[1:]))
    surfaces[order[1:]] = np.cumsum(np.abs(places[1:] - places[:-1]) > links)
    means = (np.bincount(surfaces, votes) / np.bincount(surfaces))[surfaces]
    return np.where(votes < _BEYOND_DOUBT, np.minimum(votes, means), votes)


def _within_limits(points: np.ndarray, sensor: SensorParameters) -> np.ndarray:
    """What lies beyond is no detection, but still shows free space and casts shadows."""
    within = np.ones(len(points), bool)
    if sensor.range_limits:
        squares = np.einsum("ni,ni->n", points, points)
        within &= (squares >= sensor.range_limits[0] ** 2) & (squares <= sensor.range_limits[1] ** 2)
    if sensor.height_limits:
        within &= (points[:, 2] >= sensor.height_limits[0]) & (points[:, 2] <= sensor.height_limits[1])
    return within
