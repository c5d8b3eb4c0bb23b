"""The expectation step: which detections the smoother joins into trajectories."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phdpmb_ros.api import track_and_count
from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.priors import MOVED
from phdpmb_ros.parameters import Parameters

QUICK = {"smoother.particles": 2, "smoother.estimator": "refined", "smoother.period": 1e6, "smoother.return_time": 0.0}
"""For a whole clip. Refinement leaves little for more particles to find, or for a closer draft."""
_LEAST_STAMPS = 3
"""Any two detections lie on a straight path, so shorter trajectories count as clutter."""


class Chain(NamedTuple):
    """One trajectory's detections in order of time, with its smoothed state at each."""

    clip: Clip
    rows: np.ndarray
    positions: np.ndarray
    velocities: np.ndarray
    label: str

    @property
    def scans(self) -> np.ndarray:
        return self.clip.scan_of[self.rows]

    @property
    def points(self) -> np.ndarray:
        """Of its detections. A sighting lies on its ray, as far out as the smoothed state."""
        clip, points = self.clip, self.clip.positions[self.rows]
        if (sighted := clip.is_sighting[self.scans]).any():
            origins = clip.translations[self.scans[sighted], : points.shape[1]]
            rays, ranges = points[sighted] - origins, np.linalg.norm(self.positions[sighted] - origins, axis=1)
            points[sighted] = origins + rays * (ranges / np.maximum(np.linalg.norm(rays, axis=1), 1e-9))[:, None]
        return points

    @property
    def offsets(self) -> np.ndarray:
        """Of those points from their sensors, in space."""
        offsets, dimensions = self.clip.offsets[self.rows], self.positions.shape[1]
        if (sighted := self.clip.is_sighting[self.scans]).any():
            offsets[sighted, :dimensions] = (self.points - self.clip.translations[self.scans, :dimensions])[sighted]
        return offsets

    def only(self, kept: np.ndarray | slice) -> Chain:
        return self._replace(rows=self.rows[kept], positions=self.positions[kept], velocities=self.velocities[kept])

    @property
    def moves(self) -> bool:
        """Whether its detections spread much further than their jitter from scan to scan would take them."""
        points = self.points
        jitter = np.median(np.linalg.norm(np.diff(points, 2, axis=0), axis=1)) / 2
        spread = min(np.linalg.norm(np.ptp(each, axis=0)) for each in (self.positions, points))
        return bool(spread > MOVED * jitter)


def track_quietly(clip: Clip, parameters: Parameters, whole: bool) -> States:
    """Trial values crowd the gates, which is no news to the user."""
    return track_and_count(clip.scans, parameters, whole)[0]


def unexplained(clip: Clip, chains: Sequence[Chain]) -> np.ndarray:
    """For each of a clip's detections, whether it is in no chain."""
    loose = np.ones(len(clip.positions), bool)
    for chain in chains:
        loose[chain.rows if chain.clip is clip else []] = False
    return loose


def associate(clips: Sequence[Clip], parameters: Parameters) -> list[Chain]:
    return [chain for clip in clips for chain in _chains(clip, track_quietly(clip, parameters, True), parameters)]


def _chains(clip: Clip, states: States, parameters: Parameters) -> list[Chain]:
    stamps, places = np.unique(clip.stamps, return_inverse=True)
    first_rows = np.zeros((len(stamps), len(parameters.sensors)), int)
    first_rows[places, clip.sensors] = clip.starts[:-1]
    owners, sensors = np.nonzero(states.detections >= 0)
    rows = first_rows[np.searchsorted(stamps, states.stamps[owners]), sensors] + states.detections[owners, sensors]
    order = np.lexsort((rows, states.ids[owners]))
    chains, dimensions = [], parameters.dimensions
    for members in np.split(order, np.flatnonzero(np.diff(states.ids[owners[order]])) + 1):
        own = owners[members]
        if len(np.unique(own)) >= _LEAST_STAMPS:
            positions, velocities = states.positions[own, :dimensions], states.velocities[own, :dimensions]
            chains.append(Chain(clip, rows[members], positions, velocities, states.classes[own[0]]))
    return chains
