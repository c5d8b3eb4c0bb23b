"""The values that maximise a likelihood times their priors, by Newton's method with a line search."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from phdpmb_ros.fitting.prior_densities import Prior
from phdpmb_ros.fitting.values import Interval
from phdpmb_ros.pacing import give_way

Terms = Callable[[Mapping[str, float]], np.ndarray]
"""Log-likelihoods that add up, each of one observation given the earlier ones."""

_PROBE = 0.05
"""How far a coordinate is moved to find a slope. A likelihood with modes has small jumps, which this steps over."""
_MOST_STEPS, _MOST_TRIES = 12, 5
"""Limits on work: of Newton's steps, and of the halvings or doublings of each."""
_FLAT = 0.05
"""The least curvature. A value that nothing settles gets an interval of about four decades either way."""


class Optimum(NamedTuple):
    trial: dict[str, float]
    """All values, the free ones at their best."""
    priors: Mapping[str, Prior]
    terms: np.ndarray
    slopes: np.ndarray
    """Of each term, along each free value's coordinate."""
    curvature: np.ndarray
    """Of the terms' sum and the priors together."""

    @property
    def found(self) -> dict[str, float]:
        return {name: self.trial[name] for name in self.priors}

    def moved(self, steps: np.ndarray) -> dict[str, float]:
        return _moved(self.trial, self.priors, steps)

    def intervals(self) -> dict[str, Interval]:
        """Two standard errors either way."""
        errors = np.sqrt(np.diag(np.linalg.inv(self.curvature)))
        return {
            name: (prior.value(middle - 2 * error), prior.value(middle + 2 * error))
            for (name, prior), error in zip(self.priors.items(), errors.tolist())
            for middle in [prior.coordinate(self.trial[name])]
        }

    def without(self, left_out: np.ndarray) -> dict[str, float]:
        """The optimum for the other half of the terms alone, by one more of Newton's steps."""
        pull = self.slopes[~left_out].sum(axis=0) - self.slopes[left_out].sum(axis=0)
        return self.moved(np.linalg.solve(self.curvature, pull).clip(-1, 1))


def log_prior(trial: Mapping[str, float], priors: Mapping[str, Prior]) -> float:
    return sum(prior.at(prior.coordinate(trial[name]))[0] for name, prior in priors.items())


def maximise(terms: Terms, start: Mapping[str, float], priors: Mapping[str, Prior], enough: float) -> Optimum:
    """Varies the values that have priors. A step is taken only if it gains, so the result is never below the start."""

    def judged(trial: dict[str, float]) -> tuple[float, dict[str, float], np.ndarray]:
        give_way()
        each = terms(trial)
        total = float(each.sum()) + log_prior(trial, priors)
        return total if np.isfinite(total) else -np.inf, trial, each

    best = judged(_moved(start, priors, np.zeros(len(priors))))
    for _ in range(_MOST_STEPS):
        level, trial, each = best
        slopes, gradient, curvature = _expanded(terms, trial, priors, each)
        step = _newton_step(trial, priors, gradient, curvature)
        if gradient @ step < enough:
            break
        best = max(best, judged(_moved(trial, priors, step)), key=lambda found: found[0])
        is_short = best[0] > level + 0.6 * gradient @ step  # Where the curvature is right, it gains a half.
        for _ in range(_MOST_TRIES if is_short or best[0] == level else 0):
            step = step * (2.0 if is_short else 0.4)
            found = judged(_moved(trial, priors, step))
            has_gained, best = found[0] > best[0], max(best, found, key=lambda found: found[0])
            if has_gained != is_short:
                break
        if best[0] < level + enough:
            break
    return Optimum(best[1], priors, best[2], slopes, curvature)


def _moved(trial: Mapping[str, float], priors: Mapping[str, Prior], steps: np.ndarray) -> dict[str, float]:
    """Within the priors' limits."""
    return {
        **trial,
        **{
            name: prior.value(min(max(prior.coordinate(trial[name]) + step, prior.low), prior.high))
            for (name, prior), step in zip(priors.items(), steps.tolist())
        },
    }


def _expanded(
    terms: Terms, trial: dict[str, float], priors: Mapping[str, Prior], each: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each term's slopes, the gradient, and a positive definite curvature.

    Its diagonal is by differences. The correlations are those of the terms' slopes, as in Fisher's information.
    """
    slopes, bends, pulls = np.zeros((len(priors), len(each))), np.zeros(len(priors)), np.zeros((3, len(priors)))
    for i, (name, prior) in enumerate(priors.items()):
        middle = prior.coordinate(trial[name])
        up, down = (terms({**trial, name: prior.value(middle + probe)}) for probe in (_PROBE, -_PROBE))
        slopes[i], bends[i] = (up - down) / (2 * _PROBE), (2 * each - up - down).sum() / _PROBE**2
        pulls[:, i] = prior.at(middle)
    slopes = np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
    information = slopes @ slopes.T
    own = np.diag(information) + 1e-300
    factors = np.sqrt(np.where(bends > 0, np.minimum(bends / own, 4.0), 1.0))
    rest = np.where(bends > 4 * own, bends - 4 * own, 0.0) + pulls[2] + _FLAT
    return slopes.T, slopes.sum(axis=1) + pulls[1], information * np.outer(factors, factors) + np.diag(rest)


def _newton_step(
    trial: Mapping[str, float], priors: Mapping[str, Prior], gradient: np.ndarray, curvature: np.ndarray
) -> np.ndarray:
    """Damped, so that no value moves by much more than a factor of e squared. One that presses on its limit stays."""
    limits = [(prior.coordinate(trial[name]), prior.low, prior.high) for name, prior in priors.items()]
    at, low, high = np.reshape(limits, (-1, 3)).T
    free, step = np.where(gradient > 0, high - at, at - low) > 1e-6, np.zeros(len(priors))
    step[free] = np.linalg.solve((curvature + np.diag(np.abs(gradient) / 2))[np.ix_(free, free)], gradient[free])
    return step.clip(-2, 2)
