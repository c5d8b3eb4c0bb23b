"""A detector's score as evidence for an object and against clutter."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.parameters.schema import SensorParameters


def score_logits(scores: np.ndarray, sensor: SensorParameters) -> np.ndarray:
    """NaN where there is no score. Detectors that have none send zero."""
    shares = np.clip(scores / sensor.score_scale, 1e-7, 1 - 1e-7)
    return np.where(scores > 0, np.log(shares / (1 - shares)), np.nan)


def score_evidence(scores: np.ndarray, positions: np.ndarray, sensor: SensorParameters) -> np.ndarray:
    """The log of the factor by which the clutter's intensity is divided at each detection."""
    midpoints = sensor.score_midpoint + sensor.score_midpoint_per_metre * np.linalg.norm(positions, axis=1)
    evidence = sensor.score_gain * (score_logits(scores, sensor) - midpoints)
    return np.nan_to_num(np.clip(evidence, sensor.score_floor, sensor.score_cap))


def are_weak(scores: np.ndarray, positions: np.ndarray, sensor: SensorParameters) -> np.ndarray:
    """Whether each is too weak to start a trajectory."""
    least = score_logits(np.array(sensor.start_score), sensor)
    return score_logits(scores, sensor) < least + sensor.score_midpoint_per_metre * np.linalg.norm(positions, axis=1)


def score_warnings(name: str, top_score: float, sensor: SensorParameters) -> list[str]:
    if sensor.score_gain and top_score > sensor.score_scale:
        return [
            f"Scores of '{name}' reach {top_score:g}, and count as {sensor.score_scale:g}. Raise {name}.score_scale."
        ]
    return []
