"""One step of the SMC-PHD filter, as a pure function, so that it can be run again after a late scan."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.returns import LIKELY_MOVER, SegmentedScan
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.detections import in_fixed_frame
from phdpmb_ros.filtering.recursion import LEAST_CLUTTER, FilterState
from phdpmb_ros.filtering.scan_conditions import view_size
from phdpmb_ros.filtering.sensor_memory import SensorMemory, births_during, least_kept, remember
from phdpmb_ros.filtering.smc.births import Newborn, draw_from_gaussians, draw_newborn
from phdpmb_ros.filtering.smc.clouds import KEPT, Clouds, moments, regularised, systematic
from phdpmb_ros.filtering.smc.posterior import READING, ParticlePosterior, ScanModels
from phdpmb_ros.models.birth import birth_gaussians
from phdpmb_ros.models.conditions import CONDITIONS
from phdpmb_ros.models.sampled.choice import bounded, motion_model, newborn_stds, readings_of, sensor_model
from phdpmb_ros.models.sampled.sensors import Polar
from phdpmb_ros.models.sampled.sight import exposures, make_sight, relative
from phdpmb_ros.models.scores import score_evidence
from phdpmb_ros.models.view import make_view, view_volume
from phdpmb_ros.numerics.batches import log_sum
from phdpmb_ros.numerics.records import StateLayout, gaussian_type, join, layout_of
from phdpmb_ros.parameters.schema import Parameters, SensorParameters

_OF_A_POSITION = 0.25
"""The least share of its particles that a weak reading passes on, if it fixes a position: only velocity is open."""


def filter_particles(
    state: FilterState, scan: Scan, parameters: Parameters, **header: Any
) -> tuple[FilterState, ParticlePosterior]:
    """Predict to a screened scan, update to a PMB, and go back to a Poisson density: Lemmas 1 to 3."""
    place, count = list(parameters.sensors).index(scan.sensor), parameters.filter.particles
    rng = np.random.default_rng([parameters.smoother.seed, scan.stamp % 2**64, place, header["repeat"]])
    memories = {**state.memories, scan.sensor: remember(state.memories.get(scan.sensor), scan, parameters)}
    sensor = bounded(scan, parameters.sensors[scan.sensor], memories[scan.sensor].sample)
    models, view = _models(scan, sensor, memories[scan.sensor], state.stamp, parameters)
    layout = StateLayout(parameters.dimensions, len(models.motion.extra_stds))
    births = birth_gaussians(parameters.birth, layout, models.motion.extra_stds)
    readings, detections, class_names = _readings(scan, sensor, models)

    predicted = _predicted(state, scan.stamp, models, layout, parameters, rng)
    seen = exposures(models.sight, predicted.states[:, : layout.dimensions])
    log_odds, drawn = _detected(
        predicted._replace(weights=predicted.weights * seen), readings, models, births, count, rng
    )
    if len(births):
        born = draw_from_gaussians(models, births, count, rng)
        seen = np.concatenate([seen, exposures(models.sight, born.states[:, : layout.dimensions])])
        predicted = predicted.followed_by(born)
    kept = np.maximum(1 - sensor.detection_probability * seen, least_kept(memories[scan.sensor], memories))
    missed = predicted._replace(weights=predicted.weights * kept).thinned(count, 0.0, rng)

    existence = np.exp(-np.logaddexp(0, -log_odds))
    found = Clouds(
        drawn.reshape(-1, layout.size), np.repeat(existence / count, count), np.arange(len(drawn)).repeat(count)
    )
    if models.sensor.gives_positions:
        found = found.thinned(count, _OF_A_POSITION, rng)
    views, conditions = join([state.views[:place], view, state.views[place + 1 :]]), np.zeros(1, CONDITIONS)
    conditions["detection_probability"] = sensor.detection_probability
    components, particles = _components(log_odds, drawn, missed, layout)
    posterior = ParticlePosterior(
        **header,
        conditions=conditions,
        views=views,
        births=births,
        detections=detections,
        likelihoods=np.zeros(0),
        components=components,
        class_names=class_names,
        models=models,
        readings=readings,
        particles=particles,
    )
    return replace(state, views=views, stamp=scan.stamp, memories=memories, clouds=found.followed_by(missed)), posterior


def _models(
    scan: Scan, sensor: SensorParameters, memory: SensorMemory, last_stamp: int | None, parameters: Parameters
) -> tuple[ScanModels, np.ndarray]:
    """And the scan's VIEW."""
    model, motion, view = sensor_model(scan, sensor, parameters), motion_model(parameters), make_view(sensor, scan)
    if model.gives_positions:
        noise = sensor.range_std if isinstance(model, Polar) else sensor.noise_std
        volume = view_size(sensor, memory, noise, parameters, parameters.dimensions)
    else:
        volume = view_volume(sensor, np.full(parameters.dimensions, 2 * sensor.range_limits[1]))
    sight = make_sight(view, scan.pose, model.is_level, sensor.detection_probability)
    born = memory.undetected
    if parameters.birth.means and last_stamp is not None:
        born = births_during((scan.stamp - last_stamp) / NANOSECONDS, parameters)
    logs = np.log([memory.undetected + 1e-30, born + 1e-30, volume]).tolist()
    return ScanModels(model, motion, sight, newborn_stds(parameters, motion), *logs), view


