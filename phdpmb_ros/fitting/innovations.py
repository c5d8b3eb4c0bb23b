"""The likelihood of detections whose trajectories are known, by a Kalman filter for each mode of motion (an IMM)."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.birth import FLAT_PRIOR, flat_prior
from phdpmb_ros.models.motion.modes import MANOEUVRE, MODES, NEW, has_mode, log_switch, noise_of_link, predict_in_mode
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.gaussian import LOG_TWO_PI, log_add, moment_match
from phdpmb_ros.numerics.records import Record, copy, local_gaussian


@kernel
def log_likelihoods(readings: np.ndarray, stds: np.ndarray, model: np.ndarray, scratch: np.ndarray) -> np.ndarray:
    """Of each reading, given the earlier ones. `model` holds one scan's conditions, and `scratch` 2 MODES Gaussians."""
    conditions, each, spread, is_new = model[0], np.zeros(len(readings)), np.empty(len(scratch[0].mean)), True
    for number, reading in enumerate(readings):
        if reading.opens:
            for mode in range(MODES):
                each[number] = flat_prior(conditions, FLAT_PRIOR * stds[number] ** 2, scratch[mode])
                scratch[mode].log_weight, is_new = -math.inf if mode else 0.0, True
        elif reading.seconds > 0.0:
            _mix_and_predict(conditions, reading.seconds, is_new, scratch)
            is_new = False
        total = -math.inf
        for state in scratch[:MODES]:
            if state.log_weight > -math.inf:
                state.log_weight += _read(reading, stds[number], state, spread)
                total = state.log_weight if total == -math.inf else log_add(total, state.log_weight)
        for state in scratch[:MODES]:
            state.log_weight -= total
        each[number] += total
    return each


@leaf
def _mix_and_predict(conditions: Record, seconds: float, is_new: bool, states: np.ndarray) -> None:
    part = local_gaussian(states[0])
    for mode in range(MODES):
        copy(states[mode], states[MODES + mode])
    for mode in range(MODES):
        states[mode].log_weight = -math.inf
        for before in range(MODES if has_mode(conditions, mode) else 0):
            if states[MODES + before].log_weight > -math.inf:
                copy(states[MODES + before], part)
                part.log_weight += log_switch(conditions, NEW if is_new else before, mode, seconds)
                noise = noise_of_link(conditions, before, mode, seconds)
                predict_in_mode(conditions, part, seconds, mode, noise, part)
                if states[mode].log_weight == -math.inf:
                    copy(part, states[mode])
                elif mode == MANOEUVRE:
                    moment_match(states[mode], part)
                else:  # A trace of a manoeuvre would blur a calm mode's Gaussian, so the likelier one is kept.
                    total = log_add(states[mode].log_weight, part.log_weight)
                    if part.log_weight > states[mode].log_weight:
                        copy(part, states[mode])
                    states[mode].log_weight = total


@leaf
def _read(reading: Record, std: float, state: Record, spread: np.ndarray) -> float:
    size, innovation, variance = len(state.mean), reading.value, 0.0
    for i in range(size):
        spread[i] = 0.0
        for j in range(size):
            spread[i] += state.covariance[i, j] * reading.row[j]
        innovation -= reading.row[i] * state.mean[i]
        variance += reading.row[i] * spread[i]
    variance = max(variance, 0.0) + std * std
    for i in range(size):
        state.mean[i] += spread[i] * innovation / variance
        for j in range(size):
            state.covariance[i, j] -= spread[i] * spread[j] / variance
    return -0.5 * (LOG_TWO_PI + math.log(variance) + innovation * innovation / variance)
