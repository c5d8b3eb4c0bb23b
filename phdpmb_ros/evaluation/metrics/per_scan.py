"""GOSPA (Rahmathullah, García-Fernández and Svensson, 2017), with alpha = 2 and p = 1."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.tracks import Located
from phdpmb_ros.evaluation.metrics.matching import Pairs, match_states, without_ignored


class Errors(NamedTuple):
    """The four parts of an error, at each stamp."""

    stamps: np.ndarray
    localisation: np.ndarray
    missed: np.ndarray
    false: np.ndarray
    switch: np.ndarray
    """Always zero for GOSPA, which does not look at ids."""

    @property
    def total(self) -> np.ndarray:
        return self.localisation + self.missed + self.false + self.switch

    @property
    def mean(self) -> float:
        """The total per scan."""
        return float(self.total.sum()) / max(len(self.stamps), 1)


def gospa(truth: Located, estimate: Located, cutoff: float, stamps: np.ndarray | None = None) -> Errors:
    """By Euclidean distance. `stamps` adds the scans at which neither table has a state: they lower the mean."""
    stamps = all_stamps(truth, estimate, stamps)
    truth, estimate = without_ignored(truth, estimate, cutoff)
    pairs = match_states(truth, estimate, cutoff)
    return decompose(truth, estimate, stamps, cutoff, pairs, np.ones(len(pairs.true)))


def all_stamps(truth: Located, estimate: Located, more: np.ndarray | None) -> np.ndarray:
    stamps = np.union1d(truth.stamps, estimate.stamps)
    return stamps if more is None else np.union1d(stamps, more)


def decompose(
    truth: Located, estimate: Located, stamps: np.ndarray, cutoff: float, pairs: Pairs, weights: np.ndarray
) -> Errors:
    """The error, but for switches, when each pair is assigned with its weight."""

    def per_scan(times: np.ndarray, amounts: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(np.searchsorted(stamps, times), amounts, len(stamps)).astype(float)

    times = truth.stamps[pairs.true]
    assigned = per_scan(times, weights)
    missed, false = (cutoff / 2 * np.maximum(per_scan(table.stamps) - assigned, 0) for table in (truth, estimate))
    return Errors(stamps, per_scan(times, weights * pairs.distances), missed, false, np.zeros(len(stamps)))
