"""A simulated recording, and the sensors that make one from known truth."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.parameters.schema import SensorParameters

CLUTTER = -1


@dataclass(frozen=True, eq=False)
class Scene:
    """Scans in stamp order, from sensors at the origin, with all that is known about them."""

    scans: list[Scan]
    truth: Tracks
    parameters: dict[str, Any]
    """The settings that describe the scene, by dotted name."""
    origins: list[np.ndarray]
    """For each scan, the truth id behind each detection, or `CLUTTER`."""

    @property
    def stamps(self) -> np.ndarray:
        """Each time at which some sensor scans."""
        return np.unique(np.array([scan.stamp for scan in self.scans], np.int64))

    def only(self, sensor: str) -> Scene:
        """The same scene, had it only this sensor."""
        kept = [index for index, scan in enumerate(self.scans) if scan.sensor == sensor]
        others = set(self.parameters.get("sensors", [])) - {sensor}
        parameters = {name: value for name, value in self.parameters.items() if name.split(".")[0] not in others}
        return replace(
            self,
            scans=[self.scans[index] for index in kept],
            origins=[self.origins[index] for index in kept],
            parameters={**parameters, "sensors": [sensor]},
        )


def sensor_settings(parameters: Mapping[str, Any], name: str) -> SensorParameters:
    """One sensor's block of a scene's parameters."""
    prefix = f"{name}."
    return SensorParameters(
        **{key[len(prefix) :]: value for key, value in parameters.items() if key.startswith(prefix)}
    )


def in_view(sensor: SensorParameters, positions: np.ndarray) -> np.ndarray:
    """Whether each position is in a sensor's box, or else in its sector."""
    x, y = positions[:, 0], positions[:, 1]
    if sensor.region:
        return _between(x, sensor.region[:2]) & _between(y, sensor.region[2:4])
    return _between(np.hypot(x, y), sensor.range_limits) & _between(np.arctan2(y, x), sensor.azimuth_limits)


def observe(
    random: np.random.Generator, truth: Tracks, parameters: dict[str, Any], stamps: Mapping[str, np.ndarray]
) -> Scene:
    """Scan the truth with each sensor at its own stamps. A polar sensor also measures range rates."""
    truth = truth[np.lexsort((truth.ids, truth.stamps))]
    sensors = {name: sensor_settings(parameters, name) for name in stamps}
    scans, origins = [], []
    for stamp, name in sorted((int(time), key) for key, times in stamps.items() for time in times):
        sensor = sensors[name]
        present = truth[slice(*np.searchsorted(truth.stamps, [stamp, stamp + 1]))]
        seen = present[
            in_view(sensor, present.positions) & (random.random(len(present)) < sensor.detection_probability)
        ]
        clutter = _spread_over_view(random, sensor, random.poisson(sensor.clutter_rate))
        order = random.permutation(len(seen) + len(clutter))
        range_rates = None
        if sensor.model == "polar":
            positions, range_rates = _measure_polar(random, sensor, seen)
            false_rates = random.normal(0, parameters["birth.speed_std"], len(clutter))
            range_rates = np.concatenate([range_rates, false_rates])[order]
        else:
            positions = random.normal(seen.positions[:, :2], sensor.noise_std)
        scans.append(Scan(stamp, np.vstack([positions, clutter])[order], name, range_rates=range_rates))
        origins.append(np.concatenate([seen.ids, np.full(len(clutter), CLUTTER)])[order])
    return Scene(scans, truth, parameters, origins)


def _between(values: np.ndarray, limits: tuple[float, ...]) -> np.ndarray:
    return (limits[0] <= values) & (values <= limits[1])


def _from_polar(ranges: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
    return np.column_stack([ranges * np.cos(azimuths), ranges * np.sin(azimuths)])


def _spread_over_view(random: np.random.Generator, sensor: SensorParameters, count: int) -> np.ndarray:
    if sensor.region:
        return random.uniform(sensor.region[0:4:2], sensor.region[1:4:2], (count, 2))
    near, far = sensor.range_limits
    left, right = sensor.azimuth_limits
    return _from_polar(np.sqrt(random.uniform(near**2, far**2, count)), random.uniform(left, right, count))


def _measure_polar(
    random: np.random.Generator, sensor: SensorParameters, seen: Tracks
) -> tuple[np.ndarray, np.ndarray]:
    assert seen.velocities is not None, "a polar sensor needs the true velocities"
    x, y = seen.positions.T
    ranges = np.hypot(x, y)
    rates = (seen.positions * seen.velocities).sum(axis=1) / ranges
    noisy = _from_polar(random.normal(ranges, sensor.range_std), random.normal(np.arctan2(y, x), sensor.azimuth_std))
    return noisy, random.normal(rates, sensor.range_rate_std)
