"""Logistic regression, by which a detector's scores become odds."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

_STEPS = 30


def logistic_regression(terms: np.ndarray, outcomes: np.ndarray, ridges: np.ndarray) -> np.ndarray:
    """The coefficients, by Newton's method. Each one's ridge keeps it finite where the terms separate the outcomes."""
    line = np.zeros(terms.shape[1])
    for _ in range(_STEPS):
        chances = expit(terms @ line)
        curvature = (terms.T * chances * (1 - chances)) @ terms + np.diag(ridges)
        line += np.linalg.solve(curvature, terms.T @ (outcomes - chances) - ridges * line)
    return line
