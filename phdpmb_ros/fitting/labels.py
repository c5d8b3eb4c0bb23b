"""The truth that goes with a clip, and a tracker's error against it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.evaluation.alignment import snap
from phdpmb_ros.evaluation.metrics import gospa, idf1
from phdpmb_ros.fitting.associations import track_quietly
from phdpmb_ros.fitting.camera_views import guessed_positions
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.parameters import Parameters

_IDENTITY_WEIGHT = 0.25
"""What a state that IDF1 counts as wrong adds to the error, as a share of what a missed one adds to GOSPA."""
_CUTOFF_IN_QUARTILES = 20
"""About 15 standard deviations of Gaussian noise."""


class LabelledClip(NamedTuple):
    clip: Clip
    truth: Tracks
    stamps: np.ndarray
    """Those that count. At any of them, no row of truth means no object."""
    positions: np.ndarray
    """See `guessed_positions`."""


class Error(NamedTuple):
    total: float
    gospa: float
    idf1: float


def attach(clip: Clip, labels: Tracks, parameters: Parameters) -> LabelledClip:
    """Where only every few scans are labelled, the scans between them do not count."""
    stamps = np.unique(clip.stamps)
    truth = Tracks(
        labels.ids, snap(labels.stamps, stamps), labels.positions[:, : clip.positions.shape[1]], None, labels.ignore
    )
    truth = truth[np.isin(truth.stamps, stamps)]
    labelled = np.unique(truth.stamps)
    if len(labelled) > 1 and np.median(np.diff(np.searchsorted(stamps, labelled))) > 1:
        stamps = labelled
    return LabelledClip(clip, truth, stamps, guessed_positions(clip, parameters))


def usual_distance(clips: Sequence[LabelledClip]) -> float:
    """From a label to the nearest detection of its time: the lower quartile, since many labels may be missed."""
    distances: list[float] = []
    for clip, truth, _, positions in clips:
        for stamp in np.unique(truth.stamps):
            first, stop = clip.starts[np.searchsorted(clip.stamps, [stamp, stamp + 1])]
            if len(placed := positions[first:stop][~np.isnan(positions[first:stop, 0])]):
                distances.extend(cKDTree(placed).query(truth.positions[truth.stamps == stamp])[0])
    return float(np.quantile(distances, 0.25)) if distances else math.inf


def default_cutoff(distance: float) -> float:
    return float(f"{_CUTOFF_IN_QUARTILES * distance:.1g}")


def measure(clips: Sequence[LabelledClip], parameters: Parameters, cutoff: float) -> Error:
    """Per stamp, of the states that are final at the parameters' lag."""
    error, matched, wrong = 0.0, 0, 0
    for clip, truth, stamps, _ in clips:
        states = track_quietly(clip, parameters, whole=False)
        states = states[np.isin(states.stamps, stamps)]
        identity = idf1(truth, states, cutoff)
        error += float(gospa(truth, states, cutoff).total.sum())
        matched, wrong = matched + identity.matched, wrong + identity.missed + identity.false
    count = sum(len(each.stamps) for each in clips)
    total = error + _IDENTITY_WEIGHT * cutoff / 2 * wrong
    return Error(total / count, error / count, 2 * matched / max(2 * matched + wrong, 1))
