"""What free space says of a detection, as a limit on what it can count for.

A piece of background comes again at each scan, just where a track expects it. So it is not even clutter: where it may
be background, a detection's likelihood ratio is at most its odds of being a mover.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior


def limited(log_ratios: np.ndarray, mover_odds: np.ndarray) -> np.ndarray:
    """The detections' peak log-likelihood ratios, against clutter and background together."""
    return -np.logaddexp(-log_ratios, -mover_odds)


def revised(posterior: PmbPosterior, log_ratios: np.ndarray, mover_odds: np.ndarray, sequence: int) -> PmbPosterior:
    """With new odds of being a mover. The filter is not run again: each detection's own Bernoulli changes, which is
    all that the smoother needs to find it or to drop it."""
    likelihoods, detections, components = (
        posterior.likelihoods.copy(),
        posterior.detections.copy(),
        posterior.components.copy(),
    )
    change = limited(log_ratios, mover_odds) - likelihoods["log_scale"]
    likelihoods["log_scale"] += change
    detections["birth_log_odds"] += change
    detections["log_odds"] += change
    components["log_weight"][: len(change)] += change
    return replace(posterior, likelihoods=likelihoods, detections=detections, components=components, sequence=sequence)
