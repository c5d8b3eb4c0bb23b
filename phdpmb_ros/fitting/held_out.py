"""A judge of parameters: how well their trajectories predict scans that the tracker has not seen.

The hidden scans are scored as a Poisson process, of the usual density of detections plus a kernel at each trajectory.
The kernel's width and both weights are fitted, so no claim of the parameters counts: only where the trajectories are.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.fitting.associations import QUICK, track_quietly
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.densities import log_densities
from phdpmb_ros.fitting.values import Values

_NEIGHBOURS = 30
_PERIOD, _HIDDEN = 9, 2
"""Two scans in a row are hidden, since an error that lasts would let each be read from its neighbour."""


def held_out_score(clips: Sequence[Clip], values: Values) -> float:
    """The log-likelihood ratio against there being no objects. Zero for parameters that find none."""
    parameters, misses, densities, scales, count = values.overridden(QUICK), [], [], [], 0
    for clip in clips:
        hidden = np.unique(clip.stamps, return_inverse=True)[1] % _PERIOD >= _PERIOD - _HIDDEN
        states = track_quietly(clip.of_scans(~hidden), parameters, whole=True)
        rows = np.flatnonzero(hidden[clip.scan_of])
        for scan in np.flatnonzero(hidden):
            places = _places_at(states, clip.stamps[scan])[:, : parameters.dimensions]
            count += len(places)
            misses.append(cKDTree(places).query(clip.points(scan))[0] if len(places) else [np.inf] * clip.counts[scan])
        if len(rows):  # Against all of the clip's detections, a bush or a post is no better predicted by a trajectory.
            neighbours = min(_NEIGHBOURS, len(clip.positions))
            densities.append(log_densities(clip.positions, clip.positions[rows], neighbours, len(clip.scans)))
        heights = clip.column("sizes", 3)[rows, 1] if parameters.motion.reference_size else np.ones(len(rows))
        scales.append(np.where(heights > 0, heights, 1.0))
    if not count or not sum(map(len, misses)):
        return 0.0
    scale = np.concatenate(scales)
    baseline = np.concatenate(densities) + parameters.dimensions * np.log(scale)
    distances = np.concatenate(misses) / scale
    if not np.isfinite(distances).any():
        return 0.0
    widths = np.quantile(distances[np.isfinite(distances)], [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.55]).clip(1e-12)
    return max(_best_mixture(_log_kernel(distances, w, parameters.dimensions) - baseline, count) for w in widths)


def _places_at(states: States, stamp: int) -> np.ndarray:
    """Of the trajectories that go on past the stamp, on the line between their two nearest states."""
    rows = np.flatnonzero(
        (states.ids[1:] == states.ids[:-1]) & (states.stamps[:-1] < stamp) & (states.stamps[1:] > stamp)
    )
    shares = ((stamp - states.stamps[rows]) / (states.stamps[rows + 1] - states.stamps[rows]))[:, None]
    return (1 - shares) * states.positions[rows] + shares * states.positions[rows + 1]


def _log_kernel(distances: np.ndarray, width: float, dimensions: int) -> np.ndarray:
    """Student's t with four degrees of freedom."""
    power = (4 + dimensions) / 2
    peak = math.lgamma(power) - dimensions / 2 * math.log(4 * math.pi * width**2)
    return peak - power * np.log1p((distances / width) ** 2 / 4)


def _best_mixture(log_ratios: np.ndarray, count: int) -> float:
    ratios, clutter, detected = np.exp(np.minimum(log_ratios, 50)), 0.5, 0.5
    for _ in range(20):
        explained = float((detected * ratios / (clutter + detected * ratios)).sum())
        clutter, detected = max(1 - explained / len(ratios), 1e-6), min(explained / count, 1.0)
    return max(float(np.log(clutter + detected * ratios).sum()) + (1 - clutter) * len(ratios) - detected * count, 0.0)
