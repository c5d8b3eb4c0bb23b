"""A camera that points higher or lower than its calibration says. Its objects then seem to grow as they come or go.

Where another sensor gives the ranges, the likelihood of the trajectories shows that. Alone, a camera's tilt changes the
very ranges at which that is linearised. But as an object's range changes, the middle of its box and the box's height
keep to a line through the horizon.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.candidates.parametric import Trials, better
from phdpmb_ros.fitting.candidates.unseen import halves, is_clear
from phdpmb_ros.fitting.likelihood.placement import Placement
from phdpmb_ros.fitting.likelihood.sighted import WHOLE
from phdpmb_ros.fitting.priors import MOST_OFFSET, NEXT_TO_NONE
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.models.sensors.camera import elevations

_TILTS = np.linspace(-MOST_OFFSET, MOST_OFFSET, 401)
_LEAST_BOXES = 10
_ORIGIN = "as heights would otherwise change with range"


def steady_tilts(trials: Trials, values: Values) -> Values:
    for name, sensor in values.parameters.sensors.items():
        offset = f"{name}.elevation_offset"
        if sensor.model != "camera" or offset in values.given:
            continue
        if _is_seconded(trials.objective.chains, list(values.parameters.sensors).index(name)):
            if sensor.on_ground != "never" or values.parameters.dimensions == 3:
                tilted = values.updated({offset: sensor.elevation_offset or NEXT_TO_NONE})
                values = better(trials, Placement, values.updated({offset: None}), [tilted])
            continue
        if sensor.on_ground == "never" or not (parts := list(_misfits(trials.objective.chains, values, name))):
            continue
        costs, scans, owners = map(np.concatenate, zip(*parts))
        half, level = halves(scans), len(_TILTS) // 2
        unseen = np.where(half, *(costs[:, costs[seen].sum(axis=0).argmin()] for seen in (~half, half)))
        is_off = is_clear(costs[:, level] - unseen, scans, owners)
        tilt = float(_TILTS[costs.sum(axis=0).argmin()]) if is_off else None
        values = replace(values, held=values.held - {offset}).holding({offset: tilt}, _ORIGIN)
    return values


def _is_seconded(chains: Sequence[Chain], number: int) -> bool:
    """Whether other sensors see the same objects at least a quarter as often."""
    counts = [(np.sum(own := chain.clip.sensor_of[chain.rows] == number), np.sum(~own)) for chain in chains]
    return 4 * sum(min(pair) for pair in counts) > sum(own for own, _ in counts)


def _misfits(chains: Sequence[Chain], values: Values, name: str) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each chain: each of its boxes' cost at each tilt, by total least squares; their scans; and its number."""
    sensor, number = values.parameters.sensors[name], list(values.parameters.sensors).index(name)
    for owner, chain in enumerate(chains):
        clip, boxes = chain.clip, chain.clip.boxes[chain.rows]
        own = (clip.sensor_of[chain.rows] == number) & ~boxes["feet_cut"] & ~boxes["head_cut"]
        if own.sum() < _LEAST_BOXES:
            continue
        heights = (boxes["head"] - boxes["feet"]) * np.hypot(*chain.offsets.T[:2])
        own[own] = np.abs(np.log(heights[own] / np.median(heights[own]))) < WHOLE
        if own.sum() < _LEAST_BOXES:
            continue
        boxes, scans = boxes[own], chain.scans[own]
        rays = np.einsum("ni,nij->nj", clip.offsets[chain.rows[own]], clip.rotations[scans])
        feet, head = np.tan(elevations(boxes, _TILTS[:, None] * np.cos(np.arctan2(rays[:, 1], rays[:, 0]))))
        edges = (sensor.pixel_std * boxes["pixel"] + sensor.noise_per_height * (boxes["head"] - boxes["feet"])) * (
            1 + feet**2
        )
        feet = feet * (1 - sensor.body_depth * boxes["width"])
        ratio = 1 + np.sqrt(2) * sensor.tilt_std / edges.mean()
        spans, middles = (head - feet) / (np.sqrt(2) * edges), (head + feet) / (np.sqrt(2) * edges * ratio)
        turns = np.angle(np.square(spans + 1j * middles).sum(axis=1, keepdims=True)) / 2
        errors = middles * np.cos(turns) - spans * np.sin(turns)
        yield 2.5 * np.log1p(errors.T**2 / 4), scans, np.full(len(scans), owner)  # Student's t, of four degrees.
