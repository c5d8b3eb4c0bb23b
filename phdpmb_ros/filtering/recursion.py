"""One step of the PHD filter, as a pure function, so that it can be run again after a late scan."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.detections import in_fixed_frame
from phdpmb_ros.filtering.phd_prediction import predict_intensity
from phdpmb_ros.filtering.pmb_update import Measured, update_to_pmb
from phdpmb_ros.filtering.poisson_approximation import heaviest, intensity_of, merge
from phdpmb_ros.filtering.posterior import index_detections
from phdpmb_ros.filtering.scan_conditions import scan_conditions
from phdpmb_ros.filtering.sensor_memory import SensorMemory, least_kept, remember
from phdpmb_ros.models.scores import score_evidence
from phdpmb_ros.models.sensors import sensor_model
from phdpmb_ros.models.sensors.measurement import likelihood_ratios
from phdpmb_ros.models.view import make_view
from phdpmb_ros.numerics.gaussian import LOG_ZERO
from phdpmb_ros.numerics.records import join, layout_of
from phdpmb_ros.parameters.schema import Parameters

_LEAST_CLUTTER = 1e-6
_LEAST_CAP, _CAP_PER_DETECTION = 1000, 10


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
    memory = remember(state.memories.get(scan.sensor), scan, parameters)
    memories = {**state.memories, scan.sensor: memory}
    conditions = scan_conditions(scan, model, memory, None if state.stamp is None else seconds, parameters)
    place = list(parameters.sensors).index(scan.sensor)
    views = join([state.views[:place], make_view(sensor, scan.pose), state.views[place + 1 :]])
    detections, class_names = in_fixed_frame(scan, model.variances)

    clutter = max(sensor.clutter_rate, _LEAST_CLUTTER)
    log_ratios = conditions["log_view_volume"] + math.log(sensor.detection_probability / clutter)
    if sensor.score_gain and scan.scores is not None:
        log_ratios = log_ratios + score_evidence(scan.scores, scan.positions, sensor)
    threshold = parameters.filter.prune_threshold
    if not len(births):
        # One sensor's scans must not prune what another has only just started.
        for name, each in memories.items():
            other = parameters.sensors[name]
            newborn = other.detection_probability * each.undetected / max(other.clutter_rate, _LEAST_CLUTTER)
            threshold = min(threshold, 0.05 * newborn or threshold)
    log_threshold = math.log(threshold) if threshold else LOG_ZERO / 2

    predicted, index = predict_intensity(state.mixture, births, conditions, seconds), index_detections(detections)
    around = None
    for _ in range(1 if model.linear else 2):  # A nonlinear model is linearised again around the first result.
        likelihood = likelihood_ratios(model.linearise(around), log_ratios, layout_of(births.dtype))
        measured = Measured(conditions, views, births, detections, likelihood, index)
        components, crowded = update_to_pmb(predicted, measured, log_threshold, least_kept(memory, memories))
        around = components[: len(detections)]

    merged = merge(intensity_of(components, len(detections), log_threshold), parameters.filter.merge_threshold)
    busiest = sum(each.busiest for each in memories.values())
    mixture = heaviest(merged, parameters.filter.max_components or _LEAST_CAP + _CAP_PER_DETECTION * busiest)
    drops = +Counter(crowded=crowded, over_cap=len(merged) - len(mixture))
    return Update(FilterState(mixture, views, scan.stamp, memories), measured, components, class_names, drops)
