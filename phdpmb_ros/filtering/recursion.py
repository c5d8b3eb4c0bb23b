"""One step of the PHD filter, as a pure function, so that it can be run again after a late scan."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from phdpmb_ros.datatypes.returns import SegmentedScan
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.clutter import LocalClutter
from phdpmb_ros.filtering.detections import in_fixed_frame, note_largest_variance
from phdpmb_ros.filtering.fast_objects import Newcomers, add_fast_objects
from phdpmb_ros.filtering.hindsight import limited
from phdpmb_ros.filtering.marks import marks_of
from phdpmb_ros.filtering.partitioning import merge_detections
from phdpmb_ros.filtering.phd_prediction import predict_intensity, split_by_mode
from phdpmb_ros.filtering.pmb_update import Measured, update_to_pmb
from phdpmb_ros.filtering.poisson_approximation import as_poisson, heaviest
from phdpmb_ros.filtering.posterior import index_detections
from phdpmb_ros.filtering.scan_conditions import scan_conditions, view_size
from phdpmb_ros.filtering.sensor_memory import NO_PAN, SensorMemory, least_kept, remember, with_role
from phdpmb_ros.models.clutter import ClutterMap
from phdpmb_ros.models.kinds import kind_factors
from phdpmb_ros.models.motion.modes import manoeuvring_share
from phdpmb_ros.models.recognition import Marks
from phdpmb_ros.models.scores import are_weak, score_evidence
from phdpmb_ros.models.sensors import sensor_model
from phdpmb_ros.models.sensors.measurement import Described, GaussianSensor
from phdpmb_ros.models.view import log_falloff
from phdpmb_ros.numerics.gaussian import LOG_ZERO
from phdpmb_ros.numerics.records import join, layout_of
from phdpmb_ros.parameters.schema import Parameters, SensorParameters

if TYPE_CHECKING:
    from phdpmb_ros.filtering.smc.clouds import Clouds

LEAST_CLUTTER = 1e-6
_LEAST_CAP, _CAP_PER_DETECTION = 1000, 10


@dataclass(frozen=True)
class FilterState:
    mixture: np.ndarray
    views: np.ndarray
    stamp: int | None = None
    memories: dict[str, SensorMemory] = field(default_factory=dict)
    clutter_maps: dict[str, ClutterMap] = field(default_factory=dict)
    newcomers: dict[str, Newcomers] = field(default_factory=dict)
    """By sensor, where speeds have a tail."""
    clouds: Clouds | None = None
    """What sequential Monte Carlo has in place of the mixture."""


class Update(NamedTuple):
    state: FilterState
    measured: Measured
    components: np.ndarray
    class_names: dict[int, str]
    drops: dict[str, int]
    log_ratios: np.ndarray
    """Each detection's peak log-likelihood ratio, before free space limits it."""
    marks: Marks


def filter_scan(state: FilterState, scan: Scan, births: np.ndarray, parameters: Parameters) -> Update:
    """Predict to a screened scan, update to a PMB, and go back to a Poisson density."""
    sensor, layout = parameters.sensors[scan.sensor], layout_of(births.dtype)
    seconds = 0.0 if state.stamp is None else (scan.stamp - state.stamp) / NANOSECONDS
    scan, model, memory = _modelled(scan, state, parameters)
    memories, has_positions = {**state.memories, scan.sensor: memory}, not isinstance(scan, SightingScan)
    conditions = scan_conditions(scan, model, memory, None if state.stamp is None else seconds, parameters)
    place = list(parameters.sensors).index(scan.sensor)
    views = (
        join([state.views[:place], model.view(), state.views[place + 1 :]]) if len(state.views) > 1 else model.view()
    )

    predicted, scatter = predict_intensity(state.mixture, births, conditions, seconds), None
    if sensor.extent and has_positions:
        scan, scatter = merge_detections(scan, model.variances, predicted, sensor.extent, sensor.detection_probability)
        model = sensor_model(scan, parameters)
    if parameters.motion.manoeuvre_noise:
        predicted = split_by_mode(predicted, state.mixture, conditions, seconds, manoeuvring_share(parameters.motion))

    detections, class_names = _detections(model, scatter, parameters)
    note_largest_variance(detections, conditions)
    log_ratios, clutter = _log_ratios(scan, sensor, model.describe(conditions, detections)), None
    if sensor.clutter_cell and has_positions:
        even = max(sensor.clutter_rate, LEAST_CLUTTER) / view_size(sensor, memory, model.resolution, parameters, 2)
        clutter = LocalClutter(state.clutter_maps.get(scan.sensor), sensor, even, scan, detections)
        log_ratios = log_ratios - clutter.log_factors
    log_threshold, index, around = _log_threshold(memories, parameters), index_detections(detections, conditions), None
    for _ in range(1 if model.linear else 2):
        likelihoods = model.likelihoods(Described(conditions, detections, log_ratios, scatter, layout), around)
        peaks = likelihoods["log_scale"].copy()
        if isinstance(scan, SegmentedScan) and scan.mover_odds is not None:
            likelihoods["log_scale"] = limited(peaks, scan.mover_odds)
        measured = Measured(conditions, views, births, detections, likelihoods, index)
        components, crowded = update_to_pmb(predicted, measured, log_threshold, least_kept(memory, memories))
        around = components[: len(detections)]
    newcomers = state.newcomers if parameters.birth.fast_share else {}
    if parameters.birth.fast_share and not len(births) and not conditions["is_aid"][0]:
        newcomers = {**newcomers, scan.sensor: add_fast_objects(components, measured, newcomers.get(scan.sensor))}

    merged = as_poisson(components, len(detections), log_threshold, parameters.filter.merge_threshold)
    busiest = sum(each.busiest for each in memories.values())
    mixture = heaviest(merged, parameters.filter.max_components or _LEAST_CAP + _CAP_PER_DETECTION * busiest)
    maps = {name: each for name, each in state.clutter_maps.items() if name != scan.sensor}
    if clutter:
        maps[scan.sensor] = clutter.learnt(detections["log_odds"], memory.interval)
    if isinstance(scan, SegmentedScan):  # The longest body sets the radius of every search, which then says nothing.
        crowded = 0
    drops = {cause: n for cause, n in (("crowded", crowded), ("over_cap", len(merged) - len(mixture))) if n}
    following = FilterState(mixture, views, scan.stamp, memories, maps, newcomers)
    marks, tags = marks_of(scan, sensor)
    return Update(following, measured, components, class_names | tags, drops, peaks, marks)


