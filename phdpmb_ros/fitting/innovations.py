"""The likelihood of detections whose trajectories are known, by a Kalman filter with the tracker's motion model."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.birth import FLAT_PRIOR, flat_prior
from phdpmb_ros.models.motion import predict
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.gaussian import LOG_TWO_PI
from phdpmb_ros.numerics.records import Record


@kernel
def log_likelihoods(readings: np.ndarray, stds: np.ndarray, model: np.ndarray, scratch: np.ndarray) -> np.ndarray:
    """Of each reading, given the earlier ones. `model` holds one scan's conditions, and `scratch` one Gaussian."""
    conditions, state, each = model[0], scratch[0], np.zeros(len(readings))
    spread = np.empty(len(state.mean))
    for number, reading in enumerate(readings):
        if reading.opens:
            each[number] = flat_prior(conditions, FLAT_PRIOR * stds[number] ** 2, state)
        elif reading.seconds > 0.0:
            predict(conditions, state, reading.seconds, state)
        each[number] += _read(reading, stds[number], state, spread)
    return each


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
