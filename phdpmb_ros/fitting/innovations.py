"""The likelihood of detections whose trajectories are known, by a Kalman filter for each mode of motion (an IMM)."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.birth import FLAT_PRIOR, flat_prior
from phdpmb_ros.models.motion.modes import (
    CRUISE,
    MANOEUVRE,
    MODES,
    NEW,
    STILL,
    fill_switches,
    has_mode,
    noise_of_link,
    predict_in_mode,
)
from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.gaussian import LOG_TWO_PI, log_add, moment_match
from phdpmb_ros.numerics.records import Record, copy, dimensions_of, local_gaussian


@kernel
def log_likelihoods(readings: np.ndarray, stds: np.ndarray, model: np.ndarray, scratch: np.ndarray) -> np.ndarray:
    """Of each reading, given the earlier ones. `model` holds one scan's conditions, and `scratch` 2 MODES Gaussians."""
    conditions, each, is_new = model[0], np.zeros(len(readings)), True
    switches, switches_seconds = np.empty((NEW + 1, MODES)), math.nan
    for number, reading in enumerate(readings):
        if reading.opens:
            for mode in range(MODES):
                each[number] = flat_prior(conditions, FLAT_PRIOR * stds[number] ** 2, scratch[mode])
                scratch[mode].log_weight, is_new = -math.inf if mode else 0.0, True
                for i in range(dimensions_of(scratch[mode]), 2 * dimensions_of(scratch[mode])):
                    scratch[mode].covariance[i, i] *= reading.swiftness**2
        elif reading.seconds > 0.0:
            if reading.seconds != switches_seconds:
                switches_seconds = reading.seconds
                fill_switches(conditions, reading.seconds, switches)
            _mix_and_predict(conditions, reading.seconds, reading.agility, switches, is_new, scratch)
            is_new = False
        total = -math.inf
        for state in scratch[:MODES]:
            if state.log_weight > -math.inf:
                state.log_weight += _read(reading, stds[number], state)
                total = state.log_weight if total == -math.inf else log_add(total, state.log_weight)
        for state in scratch[:MODES]:
            state.log_weight -= total
        each[number] += total
    return each


@leaf
def _mix_and_predict(
    conditions: Record, seconds: float, agility: float, switches: np.ndarray, is_new: bool, states: np.ndarray
) -> None:
    if not (has_mode(conditions, MANOEUVRE) or has_mode(conditions, STILL)):
        predict_in_mode(conditions, states[CRUISE], seconds, CRUISE, agility * conditions.cruise_noise, states[CRUISE])
        return
    for mode in range(MODES):
        copy(states[mode], states[MODES + mode])
    part, earlier = local_gaussian(states[0]), states[MODES:]
    for mode in range(MODES):
        total, best, likeliest = -math.inf, -math.inf, CRUISE
        for before in range(MODES if has_mode(conditions, mode) else 0):
            log_weight = earlier[before].log_weight + switches[NEW if is_new else before, mode]
            if log_weight == -math.inf:
                continue
            if mode == MANOEUVRE:
                noise = agility * noise_of_link(conditions, before, mode, seconds)
                predict_in_mode(conditions, earlier[before], seconds, mode, noise, part)
                part.log_weight = log_weight
                if total == -math.inf:
                    copy(part, states[mode])
                else:
                    moment_match(states[mode], part)
            if log_weight > best:
                best, likeliest = log_weight, before
            total = log_weight if total == -math.inf else log_add(total, log_weight)
        # A trace of a manoeuvre would blur a calm mode's Gaussian, so that goes on from the likeliest alone.
        if mode != MANOEUVRE and total > -math.inf:
            noise = agility * noise_of_link(conditions, likeliest, mode, seconds)
            predict_in_mode(conditions, earlier[likeliest], seconds, mode, noise, states[mode])
        states[mode].log_weight = total


@inline
def _read(reading: Record, std: float, state: Record) -> float:
    size, innovation, variance, spread = len(state.mean), reading.value, 0.0, local_gaussian(state).mean
    for i in range(size):
        spread[i] = 0.0
        for j in range(size):
            spread[i] += state.covariance[i, j] * reading.row[j]
        innovation -= reading.row[i] * state.mean[i]
        variance += reading.row[i] * spread[i]
    precision = 1.0 / (max(variance, 0.0) + std * std)
    for i in range(size):
        state.mean[i] += spread[i] * innovation * precision
        for j in range(size):
            state.covariance[i, j] -= spread[i] * spread[j] * precision
    return -0.5 * (LOG_TWO_PI - math.log(precision) + innovation * innovation * precision)
