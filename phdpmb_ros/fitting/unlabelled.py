"""A fit with no labels: a coarse search over scales, the further models, and a check against the start."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from phdpmb_ros.errors import InputError
from phdpmb_ros.fitting.associations import QUICK, associate
from phdpmb_ros.fitting.boxes import box_noises
from phdpmb_ros.fitting.candidates import LEAST_OF_A_KIND, as_kinds, with_candidates
from phdpmb_ros.fitting.clips import Clip, are_segmented, thin_out
from phdpmb_ros.fitting.counts import learn_counts
from phdpmb_ros.fitting.exits import with_exits
from phdpmb_ros.fitting.extent import learn_extents
from phdpmb_ros.fitting.further_models import with_further_models, with_manoeuvres
from phdpmb_ros.fitting.ghosts import suppress_ghosts
from phdpmb_ros.fitting.held_out import held_out_score
from phdpmb_ros.fitting.image import are_rigid, learn_image, may_be_an_image
from phdpmb_ros.fitting.noise import start_range_rates
from phdpmb_ros.fitting.noise_floors import with_floors
from phdpmb_ros.fitting.readings import NOISES
from phdpmb_ros.fitting.rounds import SETTLED, Fit, Learner, make_learner
from phdpmb_ros.fitting.smoothness import with_smoother_motion
from phdpmb_ros.fitting.speeds import with_usual_speed
from phdpmb_ros.fitting.standing import find_standing, with_standing
from phdpmb_ros.fitting.starts import find_triples, liveliest, starting_values
from phdpmb_ros.fitting.surroundings import learn_clutter_maps
from phdpmb_ros.fitting.values import ASSUMED, Values
from phdpmb_ros.fitting.vetting import corroborated
from phdpmb_ros.parameters import Parameters, flatten

_EXCERPT_WORKS, _MODELS_WORK, _IMAGE_WORK, MOST_WORK = (2_000, 10_000), 5_000, 12_000, 30_000
"""In detections. The longer excerpt is for objects that the shorter does not show clearly."""
_SHORT = 0.6
"""Of the models' sample. On less, rounds are cheap and one is not enough, as when the node has only begun."""
_FINALISTS = 2
_MOSTLY = 0.5
"""Where objects make this share of the detections, clutter is not thick, and faint ones need no start of their own."""
_PAST_THE_PEAK = 0.9
"""Once a smaller noise has only this share of the best evidence, still smaller ones are not tried."""
_OF_CLUSTERS = {"model": "cartesian", "noise_per_metre": 0.0, "detection_probability": 0.85}
"""A cluster errs by its own size, and is missed in runs that the chains do not show, since they break there."""
_CLEARLY = 1.05
_KEPT_START = "What was learnt predicts unseen scans worse than the values that it started from, so those are kept."
_KINEMATICS = ("motion.noise", "birth.speed_std", *NOISES)
_KEPT_KINEMATICS = (
    "The noises and speeds that were learnt predict unseen scans worse than the defaults, which are kept."
)
_FAST_SHARE = 0.01
"""No recording shows what has not come yet, so the tail of the speeds is a prior."""
_LEAST_EVIDENCE, _CLEAR_EVIDENCE = 20.0, 100.0
"""Below the first of these log-likelihood ratios, trajectories may be clutter that happens to line up."""
_SCANS_IN = {
    "smoother.lag": (10, 100),
    "smoother.max_gap": (15, 150),
    "smoother.period": (1, 10),
    "timeout": (5, math.inf),
}
"""The fewest and most scans that each of these times should span."""


class TooLittleError(InputError):
    pass


def learn(clips: Sequence[Clip], values: Values, tick: Callable[[], object] = lambda: None) -> Fit:
    """`tick` is called after each run of the tracker. A fit with no chains found no objects."""
    clips, given = thin_out(clips, MOST_WORK), values.given
    if not len(triples := find_triples(clips)):
        raise TooLittleError(
            "there is too little to learn from: no sensor has three scans with detections in one input"
        )
    learner = make_learner(clips, tick)
    start = with_floors(clips, with_timing(_with_models(clips, values), learner.interval))
    fit = learn_image(thin_out(clips, _IMAGE_WORK), start, tick) if may_be_an_image(clips, start) else None
    if fit is None or are_rigid(fit):
        in_metres = _learn_points(learner, clips, triples, start)
        if fit is None or held_out_score(fit.clips, in_metres.values) > held_out_score(fit.clips, fit.values):
            fit = in_metres
    return _as_learnt(fit, start, given)


def one_round(clips: Sequence[Clip], last: Values) -> Fit:
    """From the last values, with no search for a start and no trial of a model."""
    start = with_floors(clips, _with_models(clips, last))
    others = standing.others if (standing := find_standing(clips)) else clips
    return make_learner(clips, lambda: None).round(others, start)


def with_tail(values: Values) -> Values:
    return values.updated({"birth.fast_share": _FAST_SHARE}, origin=ASSUMED)


