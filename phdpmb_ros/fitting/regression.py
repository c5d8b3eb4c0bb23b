"""Logistic regression, by which a detector's scores become odds."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import expit

_LEAST_GAIN = 5.0
"""In log-likelihood, over scores that say nothing."""

_STEPS = 30


def logistic_regression(terms: np.ndarray, outcomes: np.ndarray, ridges: np.ndarray) -> np.ndarray:
    """The coefficients, by Newton's method. Each one's ridge keeps it finite where the terms separate the outcomes."""
    line = np.zeros(terms.shape[1])
    for _ in range(_STEPS):
        chances = expit(terms @ line)
        curvature = (terms.T * chances * (1 - chances)) @ terms + np.diag(ridges)
        line += np.linalg.solve(curvature, terms.T @ (outcomes - chances) - ridges * line)
    return line


def score_line(logits: np.ndarray, real: np.ndarray) -> tuple[float, float] | None:
    """The gain and the midpoint, unless higher scores are no likelier to be real."""
    share, centre, spread = real.mean(), logits.mean(), logits.std()
    if spread < 1e-6:
        return None
    base, terms = math.log(share / (1 - share)), np.column_stack([np.ones(len(logits)), (logits - centre) / spread])
    line = logistic_regression(terms, real, np.array([1e-6, 0.2]))
    losses = [(np.logaddexp(0, odds) - real * odds).sum() for odds in (np.full(len(real), base), terms @ line)]
    offset, slope = line[0] - base, line[1]
    if slope <= 0 or losses[0] - losses[1] < _LEAST_GAIN:
        return None
    return slope / spread, centre - offset * spread / slope
