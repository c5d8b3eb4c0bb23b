"""The motion noise that smooths best, where that is less than the one that predicts best.

The model's accelerations are white, and those of a thrown ball or a swing are not. A filter needs much noise to follow
them. A smoother does not, as it sees the bend from both sides, and that noise only lets the detections' errors through.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.noise import NoiseLikelihood
from phdpmb_ros.fitting.values import Values

_NOISES = ("motion.noise", "motion.manoeuvre_noise")
_SHARES = np.array([1.0, 0.8, 0.65, 0.5])
"""At 0.4, trajectories often break, since the gates go by the same noise."""
_FOLDS = 3
_LEAST_GAIN = 8.0
"""In the log-likelihood of the detections that are left out."""
_MOST_OF_IT = 0.75
"""The largest noise with this share of the best gain is taken. The rest of the gain would cost an id now and then."""
_MOST_LOSS = 0.6
"""In the filter's log-likelihood of each detection, which the association goes by. At 1, a swing loses its id."""


def with_smoother_motion(chains: Sequence[Chain], values: Values, least_noise: float) -> Values:
    """By cross-validation: each detection is predicted from others on both sides of it."""
    chains = [chain for chain in chains if len(chain.rows) > 3 * _FOLDS]
    names = [name for name in _NOISES if values.flat[name]]
    if not chains or not all(name in values.learnt for name in names):
        return values
    trials = [{name: share * values.flat[name] for name in names} for share in _SHARES]

    def scores(kept: Sequence[Chain]) -> np.ndarray:
        likelihood = NoiseLikelihood(kept, values, least_noise)
        return np.array([likelihood.without_prior(values.flat | trial) for trial in trials])

    whole = scores(chains)
    left_out = sum(whole - scores([_without_fold(chain, fold) for chain in chains]) for fold in range(_FOLDS))
    is_safe = whole > whole[0] - _MOST_LOSS * sum(len(chain.rows) for chain in chains)
    gains = np.where(is_safe, left_out - left_out[0], 0.0)
    if gains.max() < _LEAST_GAIN:
        return values
    best = int(np.argmax(gains >= _MOST_OF_IT * gains.max()))
    intervals = {name: (_SHARES[best] * low, high) for name, (low, high) in values.intervals.items() if name in names}
    return values.updated(trials[best], intervals)


def _without_fold(chain: Chain, fold: int) -> Chain:
    """Its ends stay, as nothing lies beyond them."""
    kept = np.arange(len(chain.rows)) % _FOLDS != fold
    kept[[0, 1, -2, -1]] = True
    return chain.only(kept)
