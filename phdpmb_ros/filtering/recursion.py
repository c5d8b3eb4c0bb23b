"""One step of the PHD filter, as a pure function, so that it can be run again after a late scan."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from phdpmb_ros.filtering.detections import in_fixed_frame
from phdpmb_ros.filtering.phd_prediction import predict_intensity
from phdpmb_ros.filtering.pmb_update import Measured, update_to_pmb
from phdpmb_ros.filtering.poisson_approximation import heaviest, intensity_of, merge
from phdpmb_ros.filtering.snapshot import index_detections
from phdpmb_ros.models.conditions import CONDITIONS
from phdpmb_ros.models.motion import MOTION_MODELS
from phdpmb_ros.models.scores import score_evidence
from phdpmb_ros.models.sensors import sensor_model
from phdpmb_ros.models.sensors.measurement import SensorModel, likelihood_ratios
from phdpmb_ros.models.view import make_view, view_volume
from phdpmb_ros.numerics.gaussian import LOG_ZERO
from phdpmb_ros.numerics.records import join
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.scan import Scan
from phdpmb_ros.stamps import NANOSECONDS

_LEAST_CLUTTER = 1e-6
_LEAST_EXTENT = 50
"""In standard deviations of the noise."""
_LEAST_CAP, _CAP_PER_DETECTION = 1000, 10


class SensorMemory(NamedTuple):
    stamp: int
    interval: float
    """Seconds between its last two scans."""
    undetected: float
    """Expected objects in view, never yet detected, just before the sensor's last scan."""
    low: np.ndarray
    high: np.ndarray
    """The corners of all that it has reported."""
    busiest: int
    """The most detections in one scan."""


@dataclass(frozen=True)
class FilterState:
    mixture: np.ndarray
    views: np.ndarray
    stamp: int | None = None
    memories: dict[str, SensorMemory] = field(default_factory=dict)


class Update(NamedTuple):
    state: FilterState
    measured: Measured
    components: np.ndarray
    class_names: dict[int, str]
    drops: Counter[str]


def filter_scan(state: FilterState, scan: Scan, births: np.ndarray, parameters: Parameters) -> Update:
    """Predict to a screened scan, update to a PMB, and go back to a Poisson density."""
    sensor = parameters.sensors[scan.sensor]
    model = sensor_model(scan, parameters)
    seconds = 0.0 if state.stamp is None else (scan.stamp - state.stamp) / NANOSECONDS
    memory = _remember(state.memories.get(scan.sensor), scan, parameters)
    memories = {**state.memories, scan.sensor: memory}
    conditions = _conditions(scan, model, memory, None if state.stamp is None else seconds, parameters)
    place = list(parameters.sensors).index(scan.sensor)
    views = join([state.views[:place], make_view(sensor, scan.pose), state.views[place + 1 :]])
    detections, class_names = in_fixed_frame(scan, model.variances)

    clutter = max(sensor.clutter_rate, _LEAST_CLUTTER)
    log_ratios = conditions["log_view_volume"] + math.log(sensor.detection_probability / clutter)
    if sensor.score_gain and scan.scores is not None:
        log_ratios = log_ratios + score_evidence(scan.scores, scan.positions, sensor)
    threshold = parameters.filter.prune_threshold
    if not len(births) and memory.undetected:
        threshold = min(threshold, 0.05 * sensor.detection_probability * memory.undetected / clutter)
    log_threshold = math.log(threshold) if threshold else LOG_ZERO / 2

    predicted, index = predict_intensity(state.mixture, births, conditions, seconds), index_detections(detections)
    around = None
    for _ in range(1 if model.linear else 2):  # A nonlinear model is linearised again around the first result.
        evidence = likelihood_ratios(model.linearise(around), log_ratios)
        measured = Measured(conditions, views, births, detections, evidence, index)
        components, crowded = update_to_pmb(predicted, measured, log_threshold, _least_kept(memory, memories))
        around = components[: len(detections)]

    merged = merge(intensity_of(components, len(detections), log_threshold), parameters.filter.merge_threshold)
    busiest = sum(each.busiest for each in memories.values())
    mixture = heaviest(merged, parameters.filter.max_components or _LEAST_CAP + _CAP_PER_DETECTION * busiest)
    drops = +Counter(crowded=crowded, over_cap=len(merged) - len(mixture))
    return Update(FilterState(mixture, views, scan.stamp, memories), measured, components, class_names, drops)


def _remember(last: SensorMemory | None, scan: Scan, parameters: Parameters) -> SensorMemory:
    if last is None:
        last = SensorMemory(scan.stamp, 0.0, 0.0, np.full(3, np.inf), np.full(3, -np.inf), 0)
        seconds, undetected = 0.0, parameters.birth.initial_count
    else:
        seconds = (scan.stamp - last.stamp) / NANOSECONDS
        missed = last.undetected * (1 - parameters.sensors[scan.sensor].detection_probability)
        undetected = missed * math.exp(-seconds / parameters.motion.mean_lifetime) + _births(seconds, parameters)
    low = np.minimum(last.low, scan.positions.min(axis=0, initial=np.inf))
    high = np.maximum(last.high, scan.positions.max(axis=0, initial=-np.inf))
    return SensorMemory(scan.stamp, seconds, undetected, low, high, max(last.busiest, len(scan.positions)))


def _least_kept(memory: SensorMemory, memories: dict[str, SensorMemory]) -> float:
    """A PHD filter forgets an object after a few misses, however sure it was. So that one sensor cannot erase what
    another sees, its misses take at most nine tenths of a component between two scans of the slowest sensor."""
    slowest = max(each.interval for each in memories.values())
    return 0.1 ** (memory.interval / slowest) if len(memories) > 1 and slowest else 0.0


def _births(seconds: float, parameters: Parameters) -> float:
    """Of a long pause, only about the last lifetime's births are still there."""
    return parameters.birth.rate * min(seconds, parameters.motion.mean_lifetime)


def _conditions(
    scan: Scan, model: SensorModel, memory: SensorMemory, since_last: float | None, parameters: Parameters
) -> np.ndarray:
    sensor, motion, birth = parameters.sensors[scan.sensor], parameters.motion, parameters.birth
    seconds = since_last or 0.0
    extent = np.maximum(memory.high - memory.low, _LEAST_EXTENT * model.resolution)[: parameters.dimensions]
    hide, reappear = parameters.occlusion.rate, 1 / parameters.occlusion.duration
    mixing = -math.expm1(-(hide + reappear) * seconds) / (hide + reappear)
    values = {
        "stamp": scan.stamp,
        "sensor": list(parameters.sensors).index(scan.sensor),
        "gate": parameters.filter.gate,
        "motion": list(MOTION_MODELS).index(motion.model),
        "motion_noise": motion.noise,
        "turn_noise": motion.turn_noise,
        "mean_lifetime": motion.mean_lifetime,
        "survival": math.exp(-seconds / motion.mean_lifetime),
        "hiding": hide * mixing,
        "reappearing": reappear * mixing,
        "detection_probability": sensor.detection_probability,
        "newborn_count": birth.initial_count if since_last is None else _births(seconds, parameters),
        "undetected_count": memory.undetected,
        "log_view_volume": math.log(max(view_volume(sensor, extent), 1e-30)),
        "speed_std": birth.speed_std,
        "turn_rate_std": birth.turn_rate_std,
        "class_confusion": sensor.class_confusion,
        "size_std": sensor.size_std,
        "yaw_std": sensor.yaw_std,
        "largest_variance": model.variances.max(initial=0.0),
    }
    return np.array([tuple(values[name] for name in CONDITIONS.names or ())], CONDITIONS)
