"""Trajectories' detections as scalar readings with independent errors, and what the noise of each is made of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.likelihood.sighted import SIGHTED, SIGHTED_NOISES, sighted_readings
from phdpmb_ros.models.motion import state_layout
from phdpmb_ros.models.sensors import model_name
from phdpmb_ros.models.sensors.cartesian import Cartesian
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.parameters import Parameters

NOISES = ("noise_std", "range_std", "azimuth_std", "elevation_std", "range_rate_std", "pixel_std")
RANGE_RATE = NOISES.index("range_rate_std")
OWN = -1
"""In place of a noise parameter: the detection came with its covariance."""


def reading_type(size: int) -> np.dtype:
    """value = row @ state + its error. Positions are from the chain's first, as flows carry that along."""
    return record_type(
        row=(size,),
        value=float,
        seconds=float,  # Since the reading before.
        flow_variance=float,  # What flows have added to that of its place in that time.
        sensor=int,
        error=int,  # Its place among the errors that last, or -1.
        leads=bool,  # Whether it is the first of its detection,
        opens=bool,  # of its chain,
        is_anywhere=bool,  # and whether it is of the chain's first position.
    )


class NoiseTerms(NamedTuple):
    """By reading. Its error has the spread

    scale NOISES[noise] + distance noise_per_metre + height noise_per_size
    """

    noise: np.ndarray
    scale: np.ndarray
    distance: np.ndarray
    height: np.ndarray
    kind: np.ndarray
    nearness: np.ndarray
    """In an image, the factor on its speeds."""
    last_nearness: np.ndarray
    """That of the detection before."""
    sighted: np.ndarray
    """SIGHTED records, with further parts of the noise. Zeros for the readings of positions."""


def make_readings(chains: Sequence[Chain], parameters: Parameters) -> tuple[np.ndarray, NoiseTerms]:
    """In the order of the chains."""
    parts = [_of_clip(clip, list(own), parameters) for clip, own in groupby(chains, key=lambda chain: chain.clip)]
    readings, *terms = map(np.concatenate, zip(*parts))
    return readings, NoiseTerms(*terms)


def _of_clip(clip: Clip, chains: list[Chain], parameters: Parameters) -> list[np.ndarray]:
    dimensions, sensors = parameters.dimensions, list(parameters.sensors.values())
    rows, lengths = np.concatenate([chain.rows for chain in chains]), [len(chain.rows) for chain in chains]
    firsts, scans, owners = np.cumsum([0, *lengths[:-1]]), clip.scan_of[rows], clip.sensor_of[rows]
    positions = clip.steadied_positions if any(sensor.camera_motion for sensor in sensors) else clip.positions
    if parameters.motion.anchor:
        positions = positions + np.outer(parameters.motion.anchor * clip.sizes[:, 1], np.eye(dimensions)[1])
    origins = np.repeat(positions[rows[firsts]], lengths, axis=0)
    size = state_layout(parameters.motion.model, dimensions).size
    readings = np.zeros((len(rows), dimensions + 1), reading_type(size))
    noises, scales = np.zeros(readings.shape, int), np.ones(readings.shape)
    readings["sensor"], readings["seconds"][1:, 0] = owners[:, None], np.diff(clip.times[scans])
    readings["leads"][:, 0] = readings["opens"][firsts, 0] = readings["is_anywhere"][firsts, :-1] = True
    if parameters.motion.flow:
        shifts = np.vstack([np.zeros(3), clip.carried(rows[:-1], scans[1:])])
        shifts[firsts] = 0.0
        readings["flow_variance"][:, 0], totals = shifts[:, 2], np.cumsum(shifts[:, :2], axis=0)
        origins[:, :2] += totals - np.repeat(totals[firsts], lengths, axis=0)
    lasts = np.array([sensor.error_duration > 0 for sensor in sensors])
    slots = np.where(lasts, dimensions * (np.cumsum(lasts) - 1), -dimensions)
    readings["error"][:, :-1], readings["error"][:, -1] = slots[owners, None] + np.arange(dimensions), -1

    # The smoothed position sets the directions: the detection's own would be correlated with its error.
    smoothed, offsets = np.vstack([chain.positions for chain in chains]), clip.offsets[rows]
    offsets[:, :dimensions] = smoothed - clip.translations[scans, :dimensions]
    polar = np.array([model_name(scan, parameters.sensors[scan.sensor]) == "polar" for scan in clip.scans])[scans]
    axes = readings["row"][:, :-1, :dimensions]
    axes[:] = np.eye(dimensions)
    axes[polar], scales[polar, :-1] = _polar_axes(offsets[polar], clip.rotations[scans[polar], :, 2], dimensions)
    noises[polar, :-1], noises[:, -1] = NOISES.index("range_std") + np.arange(dimensions), RANGE_RATE
    covariances = _own_covariances(clip, parameters)[rows]
    own = ~polar & np.isfinite(covariances[:, 0, 0])
    variances, directions = np.linalg.eigh(covariances[own])
    axes[own], scales[own, :-1], noises[own, :-1] = directions.transpose(0, 2, 1), np.sqrt(variances), OWN
    readings["value"][:, :-1] = np.einsum("nij,nj->ni", axes, positions[rows] - origins)

    rates = clip.range_rates[rows] * np.array([sensor.doppler_sign for sensor in sensors])[owners]
    velocities = np.vstack([chain.velocities for chain in chains])
    _set_range_rates(readings[:, -1], rates, offsets, smoothed - origins, velocities, clip.sensor_velocities[scans])
    used = np.ones(readings.shape, bool)
    used[:, -1] = polar & np.isfinite(rates) & np.array([sensor.use_range_rate for sensor in sensors])[owners]

    near, growths = clip.nearness(parameters)[rows], [np.linalg.norm(clip.offsets[rows], axis=1), clip.sizes[rows, 1]]
    doubts = np.where(polar | own, 0.0, 1 + clip.doubts(parameters)[rows])
    scales, columns = scales * np.maximum(doubts, 1)[:, None], [each * doubts for each in growths]
    columns += [clip.kinds(parameters)[rows], near, np.roll(near, 1)]
    sighted = np.zeros(readings.shape, SIGHTED)
    if (own := clip.is_sighting[scans]).any():
        sighted[own], used[own] = sighted_readings(clip, chains, parameters, origins[own])
        readings["row"][own] = 0.0
        readings["row"][own, :, :dimensions] = sighted["row"][own][..., :dimensions]
        noises[own] = np.array([*map(NOISES.index, SIGHTED_NOISES), OWN])[sighted["noise"][own]]
        scales[own] = sighted["scale"][own]
        readings["is_anywhere"] = used & (np.cumsum(used, axis=1) <= dimensions) & readings["opens"][:, :1]
    repeated = (np.repeat(each, used.sum(axis=1)) for each in columns)
    return [readings[used], noises[used], scales[used], *repeated, sighted[used]]


