"""The likelihood of detections whose trajectories are known, by a Kalman filter for each mode of motion (an IMM).

The filter's state is the object's, and then each error that lasts, in its own standard deviations. Where there are
cameras, the last of those is the object's height, which never fades.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from phdpmb_ros.models.birth import FLAT_PRIOR
from phdpmb_ros.models.motion.modes import (
    CRUISE,
    MANOEUVRE,
    MODES,
    NEW,
    fill_switches,
    has_mode,
    linearise_in_mode,
    noise_of_link,
)
from phdpmb_ros.numerics.compilation import algebra, inline, leaf
from phdpmb_ros.numerics.records import (
    Record,
    StateLayout,
    copy,
    dimensions_of,
    local_gaussian,
    local_step,
    record_type,
    state_record_type,
)

SENSOR = record_type(error_share=float, outlier_probability=float, outlier_scale=float)
_LEAST_DENSITY = 1e-100
"""In standard deviations, a reading is never taken to be more than 21 off."""


@cache
def mode_type(layout: StateLayout, errors: int) -> np.dtype:
    """One mode's filter. `wild` is the probability that the present detection is an outlier, and `work` is room."""
    size = layout.size + errors
    return state_record_type(layout, mean=(size,), covariance=(size, size), work=(size, size), weight=float, wild=float)


@leaf
def log_likelihoods(
    readings: np.ndarray,
    factors: np.ndarray,
    conditions: Record,
    sensors: np.ndarray,
    fading: np.ndarray,
    states: np.ndarray,
    switches: np.ndarray,
    out: np.ndarray,
) -> None:
    """Of each reading, given the earlier ones. The first position of a chain has none: it may be anywhere.

    `factors` has four rows: each reading's noise, its factor on the noise of motion, a new object's spread of speeds,
    and its slope in the state's last element. `fading` has the rate at which each error fades, above a row of room.
    `states` and `switches` are room too.
    """
    seconds, is_new = math.nan, True
    modes = MODES if conditions.still_share > 0.0 else 1 + has_mode(conditions, MANOEUVRE)
    for number, reading in enumerate(readings):
        std, sensor, total = factors[0, number], sensors[reading.sensor], 0.0
        tall = factors[3, number]
        if reading.opens:
            _open(conditions, FLAT_PRIOR * std**2, factors[2, number], states[CRUISE])
            states[1].weight, states[2].weight, is_new = 0.0, 0.0, True
        elif reading.seconds > 0.0:
            if not abs(reading.seconds - seconds) < 1e-6 * seconds:
                seconds = reading.seconds
                _fill_step(conditions, seconds, switches, fading)
            for mode in range(modes if modes > 1 else 0):
                copy(states[mode], states[MODES + mode])
            for mode in range(modes):
                before = _mix(states, modes, switches, is_new, mode) if modes > 1 else CRUISE
                if states[mode].weight > 0.0:
                    noise = factors[1, number] * noise_of_link(conditions, before, mode, seconds)
                    _predict(conditions, seconds, mode, noise, fading, states[mode])
                    for i in range(2):
                        states[mode].covariance[i, i] += reading.flow_variance
            is_new = False
        for mode in range(modes):
            if states[mode].weight > 0.0:
                _read(reading, std, tall, sensor, states[mode])
                total += states[mode].weight
        for mode in range(modes):
            states[mode].weight /= total
        out[number] = 0.0 if reading.is_anywhere else math.log(total / std)


@leaf
def _fill_step(conditions: Record, seconds: float, switches: np.ndarray, fading: np.ndarray) -> None:
    """The probabilities of switching, and the share of each error that is kept."""
    fill_switches(conditions, seconds, switches)
    for before in range(NEW + 1):
        for mode in range(MODES):
            switches[before, mode] = math.exp(switches[before, mode]) * has_mode(conditions, mode)
    for i in range(fading.shape[1]):
        fading[1, i] = math.exp(-seconds * fading[0, i])


@inline
def _open(conditions: Record, variance: float, speed: float, state: Record) -> None:
    dimensions, size, state.weight = dimensions_of(state), len(state.mean), 1.0
    for i in range(size):
        for j in range(size):
            state.covariance[i, j] = state.mean[j] = 0.0
        std = speed if i < 2 * dimensions else conditions.turn_rate_std
        state.covariance[i, i] = variance if i < dimensions else std * std if i < len(state.elements) else 1.0


