"""Expectation-maximisation over the smoother's own trajectories."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.candidates import with_candidates
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.expectation import Width, find_chains
from phdpmb_ros.fitting.objective import Objective
from phdpmb_ros.fitting.values import Values

SETTLED = 0.05
"""Rounds end once no value has moved by this share, and out of its interval."""
_ROUNDS_WORK, _MOST_ROUNDS = 8_000, 3
"""A limit on time: the last rounds are cut off after so many detections in all."""


class Fit(NamedTuple):
    values: Values
    chains: list[Chain]
    evidence: float
    """See `Objective.evidence`."""
    clips: Sequence[Clip]
    converged: bool = False
    sharpness: float = math.nan
    """See `Objective.sharpness`."""
    has_new_models: bool = False

    @property
    def explained(self) -> float:
        """The share of the detections that are in chains."""
        return sum(len(chain.rows) for chain in self.chains) / max(sum(len(clip.positions) for clip in self.clips), 1)


@dataclass(frozen=True)
class Learner:
    tick: Callable[[], object] = lambda: None
    """Called after each run of the tracker."""

    def round(
        self,
        clips: Sequence[Clip],
        values: Values,
        width: Width = Width.SPEEDS,
        choosing: bool = False,
        last: Values | None = None,
    ) -> Fit:
        """One step of each kind. With `choosing`, every optional model is tried in between."""
        chains = find_chains(clips, values, width)
        self.tick()
        if not chains:
            return Fit(values, [], -math.inf, clips)
        chosen = with_candidates(Objective(clips, chains, values), values) if choosing else values
        objective = Objective(clips, chains, chosen, last)
        best = objective.maximised()
        evidence, is_new = objective.evidence(best), chosen.learnt.keys() != values.learnt.keys()
        return Fit(best, chains, evidence, clips, _has_settled(values, best), objective.sharpness(best), is_new)

    def settled(self, fit: Fit) -> Fit:
        """More rounds, until the values settle. A model that is turned on or off changes the chains, and so the
        tests."""
        for left in range(min(_ROUNDS_WORK // sum(int(clip.work[-1]) for clip in fit.clips), _MOST_ROUNDS), -1, -1):
            if fit.chains and (fit.has_new_models or (left and not fit.converged)):
                fit = self.round(fit.clips, fit.values, choosing=fit.has_new_models and left > 0)
        return fit


def _has_settled(before: Values, after: Values) -> bool:
    return all(
        low <= before.numbers.get(name, 0.0) <= high
        or abs(before.numbers.get(name, 0.0) / after.numbers[name] - 1) < SETTLED
        for name, (low, high) in after.intervals.items()
        if after.numbers.get(name)
    )
