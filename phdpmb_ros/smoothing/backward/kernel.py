"""The backward kernel of Theorem 1: given the trajectories from the next scan on, draw the states of this one.

Each trajectory links to a Bernoulli (equation 30), or else is extended through the Poisson intensity or was born (32).
Each Bernoulli that is left over may end a trajectory (29), and so may the Poisson part (28).
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from phdpmb_ros.models.birth import log_birth_intensity
from phdpmb_ros.models.motion import linearise_motion
from phdpmb_ros.models.motion.flow import add_flow_to_step
from phdpmb_ros.numerics.assignment import ALONE, EDGE
from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.gaussian import log_add
from phdpmb_ros.numerics.likelihood import mahalanobis_squared
from phdpmb_ros.numerics.numba_internals.intrinsics import prefetch
from phdpmb_ros.numerics.records import (
    Record,
    StateLayout,
    local_gaussian,
    local_step,
    state_record_type,
    with_room,
)
from phdpmb_ros.numerics.sampling import STREAM, draw, seed_stream, uniform
from phdpmb_ros.numerics.spatial_index import ENTRY, MAX_NEIGHBOURS, find_near
from phdpmb_ros.smoothing.backward.global_hypotheses import CHOICE, MARGIN, draw_hypothesis
from phdpmb_ros.smoothing.backward.local_hypotheses import LocalHypotheses

BORN = -1


@cache
def sample_type(layout: StateLayout) -> np.dtype:
    """One state of one particle's trajectory."""
    return state_record_type(
        layout,
        mean=(layout.size,),
        particle=np.int64,
        component=np.int64,
        successor=np.int64,  # Its row among the next scan's samples, or -1.
        undetected_for=float,  # Rounds until its next detection, or its end.
        log_odds=float,  # Of the draws that made it, against no trajectory.
    )


class Draws(NamedTuple):
    first_particle: int
    stop_particle: int
    seed: int
    hypotheses: int
    patience: float
    """A trajectory is not followed back through more rounds than this without a detection."""
    elapsed: float = 1.0
    """Rounds until the next scan."""
    reach: float = math.inf
    """How many times the usual gate to look around. Those of objects that left the view long ago cover the scene."""


@kernel
def backward_step(later: np.ndarray, past: LocalHypotheses, blocked: np.ndarray, draws: Draws) -> np.ndarray:
    """This scan's samples, in order of particle, from the next scan's. Blocked Bernoullis are left out."""
    hazards = np.zeros(len(past.components) + 1)
    for i, ending in enumerate(past.endings):
        hazards[i + 1] = hazards[i] + (0.0 if i < past.bernoullis and blocked[i] else ending.hazard)
    stream = np.empty(1, STREAM)
    marks, taken_by = np.full(past.bernoullis, -1), np.full(past.bernoullis, -1)
    samples, count, stop = np.empty(len(later) + 64, later.dtype), 0, 0
    for particle in range(draws.first_particle, draws.stop_particle):
        seed_stream(stream[0], draws.seed, particle)
        while stop < len(later) and later[stop].particle < particle:
            stop += 1
        start = stop
        while stop < len(later) and later[stop].particle == particle:
            stop += 1
        if stop > start:
            components = _draw_links(stream[0], later[start:stop], past, blocked, marks, draws)
            samples = with_room(samples, count + stop - start)
            for successor in range(start, stop):
                component, after = components[successor - start], later[successor]
                detected = 0 <= component < past.bernoullis
                if component == BORN or (after.undetected_for >= draws.patience and not detected):
                    continue
                sample, count = samples[count], count + 1
                _draw_before(stream[0], past, component, after, sample)
                sample.particle, sample.component, sample.successor = particle, component, successor
                sample.undetected_for = 0.0 if detected else after.undetected_for + draws.elapsed
                sample.log_odds = past.endings[component].hazard if detected else 0.0
                if detected:
                    taken_by[component] = particle
        # The endings are the points of one Poisson process along the summed hazards, so that the many components
        # which end nothing cost nothing.
        level = -math.log(uniform(stream[0]))
        while level < hazards[-1]:
            component = _interval_of(hazards, level)
            detected = component < past.bernoullis
            level = (hazards[component + 1] if detected else level) - math.log(uniform(stream[0]))
            if not (detected and taken_by[component] == particle):
                samples = with_room(samples, count + 1)
                sample, count = samples[count], count + 1
                draw(stream[0], past.components[component], sample)
                sample.particle, sample.component, sample.successor = particle, component, -1
                sample.undetected_for, sample.log_odds = 0.0 if detected else 1.0, past.endings[component].log_odds
    return samples[:count]


