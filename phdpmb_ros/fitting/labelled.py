"""With the truth: from the likeliest values to those with the least error, one parameter at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.errors import InputError
from phdpmb_ros.fitting.associations import QUICK
from phdpmb_ros.fitting.clips import Clip, resolution
from phdpmb_ros.fitting.em import Fit, Learner
from phdpmb_ros.fitting.labels import Error, attach, default_cutoff, measure, usual_distance
from phdpmb_ros.fitting.likelihood.sizes import box_noises
from phdpmb_ros.fitting.scores import FROM_LABELS, learn_scores
from phdpmb_ros.fitting.values import Values

_STEPS = (1.0, 1.0, 0.5)
"""Of each sweep, as a share of a parameter's stride."""
_LEAST_GAIN = 0.003
"""A smaller share of the error is as likely to be luck."""
_MOST_STRIDES = 5
_PIVOT = 6.0
"""A new gain keeps the score that is this much evidence against an object: about what a good link is for it."""
_FARTHEST_LABELS = 8
"""In multiples of the detections' own scatter."""
_FACTORS = {
    "clutter_rate": 4.0,
    "score_gain": 2.0,
    "birth.rate": 4.0,
    "detection_probability": 3.0,
    "motion.noise": 1.6,
    "motion.turn_noise": 2.0,
    "noise_std": 1.6,
    "noise_per_metre": 2.0,
    "range_std": 1.6,
    "azimuth_std": 1.6,
    "elevation_std": 1.6,
    "range_rate_std": 1.6,
    "noise_per_width": 2.0,
    "noise_per_height": 2.0,
    "birth.speed_std": 2.0,
    "motion.mean_lifetime": 4.0,
    "occlusion.rate": 4.0,
    "size_std": 2.0,
    "yaw_std": 2.0,
}
"""Strides. That of a probability is of its odds."""
_KNOBS = ("score_midpoint", "score_cap", *_FACTORS)


class Tuning(NamedTuple):
    fit: Fit
    cutoff: float
    before: Error
    """Of the values that were learnt without the labels."""
    after: Error


def tune(
    fit: Fit, truths: Sequence[Tracks], cutoff: float | None = None, tick: Callable[[], object] = lambda: None
) -> Tuning:
    """`truths` has one table for each input. Without a cutoff, one is taken from the labels' distance to detections."""
    if not fit.chains:
        raise InputError(
            "no object was found in the detections, so there is nothing to tune. Set the noise or the speeds"
        )
    clips, learner = [attach(clip, truths[clip.source], fit.values.parameters) for clip in fit.clips], Learner(tick)
    distance = usual_distance(clips)
    if math.isinf(distance):
        raise InputError("no label has the time of a scan with detections")
    noise = max(_noise(fit, {each.clip: each.positions for each in clips}), resolution(fit.clips))
    gate = cutoff or default_cutoff(max(distance, noise / 2))
    if distance > (cutoff or _FARTHEST_LABELS * noise):
        raise InputError(
            f"the labels are not where the detections are: three in four are over {distance:.3g} m from the nearest. "
            "Check their frame and unit, or give a larger --cutoff"
        )

    def judge(values: Values) -> Error:
        tick()
        smoother = values.parameters.smoother
        # Fewer passes take less time, and end in nearly the same final states.
        return measure(
            clips, values.overridden({**QUICK, "smoother.period": max(smoother.period, smoother.lag / 2)}), gate
        )

    fit = fit._replace(values=replace(fit.values, held=frozenset()))
    before = judge(fit.values)
    search = _Search(fit.values, before, judge)
    scored = learn_scores(clips, fit.values, gate)
    if scored.learnt != fit.values.learnt:
        search.offer(scored, least_gain=-_LEAST_GAIN)
        refitted = learner.settled(learner.round(fit.clips, scored))
        if refitted.chains and search.offer(refitted.values):
            fit = refitted
    for changes in box_noises(fit.chains, search.values):
        search.offer(search.values.updated(changes))
    for step in _STEPS:
        search.sweep(step)
    return Tuning(fit._replace(values=search.values), gate, before, search.error)


class _Search:
    def __init__(self, values: Values, error: Error, judge: Callable[[Values], Error]) -> None:
        self.values, self.error, self._judge = values, error, judge
        self._tried = [values.flat]

    def offer(self, values: Values, least_gain: float = _LEAST_GAIN) -> bool:
        """Take values if they lower the error by that share."""
        if any(_same(values.flat, other) for other in self._tried):
            return False
        self._tried.append(values.flat)
        error = self._judge(values)
        if better := error.total < (1 - least_gain) * self.error.total:
            self.values, self.error = values, error
        return better

    def sweep(self, step: float) -> None:
        for name in [name for knob in _KNOBS for name in self.values.learnt if f".{name}".endswith(f".{knob}")]:
            if not self._walk(name, step):
                self._walk(name, -step)

    def _walk(self, name: str, step: float) -> bool:
        start = self.values
        for _ in range(_MOST_STRIDES):
            if not self.offer(self.values.updated(_moved(self.values, name, step), origin=FROM_LABELS)):
                break
        return self.values is not start


def _moved(values: Values, name: str, step: float) -> dict[str, float]:
    (block, _, leaf), value = name.rpartition("."), values.flat[name]
    if leaf == "score_midpoint":
        return {name: value + step * 2 / max(values.flat[f"{block}.score_gain"], 0.1)}
    if leaf == "score_cap":
        return {name: value + step * 1.5}
    factor = (_FACTORS.get(name) or _FACTORS[leaf]) ** step
    if leaf == "detection_probability":
        # Close to one, a stride would change nothing.
        value = min(value, 0.97) if step < 0 else value
        return {name: value * factor / (1 - value + value * factor)}
    if leaf == "score_gain":
        midpoint = f"{block}.score_midpoint"
        return {name: value * factor, midpoint: values.flat[midpoint] + _PIVOT * (1 / factor - 1) / value}
    return {name: value * factor}


def _same(first: dict[str, Any], second: dict[str, Any]) -> bool:
    return all(math.isclose(v, second[k]) if isinstance(v, float) else v == second[k] for k, v in first.items())


def _noise(fit: Fit, positions: dict[Clip, np.ndarray]) -> float:
    """The usual distance between a detection and its trajectory."""
    misses = [np.linalg.norm(positions[chain.clip][chain.rows] - chain.positions, axis=1) for chain in fit.chains]
    return float(np.nanmedian(np.concatenate(misses)))
