"""Expectation-maximisation over the smoother's own trajectories."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.candidates import with_candidates
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.expectation import find_chains
from phdpmb_ros.fitting.objective import Objective
from phdpmb_ros.fitting.values import Values

SETTLED = 0.05
"""Rounds end once no value has moved by this share, and out of its interval."""
_ROUNDS_WORK, _MOST_ROUNDS = 15_000, 4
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
        choosing: bool = False,
        wider: bool = True,
        last: Values | None = None,
    ) -> Fit:
        """One step of each kind. With `choosing`, every optional model is tried in between."""
        chains = find_chains(clips, values, tails=choosing, wider=wider)
        self.tick()
        if not chains:
            return Fit(values, [], -math.inf, clips)
        chosen = with_candidates(Objective(clips, chains, values), values) if choosing else values
        objective = Objective(clips, chains, chosen, last)
        best = objective.maximised()
        return Fit(best, chains, objective.evidence(best), clips, _has_settled(values, best), objective.sharpness(best))

    def rounds(self, clips: Sequence[Clip], values: Values, wider: bool = True) -> Fit:
        """Until the values settle."""
        fit = self.round(clips, values, wider=wider)
        for _ in range(min(_ROUNDS_WORK // sum(int(clip.work[-1]) for clip in clips), _MOST_ROUNDS) - 1):
            if fit.chains and not fit.converged:
                fit = self.round(clips, fit.values, wider=wider)
        return fit


def _has_settled(before: Values, after: Values) -> bool:
    return all(
        low <= before.numbers.get(name, 0.0) <= high
        or abs(before.numbers.get(name, 0.0) / after.numbers[name] - 1) < SETTLED
        for name, (low, high) in after.intervals.items()
        if after.numbers.get(name)
    )
