"""The parameters, which are rates, as the probabilities and counts of one scan."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.filtering.sensor_memory import SensorMemory, births_during, extent_of, size_spreads
from phdpmb_ros.models.conditions import CONDITIONS, FURTHER_CONDITIONS
from phdpmb_ros.models.kinds import greatest_agility
from phdpmb_ros.models.motion import MOTION_MODELS
from phdpmb_ros.models.motion.modes import mean_noise
from phdpmb_ros.models.sensors.measurement import GaussianSensor
from phdpmb_ros.models.view import has_limits, view_volume
from phdpmb_ros.parameters.schema import MotionParameters, Parameters, SensorParameters

_LEAST_EXTENT, _LEAST_STEPS = 50, 5
"""In standard deviations of the noise, and of a new object's step. In a view that is narrower than the gate of that
step, a second detection would count against a track."""
_OF_MOTION, _OF_SENSOR = (
    [name for name in FURTHER_CONDITIONS[: FURTHER_CONDITIONS.index("measures")] if hasattr(kind, name)]
    for kind in (MotionParameters, SensorParameters)
)


def scan_conditions(
    scan: Scan, model: GaussianSensor, memory: SensorMemory, since_last: float | None, parameters: Parameters
) -> np.ndarray:
    sensor, motion, birth = parameters.sensors[scan.sensor], parameters.motion, parameters.birth
    seconds = since_last or 0.0
    hide, reappear = parameters.occlusion.rate, 1 / parameters.occlusion.duration
    mixing = -math.expm1(-(hide + reappear) * seconds) / (hide + reappear)
    values = {
        "stamp": scan.stamp,
        "sensor": list(parameters.sensors).index(scan.sensor),
        "gate": parameters.filter.gate,
        "motion": MOTION_MODELS.index(motion.model),
        "motion_noise": mean_noise(motion) * greatest_agility(parameters),
        "turn_noise": motion.turn_noise,
        "mean_lifetime": motion.mean_lifetime,
        "survival": math.exp(-seconds / motion.mean_lifetime),
        "hiding": hide * mixing,
        "reappearing": reappear * mixing,
        "detection_probability": sensor.detection_probability,
        "newborn_count": birth.initial_count if since_last is None else births_during(seconds, parameters),
        "undetected_count": memory.undetected,
        "log_view_volume": math.log(view_size(sensor, memory, model.resolution, parameters, parameters.dimensions)),
        "speed_std": birth.speed_std,
        "turn_rate_std": birth.turn_rate_std,
        "class_confusion": sensor.class_confusion,
        "size_std": sensor.size_std,
        "yaw_std": sensor.yaw_std,
        "largest_variance": model.variances.max(initial=0.0),
        "cruise_noise": motion.noise,
        "size_spreads": size_spreads(memory) if sensor.size_std or sensor.size_std_per_size else 0.0,
        "fast_share": birth.fast_share,
        "scan_interval": memory.interval if sensor.error_duration else 0.0,
        "pan": memory.pan.offset,
        "pan_rate": memory.pan.rate,
        **{name: getattr(motion, name) for name in _OF_MOTION},
        **{name: getattr(sensor, name) for name in _OF_SENSOR},
    }
    return np.array([tuple(values.get(name, 0) for name in CONDITIONS.names or ())], CONDITIONS)


def view_size(
    sensor: SensorParameters, memory: SensorMemory, resolution: float, parameters: Parameters, dimensions: int
) -> float:
    """Its area or volume. Where the parameters leave it open, that of the detections.

    Their box holds no more clutter than there were detections, so the rest of a higher rate falls outside it.
    """
    if has_limits(sensor, dimensions):
        return _given_size(sensor, dimensions)
    least = max(_LEAST_EXTENT * resolution, _LEAST_STEPS * parameters.birth.speed_std * memory.interval)
    box = view_volume(sensor, np.maximum(extent_of(memory), least)[:dimensions])
    return max(box * max(sensor.clutter_rate / max(memory.busiest, 1), 1.0), 1e-30)


@lru_cache(maxsize=64)
def _given_size(sensor: SensorParameters, dimensions: int) -> float:
    return max(view_volume(sensor, np.ones(dimensions)), 1e-30)
