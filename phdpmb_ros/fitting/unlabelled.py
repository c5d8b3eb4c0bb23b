"""Expectation-maximisation over the smoother's own trajectories, from a coarse search over scales."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from phdpmb_ros.errors import InputError
from phdpmb_ros.fitting.associations import QUICK, Chain, associate
from phdpmb_ros.fitting.clips import Clip, scan_interval, thin_out
from phdpmb_ros.fitting.counts import learn_counts
from phdpmb_ros.fitting.extent import learn_extents
from phdpmb_ros.fitting.ghosts import suppress_ghosts
from phdpmb_ros.fitting.noise import NoiseLikelihood, choose_sensor_models, start_range_rates
from phdpmb_ros.fitting.presence import PresenceLikelihood
from phdpmb_ros.fitting.readings import NOISES
from phdpmb_ros.fitting.starts import find_triples, liveliest, starting_values
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.fitting.vetting import convincing
from phdpmb_ros.parameters import Parameters, flatten

_EXCERPT_WORKS, _MOST_WORK = (2_500, 12_000), 100_000
"""In detections. The longer excerpt is for objects that the shorter does not show clearly."""
_FINALISTS = 3
_ROUNDS_WORK, _LEAST_ROUNDS, _MOST_ROUNDS = 50_000, 3, 10
_WIDENING = 2.5
"""Of the speeds, when tracking. Objects too fast to be found, as among parked cars, would never correct them."""
_SETTLED = 0.05
"""Rounds end once no value changes by this share."""
_LEAST_EVIDENCE, _CLEAR_EVIDENCE = 20.0, 100.0
"""Below the first of these log-likelihood ratios, trajectories may be clutter that happens to line up."""
_GUESSES = (*(f".{noise}" for noise in NOISES), ".detection_probability", "occlusion.duration")
_SCANS_IN = {
    "smoother.lag": (10, 100),
    "smoother.max_gap": (15, 150),
    "smoother.period": (1, 10),
    "timeout": (5, math.inf),
}
"""The fewest and most scans that each of these times should span."""


class Fit(NamedTuple):
    values: Values
    chains: list[Chain]
    evidence: float
    """The log-likelihood ratio of the chains against everything being clutter."""
    clips: Sequence[Clip]
    converged: bool = False


@dataclass(frozen=True)
class Learner:
    """The steps of a fit, with the scales of its recordings."""

    interval: float
    least_noise: float
    tick: Callable[[], object]
    widening: float = 1.0

    def round(self, clips: Sequence[Clip], values: Values, choose_models: bool = False) -> Fit:
        wide = values.updated({"birth.speed_std": self.widening * values.flat["birth.speed_std"]})
        chains = convincing(associate(clips, wide.overridden(QUICK)), wide)
        self.tick()
        if not chains:
            return Fit(values, [], -math.inf, clips)
        if choose_models:
            values = choose_sensor_models(chains, values, self.least_noise)
        values, placing = NoiseLikelihood(chains, values, self.least_noise).maximised()
        values, presence = PresenceLikelihood(chains, values, self.interval).maximised()
        values, counts = learn_counts(clips, chains, values)
        return Fit(values, chains, placing + presence + counts, clips)

    def rounds(self, clips: Sequence[Clip], values: Values, most: int, choose_models: bool = False) -> Fit:
        """Until the values settle. Sensor models are chosen in the second round, once the first has warmed up."""
        for number in range(most):
            fit = self.round(clips, values, choose_models and number == 1)
            if not fit.chains:
                break
            if _has_settled(values, fit.values) and (number or not choose_models):
                return fit._replace(converged=True)
            values = fit.values
        return fit

    def finish(self, clips: Sequence[Clip], values: Values, choose_models: bool) -> Fit:
        """Rounds over all clips, and then the intervals. Guesses that no trajectory bore on are forgotten."""
        most = int(np.clip(_ROUNDS_WORK // sum(clip.work[-1] for clip in clips), _LEAST_ROUNDS, _MOST_ROUNDS))
        fit = replace(self, widening=_WIDENING).rounds(clips, values, most, choose_models)
        if not fit.chains:
            return fit
        noise = NoiseLikelihood(fit.chains, fit.values, self.least_noise)
        presence = PresenceLikelihood(fit.chains, fit.values, self.interval)
        intervals = noise.intervals() | presence.intervals()
        unused = [name for name in fit.values.learnt if name.endswith(_GUESSES) and name not in intervals]
        return fit._replace(values=fit.values.updated(dict.fromkeys(unused), intervals))


def make_learner(clips: Sequence[Clip], tick: Callable[[], object]) -> Learner:
    positions = np.vstack([clip.positions for clip in clips])
    size = float(np.ptp(np.quantile(positions, [0.05, 0.95], axis=0), axis=0).max()) if len(positions) else 0.0
    # Detections with no noise at all would leave the filter with singular covariances.
    return Learner(scan_interval(clips), 1e-6 * size or 1e-3, tick)


def learn(clips: Sequence[Clip], values: Values, tick: Callable[[], object] = lambda: None) -> Fit:
    """`tick` is called after each run of the tracker. A fit with no chains found no objects."""
    clips = thin_out(clips, _MOST_WORK)
    triples = find_triples(clips)
    if not len(triples):
        raise InputError("there is too little to learn from: no sensor has three scans with detections in one input")
    learner = make_learner(clips, tick)
    given, values = values.given, _with_timing(_with_models(clips, values), learner.interval)
    starts = [learn_extents(clips, start) for start in starting_values(clips, triples, values, learner.least_noise)]
    for work in _EXCERPT_WORKS:
        excerpt = liveliest(clips, triples, work)
        fit = _search(learner, [excerpt], starts)
        if fit.evidence >= _CLEAR_EVIDENCE or len(excerpt.scans) == max(len(clip.scans) for clip in clips):
            break
    if fit.chains:
        fit = learner.finish(clips, learn_extents(clips, fit.values), choose_models=True)
    if fit.evidence >= _LEAST_EVIDENCE:
        fit = _without_ghosts(learner, fit)
    else:
        extents = {name: value for name, value in starts[-1].learnt.items() if isinstance(value, list)}
        fit = Fit(learn_counts(clips, [], values.updated(extents))[0], [], 0.0, clips, converged=True)
    implied = {name: value for name, value in values.given.items() if name not in given}
    return fit._replace(values=replace(fit.values, given=given).updated(implied))


def _search(learner: Learner, excerpt: Sequence[Clip], starts: Sequence[Values]) -> Fit:
    """A round from each start, and more from the best. Range rates wait until their sign and noise are known."""
    given = starts[0].given
    blind = {**given, **{f"{name}.use_range_rate": False for name in starts[0].parameters.sensors}}
    fits = sorted((learner.round(excerpt, replace(start, given=blind)) for start in starts), key=lambda f: -f.evidence)
    fits += [learner.round(excerpt, fit.values) for fit in fits[:_FINALISTS] if fit.chains]
    fit = max(fits, key=lambda fit: fit.evidence)
    if fit.chains:
        fit = learner.rounds(excerpt, fit.values, 5, choose_models=True)
    if not fit.chains:
        return fit
    return fit._replace(values=start_range_rates(fit.chains, replace(fit.values, given=given)))


def _without_ghosts(learner: Learner, fit: Fit) -> Fit:
    """Ghosts would skew the other values, so those are learnt again. The clutter's rate sets the scores' worth."""
    scored = suppress_ghosts(fit.clips, fit.chains, fit.values)
    if scored is fit.values:
        return fit
    clutter = {name: value for name, value in scored.learnt.items() if name.endswith(".clutter_rate")}
    again = learner.finish(fit.clips, replace(scored, given={**clutter, **scored.given}), choose_models=False)
    if not again.chains:
        return fit
    values = replace(again.values, given=scored.given)
    return again._replace(values=values.updated(clutter, {name: scored.intervals[name] for name in clutter}))


def _with_models(clips: Sequence[Clip], values: Values) -> Values:
    """Where range rates, or a noise that the user gave, leave no choice between Cartesian and polar."""
    given = dict(values.given)
    for name, sensor in values.parameters.sensors.items():
        if sensor.model != "auto":
            continue
        rates = any(scan.range_rates is not None for clip in clips for scan in clip.scans if scan.sensor == name)
        fixed = {key for key in ("model", "noise_per_metre", *NOISES) if f"{name}.{key}" in given}
        if rates or fixed:
            polar = rates or fixed.isdisjoint({"model", "noise_std", "noise_per_metre"})
            given[f"{name}.model"] = "polar" if polar else "cartesian"
    return replace(values, given=given)


def _with_timing(values: Values, interval: float) -> Values:
    """The default times suit 5 to 50 scans a second."""
    defaults = flatten(Parameters())
    times = {name: np.clip(defaults[name], low * interval, high * interval) for name, (low, high) in _SCANS_IN.items()}
    return values.updated({name: time for name, time in times.items() if abs(time / defaults[name] - 1) > _SETTLED})


def _has_settled(before: Values, after: Values) -> bool:
    """Rare events' rates are left out: one event more or less moves them far, and matters little."""
    return all(
        abs(value - before.flat[name]) <= _SETTLED * abs(value)
        for name, value in after.learnt.items()
        if isinstance(value, float) and not name.startswith(("occlusion.", "birth.", "motion.mean_lifetime"))
    )
