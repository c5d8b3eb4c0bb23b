"""Expectation-maximisation over the smoother's own trajectories."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from phdpmb_ros.fitting.associations import QUICK, Chain, associate
from phdpmb_ros.fitting.clips import Clip, scan_interval
from phdpmb_ros.fitting.counts import learn_counts
from phdpmb_ros.fitting.noise import NoiseLikelihood, choose_sensor_models
from phdpmb_ros.fitting.presence import PresenceLikelihood
from phdpmb_ros.fitting.readings import NOISES
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.fitting.vetting import convincing, corroborated

_ROUNDS_WORK, _LEAST_ROUNDS, _MOST_ROUNDS = 30_000, 2, 8
_WIDENING = 2.5
"""Of the speeds, when tracking. Objects too fast to be found, as among parked cars, would never correct them."""
SETTLED = 0.05
"""Rounds end once no value changes by this share."""
_RARE = ("motion.manoeuvre_rate", "motion.manoeuvre_duration")
_GUESSES = (*(f".{noise}" for noise in NOISES), ".detection_probability", "occlusion.duration")


class Fit(NamedTuple):
    values: Values
    chains: list[Chain]
    evidence: float
    """The log-likelihood ratio of the chains against everything being clutter."""
    clips: Sequence[Clip]
    converged: bool = False
    remark: str = ""
    """Why the values are not what was learnt, if they are not."""

    @property
    def explained(self) -> float:
        """The share of the detections that are in chains."""
        return sum(len(chain.rows) for chain in self.chains) / max(sum(len(clip.positions) for clip in self.clips), 1)


@dataclass(frozen=True)
class Learner:
    """The steps of a fit, with the scales of its recordings."""

    interval: float
    least_noise: float
    tick: Callable[[], object]
    widening: float = 1.0

    def round(self, clips: Sequence[Clip], values: Values, choose_models: bool = False) -> Fit:
        return self.maximised(clips, self.chains(clips, values), values, choose_models)

    def chains(self, clips: Sequence[Clip], values: Values) -> list[Chain]:
        wide = values.updated({"birth.speed_std": self.widening * values.flat["birth.speed_std"]})
        chains = convincing(associate(clips, wide.overridden(QUICK)), wide)
        self.tick()
        return chains

    def maximised(self, clips: Sequence[Clip], chains: list[Chain], values: Values, choose_models: bool = False) -> Fit:
        if not chains:
            return Fit(values, [], -math.inf, clips)
        trusted = corroborated(chains)
        if choose_models:
            values = choose_sensor_models(trusted, values, self.least_noise)
        values, placing = NoiseLikelihood(trusted, values, self.least_noise).maximised()
        if len(trusted) < len(chains):
            placing = NoiseLikelihood(chains, values, self.least_noise).without_prior(values.flat)
        values, presence = PresenceLikelihood(chains, values, self.interval).maximised()
        values, counts = learn_counts(clips, chains, values)
        return Fit(values, chains, placing + presence + counts, clips)

    def rounds(self, clips: Sequence[Clip], values: Values, most: int) -> Fit:
        """Until the values settle."""
        for _ in range(most):
            fit = self.round(clips, values)
            if not fit.chains:
                break
            if _has_settled(values, fit.values):
                return fit._replace(converged=True)
            values = fit.values
        return fit

    def finish(self, clips: Sequence[Clip], values: Values) -> Fit:
        """Rounds over all clips, and then the intervals. Guesses that no trajectory bore on are forgotten."""
        most = int(np.clip(_ROUNDS_WORK // sum(clip.work[-1] for clip in clips), _LEAST_ROUNDS, _MOST_ROUNDS))
        fit = replace(self, widening=_WIDENING).rounds(clips, values, most)
        if not fit.chains:
            return fit
        noise = NoiseLikelihood(corroborated(fit.chains), fit.values, self.least_noise)
        presence = PresenceLikelihood(fit.chains, fit.values, self.interval)
        intervals = noise.intervals() | presence.intervals()
        unused = [name for name in fit.values.learnt if name.endswith(_GUESSES) and name not in intervals]
        return fit._replace(values=fit.values.updated(dict.fromkeys(unused), intervals))


def make_learner(clips: Sequence[Clip], tick: Callable[[], object]) -> Learner:
    positions = np.vstack([clip.positions for clip in clips])
    size = float(np.ptp(np.quantile(positions, [0.05, 0.95], axis=0), axis=0).max()) if len(positions) else 0.0
    # Detections with no noise at all would leave the filter with singular covariances.
    return Learner(scan_interval(clips), 1e-6 * size or 1e-3, tick)


def _has_settled(before: Values, after: Values) -> bool:
    """Rare events' rates are left out: one event more or less moves them far, and matters little."""
    return all(
        abs(value - before.flat[name]) <= SETTLED * abs(value)
        for name, value in after.learnt.items()
        if isinstance(value, float) and not name.startswith(("occlusion.", "birth.", "motion.mean_lifetime", *_RARE))
    )
