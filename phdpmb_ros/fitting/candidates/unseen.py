"""The one test of an optional model: it has to predict scans that it was not fitted to.

The scans are cut into blocks. The values are fitted to every other block and predict the rest, both ways round.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.fitting.objective import Factor
from phdpmb_ros.fitting.values import Values

_BLOCK = 8
"""In scans. Gains are summed over a block, since neighbours' are not independent."""
_STANDARD_ERRORS = 2.0
"""A model that only fits noise loses on unseen scans, so it passes far fewer than one test in forty."""
_SLACK = 2.0
"""How far from their optima the two fits may have stopped. Without it, a model passes that differs in nothing else."""
_LEAST_BLOCKS = 6
"""Fewer give no standard error to speak of."""


class Prediction(NamedTuple):
    values: Values
    """Fitted to all scans."""
    terms: np.ndarray
    """The log-likelihood of each observation, by the values that were fitted without it."""
    scans: np.ndarray
    owners: np.ndarray


def halves(scans: np.ndarray) -> np.ndarray:
    """Which of the two each scan is in."""
    return scans // _BLOCK % 2 > 0


def predict_unseen(factor: Factor, values: Values) -> Prediction:
    (values, best), half = factor.maximised(values, enough=0.5), halves(factor.likelihood.scans)
    terms = np.where(half, factor.likelihood(best.without(half)), factor.likelihood(best.without(~half)))
    return Prediction(values, terms, factor.likelihood.scans, factor.likelihood.owners)


def is_clear(gains: np.ndarray, scans: np.ndarray, owners: np.ndarray | int = 0) -> bool:
    """Whether a model's gains on unseen observations add up to clearly more than nothing."""
    sums = np.bincount(np.unique(scans // _BLOCK + 1j * owners, return_inverse=True)[1], gains)
    if len(sums) < _LEAST_BLOCKS:
        return False
    return bool(sums.sum() > _STANDARD_ERRORS * math.hypot(sums.std(ddof=1) * math.sqrt(len(sums)), _SLACK))
