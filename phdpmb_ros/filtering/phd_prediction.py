"""Lemma 1, equation 19: the PHD prediction."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.models.motion import predict
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.gaussian import safe_log
from phdpmb_ros.numerics.records import copy


@kernel
def predict_intensity(mixture: np.ndarray, births: np.ndarray, scan: np.ndarray, seconds: float) -> np.ndarray:
    """The survivors, moved on, and then the birth Gaussians. `scan` holds the new scan's conditions."""
    conditions = scan[0]
    predicted = np.empty(len(mixture) + len(births), mixture.dtype)
    log_survival = safe_log(conditions.survival)
    for i, component in enumerate(mixture):
        predict(conditions, component, seconds, predicted[i])
        predicted[i].log_weight += log_survival
    for i, birth in enumerate(births):
        copy(birth, predicted[len(mixture) + i])
        predicted[len(mixture) + i].log_weight += safe_log(conditions.newborn_count)
    return predicted