@inline
def _mix(states: np.ndarray, modes: int, switches: np.ndarray, is_new: bool, mode: int) -> int:
    """Make a mode's filter from the earlier ones, which are after the first MODES. Returns the likeliest of those.

    A trace of a manoeuvre would blur a calm mode's Gaussian, so that goes on from the likeliest alone.
    """
    out, total, best, likeliest = states[mode], 0.0, 0.0, CRUISE
    for before in range(modes):
        weight = states[MODES + before].weight * switches[NEW if is_new else before, mode]
        total += weight
        if weight > best:
            best, likeliest = weight, before
    if likeliest != mode:
        copy(states[MODES + likeliest], out)
    for before in range(modes if mode == MANOEUVRE else 0):
        other = states[MODES + before]
        weight = other.weight * switches[NEW if is_new else before, mode]
        if before != likeliest and weight > 0.0:
            best += weight
            _blend(out, other, weight / best)
    out.weight = total
    return likeliest


@inline
def _blend(state: Record, other: Record, share: float) -> None:
    for i in range(len(state.mean)):
        for j in range(len(state.mean)):
            apart = (1.0 - share) * (other.mean[i] - state.mean[i]) * (other.mean[j] - state.mean[j])
            state.covariance[i, j] += share * (other.covariance[i, j] - state.covariance[i, j] + apart)
    for i in range(len(state.mean)):
        state.mean[i] += share * (other.mean[i] - state.mean[i])


@inline
def _predict(conditions: Record, seconds: float, mode: int, noise: float, fading: np.ndarray, state: Record) -> None:
    origin, step, own = local_gaussian(state), local_step(state), len(state.elements)
    for i in range(own):
        origin.mean[i], origin.covariance[i, i] = state.mean[i], state.covariance[i, i]
    linearise_in_mode(conditions, origin, seconds, mode, noise, step)
    _propagate(step, state)
    for j in range(own, len(state.mean)):
        kept = fading[1, j - own]
        state.mean[j] *= kept
        for i in range(own):
            state.covariance[i, j] = state.covariance[j, i] = kept * state.work[i, j]
        for i in range(own, len(state.mean)):
            state.covariance[i, j] = fading[1, i - own] * kept * (state.covariance[i, j] - (i == j)) + (i == j)


@algebra
def _propagate(step: Record, state: Record) -> None:
    """The object's part. It leaves the Jacobian times the covariance in `work`."""
    own = len(step.moved)
    for i in range(own):
        for j in range(len(state.mean)):
            total = 0.0
            for k in range(own):
                total += step.jacobian[i, k] * state.covariance[k, j]
            state.work[i, j] = total
    for i in range(own):
        state.mean[i] = step.moved[i]
        for j in range(own):
            total = step.noise[i, j]
            for k in range(own):
                total += state.work[i, k] * step.jacobian[j, k]
            state.covariance[i, j] = total


@inline
def _read(reading: Record, std: float, tall: float, sensor: Record, state: Record) -> None:
    """The Kalman update. The weight is multiplied by the reading's density times its noise."""
    own, size, slot = len(reading.row), len(state.mean), len(reading.row) + max(reading.error, 0)
    lasting = std * math.sqrt(sensor.error_share) if reading.error >= 0 else 0.0
    innovation, variance = reading.value, std * std - lasting * lasting
    for i in range(size):
        total = lasting * state.covariance[i, slot] if lasting else 0.0
        total += tall * state.covariance[i, size - 1]
        for j in range(own):
            total += state.covariance[i, j] * reading.row[j]
        state.work[0, i] = total
    for i in range(own):
        innovation, variance = innovation - reading.row[i] * state.mean[i], variance + reading.row[i] * state.work[0, i]
    if lasting:
        innovation, variance = innovation - lasting * state.mean[slot], variance + lasting * state.work[0, slot]
    innovation, variance = innovation - tall * state.mean[size - 1], variance + tall * state.work[0, size - 1]
    gain = shrinking = precision = 1.0 / max(variance, 1e-9 * std * std)
    density, wild = _density(innovation, precision, std), sensor.outlier_probability if reading.leads else state.wild
    if wild > 0.0:  # The two updates are merged by their moments.
        wider = 1.0 / (1.0 / precision + std * std * (sensor.outlier_scale**2 - 1.0))
        outlying = wild * _density(innovation, wider, std)
        density = (1.0 - wild) * density + outlying
        wild = outlying / density
        gain = precision + wild * (wider - precision)
        shrinking = gain - wild * (1.0 - wild) * (innovation * (precision - wider)) ** 2
    state.weight, state.wild = state.weight * density, wild
    for i in range(size):
        state.mean[i] += state.work[0, i] * innovation * gain
        for j in range(size):
            state.covariance[i, j] -= state.work[0, i] * state.work[0, j] * shrinking


@inline
def _density(innovation: float, precision: float, unit: float) -> float:
    return unit * math.sqrt(precision / math.tau) * math.exp(-0.5 * innovation**2 * precision) + _LEAST_DENSITY