def _modelled(scan: Scan, state: FilterState, parameters: Parameters) -> tuple[Scan, GaussianSensor, SensorMemory]:
    """The scan with a position for each detection, its sensor's model, and what is remembered after it."""
    sensor, last = parameters.sensors[scan.sensor], state.memories.get(scan.sensor)
    if isinstance(scan, SightingScan):
        is_beside = any(each.gives_positions for each in state.memories.values())
        model = sensor_model(with_role(scan, sensor, is_beside), parameters)
        return model.scan, model, remember(last, model.scan, parameters)
    memory = remember(last, scan, parameters)
    if memory.pan is not NO_PAN:
        scan = replace(
            scan, pose=replace(scan.pose, translation=scan.pose.translation + np.append(memory.pan.offset, 0))
        )
    return scan, sensor_model(scan, parameters), memory


def _detections(
    model: GaussianSensor, scatter: np.ndarray | None, parameters: Parameters
) -> tuple[np.ndarray, dict[int, str]]:
    scan = model.scan
    detections, class_names = in_fixed_frame(scan, model.variances if scatter is None else model.variances + scatter)
    detections["doubt"] = model.doubts
    if parameters.motion.kinds:
        factors = kind_factors(scan.classes, parameters)
        detections["agility"], detections["swiftness"], _, detections["mortality"] = factors
    if isinstance(scan, SegmentedScan) and scan.covariances is not None:
        _loosen(detections, np.isfinite(scan.covariances[:, 0, 0]), parameters.motion.noise)
    if model.sensor.start_score and scan.scores is not None:
        detections["weak"] = are_weak(scan.scores, scan.positions, model.sensor)
    return detections, class_names


def _loosen(detections: np.ndarray, is_long: np.ndarray, motion_noise: float) -> None:
    """A long body's centre moves as more of it is seen. So its trajectory may bend by one such error in a second."""
    least = np.sqrt(detections["variance"]) / motion_noise * is_long
    detections["agility"] = np.maximum(least, np.where(detections["agility"], detections["agility"], 1.0))


def _log_ratios(scan: Scan, sensor: SensorParameters, log_volume: np.ndarray) -> np.ndarray:
    """log(pD / the even clutter's intensity), with what each detection's score and range add."""
    clutter = max(sensor.clutter_rate, LEAST_CLUTTER)
    log_ratios = log_volume + math.log(sensor.detection_probability / clutter)
    if sensor.score_gain and scan.scores is not None:
        log_ratios = log_ratios + score_evidence(scan.scores, scan.positions, sensor)
    if sensor.half_detection_range:
        log_ratios = log_ratios + log_falloff(sensor, np.linalg.norm(scan.positions, axis=1))
    return log_ratios


def _log_threshold(memories: dict[str, SensorMemory], parameters: Parameters) -> float:
    """For pruning. It is well below the weight with which any sensor's new object starts."""
    threshold = parameters.filter.prune_threshold
    for name, memory in () if parameters.birth.means else memories.items():
        sensor = parameters.sensors[name]
        newborn = sensor.detection_probability * memory.undetected / max(sensor.clutter_rate, LEAST_CLUTTER)
        threshold = min(threshold, 0.05 * newborn or threshold)
    return math.log(threshold) if threshold else LOG_ZERO / 2
