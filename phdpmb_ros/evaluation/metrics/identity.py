"""IDF1 (Ristani et al., 2016): the share of states that one pairing of whole trajectories gets right."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.tracks import Located
from phdpmb_ros.evaluation.metrics.matching import best_matching, dense_labels, near_pairs, without_ignored


class IdentityScore(NamedTuple):
    """Counts of states. To score several recordings together, add their counts."""

    matched: int
    missed: int
    false: int

    @property
    def f1(self) -> float:
        """1 where there is nothing to find and nothing was reported."""
        states = 2 * self.matched + self.missed + self.false
        return 2 * self.matched / states if states else 1.0


def idf1(truth: Located, estimate: Located, cutoff: float) -> IdentityScore:
    """A state is right if it is nearer than the cutoff to the object that its id is paired with."""
    truth, estimate = without_ignored(truth, estimate, cutoff)
    pairs = near_pairs(truth, estimate, cutoff)
    width = max(len(estimate), 1)
    keys = dense_labels(truth.ids)[pairs.true] * width + dense_labels(estimate.ids)[pairs.estimated]
    keys, together = np.unique(keys, return_counts=True)
    matched = int(together[best_matching(keys // width, keys % width, together)].sum())
    return IdentityScore(matched, len(truth) - matched, len(estimate) - matched)
