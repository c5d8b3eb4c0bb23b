"""Ghosts: a learnt detector repeats its false detections, which make trajectories that score as its clutter does."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from phdpmb_ros.fitting.associations import unexplained
from phdpmb_ros.fitting.candidates.parametric import Trials
from phdpmb_ros.fitting.candidates.unseen import halves, is_clear
from phdpmb_ros.fitting.priors import BEYOND_CLUTTER, LEAST_OF_A_KIND, TAILS
from phdpmb_ros.fitting.sensors import FROM_HIGHEST, score_scale
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.models.scores import score_logits

FROM_GHOSTS = "a score that clutter seldom reaches"


def ghosts(trials: Trials, values: Values) -> Values:
    """A `start_score`, if the chains that reach it are mostly above it, and others clearly never reach it."""
    clips, chains = trials.objective.clips, trials.objective.chains
    scores = {clip: clip.column("scores") for clip in clips}
    for number, (name, sensor) in enumerate(values.parameters.sensors.items()):
        loose = np.concatenate([scores[clip][unexplained(clip, chains) & (clip.sensor_of == number)] for clip in clips])
        loose = loose[(loose > 0) & (loose < np.inf)]
        if sensor.start_score or not values.is_free(f"{name}.score_gain") or len(loose) < LEAST_OF_A_KIND:
            continue
        own = [scores[chain.clip][chain.rows[chain.clip.sensor_of[chain.rows] == number]] for chain in chains]
        scale = score_scale(max(each[np.isfinite(each)].max(initial=0.0) for each in (loose, *own)))
        scaled = values.updated({f"{name}.score_scale": scale}, origin=FROM_HIGHEST)
        sensor = scaled.parameters.sensors[name]
        # Some loose detections are of objects, so the end of the clutter's scores is reckoned from their bulk.
        middle, high = np.quantile(score_logits(loose, sensor), [0.5, 0.9])
        least = sensor.score_scale * float(expit(high + BEYOND_CLUTTER * (high - middle)))
        above, below = (
            np.array([np.sum((each > 0) & ((each > least) == side)) for each in own]) for side in (True, False)
        )
        starts, gains = np.array([chain.scans[0] for chain in chains]), np.zeros(len(chains))
        for seen in (halves(starts), ~halves(starts)):
            gains[~seen] = _gains(above, below, seen)[~seen]
        if above.sum() > below[above > 0].sum() and is_clear(gains, starts, np.arange(len(chains))):
            values = scaled.updated({f"{name}.start_score": least}, origin=FROM_GHOSTS)
    return values


def _gains(above: np.ndarray, below: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Of each chain's counts, by ghosts and objects against objects alone. Both models are fitted to `seen`."""

    def log_likelihoods(like: np.ndarray) -> np.ndarray:
        share = (above[like].sum() + 0.5) / ((above + below)[like].sum() + 1)
        return above * np.log(share) + below * np.log1p(-share)

    is_ghost = seen & (above == 0)
    share = (is_ghost.sum() + 0.5) / (seen.sum() + 1)
    as_ghost = np.log(share) + above * np.log(TAILS) + below * np.log1p(-TAILS)
    return np.logaddexp(as_ghost, np.log1p(-share) + log_likelihoods(seen & ~is_ghost)) - log_likelihoods(seen)
