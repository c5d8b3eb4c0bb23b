"""What a sensor sees: the smaller of the box and the sector that hold its detections."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from phdpmb_ros.fitting.clips import Clip, are_segmented
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.models.sensors.polar import spherical
from phdpmb_ros.models.view import view_volume
from phdpmb_ros.parameters import SensorParameters

LIMITS = ("region", "range_limits", "azimuth_limits", "elevation_limits")
_ORIGIN = "the detections' extent"
_LEAST_SIDE = 20
"""In standard deviations of the noise, so that a lone object that stands still is not all of the view."""
_SECTOR_SHARE = 0.9
"""A box is easier to read, so a sector has to be clearly smaller."""


def learn_views(clips: Sequence[Clip], values: Values) -> Values:
    for number, (name, sensor) in enumerate(values.parameters.sensors.items()):
        points = np.vstack(
            [clip.in_sensor_frame(clip.positions, clip.scan_of)[clip.sensor_of == number] for clip in clips]
        )
        if not len(points) or sensor.model in ("camera", "bearing") or not values.is_free(f"{name}.region"):
            continue
        dimensions = values.parameters.dimensions
        least = _LEAST_SIDE * (sensor.range_std if sensor.model == "polar" else sensor.noise_std)
        box: dict[str, Any] = {"region": [limit for axis in points.T[:dimensions] for limit in _span(axis, least)]}
        sector = _sector(points, dimensions, least)
        upright = np.concatenate([clip.rotations[clip.sensors == number, 2, 2] for clip in clips])
        if are_segmented(clips, number):
            continue  # Each scan brings its own view.
        if dimensions == 2 and np.median(np.abs(upright)) < 0.7:
            # The sensor's x-y plane is not the ground, as in an optical frame, so only ranges mean anything.
            chosen = {"range_limits": sector["range_limits"]}
        elif not all(values.is_free(f"{name}.{limit}") for limit in LIMITS):
            chosen = sector
        else:
            sizes = [view_volume(replace(SensorParameters(), **view), np.ones(dimensions)) for view in (sector, box)]
            chosen = sector if sizes[0] < _SECTOR_SHARE * sizes[1] else box
        values = values.updated({f"{name}.{limit}": chosen.get(limit) for limit in LIMITS}, origin=_ORIGIN)
    return values


def learn_azimuths(clips: Sequence[Clip], values: Values, name: str) -> Values:
    """Of a sensor of bearings."""
    points = np.vstack([scan.positions for clip in clips for scan in clip.scans if scan.sensor == name])
    limits = _sector(points, 2, _LEAST_SIDE * values.flat[f"{name}.azimuth_std"]) if len(points) else {}
    return values.updated({f"{name}.azimuth_limits": limits.get("azimuth_limits")}, origin=_ORIGIN)


def with_views_of(source: Values, values: Values) -> Values:
    return values.updated({name: each for name, each in source.learnt.items() if name.endswith(LIMITS)}, origin=_ORIGIN)


def sees(sensor: SensorParameters, points: np.ndarray, dimensions: int) -> np.ndarray:
    """Whether each point of the sensor's frame is in its view."""
    seen = np.ones(len(points), bool)
    limited = list(zip(points.T[:dimensions], zip(sensor.region[::2], sensor.region[1::2])))
    ranges, azimuths, elevations = spherical(points).T
    if sensor.range_limits:
        limited.append((ranges, (sensor.range_limits[0], sensor.range_limits[1])))
    if sensor.elevation_limits and dimensions == 3:
        limited.append((elevations, (sensor.elevation_limits[0], sensor.elevation_limits[1])))
    if sensor.azimuth_limits:
        first, last = sensor.azimuth_limits
        limited.append(((azimuths - first) % math.tau, (0.0, last - first + math.tau * (last < first))))
    for coordinates, (low, high) in limited:
        seen &= (low <= coordinates) & (coordinates <= high)
    return seen


def _sector(points: np.ndarray, dimensions: int, least: float) -> dict[str, Any]:
    ranges, azimuths, elevations = spherical(points).T
    near, far = _span(ranges, least)
    sector = {"range_limits": [max(near, 0.0), far]}
    ordered = np.sort(azimuths)
    gaps = np.diff(ordered, append=ordered[0] + math.tau)
    middle = (ordered[gaps.argmax()] + gaps.max() / 2) % math.tau - math.pi
    first, last = _span((azimuths - middle + math.pi) % math.tau - math.pi, least / far, middle)
    if last - first < 0.9 * math.tau:
        sector["azimuth_limits"] = [first, last]
    if dimensions == 3:
        sector["elevation_limits"] = np.clip(_span(elevations, least / far), -1.57, 1.57).tolist()
    return sector


def _span(samples: np.ndarray, least: float, shift: float = 0.0) -> list[float]:
    """The limits of a uniform spread, less any wild samples, rounded outward."""
    low, high = np.quantile(samples, [0.005, 0.995])
    tame = samples[(samples >= low - (high - low) / 2) & (samples <= high + (high - low) / 2)]
    width = float(np.ptp(tame))
    margin = max(width / len(tame), (least - width) / 2)
    digits = 2 - math.floor(math.log10(width + 2 * margin))
    low, high = (tame.min() - margin + shift) * 10.0**digits, (tame.max() + margin + shift) * 10.0**digits
    return [round(math.floor(low) / 10.0**digits, digits), round(math.ceil(high) / 10.0**digits, digits)]
