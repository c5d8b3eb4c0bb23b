"""The likeliest values of a few positive parameters, and how well the data settle them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import minimize

from phdpmb_ros.fitting.values import Interval

Objective = Callable[[Mapping[str, float]], float]
_STEP = 0.1
_LEAST_CURVATURE, _LEAST_INDEPENDENCE = 0.05, 1e-3
"""They stand for none: along one logarithm, and along a ridge, as a share of that."""
_PROBE = 0.3
"""How far a logarithm is moved to find its scale. A likelihood with modes has small jumps, which this steps over."""
_ENOUGH = 0.01
"""A step that adds less to the log-likelihood ends the search. One standard error is worth 0.5."""


def maximise(
    objective: Objective, start: Mapping[str, float], bounds: Mapping[str, Interval]
) -> tuple[dict[str, float], float]:
    """Vary the logarithms of the values that have bounds. Returns all values, and the objective there."""
    if not bounds:
        return dict(start), objective(start)
    names, limits = list(bounds), np.log(list(bounds.values()))

    def named(logarithms: np.ndarray) -> dict[str, float]:
        return {**start, **dict(zip(names, np.exp(logarithms).tolist()))}

    first = np.log([np.clip(start[name], *bounds[name]) for name in names])
    units = _units(lambda logarithms: objective(named(logarithms)), np.minimum(first, limits[:, 1] - _PROBE))
    size = max(abs(objective(named(first))), 1.0)
    result = minimize(
        lambda steps: -objective(named(first + units * steps)),
        np.zeros(len(names)),
        method="L-BFGS-B",
        bounds=(limits - first[:, None]) / units[:, None],
        options={"eps": 1e-4, "ftol": _ENOUGH / size, "gtol": 0.005, "maxiter": 60, "maxls": 5},
    )
    return named(first + units * result.x), -float(result.fun)


def _units(objective: Callable[[np.ndarray], float], centre: np.ndarray) -> np.ndarray:
    """About one standard error of each logarithm, which halves the search. Where the objective is straight or flat, a
    unit that keeps the first step below a factor of e."""
    level, probes = objective(centre), _PROBE * np.eye(len(centre))
    up, down = (np.array([objective(centre + sign * probe) - level for probe in probes]) for sign in (1, -1))
    return np.maximum.reduce([np.abs(up + down) / _PROBE**2, np.abs(up - down) / (2 * _PROBE)], initial=0.5) ** -0.5


def intervals(objective: Objective, best: Mapping[str, float], names: list[str]) -> dict[str, Interval]:
    """Two standard errors either way, from the objective's curvature in the logarithms."""

    def moved(steps: np.ndarray) -> float:
        return objective({**best, **{name: best[name] * np.exp(step) for name, step in zip(names, steps)}})

    steps, curvature = _STEP * np.eye(len(names)), np.zeros((len(names), len(names)))
    for i, j in combinations_with_replacement(range(len(names)), 2):
        along, across = steps[i] + steps[j], steps[i] - steps[j]
        curvature[i, j] = curvature[j, i] = moved(across) + moved(-across) - moved(along) - moved(-along)
    curvature /= (2 * _STEP) ** 2
    np.fill_diagonal(curvature, np.maximum(np.abs(np.diag(curvature)), _LEAST_CURVATURE))
    # At a bound, or among a likelihood's jumps, some directions curve the wrong way. In each value's own scale, that
    # says nothing against one which the data do settle.
    scales = np.sqrt(np.diag(curvature))
    strengths, directions = np.linalg.eigh(curvature / np.outer(scales, scales))
    errors = np.sqrt(directions**2 @ (1 / np.maximum(np.abs(strengths), _LEAST_INDEPENDENCE))) / scales
    factors = np.exp(2 * np.minimum(errors, _LEAST_CURVATURE**-0.5))
    return {name: (best[name] / factor, best[name] * factor) for name, factor in zip(names, factors.tolist())}
