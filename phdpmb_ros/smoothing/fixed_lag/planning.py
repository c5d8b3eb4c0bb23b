"""Which passes are smoothing steps, and how far each step goes. It goes by the scans alone, never by a clock.

A step costs as much as its window has detections. With a few in a scan, each pass is a step, and states stay open for
the whole lag. With more, a step also works out states that later scans could hardly change. These are held until
their lag is over, so a long lag needs no long window, and the passes between two steps need no search.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.parameters.schema import SmootherParameters
from phdpmb_ros.smoothing.association.gaps import JITTER
from phdpmb_ros.smoothing.association.search_depth import faintness
from phdpmb_ros.smoothing.fixed_lag.pace import Pace
from phdpmb_ros.smoothing.fixed_lag.window import count_until
from phdpmb_ros.smoothing.thresholds import THRESHOLDS

_PART = 2.5
"""A part of a whole recording, in hindsights. A longer one needs more memory, and a shorter one more time."""


class Plan(NamedTuple):
    step: int = 0
    """The number of the latest step that is due."""
    stamp: int = 0
    """The newest scan's, when it came due."""
    held_until: int = -(2**62)
    """It works out the states up to here for good."""


class Planner:
    def __init__(self, step: int = 0) -> None:
        self.plan = Plan(step)
        self._lateness = 0

    def note(self, stamp: int, newest: int) -> None:
        """Of each posterior. One that is late, or revised, takes back the states that are held from its time on."""
        self._lateness = max(self._lateness, newest - stamp)
        if stamp <= self.plan.held_until:
            self.plan = Plan(self.plan.step)

    def step_now(self, newest: int, held_until: int) -> None:
        self.plan = Plan(self.plan.step + 1, newest, max(held_until, self.plan.held_until))

    def plan_pass(
        self, posteriors: Sequence[PmbPosterior], pace: Pace, settings: SmootherParameters, final_until: int
    ) -> None:
        newest, recent = posteriors[-1].stamp, _recent(posteriors, pace)
        per_round = sum(len(posterior.detections) for posterior in recent) / THRESHOLDS["least_rounds"]
        if not per_round or settings.estimator == "particle" or posteriors[-1].is_sampled:
            self.step_now(newest, final_until)
            return
        # Without a search, a late scan would change which new track gets which id.
        stride = 0 if self._lateness else min(per_round / THRESHOLDS["small_scan"], THRESHOLDS["most_stride"])
        if final_until <= self.plan.held_until and newest < self.plan.stamp + (stride - JITTER) * pace.interval:
            return
        least, enough = self._hindsights(recent, pace, settings)
        enough = max(enough, THRESHOLDS["small_window"] / per_round * pace.interval)
        lag, ahead = newest - final_until, max(stride * pace.interval - settings.period * NANOSECONDS, 0)
        self.step_now(newest, newest - round(min(lag, enough, max(lag - ahead, least))))

    def plan_part(self, posteriors: Sequence[PmbPosterior], pace: Pace, settings: SmootherParameters) -> bool:
        """For a whole recording: whether it has grown so long that a part of it is due."""
        newest, since = posteriors[-1].stamp, max(self.plan.held_until, posteriors[0].stamp)
        least = THRESHOLDS["whole_hindsight"] * pace.interval
        if not least or settings.estimator == "particle":
            return False
        if posteriors[-1].is_sampled:
            return self._plan_short_step(newest, since, pace, settings)
        if newest - since < _PART * least:
            return False
        enough = self._hindsights(_recent(posteriors, pace), pace, settings)[1]
        hindsight = max(least, enough, (settings.lag + settings.period) * NANOSECONDS)  # No scan may come later.
        if is_due := newest - since >= _PART * hindsight:
            self.step_now(newest, newest - round(hindsight))
        return bool(is_due)

    def _plan_short_step(self, newest: int, since: int, pace: Pace, settings: SmootherParameters) -> bool:
        """Sequential Monte Carlo has no draft. It takes the draft's steps, and now and then holds the oldest states."""
        if self.plan.step and 0 <= newest - self.plan.stamp < THRESHOLDS["longest_draft_period"] * pace.interval:
            return False
        least = THRESHOLDS["whole_hindsight"] * pace.interval
        hindsight = round(max(least, pace.max_gap(settings.max_gap), (settings.lag + settings.period) * NANOSECONDS))
        self.step_now(newest, newest - hindsight if newest - since >= _PART * hindsight else self.plan.held_until)
        return True

    def _hindsights(
        self, recent: Sequence[PmbPosterior], pace: Pace, settings: SmootherParameters
    ) -> tuple[float, float]:
        """In nanoseconds: what a state needs, and what lets the longest gap close and the faintest track show."""
        memory = THRESHOLDS["time_constants"] * max(_time_constant(each, pace) for each in recent)
        sensors = {each.sensor for each in recent if not each.conditions["is_aid"][0]}
        needs = [faintness([each for each in recent if each.sensor == sensor]) for sensor in sensors]
        rounds = max([THRESHOLDS["least_hindsight"], *needs])
        least = max(memory, rounds * pace.interval, self._lateness + pace.interval)
        gap = pace.max_gap(settings.max_gap) + THRESHOLDS["least_rounds"] * pace.interval
        return least, max(least, 2 * memory, gap, THRESHOLDS["most_rounds"] * pace.interval)


def _recent(posteriors: Sequence[PmbPosterior], pace: Pace) -> Sequence[PmbPosterior]:
    since = posteriors[-1].stamp - round(THRESHOLDS["least_rounds"] * pace.interval)
    return posteriors[count_until(posteriors, since) :]


def _time_constant(posterior: PmbPosterior, pace: Pace) -> float:
    """Of a Kalman filter for constant velocity, in nanoseconds: (R T / (pD q^2))^(1/4)."""
    conditions = posterior.conditions[0]
    diffusion = float(conditions["detection_probability"] * conditions["cruise_noise"] ** 2)
    noise = float(conditions["largest_variance"]) * pace.interval / NANOSECONDS
    return (noise / diffusion) ** 0.25 * NANOSECONDS if diffusion else math.inf
