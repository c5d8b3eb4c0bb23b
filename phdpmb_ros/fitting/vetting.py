"""The tracker takes clutter to be even, and strings it together where it is thick. A fit must not learn from that."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import compress, groupby

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.densities import log_densities
from phdpmb_ros.fitting.noise import NoiseLikelihood
from phdpmb_ros.fitting.values import Values

_POOLED_SCANS = 10
_NEIGHBOURS_PER_SCAN = 6
"""Enough that an object which stands still is little of the density around it."""
_WITNESSED = 5
"""Detections of one sensor in a chain. Fewer may be clutter that lay in its way."""
_LASTING = 30
"""Detections that need no second sensor. On a ferry's radar, echoes line up for 25 at most."""


def convincing(chains: Sequence[Chain], values: Values) -> list[Chain]:
    """The chains whose paths explain their detections better than the density of detections around them does."""
    if not chains:
        return []
    by_clip = groupby(chains, key=lambda chain: chain.clip)
    densities = np.concatenate(
        [_log_density_around(clip, np.concatenate([c.rows for c in own])) for clip, own in by_clip]
    )
    gains = NoiseLikelihood(chains, values, 0.0).of_each_position() - densities
    firsts = np.cumsum([0, *(len(chain.rows) for chain in chains[:-1])])
    gains[firsts] = 0.0
    # Any detection might have started a chain, and the tracker picked the luckiest.
    luck = math.log(sum(len(clip.positions) for clip in {chain.clip for chain in chains}) / len(chains))
    return [chain for chain, gain in zip(chains, np.add.reduceat(gains, firsts)) if gain > luck]


def corroborated(chains: Sequence[Chain]) -> list[Chain]:
    """Without the short chains that one sensor alone has seen, where several sensors agree on the others.

    A radar's echoes line up for a while, and a model that was widened for them would track ever more of them.
    """
    owners = [chain.clip.sensor_of[chain.rows] for chain in chains]
    lengths = np.array([len(each) for each in owners])
    agreed = np.array([np.count_nonzero(np.bincount(each) >= _WITNESSED) > 1 for each in owners])
    trusted, sensors = agreed | (lengths >= _LASTING), np.concatenate(owners)
    speaks_for_all = np.isin(sensors, sensors[np.repeat(trusted, lengths)]).all()
    if agreed.any() and speaks_for_all and lengths[trusted].sum() > lengths[~trusted].sum():
        return list(compress(chains, trusted))
    return list(chains)


def _log_density_around(clip: Clip, rows: np.ndarray) -> np.ndarray:
    """The log density of the same sensor's detections. Minus infinity where they are too few."""
    densities = np.full(len(rows), -math.inf)
    points = clip.in_sensor_frame(clip.positions, clip.scan_of)
    for sensor in np.unique(clip.sensor_of[rows]):
        scans, own = np.flatnonzero(clip.sensors == sensor), clip.sensor_of[rows] == sensor
        scans = scans[:: max(len(scans) // _POOLED_SCANS, 1)]
        pool, neighbours = points[np.isin(clip.scan_of, scans)], _NEIGHBOURS_PER_SCAN * len(scans)
        if len(pool) > 2 * neighbours:
            densities[own] = log_densities(pool, points[rows[own]], neighbours, len(scans))
    return densities
