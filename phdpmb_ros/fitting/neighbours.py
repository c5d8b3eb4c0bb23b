"""Whether neighbours move alike. Measuring a flow takes longer than tracking does, so one is tried only then."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
from scipy.spatial import cKDTree

from phdpmb_ros.filtering.registration import LEAST_POINTS
from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip, are_segmented
from phdpmb_ros.fitting.priors import LEAST_LIKENESS
from phdpmb_ros.fitting.values import Values


def may_flow(clips: Sequence[Clip], chains: Sequence[Chain], values: Values) -> bool:
    """Not in an image, which has `camera_motion`; nor in raw scans, of which a clip has only the movers."""
    if len(values.parameters.sensors) > 1 or values.flat["motion.reference_size"] or not values.is_free("motion.flow"):
        return False
    if clips[0].is_sighting.any() or are_segmented(clips, 0):
        return False
    if np.median(np.concatenate([clip.counts for clip in clips])) < LEAST_POINTS:
        return False
    cosines = np.concatenate([[0.0], *(_cosines(own) for _, own in groupby(chains, key=lambda chain: chain.clip))])
    return bool(cosines.mean() > LEAST_LIKENESS + 2 / np.sqrt(len(cosines)))


def _cosines(chains: Iterable[Chain]) -> np.ndarray:
    """Between the change of each step, and that of the nearest other chain in the same scan."""
    parts = [(chain.points[:, :2], chain.scans) for chain in chains]
    table = np.vstack(
        [np.column_stack([p[1:-1], k[1:-1], np.diff(p, 2, axis=0)])[k[2:] - k[:-2] == 2] for p, k in parts]
    )
    if len(table) < 2:
        return np.zeros(0)
    apart = 2 * np.ptp(table[:, :2], axis=0).max() + 1e-9  # Scans then lie further apart than any two points do.
    distances, others = cKDTree(places := table[:, :3] * [1, 1, apart]).query(places, 2)
    turns = table[:, 3:] / (np.linalg.norm(table[:, 3:], axis=1, keepdims=True) + 1e-300)
    return (turns * turns[others[:, 1]]).sum(axis=1)[distances[:, 1] < 0.9 * apart]
