"""Where objects leave the view. Noise and false detections reach further, and so overstate it.

In that margin an object that has left counts as missed, and its trajectory coasts on.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.presence import PresenceLikelihood
from phdpmb_ros.fitting.values import Values

_LEAST_EXITS = 4
"""Fewer trajectories may end side by side by chance."""
_WIDEST_MARGIN = 0.05
"""As a share of the view's side. The clutter is spread over the same view, so its density would be wrong with more."""


def with_exits(chains: Sequence[Chain], values: Values, interval: float) -> Values:
    """Each learnt limit through which objects leave is drawn in to the furthest that any was seen."""
    changes = {}
    for number, name in enumerate(values.parameters.sensors):
        paths = list(_paths(chains, number, interval))
        for leaf in ("region", "range_limits") if paths else ():
            limits = np.reshape(values.learnt.get(f"{name}.{leaf}", []), (-1, 2))
            own = paths if leaf == "region" else [np.linalg.norm(path, axis=1, keepdims=True) for path in paths]
            drawn = [_drawn_in([path[:, axis] for path in own], *pair) for axis, pair in enumerate(limits)]
            if np.ravel(drawn).tolist() != limits.ravel().tolist():
                changes[f"{name}.{leaf}"] = np.ravel(drawn).tolist()
    if not changes:
        return values
    values = PresenceLikelihood(
        chains, values.updated(changes, origin="as far as objects were seen"), interval
    ).maximised()[0]
    return values.updated({}, PresenceLikelihood(chains, values, interval).intervals())


def _paths(chains: Sequence[Chain], sensor: int, interval: float) -> Iterator[np.ndarray]:
    """In the sensor's frame: each chain's positions at its detections, and where it would be two scans later."""
    for chain in chains:
        own = chain.clip.sensor_of[chain.rows] == sensor
        if own.any():
            positions, scans = chain.positions[own], chain.scans[own]
            beyond = positions[-1] + 2 * interval * chain.velocities[own][-1]
            yield chain.clip.in_sensor_frame(np.vstack([positions, beyond]), np.append(scans, scans[-1]))


def _drawn_in(paths: Sequence[np.ndarray], low: float, high: float) -> list[float]:
    reached, beyond = np.concatenate([path[:-1] for path in paths]), np.array([path[-1] for path in paths])
    limits = []
    for sign, limit in ((-1, low), (1, high)):
        edge = round(float((sign * reached).max()), 3 - math.floor(math.log10(high - low)))
        is_exit = np.count_nonzero(sign * beyond > edge) >= _LEAST_EXITS
        limits.append(sign * edge if is_exit and 0 < sign * limit - edge < _WIDEST_MARGIN * (high - low) else limit)
    return limits