def _as_learnt(fit: Fit, start: Values, given: Mapping[str, Any]) -> Fit:
    """What the kind of sensor implies was held fixed during the fit, but the user did not give it."""
    implied = {name: value for name, value in start.given.items() if name not in given}
    values = replace(fit.values, given=given).updated(implied, origin="assumed for this kind of sensor")
    return fit._replace(values=with_tail(values))


def _learn_points(learner: Learner, clips: Sequence[Clip], triples: np.ndarray, start: Values) -> Fit:
    fit, standing = None, find_standing(clips)
    if standing and len(others := find_triples(standing.others)):
        fit = _fit(learner, standing.others, others, start)
    if standing and standing.drift and fit and fit.chains:  # What seems to drift may be slow, or may pause.
        standing = find_standing(clips, associate(clips, fit.values.overridden(QUICK)))
    if standing and fit and any(chain.moves for chain in fit.chains):
        fit = fit._replace(values=learn_extents(clips, with_standing(fit.values, standing, learner.interval)))
    else:
        fit = _fit(learner, clips, triples, start)
    return _no_worse_than(learner, start, fit)


def _fit(learner: Learner, clips: Sequence[Clip], triples: np.ndarray, values: Values) -> Fit:
    ladder = starting_values(clips, triples, values, learner.least_noise)
    starts = [[learn_extents(clips, start) for start in rung] for rung in ladder]
    for work in _EXCERPT_WORKS:
        excerpt = liveliest(clips, triples, work)
        fit = _search(learner, [excerpt], starts)
        if fit.evidence >= _CLEAR_EVIDENCE or len(excerpt.scans) == max(len(clip.scans) for clip in clips):
            break
    if fit.chains:
        sample = [liveliest(clips, triples, _MODELS_WORK)]
        fit = learner.round(sample, learn_extents(clips, fit.values), choose_models=True)
    if fit.chains and sample[0].work[-1] < _SHORT * _MODELS_WORK:
        fit = learner.rounds(sample, fit.values, 2)
    if fit.chains:
        fit = learner.finish(clips, with_further_models(learner, sample, fit).values)
    if fit.evidence < _LEAST_EVIDENCE:
        extents = {name: value for name, value in starts[-1][-1].learnt.items() if isinstance(value, list)}
        return Fit(learn_counts(clips, [], values.updated(extents))[0], [], 0.0, clips, converged=True)
    return _with_detector_models(learner, fit)


def _with_detector_models(learner: Learner, fit: Fit) -> Fit:
    had_manoeuvres = fit.values.flat["motion.manoeuvre_noise"]
    fit = with_candidates(learner, _with_missed_classes(learner, fit))
    if had_manoeuvres and not fit.values.flat["motion.manoeuvre_noise"]:
        fit = with_manoeuvres(learner, fit.clips, fit)
    values = learn_clutter_maps(fit.clips, fit.chains, fit.values)
    values = values if values.parameters.motion.kinds else with_usual_speed(fit.chains, values)
    for changes in box_noises(fit.chains, values):
        values = values.updated(changes)
    fit = _without_ghosts(learner, fit._replace(values=values))
    values = with_exits(fit.chains, fit.values, learner.interval)
    if not values.parameters.motion.kinds:  # One class's smooth accelerations say nothing of another's.
        values = with_smoother_motion(corroborated(fit.chains), values, learner.least_noise)
    return fit._replace(values=values)


def _with_missed_classes(learner: Learner, fit: Fit) -> Fit:
    """With chains of each class that the values of the others do not find. It gets a search for a start of its own."""
    labels, counts = np.unique(np.concatenate([clip.classes for clip in fit.clips]), return_counts=True)
    if len(labels) < 2 or not fit.chains or any(name.startswith("motion.kind") for name in fit.values.given):
        return fit
    kinds = []
    for label, count in zip(labels, counts):
        if label and sum(len(c.rows) for c in fit.chains if c.label == label) < _MOSTLY * count >= LEAST_OF_A_KIND:
            own = [clip.only(clip.classes == label) for clip in fit.clips]
            if len(triples := find_triples(own)):
                starts = starting_values(own, triples, Values(fit.values.given), learner.least_noise)
                found = _search(learner, [liveliest(own, triples, _EXCERPT_WORKS[0])], starts)
                kinds += [(label, found.values)] * (found.evidence >= _CLEAR_EVIDENCE)
    return fit._replace(chains=learner.chains(fit.clips, as_kinds(kinds, fit.values)) or fit.chains) if kinds else fit


