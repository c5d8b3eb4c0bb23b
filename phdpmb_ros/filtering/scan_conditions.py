"""The parameters, which are rates, as the probabilities and counts of one scan."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.filtering.sensor_memory import NO_PAN, SensorMemory, births_during, extent_of, size_spreads
from phdpmb_ros.models.conditions import CONDITIONS, FURTHER_CONDITIONS
from phdpmb_ros.models.kinds import greatest_agility
from phdpmb_ros.models.motion import MOTION_MODELS
from phdpmb_ros.models.motion.modes import mean_noise
from phdpmb_ros.models.sensors.measurement import GaussianSensor
from phdpmb_ros.models.view import has_limits, view_volume
from phdpmb_ros.numerics.records import join
from phdpmb_ros.parameters.caching import cached_by_identity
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
    conditions = join([_steady_conditions(parameters, scan.sensor)])
    values: dict[str, Any] = {
        "stamp": scan.stamp,
        "survival": math.exp(-seconds / motion.mean_lifetime),
        "hiding": hide * mixing,
        "reappearing": reappear * mixing,
        "newborn_count": birth.initial_count if since_last is None else births_during(seconds, parameters),
        "undetected_count": memory.undetected,
        "log_view_volume": math.log(view_size(sensor, memory, model.resolution, parameters, parameters.dimensions)),
    }
    if sensor.size_std or sensor.size_std_per_size:
        values["size_spreads"] = size_spreads(memory)
    if sensor.error_duration:
        values["scan_interval"] = memory.interval
    if memory.pan is not NO_PAN:
        values |= {"pan": memory.pan.offset, "pan_rate": memory.pan.rate}
    if memory.flow.seconds:
        values |= {f"flow_{name}": getattr(memory.flow, name) for name in ("seconds", "corner", "density", "field")}
    for name, value in values.items():
        conditions[name] = value
    return conditions


@cached_by_identity
def _steady_conditions(parameters: Parameters, name: str) -> np.ndarray:
    """Those that are the same at every scan."""
    sensor, motion, birth = parameters.sensors[name], parameters.motion, parameters.birth
    values = {
        "sensor": list(parameters.sensors).index(name),
        "gate": parameters.filter.gate,
        "motion": MOTION_MODELS.index(motion.model),
        "motion_noise": mean_noise(motion) * greatest_agility(parameters),
        "cruise_noise": motion.noise,
        **{each: getattr(motion, each) for each in ("turn_noise", "mean_lifetime", *_OF_MOTION)},
        **{each: getattr(birth, each) for each in ("speed_std", "turn_rate_std", "fast_share")},
        **{each: getattr(sensor, each) for each in ("detection_probability", "class_confusion", "size_std", "yaw_std")},
        **{each: getattr(sensor, each) for each in _OF_SENSOR},
    }
    return np.array([tuple(values.get(each, 0) for each in CONDITIONS.names or ())], CONDITIONS)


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


@cached_by_identity
def _given_size(sensor: SensorParameters, dimensions: int) -> float:
    return max(view_volume(sensor, np.ones(dimensions)), 1e-30)
