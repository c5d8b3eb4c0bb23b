"""What a smoothing step is given, and what it hands to the next. Both are immutable, so any thread may read them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.numerics.records import Scratch
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.association.priors import no_priors
from phdpmb_ros.smoothing.association.trust import no_recognition
from phdpmb_ros.smoothing.backward.local_hypotheses import LocalHypothesesCache
from phdpmb_ros.smoothing.extraction.consistency import CONSISTENCY
from phdpmb_ros.smoothing.fixed_lag.association import Association
from phdpmb_ros.smoothing.fixed_lag.held import HeldStates
from phdpmb_ros.smoothing.fixed_lag.pace import Pace
from phdpmb_ros.smoothing.fixed_lag.returns import Roster

if TYPE_CHECKING:
    from phdpmb_ros.smoothing.smc.known import KnownTracks


@dataclass(frozen=True, eq=False)
class SmoothingJob:
    posteriors: tuple[PmbPosterior, ...]
    final_until: int
    opens_at: int
    """The epoch's first `covers_from`."""
    closing: bool
    parameters: Parameters
    pace: Pace
    step: int
    """The number of the latest step that is due. If that has run, the pass needs no search."""
    held_until: int
    """The step works out the states up to here for good. It is never before `final_until`."""

    @property
    def stamp(self) -> int:
        return self.posteriors[-1].stamp


@dataclass(frozen=True, eq=False)
class SmootherState:
    epoch: int
    step: int
    """The number of the step that left it."""
    final: Association
    """With priors where the held states end."""
    held: HeldStates
    alternatives: np.ndarray
    """By track: see `extraction/existence.py`."""
    consistency: np.ndarray
    roster: Roster = field(default_factory=Roster)
    sampled: KnownTracks | None = None
    """The tracks of sequential Monte Carlo. `final` then says only the next id, and where the window starts."""


@dataclass(frozen=True, eq=False)
class Workspace:
    """What saves time from step to step, and changes no result. It belongs to one thread."""

    hypotheses: LocalHypothesesCache = field(default_factory=LocalHypothesesCache)
    scratch: Scratch = field(default_factory=Scratch)


def opening_state(newest: PmbPosterior, opens_at: int, previous: SmootherState | None) -> SmootherState:
    """For an epoch's first step. Ids carry on from the previous epoch's."""
    empty = Association(
        no_priors(newest.layout),
        opens_at,
        previous.final.next_id if previous else 1,
        no_recognition(len(newest.sensors)),
    )
    counts = np.zeros(len(newest.sensors), CONSISTENCY)
    return SmootherState(
        newest.epoch, previous.step if previous else 0, empty, HeldStates(opens_at), np.zeros(0), counts
    )
