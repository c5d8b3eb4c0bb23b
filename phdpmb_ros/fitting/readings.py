"""Trajectories' detections as independent scalar readings, each with the parameter that is its noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.models.kinds import kind_factors
from phdpmb_ros.models.motion import state_layout
from phdpmb_ros.models.sensors.cartesian import Cartesian
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.parameters import Parameters

NOISES = ("noise_std", "range_std", "azimuth_std", "elevation_std", "range_rate_std")
OWN = -1
"""In place of a noise parameter: the detection came with its covariance."""


def reading_type(size: int) -> np.dtype:
    """value = row @ state + N(0, (scale * noise + reach * growth)^2). Positions are from the chain's first.

    The growth is `noise_per_metre`, or in an image `noise_per_size`. `agility` and `swiftness` are the factors on the
    noise of the motion that leads to the reading, and on the speeds of a chain that it opens.
    """
    numbers = dict.fromkeys(("value", "seconds", "scale", "reach", "agility", "swiftness"), float)
    return record_type(row=(size,), **numbers, sensor=int, noise=int, opens=bool)


def make_readings(chains: Sequence[Chain], parameters: Parameters) -> np.ndarray:
    """In the order of the chains. A sensor is polar only if its `model` says so."""
    by_clip = groupby(chains, key=lambda chain: chain.clip)
    return np.concatenate([_of_clip(clip, list(own), parameters) for clip, own in by_clip])


def _of_clip(clip: Clip, chains: list[Chain], parameters: Parameters) -> np.ndarray:
    dimensions, sensors = parameters.dimensions, list(parameters.sensors.values())
    rows, lengths = np.concatenate([chain.rows for chain in chains]), [len(chain.rows) for chain in chains]
    firsts, scans, owners = np.cumsum([0, *lengths[:-1]]), clip.scan_of[rows], clip.sensor_of[rows]
    positions = clip.steadied_positions if any(sensor.camera_motion for sensor in sensors) else clip.positions
    origins = np.repeat(positions[rows[firsts]], lengths, axis=0)
    readings = np.zeros(
        (len(rows), dimensions + 1), reading_type(state_layout(parameters.motion.model, dimensions).size)
    )
    readings["sensor"], readings["scale"] = owners[:, None], 1.0
    readings["seconds"][1:, 0] = np.diff(clip.times[scans])
    readings["opens"][firsts, 0] = True

    # The smoothed position sets the directions: the detection's own would be correlated with its error.
    smoothed, offsets = np.vstack([chain.positions for chain in chains]), clip.offsets[rows]
    offsets[:, :dimensions] = smoothed - clip.translations[scans, :dimensions]
    polar = np.array([sensor.model == "polar" for sensor in sensors])[owners]
    placing = readings[:, :dimensions]
    axes = placing["row"][..., :dimensions]
    axes[:] = np.eye(dimensions)
    placing["reach"][~polar] = np.linalg.norm(clip.offsets[rows[~polar]], axis=1)[:, None]
    axes[polar], placing["scale"][polar] = _polar_axes(offsets[polar], clip.rotations[scans[polar], :, 2], dimensions)
    placing["noise"][polar] = NOISES.index("range_std") + np.arange(dimensions)
    covariances = _own_covariances(clip, parameters)[rows]
    own = ~polar & np.isfinite(covariances[:, 0, 0])
    variances, directions = np.linalg.eigh(covariances[own])
    axes[own], placing["scale"][own] = directions.transpose(0, 2, 1), np.sqrt(variances)
    placing["noise"][own], placing["reach"][own] = OWN, 0.0
    placing["value"] = np.einsum("nij,nj->ni", axes, positions[rows] - origins)

    rates = clip.range_rates[rows] * np.array([sensor.doppler_sign for sensor in sensors])[owners]
    velocities = np.vstack([chain.velocities for chain in chains])
    _set_range_rates(readings[:, -1], rates, offsets, smoothed - origins, velocities, clip.sensor_velocities[scans])
    _scale_by_box_and_kind(readings, clip, rows, parameters)
    used = np.ones(readings.shape, bool)
    used[:, -1] = polar & np.isfinite(rates) & np.array([sensor.use_range_rate for sensor in sensors])[owners]
    return readings[used]


def _scale_by_box_and_kind(readings: np.ndarray, clip: Clip, rows: np.ndarray, parameters: Parameters) -> None:
    near, noise = np.ones(len(rows)), np.ones(len(rows))
    if reference := parameters.motion.reference_size:
        heights = np.nan_to_num(clip.column("sizes", 3)[rows, 1]).clip(0)
        near, noise = np.where(heights > 0, heights / reference, 1.0), 1 + clip.doubts(parameters)[rows]
        readings["reach"] = heights[:, None]
    agility, swiftness, noise_scale = kind_factors(clip.classes[rows] if parameters.motion.kinds else None, parameters)
    readings["agility"], readings["swiftness"] = np.roll(near * agility, 1)[:, None], (near * swiftness)[:, None]
    factors = np.where(readings["noise"] == OWN, 1.0, (noise * noise_scale)[:, None])
    readings["scale"] *= factors
    readings["reach"] *= factors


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
    readings["noise"] = NOISES.index("range_rate_std")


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
