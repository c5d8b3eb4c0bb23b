"""Lemma 1, equation 19: the PHD prediction."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.motion import predict
from phdpmb_ros.models.motion.flow import carry_by_flow
from phdpmb_ros.models.motion.modes import CRUISE, MANOEUVRE, predict_in_mode
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.gaussian import safe_log
from phdpmb_ros.numerics.records import copy

_WORTH_SPLITTING = math.log(0.05)
"""Lighter components are most of a mixture, and mostly clutter. They keep the one noise that stands for both modes."""


@kernel
def predict_intensity(mixture: np.ndarray, births: np.ndarray, scan: np.ndarray, seconds: float) -> np.ndarray:
    """The survivors, moved on, and then the birth Gaussians. `scan` holds the new scan's conditions."""
    conditions = scan[0]
    predicted = np.empty(len(mixture) + len(births), mixture.dtype)
    log_survival = safe_log(conditions.survival)
    for i, component in enumerate(mixture):
        predict(conditions, component, seconds, predicted[i])
        carry_by_flow(conditions, component, predicted[i])
        predicted[i].log_weight += log_survival
    for i, birth in enumerate(births):
        copy(birth, predicted[len(mixture) + i])
        predicted[len(mixture) + i].log_weight += safe_log(conditions.newborn_count)
    return predicted


@kernel
def split_by_mode(
    predicted: np.ndarray, mixture: np.ndarray, scan: np.ndarray, seconds: float, share: float
) -> np.ndarray:
    """`predicted`, with each likely survivor of the mixture as two: one that cruised, and one that manoeuvred.

    The filter keeps no mode from scan to scan, so `share` of each survivor manoeuvres.
    """
    conditions, split = scan[0], np.empty(len(mixture) + len(predicted), mixture.dtype)
    for i, component in enumerate(predicted):
        copy(component, split[i])
    count = len(predicted)
    for i, component in enumerate(mixture):
        if component.log_weight < _WORTH_SPLITTING:
            continue
        calm, wild, log_weight, count = split[i], split[count], predicted[i].log_weight, count + 1
        predict_in_mode(conditions, component, seconds, CRUISE, conditions.cruise_noise, calm)
        predict_in_mode(conditions, component, seconds, MANOEUVRE, conditions.manoeuvre_noise, wild)
        carry_by_flow(conditions, component, calm)
        carry_by_flow(conditions, component, wild)
        calm.log_weight, wild.log_weight = log_weight + safe_log(1.0 - share), log_weight + safe_log(share)
    return split[:count]
