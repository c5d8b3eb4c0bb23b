"""Turns on each model beyond the paper's where the data call for it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.held_out import held_out_score
from phdpmb_ros.fitting.noise import NoiseLikelihood
from phdpmb_ros.fitting.noise_floors import with_lasting_errors
from phdpmb_ros.fitting.rounds import Fit, Learner
from phdpmb_ros.fitting.standing import with_standing
from phdpmb_ros.fitting.surroundings import learn_clutter_maps, learn_falloffs, proposed_extents
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.fitting.vetting import corroborated

_TOLL, _TOLL_EACH = 10.0, 0.01
"""What a mode of motion has to add to the log-likelihood: in all, and for each detection of an object."""
_MENDED = 0.7
"""If sudden manoeuvres leave more than this share of the trajectories, these were not broken by any."""
_KEPT = 0.6
"""The share of the held-out score that merging has to keep. Parts predict their own detections best, so even long
boats keep only 0.77."""


def with_further_models(learner: Learner, clips: Sequence[Clip], fit: Fit) -> Fit:
    """`fit` is of these clips, with the plain model."""
    values = learn_falloffs(fit.chains, learn_clutter_maps(clips, fit.chains, fit.values))
    proposals = proposed_extents(corroborated(fit.chains), values)
    if extents := {name: size for name, size in proposals.items() if values.is_free(name)}:
        merged = learner.round(clips, values.updated(extents)).values
        # With several sensors, the coarser one vouches for the merging.
        if len(values.parameters.sensors) > 1 or held_out_score(clips, merged) > _KEPT * held_out_score(clips, values):
            values = merged
    if values.learnt != fit.values.learnt and (again := learner.round(clips, values)).chains:
        fit = again
    if fit.values.is_free("motion.manoeuvre_noise") and fit.values.is_free("motion.noise"):
        fit = with_manoeuvres(learner, clips, fit)
    values = with_lasting_errors(corroborated(fit.chains), fit.values, learner.least_noise)
    pausing = with_standing(values, None, learner.interval)
    plain, paused = (
        NoiseLikelihood(fit.chains, v, learner.least_noise).without_prior(v.flat) for v in (values, pausing)
    )
    return fit._replace(values=pausing if paused > plain + _toll(fit) else values)


def with_manoeuvres(learner: Learner, clips: Sequence[Clip], fit: Fit) -> Fit:
    """A trajectory breaks at a manoeuvre that the model lacks. So the tracker has to try one before it can be seen."""
    values, interval, toll = fit.values, learner.interval, _toll(fit)
    noise = values.flat["motion.noise"]
    reversal = max(1.5 * values.flat["birth.speed_std"] / math.sqrt(interval), 5 * noise)
    sudden = _manoeuvring(values, noise / 2, reversal, 1.0, interval)
    lasting = _manoeuvring(values, noise / 3, math.sqrt(reversal * noise), 10.0, interval)
    mended = learner.chains(clips, sudden)
    if len(mended) < _MENDED * len(fit.chains):
        trials = [learner.maximised(clips, mended, sudden), learner.round(clips, lasting)]
    else:  # Then the model has to suit the same trajectories better. It would also string echoes together.
        trials = [learner.maximised(clips, fit.chains, lasting)]
    best = max(trials, key=lambda trial: trial.evidence)
    differs = best.values.flat["motion.manoeuvre_noise"] > 2 * best.values.flat["motion.noise"]
    return best if differs and best.evidence > fit.evidence + toll else fit


def _manoeuvring(values: Values, calm: float, wild: float, scans: float, interval: float) -> Values:
    model = {
        "noise": calm,
        "manoeuvre_noise": wild,
        "manoeuvre_rate": 0.02 / interval,
        "manoeuvre_duration": scans * interval,
    }
    return values.updated({f"motion.{leaf}": value for leaf, value in model.items()})


def _toll(fit: Fit) -> float:
    return max(_TOLL, _TOLL_EACH * sum(len(chain.rows) for chain in fit.chains))