def _polar_axes(offsets: np.ndarray, ups: np.ndarray, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """The directions in which range and angles grow, and how many metres one unit of each is."""
    ranges = np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-9)
    sideways = np.cross(ups, offsets)
    planar = np.maximum(np.linalg.norm(sideways, axis=1, keepdims=True), 1e-9)
    gradients = np.stack([offsets / ranges, sideways / planar**2, np.cross(offsets, sideways) / ranges**2 / planar], 1)
    gradients = gradients[:, :dimensions, :dimensions]
    metres = 1 / np.maximum(np.linalg.norm(gradients, axis=2), 1e-12)
    return gradients * metres[..., None], metres


def _set_range_rates(
    readings: np.ndarray,
    rates: np.ndarray,
    offsets: np.ndarray,
    positions: np.ndarray,
    velocities: np.ndarray,
    sensor_velocities: np.ndarray,
) -> None:
    """Linearised at the smoothed state."""
    dimensions = positions.shape[1]
    ranges = np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-9)
    outward, relative = offsets / ranges, -sensor_velocities
    relative[:, :dimensions] += velocities
    turning = ((relative - outward * (outward * relative).sum(axis=1, keepdims=True)) / ranges)[:, :dimensions]
    readings["row"][:, : 2 * dimensions] = np.hstack([turning, outward[:, :dimensions]])
    readings["value"] = rates + (outward * sensor_velocities).sum(axis=1) + (turning * positions).sum(axis=1)


def _own_covariances(clip: Clip, parameters: Parameters) -> np.ndarray:
    """Those that the tracker would use in place of `noise_std`; NaN for the other detections."""
    covariances = np.full((len(clip.scan_of), parameters.dimensions, parameters.dimensions), np.nan)
    for scan, start in zip(clip.scans, clip.starts):
        if scan.covariances is not None:
            sensor = parameters.sensors[scan.sensor]
            own, usual = (
                Cartesian(each, sensor, parameters).linearise(None).noises
                for each in (scan, replace(scan, covariances=None))
            )
            rows = np.flatnonzero((own != usual).any(axis=(1, 2)))
            covariances[start + rows] = own[rows]
    return covariances
