"""The weights of Theorem 1's local hypotheses (equations 28 to 32), as far as they are the same for every particle."""

from __future__ import annotations

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.models.motion import predict
from phdpmb_ros.models.motion.flow import carry_by_flow
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.gaussian import LOG_ZERO, log_add, planar_variance, safe_log
from phdpmb_ros.numerics.likelihood import as_likelihood
from phdpmb_ros.numerics.numba_internals.bundles import Bundle
from phdpmb_ros.numerics.records import local_gaussian, record_type
from phdpmb_ros.numerics.spatial_index import build_index

ENDING = record_type(
    log_odds=float,  # Of a trajectory that ends in this component, against none.
    hazard=float,  # Minus the log of the probability of none.
)
_Reach = tuple[np.ndarray, float]


@dataclass(frozen=True, eq=False)
class LocalHypotheses(Bundle):
    """One scan's PMB components, as what may come before a state of the next scan."""

    components: np.ndarray
    bernoullis: int
    endings: np.ndarray
    links: np.ndarray
    """Functions of the next state y. For a Bernoulli, the weight of linking to y over that of linking to nothing;
    for a Poisson component, its term of the intensity at y."""
    narrow_index: np.ndarray
    narrow_radius: float
    """Of the widest gate among those."""
    wide_index: np.ndarray
    """A few components, long unseen, have wide gates. They are kept apart so as not to widen every search."""
    wide_radius: float
    seconds: float
    next_scan: np.ndarray
    """The next scan's conditions."""
    birth_densities: np.ndarray


class LocalHypothesesCache:
    """Successive passes meet the same pairs of posteriors."""

    def __init__(self) -> None:
        self._known: WeakKeyDictionary[PmbPosterior, LocalHypotheses] = WeakKeyDictionary()

    def get(self, posterior: PmbPosterior, following: PmbPosterior | None, keep: bool = True) -> LocalHypotheses:
        """With no following posterior, every trajectory ends here. They take as much memory as a posterior."""
        if following is None:
            return _predecessors(posterior, posterior, last=True)
        known = self._known.pop(posterior, None)
        if known is None or known.next_scan is not following.conditions:
            known = _predecessors(posterior, following, last=False)
        if keep:
            self._known[posterior] = known
        return known


def _predecessors(posterior: PmbPosterior, following: PmbPosterior, last: bool) -> LocalHypotheses:
    components, bernoullis = posterior.components, len(posterior.detections)
    seconds = (following.stamp - posterior.stamp) / NANOSECONDS
    endings, links, narrow, wide, births = _weigh(
        components, posterior.likelihoods, following.conditions, following.births, math.inf if last else seconds
    )
    return LocalHypotheses(
        components, bernoullis, endings, links, *narrow, *wide, seconds, following.conditions, births
    )


@kernel
def _weigh(
    components: np.ndarray, likelihoods: np.ndarray, next_scan: np.ndarray, births: np.ndarray, seconds: float
) -> tuple[np.ndarray, np.ndarray, _Reach, _Reach, np.ndarray]:
    """The endings; the links, unless the next scan never comes, and their reaches; and the births as densities."""
    conditions, bernoullis = next_scan[0], len(likelihoods)
    links = np.empty(len(components) if seconds < math.inf else 0, likelihoods.dtype)
    densities = np.empty(len(births), likelihoods.dtype)
    for i, birth in enumerate(births):
        as_likelihood(birth, densities[i])
    log_survival = -seconds / conditions.mean_lifetime
    log_death = safe_log(-math.expm1(log_survival))
    endings = np.empty(len(components), ENDING)
    xs, ys, variances, usual = np.empty(len(links)), np.empty(len(links)), np.full(len(links), -1.0), 0.0
    for i, component in enumerate(components):
        ending = endings[i]
        ending.log_odds = component.log_weight + log_death
        ending.hazard = log_add(0.0, ending.log_odds) if i < bernoullis else math.exp(ending.log_odds)
        if i < len(links) and component.log_weight > LOG_ZERO / 2:
            moved = local_gaussian(component)
            predict(conditions, component, seconds, moved)
            carry_by_flow(conditions, component, moved)
            moved.log_weight += log_survival - (ending.hazard if i < bernoullis else 0.0)
            as_likelihood(moved, links[i])
            xs[i], ys[i], variances[i] = moved.mean[0], moved.mean[1], planar_variance(moved)
            if i < bernoullis:
                usual = max(usual, 2 * variances[i])
    narrow = _reach(xs, ys, variances, 0.0, usual, conditions.gate)
    return endings, links, narrow, _reach(xs, ys, variances, usual, math.inf, conditions.gate), densities


@kernel
def _reach(xs: np.ndarray, ys: np.ndarray, variances: np.ndarray, low: float, high: float, gate: float) -> _Reach:
    """Of the components whose variance is above `low` and at most `high`."""
    items, kept_xs, kept_ys = np.empty(len(xs), np.int64), np.empty(len(xs)), np.empty(len(xs))
    count, widest = 0, 0.0
    for i, variance in enumerate(variances):
        if low < variance <= high:
            items[count], kept_xs[count], kept_ys[count] = i, xs[i], ys[i]
            count, widest = count + 1, max(widest, variance)
    index = build_index(kept_xs[:count], kept_ys[:count])
    for entry in index:
        entry.item = items[entry.item]
    return index, math.sqrt(gate * widest)
