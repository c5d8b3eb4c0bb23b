"""Whether the final trajectories look as the parameters say they should."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.parameters.schema import SensorParameters

_LEAST_SCANS, _LEAST_HITS = 20, 50


class ModelFit(NamedTuple):
    """Over about a sensor's last 500 scans. A value is NaN until there are enough data."""

    scans: float
    innovation_ratio: float
    """The mean squared innovation over what the model expects: 1 if the noise settings are right."""
    unexplained_per_scan: float
    detection_rate: float


def model_fit(counts: np.void) -> ModelFit:
    scans, hits = float(counts["scans"]), float(counts["hits"])
    return ModelFit(
        scans,
        float(counts["nis"] / counts["degrees"]) if hits >= _LEAST_HITS and counts["degrees"] else math.nan,
        float(counts["unexplained"]) / scans if scans >= _LEAST_SCANS else math.nan,
        hits / (hits + float(counts["misses"])) if hits >= _LEAST_HITS else math.nan,
    )


def contradictions(name: str, fit: ModelFit, sensor: SensorParameters) -> list[str]:
    """A sentence for each figure that is far from what the sensor's parameters predict."""
    found: list[str] = []
    if sensor.run_length > 1:  # It is known to stray from its figures for long spells.
        return found
    # Where scores count, only the best detections are used: the rest stay unexplained, and these look too good.
    # Clusters err and split in rare runs, so they too have to be taken for worse than they usually are.
    selective = sensor.score_gain > 0 or sensor.segmentation == "always"
    if fit.innovation_ratio > 1.8 or (fit.innovation_ratio < 0.25 and not selective and not sensor.error_duration):
        found.append(
            f"Detections of '{name}' lie {math.sqrt(fit.innovation_ratio):.2g} times as far from their predictions as "
            f"expected. {'Raise' if fit.innovation_ratio > 1 else 'Lower'} its noise ({name}.noise_std, or those of "
            "its model) or motion.noise."
        )
    found += unexplained(name, fit, sensor)
    if fit.unexplained_per_scan < 0.25 * sensor.clutter_rate - 1 and not selective:
        found.append(
            f"Only {fit.unexplained_per_scan:.3g} detections per scan of '{name}' are false. Lower "
            f"{name}.clutter_rate from {sensor.clutter_rate:g}."
        )
    surplus = fit.detection_rate - sensor.detection_probability
    if sensor.half_detection_range and fit.detection_rate > 1.5:
        found.append(f"'{name}' sees far objects better than expected. Raise {name}.half_detection_range.")
    elif surplus < -0.2 or (surplus > 0.2 and not selective and not sensor.half_detection_range):
        found.append(
            f"'{name}' detects a tracked object in {min(fit.detection_rate, 1):.0%} of its scans. Change "
            f"{name}.detection_probability from {sensor.detection_probability:g}, or correct its view."
        )
    return found


def unexplained(name: str, fit: ModelFit, sensor: SensorParameters) -> list[str]:
    """The one of those sentences that may mean that objects are being missed."""
    if sensor.score_gain > 0 or sensor.run_length > 1 or not fit.unexplained_per_scan > 2 * sensor.clutter_rate + 0.5:
        return []
    return [
        f"{fit.unexplained_per_scan:.3g} detections per scan of '{name}' belong to no trajectory, but "
        f"{name}.clutter_rate is {sensor.clutter_rate:g}. Raise it or, if they are objects, the noise or "
        "birth.speed_std."
    ]
