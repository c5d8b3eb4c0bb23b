"""What a smoothing step is given, and what it hands to the next. Both are immutable, so any thread may read them."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior, ScanKey
from phdpmb_ros.numerics.records import Scratch
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.association.priors import TrackPriors, no_priors
from phdpmb_ros.smoothing.backward.local_hypotheses import LocalHypothesesCache
from phdpmb_ros.smoothing.extraction.consistency import CONSISTENCY
from phdpmb_ros.smoothing.fixed_lag.pace import Pace


@dataclass(frozen=True, eq=False)
class SmoothingJob:
    posteriors: tuple[PmbPosterior, ...]
    final_until: int
    opens_at: int
    """The epoch's first `covers_from`."""
    closing: bool
    parameters: Parameters
    pace: Pace
    number: int = 0
    """One more for each job of a smoother."""

    @property
    def stamp(self) -> int:
        return self.posteriors[-1].stamp


@dataclass(frozen=True, eq=False)
class Association:
    """A set of tracks: as priors up to some time, and by their detections after it."""

    priors: TrackPriors
    priors_until: int
    next_id: int
    ids: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    """By track."""
    owners: dict[ScanKey, np.ndarray] = field(default_factory=dict)
    """By scan: the track of each detection, NONE or FINAL. A scan that is not here is new."""
    regimes: dict[ScanKey, np.ndarray] = field(default_factory=dict)
    """By scan: see `regimes_of`."""
    class_names: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class SmootherState:
    epoch: int
    job: int
    """The number of the job that left it."""
    final: Association
    """With priors where the final states end."""
    alternatives: np.ndarray
    """By track: see `extraction/existence.py`."""
    consistency: np.ndarray
    is_draft: bool = False
    """Whether the next step should search all scans again."""


@dataclass(frozen=True, eq=False)
class Workspace:
    """What saves time from step to step, and changes no result. It belongs to one thread."""

    hypotheses: LocalHypothesesCache = field(default_factory=LocalHypothesesCache)
    scratch: Scratch = field(default_factory=Scratch)


def opening_state(newest: PmbPosterior, opens_at: int, previous: SmootherState | None) -> SmootherState:
    """For an epoch's first step. Ids carry on from the previous epoch's."""
    empty = Association(no_priors(newest.layout), opens_at, previous.final.next_id if previous else 1)
    counts = np.zeros(len(newest.sensors), CONSISTENCY)
    return SmootherState(newest.epoch, previous.job if previous else 0, empty, np.zeros(0), counts)
