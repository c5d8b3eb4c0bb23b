"""What a sensor's scans show by themselves, before any trajectory: its model, its grid and its rate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip, are_segmented
from phdpmb_ros.fitting.likelihood.readings import NOISES
from phdpmb_ros.fitting.priors import CLUSTER_CLUTTER, CLUSTER_NOISE, CLUSTERS, ON_GRID, SCANS_IN, SWARM_DRIFT
from phdpmb_ros.fitting.values import Values, named
from phdpmb_ros.models.sensors.polar import spherical
from phdpmb_ros.parameters import Parameters, SensorParameters, flatten
from phdpmb_ros.segmentation.bodies.body import LONG

FROM_HIGHEST = "from the highest score"
_LEAST_VALUES = 30
"""Fewer may lie on a grid by chance."""


def with_sensors(clips: Sequence[Clip], values: Values) -> Values:
    """Range rates, polar rows, or a noise that the user gave, leave no choice between Cartesian and polar."""
    for number, name in enumerate(values.parameters.sensors):
        scans = [scan for clip in clips for scan in clip.scans if scan.sensor == name]
        if not any(len(scan.positions) for scan in scans):
            continue  # It may yet turn out to be a camera.
        own = [scan.range_rates for scan in scans]
        rates = any(np.any(np.abs(each) > 0) for each in own if each is not None)
        given = {leaf for leaf in ("noise_per_metre", *NOISES) if f"{name}.{leaf}" in values.given}
        implied: dict[str, object] = {}
        if are_segmented(clips, number):
            implied = dict(CLUSTERS)
        elif rates or any(scan.model == "polar" for scan in scans):
            implied["model"] = "polar"
        elif given:
            implied["model"] = "polar" if given.isdisjoint({"noise_std", "noise_per_metre"}) else "cartesian"
        if not rates and any(each is not None for each in own):  # A driver that has none leaves them at zero.
            implied["use_range_rate"] = False
        values = values.holding(named(implied, name))
        if values.flat[f"{name}.model"] == "auto":
            values = values.updated({f"{name}.model": "cartesian"}, origin="the simplest that fits")
    return _with_floors(clips, values)


def score_scale(highest: float) -> float | None:
    """None for scores that the default suits."""
    return None if highest <= 1 else 10.0 ** math.ceil(math.log10(highest))


def usual_noise(sensor: SensorParameters, distance: float) -> float:
    """Of a position at that range, along its worst direction."""
    if sensor.model == "polar":
        return max(sensor.range_std, distance * sensor.azimuth_std)
    return sensor.noise_std + distance * sensor.noise_per_metre


def with_timing(values: Values, interval: float) -> Values:
    defaults = flatten(Parameters())
    times = {name: np.clip(defaults[name], low * interval, high * interval) for name, (low, high) in SCANS_IN.items()}
    return values.updated(
        {name: time for name, time in times.items() if abs(time / defaults[name] - 1) > 0.05},
        origin="to suit the scan rate",
    )


def start_range_rates(chains: Sequence[Chain], values: Values) -> Values:
    """Each sensor's `doppler_sign`, and a first noise, from trajectories that were found without range rates."""
    rows = []
    for chain in chains:
        offsets, relative = chain.clip.offsets[chain.rows], -chain.clip.sensor_velocities[chain.scans]
        relative[:, : chain.velocities.shape[1]] += chain.velocities
        expected = (offsets * relative).sum(axis=1) / np.maximum(np.linalg.norm(offsets, axis=1), 1e-9)
        rows.append(np.column_stack([chain.clip.sensor_of[chain.rows], chain.clip.range_rates[chain.rows], expected]))
    table = np.vstack(rows)
    for number, (name, sensor) in enumerate(values.parameters.sensors.items()):
        _, rates, expected = table[(table[:, 0] == number) & np.isfinite(table[:, 1])].T
        if len(rates) and sensor.model != "cartesian" and sensor.use_range_rate:
            errors = {sign: float(np.median(np.abs(sign * rates - expected))) for sign in (1, -1)}
            sign = values.given.get(f"{name}.doppler_sign", -1 if errors[-1] < 0.7 * errors[1] else 1)
            values = values.updated(
                {f"{name}.doppler_sign": sign, f"{name}.range_rate_std": 1.5 * errors[int(sign)]},
                origin="the better fit",
            )
    return values


def _with_floors(clips: Sequence[Clip], values: Values) -> Values:
    floors = dict(values.floors)
    for number, name in enumerate(values.parameters.sensors):
        scans = [scan for clip in clips for scan in clip.scans if scan.sensor == name]
        points = np.vstack([np.zeros((0, 3)), *(scan.positions for scan in scans)])
        rates = np.concatenate([clip.range_rates[clip.sensor_of == number] for clip in clips])
        x, y, ranges, azimuths, elevations, rate = map(_grid_step, (*points.T[:2], *spherical(points).T, rates))
        across = azimuths * float(np.median(np.linalg.norm(points, axis=1))) if azimuths else 0.0
        steps = (max(x, y, ranges, across), max(ranges, x, y), azimuths, elevations, rate)
        floors |= {f"{name}.{noise}": ON_GRID * step for noise, step in zip(NOISES, steps) if step}
        if len(points) and are_segmented(clips, number):
            lengths = np.concatenate([clip.column("sizes", 3)[clip.sensor_of == number, 0] for clip in clips])
            # The user may have turned segmentation off meanwhile, and scans from then on have no sizes.
            if not len(lengths := lengths[np.isfinite(lengths)]):
                continue
            if any(getattr(scan, "of_swarms", False) for scan in scans):
                floors["motion.noise"] = SWARM_DRIFT
            else:
                floors[f"{name}.noise_std"] = CLUSTER_NOISE * min(float(np.median(lengths)), LONG / 2)
            floors[f"{name}.clutter_rate"] = CLUSTER_CLUTTER
    return replace(values, floors=floors)


def _grid_step(samples: np.ndarray) -> float:
    """Zero unless the values come again and again, at even steps."""
    ordered = np.sort(samples[np.isfinite(samples)])
    if len(ordered) < _LEAST_VALUES:
        return 0.0
    gaps = np.diff(ordered)
    # Values that went through single precision, or through a sine, are no longer quite equal.
    gaps = gaps[gaps > 1e-4 * (ordered[-1] - ordered[0])]
    if not 3 <= len(gaps) <= len(ordered) / 2:
        return 0.0
    step = float(np.quantile(gaps, 0.2))
    return step if np.mean(np.abs(gaps / step - np.round(gaps / step)) < 0.1) > 0.8 else 0.0
