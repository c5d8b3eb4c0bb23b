"""The search for a start: a round from each guess of the ladder, and more from the best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from phdpmb_ros.fitting.candidates.proposals import KIND_LISTS
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.em import Fit, Learner
from phdpmb_ros.fitting.expectation import Width
from phdpmb_ros.fitting.neighbours import may_flow
from phdpmb_ros.fitting.priors import CLEAR_EVIDENCE, LEAST_OF_A_KIND
from phdpmb_ros.fitting.sensors import start_range_rates, usual_noise
from phdpmb_ros.fitting.starts import find_triples, liveliest, starting_values
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.fitting.view import learn_views, with_views_of

_EXCERPT_WORKS = (1_500, 10_000)
"""In detections. The longer excerpt is for objects that the shorter does not show clearly."""
_FINALISTS = 2
_MOSTLY = 0.5
"""Where objects make this share of the detections, clutter is not thick, and faint ones need no start of their own."""
_PAST_THE_PEAK = 0.9
"""Once a smaller noise has only this share of the best evidence, still smaller ones are not tried. A rival with
less gets no second round."""
_ALIKE = 0.95
"""Two fits that share so many of their links have found the same objects, and more rounds lead both to the same values.
If a third of the noise changes no more than that, the noise is not what decides the links."""


def find_start(learner: Learner, clips: Sequence[Clip], triples: np.ndarray, values: Values) -> Fit:
    starts = starting_values(clips, triples, values)
    # A wider view makes any trajectory seem less like chance, so all share one.
    views = learn_views(clips, starts[-1][0])
    starts = [[with_views_of(views, start) for start in rung] for rung in starts]
    for work in _EXCERPT_WORKS:
        excerpt = liveliest(clips, triples, work)
        fit = _best_of(learner, [excerpt], starts)
        if fit.evidence >= CLEAR_EVIDENCE or len(excerpt.scans) == max(len(clip.scans) for clip in clips):
            break
    if may_flow([excerpt], fit.chains, values):  # Chains that were found without it are too often wrong to show it.
        starts = [
            [start.updated({"motion.flow": True}, origin="the better start") for start in rung] for rung in starts
        ]
        fit = max(fit, _best_of(learner, [excerpt], starts), key=lambda fit: fit.evidence)
    return fit


def with_missed_classes(learner: Learner, clips: Sequence[Clip], values: Values, start: Values) -> Values:
    """With a kind for each class that the values of the others do not find. It gets a search of its own."""

    def noise_of(values: Values) -> float:
        sensors = values.parameters.sensors.values()
        return float(np.mean([usual_noise(sensor, 0.0) for sensor in sensors]))

    labels, counts = np.unique(np.concatenate([clip.classes for clip in clips]), return_counts=True)
    if len(labels) < 2 or not values.is_free("motion.kinds"):
        return values
    fit, rows = learner.round(clips, values), []
    for label, count in zip(labels, counts):
        if label and sum(len(c.rows) for c in fit.chains if c.label == label) < _MOSTLY * count >= LEAST_OF_A_KIND:
            own = [clip.only(clip.classes == label) for clip in fit.clips]
            if len(triples := find_triples(own)):
                found, _, evidence, *_ = find_start(learner, own, triples, start.holding({"motion.flow": None}))
                row = (
                    label,
                    found.flat["motion.noise"],
                    found.flat["birth.speed_std"],
                    noise_of(found) / noise_of(fit.values),
                )
                rows += [row] * (evidence >= CLEAR_EVIDENCE)
    return fit.values.updated(dict(zip(KIND_LISTS, map(list, zip(*rows)))))


def _best_of(learner: Learner, excerpt: Sequence[Clip], starts: Sequence[Sequence[Values]]) -> Fit:
    """Range rates wait until their sign and noise are known."""

    def from_(values: Values) -> Fit:
        return learner.round(excerpt, replace(values, given=blind), Width.NONE)

    given = starts[0][0].given
    blind = {**given, **{f"{name}.use_range_rate": False for name in starts[0][0].parameters.sensors}}
    fits: list[Fit] = []
    for usual, faint in starts:
        best, rung = max((fit.evidence for fit in fits), default=0.0), [from_(usual)]
        if max(fit.explained for fit in [*fits, *rung]) < _MOSTLY:
            rung.append(from_(faint))
        is_confirmed = bool(fits) and rung[0].explained >= _MOSTLY and _are_alike(rung[0], fits[-1])
        fits += rung
        if is_confirmed or (best > CLEAR_EVIDENCE and max(fit.evidence for fit in rung) < _PAST_THE_PEAK * best):
            break
    fits.sort(key=lambda fit: -fit.evidence)
    fits[1:] = [fit for fit in fits[1:] if not _are_alike(fit, fits[0])]
    if fits[0].evidence < CLEAR_EVIDENCE or any(fit.evidence > _PAST_THE_PEAK * fits[0].evidence for fit in fits[1:]):
        fits += [from_(fit.values) for fit in fits[:_FINALISTS] if fit.chains]
    fit = max(fits, key=lambda fit: fit.evidence)
    values = replace(fit.values, given=given)
    return fit._replace(values=start_range_rates(fit.chains, values) if fit.chains else values)


def _are_alike(first: Fit, second: Fit) -> bool:
    """Of one excerpt."""
    own, other = ({link for chain in fit.chains for link in pairwise(chain.rows.tolist())} for fit in (first, second))
    return len(own & other) > _ALIKE * len(own | other)
