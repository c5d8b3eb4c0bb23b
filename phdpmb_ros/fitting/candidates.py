"""Optional models of motion and noise. Each is an estimator, and one test decides whether it is used.

Each trajectory is cut into blocks, and the estimator sees every other one. The model is kept if it predicts the
detections of the rest better than the present values do, by a clear margin over the standard error of that gain.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.maximising import maximise
from phdpmb_ros.fitting.noise import NoiseLikelihood
from phdpmb_ros.fitting.noise_floors import with_floors, with_lasting_errors
from phdpmb_ros.fitting.readings import NOISES
from phdpmb_ros.fitting.rounds import Fit, Learner
from phdpmb_ros.fitting.surroundings import learn_clutter_maps
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.fitting.vetting import corroborated

Estimator = Callable[[Sequence[Chain], Values, float], "Values | None"]
"""From chains, values and the least noise: the values with the model on; None if it does not apply."""

_STANDARD_ERRORS = 3.0
"""A model that gains nothing then passes about one test in a thousand."""
_BLOCK, _LEAST_BLOCKS = 10, 8
"""Gains are summed over so many detections in a row, since neighbours' are not independent."""
LEAST_OF_A_KIND = 50
"""Detections, for three values."""
_WIDEST_RATIO = 100.0


def _with_decay(chains: Sequence[Chain], values: Values, least_noise: float) -> Values | None:
    interval = float(np.median(np.concatenate([np.diff(np.unique(c.clip.times[c.scans])) for c in chains])))
    start = values.updated({"motion.velocity_decay": values.flat["motion.velocity_decay"] or 0.3 / interval})
    return NoiseLikelihood(chains, start, least_noise).maximised()[0]


def _with_kinds(chains: Sequence[Chain], values: Values, least_noise: float) -> Values | None:
    by_class = {label: [each for each in chains if each.label == label] for label in sorted({c.label for c in chains})}
    by_class = {label: own for label, own in by_class.items() if sum(len(c.rows) for c in own) >= LEAST_OF_A_KIND}
    if len(by_class) < 2:
        return None
    plain = _without(values, "motion.kind")
    rows = [(label, *_kind_of(own, plain, least_noise)) for label, own in by_class.items() if label]
    return _with_rows(plain, rows)


def as_kinds(fits: Sequence[tuple[str, Values]], values: Values) -> Values:
    """With a kind for each class that has had a fit of its own."""

    def noise_of(each: Values) -> float:
        sensors = each.parameters.sensors.values()
        return float(np.mean([sensor.range_std if sensor.model == "polar" else sensor.noise_std for sensor in sensors]))

    usual = noise_of(values)
    rows = [
        (label, own.flat["motion.noise"], own.flat["birth.speed_std"], noise_of(own) / usual) for label, own in fits
    ]
    return _with_rows(values, rows)


def _with_rows(values: Values, rows: Sequence[tuple[str, float, float, float]]) -> Values:
    names = ("motion.kinds", "motion.kind_noise", "motion.kind_speed_std", "motion.kind_sensor_noise")
    return values.updated(dict(zip(names, map(list, zip(*rows)))), origin="fitted to each class's trajectories")


def _kind_of(chains: Sequence[Chain], values: Values, least_noise: float) -> tuple[float, float, float]:
    """The noise of motion, the spread of speeds, and the factor on the sensors' noises. A given value is not scaled."""
    likelihood, flat = NoiseLikelihood(chains, values, least_noise), values.flat
    scaled = {
        "motion": ("motion.noise", "motion.manoeuvre_noise"),
        "speed": ("birth.speed_std",),
        "noise": tuple(name for name in likelihood.names if name.endswith((*NOISES, ".noise_per_metre"))),
    }

    def objective(factors: Mapping[str, float]) -> float:
        trial = {name: flat[name] * factors[part] for part, names in scaled.items() for name in names}
        return likelihood(flat | trial)

    free = [part for part, names in scaled.items() if names and all(map(values.is_free, names))]
    best = maximise(objective, dict.fromkeys(scaled, 1.0), dict.fromkeys(free, (1 / _WIDEST_RATIO, _WIDEST_RATIO)))[0]
    return flat["motion.noise"] * best["motion"], flat["birth.speed_std"] * best["speed"], best["noise"]


class Candidate(NamedTuple):
    prefix: str
    """Of the names of its values."""
    estimate: Estimator
    stride: int
    """It is tested on every so many detections of a chain."""
    rivals: tuple[str, ...] = ()
    """Beginnings or ends of the names of learnt values that may only have stood in for it. They are off in its test."""


CANDIDATES = (
    Candidate("motion.kind", _with_kinds, 1, rivals=("motion.manoeuvre_", ".noise_per_metre")),
    # From one scan to the next, an error that lasts looks like a velocity that decays. Four scans on it no longer does.
    Candidate("motion.velocity_decay", _with_decay, 4),
)


def with_candidates(learner: Learner, fit: Fit) -> Fit:
    """With each model that passes, and without any other that the user has not given."""
    for prefix, estimate, stride, rivals in CANDIDATES:
        if any(name.startswith(prefix) for name in fit.values.given):
            continue
        fit, chains = fit._replace(values=_without(fit.values, prefix)), corroborated(fit.chains)
        tested = [chain.only(np.s_[::stride]) for chain in chains if len(chain.rows) > 5 * stride]
        if _passes(estimate, tested, plain := _without(fit.values, rivals), learner.least_noise):
            fit = _settled(estimate, learner, fit._replace(values=plain), plain is not fit.values)
    return fit


def _settled(estimate: Estimator, learner: Learner, fit: Fit, has_rivals: bool) -> Fit:
    """Trajectories broke for want of the model, and their pieces mislead its first estimate.

    Without the model, errors may also have seemed to last. So the floors of the noises are found again.
    """
    fit = fit._replace(values=with_floors(fit.clips, replace(fit.values, floors={})))
    for left in (2, 1, 0):
        fit = fit._replace(values=estimate(corroborated(fit.chains), fit.values, learner.least_noise) or fit.values)
        if left and (again := learner.round(fit.clips, fit.values, choose_models=has_rivals and left == 1)).chains:
            values = with_lasting_errors(corroborated(again.chains), again.values, learner.least_noise)
            fit = again._replace(values=learn_clutter_maps(again.clips, again.chains, values), converged=fit.converged)
    return fit


def _without(values: Values, prefix: str | tuple[str, ...]) -> Values:
    names = [name for name in values.learnt if name.startswith(prefix) or name.endswith(prefix)]
    return values.updated(dict.fromkeys(names)) if names else values


def _passes(estimate: Estimator, chains: Sequence[Chain], values: Values, least_noise: float) -> bool:
    unseen = [np.arange(len(each.rows)) // min(_BLOCK, (len(each.rows) + 1) // 2) % 2 > 0 for each in chains]
    halves, is_unseen = [each.only(~rows) for each, rows in zip(chains, unseen)], np.concatenate([[], *unseen]) > 0
    if is_unseen.sum() < _BLOCK * _LEAST_BLOCKS or (richer := estimate(halves, values, least_noise)) is None:
        return False
    plain = NoiseLikelihood(halves, values, least_noise).maximised()[0]
    with_it, without = (NoiseLikelihood(chains, each, least_noise).of_each_position() for each in (richer, plain))
    gains = np.add.reduceat((with_it - without)[is_unseen], np.arange(0, is_unseen.sum(), _BLOCK))
    return bool(gains.sum() > _STANDARD_ERRORS * gains.std(ddof=1) * math.sqrt(len(gains)))