def _readings(
    scan: Scan, sensor: SensorParameters, models: ScanModels
) -> tuple[np.ndarray, np.ndarray, dict[int, str]]:
    """READING and DETECTION records, and the names of the classes. Of a raw scan, only what moves counts."""
    readings, (detections, names) = np.zeros(len(scan.positions), READING), in_fixed_frame(scan, np.zeros(()))
    readings["values"] = readings_of(scan, sensor, models.sensor)
    readings["log_ratio"] = math.log(sensor.detection_probability / max(sensor.clutter_rate, LEAST_CLUTTER))
    if sensor.score_gain and scan.scores is not None:
        readings["log_ratio"] += score_evidence(scan.scores, scan.positions, sensor)
    if not models.sensor.gives_positions:
        detections["position"] = scan.pose.translation
    if isinstance(scan, SegmentedScan) and scan.mover_odds is not None:
        return readings[scan.mover_odds > LIKELY_MOVER], detections[scan.mover_odds > LIKELY_MOVER], names
    return readings, detections, names


def _predicted(
    state: FilterState,
    stamp: int,
    models: ScanModels,
    layout: StateLayout,
    parameters: Parameters,
    rng: np.random.Generator,
) -> Clouds:
    if state.clouds is None or state.stamp is None:
        return Clouds(np.zeros((0, layout.size)), np.zeros(0), np.zeros(0, np.int64))
    if stamp == state.stamp:
        return state.clouds
    (states, weights, labels), seconds = state.clouds, (stamp - state.stamp) / NANOSECONDS
    moved = models.motion.move(states, np.full(len(states), seconds), rng)
    return Clouds(moved, weights * math.exp(-seconds / parameters.motion.mean_lifetime), labels)


def _detected(
    exposed: Clouds, readings: np.ndarray, models: ScanModels, births: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each reading's Bernoulli: its log odds, and its particles. Also completes the READING records."""
    dimensions, size = layout_of(births.dtype).dimensions, exposed.states.shape[1]
    log_odds, effective = np.zeros((2, len(readings)))
    drawn = np.zeros((len(readings), count, size))
    if not len(readings):
        return log_odds, drawn
    newborn = draw_newborn(models, readings["values"], births, count, dimensions, rng)
    _describe(readings, newborn, models, dimensions)
    local, log_weights = relative(models.sight, exposed.states, dimensions), np.log(exposed.weights + 1e-300)
    for number, reading in enumerate(readings):
        log_likelihoods = models.sensor.log_likelihood(local, reading["values"])
        reading["peak"] = log_likelihoods.max(initial=reading["peak"])
        logs = np.concatenate([log_weights + log_likelihoods, newborn.log_weights[number]]).clip(min=-1e300)
        top = logs.max()
        likely = np.flatnonzero(logs > top - 30)
        weights = np.exp(logs[likely] - top)
        total, chosen = weights.sum(), likely[systematic(weights, count, rng)]
        log_odds[number], effective[number] = top + math.log(total), total**2 / (weights @ weights)
        older = np.searchsorted(chosen, len(local))
        drawn[number, :older] = exposed.states[chosen[:older]]
        drawn[number, older:] = newborn.states[number, chosen[older:] - len(local)]
    stds = np.empty((len(readings), size))
    stds[:, :dimensions], stds[:, dimensions:] = (
        _resolutions(readings, drawn[:, 0], models, dimensions),
        models.newborn_stds,
    )
    return np.clip(log_odds + readings["log_ratio"], -600, 600), regularised(drawn, effective, stds, rng)


def _describe(readings: np.ndarray, newborn: Newborn, models: ScanModels, dimensions: int) -> None:
    log_anywhere = np.maximum(newborn.log_anywhere, -1e200)
    totals, given = log_sum(log_anywhere), models.sensor.log_clutter(readings["values"])
    # A reading that no draw comes near would otherwise seem to be no clutter either.
    is_reached = newborn.log_likelihoods.max(axis=1) > -600
    like_objects = -models.log_volume if models.sensor.gives_positions else np.where(is_reached, totals, 0.0)
    readings["log_ratio"] -= like_objects if given is None else given
    readings["log_mass"] = totals + models.log_volume
    readings["peak"] = np.maximum(newborn.log_likelihoods.max(axis=1), -600)
    shares = np.exp(log_anywhere - log_anywhere.max(axis=1, keepdims=True))
    shares, positions = shares / shares.sum(axis=1, keepdims=True), newborn.states[:, :, :dimensions]
    centres = np.einsum("nk,nki->ni", shares, positions)
    readings["centre"][:, :dimensions] = centres
    readings["spread"] = np.einsum("nk,nki->n", shares, (positions - centres[:, None]) ** 2)


def _resolutions(readings: np.ndarray, states: np.ndarray, models: ScanModels, dimensions: int) -> np.ndarray:
    """As a column: how finely each reading fixes a position near its state, in the direction in which it does best.

    Also notes which readings are flat there.
    """
    side = math.exp(models.log_volume / dimensions)
    probes = np.tile(1e-4 * side * np.eye(dimensions, 6), (len(readings), 1, 1))
    local = relative(models.sight, states, dimensions)
    informations = models.sensor.expand(local, probes, readings["values"], readings["peak"]).informations
    strengths = np.einsum("nii->n", informations)
    readings["is_flat"] = strengths == 0
    return (1e-4 * side / np.sqrt(strengths + 1e-5))[:, None]


def _components(
    log_odds: np.ndarray, drawn: np.ndarray, missed: Clouds, layout: StateLayout
) -> tuple[np.ndarray, np.ndarray]:
    weights, means, covariances, particles = missed.summaries()
    components = np.zeros(len(drawn) + len(weights), gaussian_type(layout))
    components["log_weight"] = np.concatenate([log_odds, np.log(weights)])
    for name, own, others in zip(("mean", "covariance"), moments(drawn), (means, covariances)):
        components[name] = np.concatenate([own, others])
    return components, np.concatenate([drawn[:, (2 * np.arange(KEPT) + 1) * drawn.shape[1] // (2 * KEPT)], particles])
