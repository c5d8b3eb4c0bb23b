"""A fit with no labels, as its stages: a start, the optional models, and rounds until the values settle."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from phdpmb_ros.errors import InputError
from phdpmb_ros.fitting.aids import aids_of, with_aids, without
from phdpmb_ros.fitting.candidates import LAST_CANDIDATES, with_candidates
from phdpmb_ros.fitting.clips import Clip, has_positions, make_clip, scan_interval, thin_out
from phdpmb_ros.fitting.em import Fit, Learner
from phdpmb_ros.fitting.expectation import Width, find_chains, with_fast_objects
from phdpmb_ros.fitting.image import are_rigid, image_start, may_be_an_image
from phdpmb_ros.fitting.likelihood.readings import NOISES
from phdpmb_ros.fitting.likelihood.sizes import box_noises
from phdpmb_ros.fitting.objective import Objective
from phdpmb_ros.fitting.priors import LEAST_EVIDENCE
from phdpmb_ros.fitting.search import find_start, with_missed_classes
from phdpmb_ros.fitting.sensors import with_sensors, with_timing
from phdpmb_ros.fitting.sighting_starts import (
    camera_start,
    sighting_models,
    with_checked_scores,
    with_sighting_models,
)
from phdpmb_ros.fitting.standing import Standing, find_standing, with_standing
from phdpmb_ros.fitting.starts import find_triples, liveliest, starting_values
from phdpmb_ros.fitting.values import GUESSED, Values
from phdpmb_ros.fitting.view import learn_views, with_views_of

_SAMPLE_WORK, MOST_WORK = 4_000, 20_000
"""Limits on time, in detections: for the first choice of models, and for the rest of the fit."""


class TooLittleError(InputError):
    pass


def learn(clips: Sequence[Clip], values: Values, tick: Callable[[], object] = lambda: None) -> Fit:
    """`tick` is called after each run of the tracker. A fit with no chains found no objects."""
    learner, values = Learner(tick), with_sighting_models(clips, values)
    if not sighting_models(clips):
        return _learn_positions(learner, thin_out(clips, MOST_WORK), values)
    own, start = without(clips, values, aids := aids_of(clips))
    if not own:
        raise TooLittleError("there is too little to learn from: no sensor but those of bearings has a detection")
    fit = (_learn_positions if has_positions(own) else _learn_cameras)(learner, thin_out(own, MOST_WORK), start)
    return with_aids(learner, clips, fit, values, aids) if aids else fit


def _learn_cameras(learner: Learner, clips: Sequence[Clip], values: Values) -> Fit:
    """The ground gives the scale, so there is no search for one."""
    if scan_interval(clips) == math.inf:
        raise TooLittleError("there is too little to learn from: no camera has two scans in one input")
    sample = thin_out(clips, _SAMPLE_WORK)
    fit = learner.round(sample, with_checked_scores(sample, with_fast_objects(camera_start(clips, values))))
    fit = _refined(learner, clips, sample, fit.values) if fit.chains else fit
    return fit._replace(values=with_fast_objects(fit.values))


def _learn_positions(learner: Learner, clips: Sequence[Clip], values: Values) -> Fit:
    if not len(triples := find_triples(clips)):
        raise TooLittleError(
            "there is too little to learn from: no sensor has three scans with detections in one input"
        )
    start = with_sensors(clips, with_timing(values, scan_interval(clips)))
    fit = _learn_image(learner, clips, start) if may_be_an_image(clips, start) else None
    fit = fit or _learn_points(learner, clips, triples, start)
    return fit._replace(values=with_fast_objects(fit.values))


def _learn_image(learner: Learner, clips: Sequence[Clip], start: Values) -> Fit | None:
    """A box's height is its scale, so it needs no search for one. None for boxes that keep their sizes."""
    start = image_start(clips, start)
    clips = [make_clip(clip.scans, start.parameters, Counter(), clip.source) for clip in clips]  # By its `min_score`.
    fit = learner.round(thin_out(clips, _SAMPLE_WORK), start, Width.NONE)
    return _refined(learner, clips, fit.clips, fit.values) if fit.chains and not are_rigid(fit) else None


def _learn_points(learner: Learner, clips: Sequence[Clip], triples: np.ndarray, start: Values) -> Fit:
    fit, standing, others, own = _start_of_movers(learner, clips, triples, start)
    if fit.chains:
        sample = [liveliest(others, own, _SAMPLE_WORK)]
        values = with_missed_classes(learner, sample, learn_views(others, fit.values), start)
        fit = _refined(learner, others, sample, values)
    if fit.evidence < LEAST_EVIDENCE:
        values = with_views_of(learn_views(clips, starting_values(clips, triples, start)[-1][0]), start)
        return Fit(Objective(clips, [], values).maximised(), [], 0.0, clips, converged=True)
    if standing:
        fit = fit._replace(values=learn_views(clips, with_standing(fit.values, standing, scan_interval(clips))))
    return fit


def _start_of_movers(
    learner: Learner, clips: Sequence[Clip], triples: np.ndarray, values: Values
) -> tuple[Fit, Standing | None, Sequence[Clip], np.ndarray]:
    """A start, what stands, the other detections and their triples. If nothing else moves, nothing is set aside."""
    if (standing := find_standing(clips)) and len(own := find_triples(standing.others)):
        fit = find_start(learner, standing.others, own, values)
        if fit.evidence >= LEAST_EVIDENCE and any(chain.moves for chain in fit.chains):
            # What seemed to stand may be slow, or may pause.
            pausing = learn_views(clips, with_standing(fit.values, standing._replace(drift=0.0), scan_interval(clips)))
            standing = find_standing(clips, find_chains(clips, pausing))
            return (fit, standing, standing.others, own) if standing else (fit, None, clips, triples)
    return find_start(learner, clips, triples, values), None, clips, triples


def _refined(learner: Learner, clips: Sequence[Clip], sample: Sequence[Clip], values: Values) -> Fit:
    """The wide search links some clutter too, which seems to call for its tails. So the models are tried again."""
    values = learner.round(sample, values, Width.EVERYTHING, choosing=True).values
    if not (fit := learner.settled(learner.round(clips, values, choosing=True))).chains:
        return fit
    objective = Objective(clips, fit.chains, fit.values)
    values = with_candidates(objective, fit.values, LAST_CANDIDATES)
    for changes in () if values.flat["motion.size_drift"] else box_noises(fit.chains, values):
        values = values.updated(changes)
    # A guess that no trajectory bore on, or the noise of a model that lost, is forgotten.
    used = {name for factor in objective.factors.values() for name in factor.likelihood.names}
    stale = [name for name in values.learnt if name.endswith(NOISES) or values.origins[name] == GUESSED]
    return fit._replace(values=values.updated(dict.fromkeys(set(stale) - used)))