@kernel
def _draw_links(
    stream: Record, states: np.ndarray, past: LocalHypotheses, blocked: np.ndarray, marks: np.ndarray, draws: Draws
) -> np.ndarray:
    """For each of one particle's states, the component before it, or BORN."""
    conditions = past.next_scan[0]
    wide_radius = min(past.wide_radius, draws.reach * past.narrow_radius) if past.narrow_radius else past.wide_radius
    edges, count = np.empty(len(states) * (MAX_NEIGHBOURS + 1), EDGE), 0
    choices, found = np.empty(len(states), CHOICE), np.empty(2 * MAX_NEIGHBOURS, ENTRY)
    components, log_shares = np.full(len(states), BORN), np.empty(len(states))
    for row, state in enumerate(states):
        choices[row].first_edge = count
        # Birth and extension share one local hypothesis. Which of them it would be is drawn along the way.
        log_chosen = log_total = log_birth_intensity(conditions, past.birth_densities, state)
        x, y = state.mean[0], state.mean[1]
        near = find_near(past.narrow_index, x, y, past.narrow_radius, found[:MAX_NEIGHBOURS])
        near += find_near(past.wide_index, x, y, wide_radius, found[near : near + MAX_NEIGHBOURS])
        for neighbour in found[:near]:
            prefetch(past.links[neighbour.item])
        for neighbour in found[:near]:
            item = neighbour.item
            if item < past.bernoullis and blocked[item]:
                continue
            distance = mahalanobis_squared(past.links[item], state)
            if not distance <= 2 * conditions.gate:  # A whole state has twice the elements of a detection.
                continue
            log_weight = past.links[item].log_scale - 0.5 * distance
            if item < past.bernoullis:
                edges[count].row, edges[count].column, edges[count].gain = row, item, log_weight
                count += 1
                prefetch(past.components[item])
            elif log_weight > log_total - MARGIN:
                log_total = log_add(log_total, log_weight)
                if uniform(stream) < math.exp(log_weight - log_total):
                    components[row], log_chosen = item, log_weight
        edges[count].row, edges[count].column, edges[count].gain = row, ALONE, log_total
        choices[row].last_edge, log_shares[row] = count, log_chosen - log_total
        count += 1
    draw_hypothesis(stream, edges[:count], choices, marks, draws.hypotheses)
    for row, choice in enumerate(choices):
        states[row].log_odds += choice.log_probability + (log_shares[row] if choice.column == ALONE else 0.0)
        if choice.column != ALONE:
            components[row] = choice.column
    return components


@leaf
def _draw_before(stream: Record, past: LocalHypotheses, component: int, after: Record, out: Record) -> None:
    """Draw x from g(y | x) p(x): draw x and y from the prior, and correct x by the Kalman gain for the true y.

    This needs no factor of the posterior covariance, which is singular between scans of one stamp.
    """
    prior, link = past.components[component], past.links[component]
    size = len(prior.mean)
    step, trial, gap, scaled = local_step(prior), local_gaussian(prior), local_gaussian(prior), local_gaussian(prior)
    linearise_motion(past.next_scan[0], prior, past.seconds, past.next_scan[0].motion_noise, step)
    add_flow_to_step(past.next_scan[0], prior, step)
    draw(stream, prior, out)
    for i in range(size):
        trial.mean[i] = step.moved[i]
        for j in range(size):
            trial.mean[i] += step.jacobian[i, j] * (out.mean[j] - prior.mean[j])
            trial.covariance[i, j] = step.noise[i, j]
    draw(stream, trial, trial)
    for i in range(size):
        gap.mean[i] = after.mean[i] - trial.mean[i]
    _multiply(link.rows, gap, scaled)
    _multiply(link.rows.T, scaled, gap)
    _multiply(step.jacobian.T, gap, scaled)
    _multiply(prior.covariance, scaled, gap)
    for i in range(size):
        out.mean[i] += gap.mean[i]


@inline
def _multiply(matrix: np.ndarray, vector: Record, out: Record) -> None:
    for i in range(len(out.mean)):
        total = 0.0
        for j in range(len(vector.mean)):
            total += matrix[i, j] * vector.mean[j]
        out.mean[i] = total


@leaf
def _interval_of(bounds: np.ndarray, level: float) -> int:
    low, high = 0, len(bounds) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if bounds[middle] <= level else (low, middle)
    return low