def _no_worse_than(learner: Learner, start: Values, fit: Fit) -> Fit:
    """The fit, unless its start predicts unseen scans clearly better. Then what it learns around those noises.

    Tracking a repeated false detection, or each part of an object, would also predict well. So that neither side wins
    by those, both merge parts and neither uses scores.
    """
    if not fit.chains:
        return fit
    unscored = fit.values.updated({f"{name}.score_gain": None for name in start.parameters.sensors})
    merging = start.updated({name: size for name, size in fit.values.learnt.items() if name.endswith(".extent")})
    excerpts = thin_out(fit.clips, _EXCERPT_WORKS[0])
    learnt, score = (held_out_score(excerpts, values) for values in (unscored, merging))
    if learnt >= max(score, _CLEAR_EVIDENCE):
        return fit
    if sum(clip.work[-1] for clip in fit.clips) > _EXCERPT_WORKS[0]:
        excerpts = thin_out(fit.clips, _MODELS_WORK)
        learnt, score = (held_out_score(excerpts, values) for values in (unscored, merging))
    # Each detection adds about 2, give or take as much, so the score has a standard error of the root of twice itself.
    bar = min((score - _LEAST_EVIDENCE) / _CLEARLY, score - 2 * math.sqrt(2 * score))
    if learnt >= bar:
        return fit
    kept = {name: value for name, value in start.flat.items() if name.endswith(_KINEMATICS) and start.is_free(name)}
    rest = learner.finish(fit.clips, learn_extents(fit.clips, replace(merging, given={**start.given, **kept})))
    if not rest.chains or held_out_score(excerpts, rest.values) < bar:
        return fit._replace(values=start, converged=True, remark=_KEPT_START)
    rest = _with_detector_models(learner, rest)
    return rest._replace(values=replace(rest.values, given=start.given), remark=_KEPT_KINEMATICS)


def _search(learner: Learner, excerpt: Sequence[Clip], starts: Sequence[Sequence[Values]]) -> Fit:
    """Rounds down the ladder, and more from the best. Range rates wait until their sign and noise are known."""
    given = starts[0][0].given
    blind = {**given, **{f"{name}.use_range_rate": False for name in starts[0][0].parameters.sensors}}
    fits: list[Fit] = []
    for usual, faint in starts:
        best = max((fit.evidence for fit in fits), default=0.0)
        rung = [learner.round(excerpt, replace(usual, given=blind))]
        if rung[0].explained < _MOSTLY:
            rung.append(learner.round(excerpt, replace(faint, given=blind)))
        fits += rung
        if best > _CLEAR_EVIDENCE and max(fit.evidence for fit in rung) < _PAST_THE_PEAK * best:
            break
    fits.sort(key=lambda fit: -fit.evidence)
    fits += [learner.round(excerpt, fit.values) for fit in fits[:_FINALISTS] if fit.chains]
    fit = max(fits, key=lambda fit: fit.evidence)
    if fit.chains:
        fit = learner.rounds(excerpt, fit.values, 2)
    if not fit.chains:
        return fit
    return fit._replace(values=start_range_rates(fit.chains, replace(fit.values, given=given)))


def _without_ghosts(learner: Learner, fit: Fit) -> Fit:
    """Ghosts would skew the other values, so those are learnt again. The clutter's rate sets the scores' worth."""
    scored = suppress_ghosts(fit.clips, fit.chains, fit.values)
    if scored is fit.values:
        return fit
    clutter = {name: value for name, value in scored.learnt.items() if name.endswith(".clutter_rate")}
    again = learner.finish(fit.clips, replace(scored, given={**clutter, **scored.given}))
    if not again.chains:
        return fit
    values = replace(again.values, given=scored.given)
    return again._replace(values=values.updated(clutter, {name: scored.intervals[name] for name in clutter}))


def _with_models(clips: Sequence[Clip], values: Values) -> Values:
    """Where range rates, or a noise that the user gave, leave no choice between Cartesian and polar."""
    given = dict(values.given)
    for number, (name, sensor) in enumerate(values.parameters.sensors.items()):
        if are_segmented(clips, number):
            given = {f"{name}.{leaf}": value for leaf, value in _OF_CLUSTERS.items()} | given
            continue
        if sensor.model != "auto":
            continue
        own = [scan.range_rates for clip in clips for scan in clip.scans if scan.sensor == name]
        rates = any(np.any(np.abs(each) > 0) for each in own if each is not None)
        if not rates and any(each is not None for each in own):  # A driver that has none leaves them at zero.
            given.setdefault(f"{name}.use_range_rate", False)
        # A given `auto` stays in the file, and is Cartesian without range rates. So that is what has to be fitted.
        fixed = {key for key in ("model", "noise_per_metre", *NOISES) if f"{name}.{key}" in given}
        if rates or fixed:
            polar = rates or fixed.isdisjoint({"model", "noise_std", "noise_per_metre"})
            given[f"{name}.model"] = "polar" if polar else "cartesian"
    return replace(values, given=given)


def with_timing(values: Values, interval: float) -> Values:
    """The default times suit 5 to 50 scans a second."""
    defaults = flatten(Parameters())
    times = {name: np.clip(defaults[name], low * interval, high * interval) for name, (low, high) in _SCANS_IN.items()}
    return values.updated(
        {name: time for name, time in times.items() if abs(time / defaults[name] - 1) > SETTLED},
        origin="to suit the scan rate",
    )
