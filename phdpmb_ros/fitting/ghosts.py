"""A score model without labels, for a detector whose false detections repeat and so make trajectories of their own.

Detections that join no trajectory show how clutter scores. A trajectory that scores like them is a ghost.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.likelihood.placement import Placement
from phdpmb_ros.fitting.regression import logistic_regression
from phdpmb_ros.fitting.scores import FROM_HIGHEST, score_scale, with_score_model
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.models.scores import score_logits
from phdpmb_ros.models.view import view_volume

FROM_GHOSTS = "from the trajectories' scores"
_LEAST_CLUTTER, _LEAST_CHAINS = 50, 20
_LEAST_SEPARATION = 3.0
"""Between the mean scores of objects and of ghosts, in standard deviations of either."""
_LEAST_SLOPE = 0.3
_LEAST_SHARE = 0.1
"""Of the detections in trajectories, for ghosts and for objects alike."""


def suppress_ghosts(clips: Sequence[Clip], chains: Sequence[Chain], values: Values) -> Values:
    """The same values, unless a sensor has many ghosts that its scores clearly tell from objects."""
    scores = {clip: clip.column("scores") for clip in clips}
    linked = np.concatenate([scores[chain.clip][chain.rows] for chain in chains])
    ranges = {clip: np.linalg.norm(clip.offsets, axis=1) for clip in clips}
    linked_ranges = np.concatenate([ranges[chain.clip][chain.rows] for chain in chains])
    owners = np.repeat(np.arange(len(chains)), [len(chain.rows) for chain in chains])
    sensors = np.concatenate([chain.clip.sensor_of[chain.rows] for chain in chains])
    for chain in chains:
        scores[chain.clip][chain.rows] = np.nan
    for number, name in enumerate(values.parameters.sensors):
        loose = np.concatenate([scores[clip][clip.sensor_of == number] for clip in clips])
        usable, own = (loose > 0) & (loose < math.inf), (sensors == number) & (linked > 0) & (linked < math.inf)
        loose, loose_ranges = loose[usable], np.concatenate([ranges[c][c.sensor_of == number] for c in clips])[usable]
        _, members, lengths = np.unique(owners[own], return_inverse=True, return_counts=True)
        free = values.is_free(f"{name}.score_gain") and values.is_free(f"{name}.score_midpoint")
        if len(loose) < _LEAST_CLUTTER or len(lengths) < _LEAST_CHAINS or not free:
            continue
        scaled = values.updated(
            {f"{name}.score_scale": score_scale(max(loose.max(), linked[own].max()))}, origin=FROM_HIGHEST
        )
        sensor = scaled.parameters.sensors[name]
        means = np.bincount(members, score_logits(linked[own], sensor)) / lengths
        logits = score_logits(np.concatenate([linked[own], loose]), sensor)
        reaches, is_linked = np.concatenate([linked_ranges[own], loose_ranges]), np.arange(len(logits)) < own.sum()
        line = _split(logits[~is_linked], means, lengths)
        is_haunted = np.average(means < np.quantile(logits[~is_linked], 0.95), weights=lengths) > _LEAST_SHARE / 2
        if line or (is_haunted and (line := _boundary(logits, reaches, is_linked))):
            threshold, gain, per_metre = line
            fits = Placement(clips, chains, values).of_positions(values.numbers)[own]
            volume = view_volume(sensor, np.ptp(np.vstack([clip.positions for clip in clips]), axis=0))
            evidence = np.median(fits) + math.log(volume / max(sensor.clutter_rate, 1e-6))
            # At the threshold, a score takes back just the evidence that a ghost gets from keeping to its path.
            values = with_score_model(scaled, name, gain, threshold + evidence / gain, FROM_GHOSTS)
            values = values.updated({f"{name}.score_midpoint_per_metre": per_metre or None}, origin=FROM_GHOSTS)
    return values


def _boundary(logits: np.ndarray, ranges: np.ndarray, is_linked: np.ndarray) -> tuple[float, float, float] | None:
    """Where scores form no two groups: the logit at which a detection is as likely in a trajectory as not, the slope
    of the log odds, and what a metre of range adds to that logit. By logistic regression."""
    terms = np.column_stack([np.ones(len(logits)), logits, ranges / max(ranges.std(), 1e-9)])
    line = logistic_regression(terms, is_linked, np.ones(3))
    if line[1] < _LEAST_SLOPE:
        return None
    # A trajectory's scores are far from independent, so a gain of two is as much as they bear.
    return -line[0] / line[1], 2.0, -max(line[2], 0.0) / line[1] / max(ranges.std(), 1e-9)


def _split(clutter: np.ndarray, means: np.ndarray, lengths: np.ndarray) -> tuple[float, float, float] | None:
    """The mean logit at which a trajectory is as likely a ghost as not, the slope of the log odds there, and zero.

    By two Gaussians of one variance, of which the lower has to lie among the clutter's scores.
    """
    real = (means > np.average(means, weights=lengths)).astype(float)
    for _ in range(30):
        share = float(np.average(real, weights=lengths))
        if not _LEAST_SHARE < share < 1 - _LEAST_SHARE:
            return None
        low, high = (float(np.average(means, weights=lengths * part)) for part in (1 - real, real))
        squares = real * (means - high) ** 2 + (1 - real) * (means - low) ** 2
        variance = max(float(np.average(squares, weights=lengths)), ((high - low) / 10) ** 2, 1e-12)
        gain = max(high - low, 1e-9) / variance
        threshold = (low + high) / 2 - math.log(share / (1 - share)) / gain
        real = expit(gain * (means - threshold))
    if high - low < _LEAST_SEPARATION * math.sqrt(variance) or low > np.quantile(clutter, 0.95):
        return None
    return (threshold, gain, 0.0) if np.quantile(clutter, 0.75) < threshold else None
