"""Ghosts: a learnt detector repeats its false detections, which make trajectories that score as its clutter does."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.fitting.associations import unexplained
from phdpmb_ros.fitting.candidates.parametric import Trials
from phdpmb_ros.fitting.candidates.unseen import halves, is_clear
from phdpmb_ros.fitting.priors import SURE_CLUTTER
from phdpmb_ros.fitting.scores import FROM_HIGHEST, score_scale
from phdpmb_ros.fitting.values import Values

FROM_GHOSTS = "a score that clutter seldom reaches"


def ghosts(trials: Trials, values: Values) -> Values:
    """A `start_score`, if most detections of chains are above it, and some chains clearly never are."""
    clips, chains = trials.objective.clips, trials.objective.chains
    scores = {clip: clip.column("scores") for clip in clips}
    for number, (name, sensor) in enumerate(values.parameters.sensors.items()):
        loose = np.concatenate([scores[clip][unexplained(clip, chains) & (clip.sensor_of == number)] for clip in clips])
        loose = loose[(loose > 0) & (loose < np.inf)]
        if sensor.start_score or not values.is_free(f"{name}.score_gain") or len(loose) < 1 / SURE_CLUTTER:
            continue
        least = float(np.quantile(loose, 1 - SURE_CLUTTER))
        own = [scores[chain.clip][chain.rows[chain.clip.sensor_of[chain.rows] == number]] for chain in chains]
        above, below = (
            np.array([np.sum((each > 0) & ((each > least) == side)) for each in own]) for side in (True, False)
        )
        starts, gains = np.array([chain.scans[0] for chain in chains]), np.zeros(len(chains))
        for seen in (halves(starts), ~halves(starts)):
            gains[~seen] = _gains(above, below, seen)[~seen]
        if above.sum() > below.sum() and is_clear(gains, starts, np.arange(len(chains))):
            highest = max(each[np.isfinite(each)].max(initial=0.0) for each in (loose, *own))
            values = values.updated({f"{name}.score_scale": score_scale(highest)}, origin=FROM_HIGHEST)
            values = values.updated({f"{name}.start_score": least}, origin=FROM_GHOSTS)
    return values


def _gains(above: np.ndarray, below: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Of each chain's counts, by ghosts and objects against objects alone. Both models are fitted to `seen`."""

    def log_likelihoods(like: np.ndarray) -> np.ndarray:
        share = (above[like].sum() + 0.5) / ((above + below)[like].sum() + 1)
        return above * np.log(share) + below * np.log1p(-share)

    is_ghost = seen & (above == 0)
    share = (is_ghost.sum() + 0.5) / (seen.sum() + 1)
    as_ghost = np.log(share) + above * np.log(SURE_CLUTTER) + below * np.log1p(-SURE_CLUTTER)
    return np.logaddexp(as_ghost, np.log1p(-share) + log_likelihoods(seen & ~is_ghost)) - log_likelihoods(seen)
