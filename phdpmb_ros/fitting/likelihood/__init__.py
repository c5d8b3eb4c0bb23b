"""The factors of the likelihood of trajectories: where they are, when they are seen, and how many there are."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol

import numpy as np


class Likelihood(Protocol):
    """Made from (clips, chains, values). The values decide which models are on, and so which names it depends on."""

    names: list[str]
    scans: np.ndarray
    """For each term: its scan's place in its clip."""
    owners: np.ndarray
    """For each term: its chain, or whatever else makes neighbouring terms depend on each other."""

    def __call__(self, trial: Mapping[str, float]) -> np.ndarray:
        """The log-likelihood of each observation, given the earlier ones."""
