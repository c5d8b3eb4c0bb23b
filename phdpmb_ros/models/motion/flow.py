"""A flow: from one scan to the next, a shift that neighbours share, on top of each object's own motion.

    x' = f(x) + m(x) + N(0, v(x) I)        along x and y

`filtering/registration.py` measures m and v at the nodes of a grid. A shift commutes with every motion model here, so
the flows of the scans in a gap add up, and may come before or after the motion.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.models.conditions import FLOW_NODES
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.likelihood import backward_predict
from phdpmb_ros.numerics.records import Record, dimensions_of, local_step

Shift = tuple[float, float, float]
"""Along x and y, and the variance of each."""


@inline
def _place(level: float) -> tuple[int, float]:
    """The node before a place on one axis, and the way from it to the next. The flow is even beyond the grid."""
    level = min(level, FLOW_NODES - 1.0) if level > 0.0 else 0.0
    node = min(int(level), FLOW_NODES - 2)
    return node, level - node


@leaf
def flow_at(conditions: Record, x: float, y: float) -> Shift:
    """Of the step that led to a scan, for what was there before it."""
    i, u = _place((x - conditions.flow_corner[0]) * conditions.flow_density[0])
    j, v = _place((y - conditions.flow_corner[1]) * conditions.flow_density[1])
    dx = dy = variance = 0.0
    for a in range(2):
        for b in range(2):
            share = (u if a else 1.0 - u) * (v if b else 1.0 - v)
            dx += share * conditions.flow_field[i + a, j + b, 0]
            dy += share * conditions.flow_field[i + a, j + b, 1]
            variance += share * conditions.flow_field[i + a, j + b, 2]
    return dx, dy, max(variance, 0.0)


@inline
def _flow_to(conditions: Record, x: float, y: float) -> Shift:
    """Like `flow_at`, for what is there after the step."""
    dx, dy, _ = flow_at(conditions, x, y)
    return flow_at(conditions, x - dx, y - dy)


@leaf
def flow_between(scans: np.ndarray, first: int, last: int, state: Record) -> Shift:
    """For a state at scan `first`, until scan `last`, which may be the earlier."""
    x, y, total = state.mean[0], state.mean[1], 0.0
    for scan in range(first + 1, last + 1):
        dx, dy, variance = flow_at(scans[scan], x, y)
        x, y, total = x + dx, y + dy, total + variance
    for scan in range(first, last, -1):
        dx, dy, variance = _flow_to(scans[scan], x, y)
        x, y, total = x - dx, y - dy, total + variance
    return x - state.mean[0], y - state.mean[1], total


@inline
def shift_state(shift: Shift, state: Record) -> None:
    for i in range(2):
        state.mean[i] += shift[i]
        state.covariance[i, i] += shift[2]


@inline
def shift_step(shift: Shift, step: Record) -> None:
    for i in range(2):
        step.moved[i] += shift[i]
        step.noise[i, i] += shift[2]


@leaf
def shift_likelihood(shift: Shift, origin: Record, likelihood: Record) -> None:
    """A likelihood of the state after a shift, as one of the state before it."""
    step = local_step(origin)
    for i in range(len(origin.mean)):
        step.moved[i] = origin.mean[i]
        for j in range(len(origin.mean)):
            step.jacobian[i, j], step.noise[i, j] = 1.0 * (i == j), 0.0
    shift_step(shift, step)
    backward_predict(likelihood, origin, step, likelihood)


@inline
def has_flow(conditions: Record) -> bool:
    return conditions.flow_seconds > 0.0


@inline
def carry_by_flow(conditions: Record, origin: Record, state: Record) -> None:
    """Add one scan's flow to a state that has been predicted to it from `origin`."""
    if has_flow(conditions):
        shift_state(flow_at(conditions, origin.mean[0], origin.mean[1]), state)


@inline
def add_flow_to_step(conditions: Record, origin: Record, step: Record) -> None:
    if has_flow(conditions):
        shift_step(flow_at(conditions, origin.mean[0], origin.mean[1]), step)


@inline
def add_flow_to_velocity(conditions: Record, state: Record) -> None:
    """A state's velocity is its own. What is published is that over the ground."""
    if has_flow(conditions):
        shift = _flow_to(conditions, state.mean[0], state.mean[1])
        for i in range(2):
            state.mean[dimensions_of(state) + i] += shift[i] / conditions.flow_seconds
