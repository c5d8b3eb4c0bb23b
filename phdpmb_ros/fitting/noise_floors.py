"""What a noise may not be learnt below. Errors that lie on a grid, or that last for some scans, look like motion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip, are_segmented
from phdpmb_ros.fitting.noise import NoiseLikelihood
from phdpmb_ros.fitting.readings import NOISES
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.models.sensors.polar import spherical

_ON_GRID = 0.5
"""A noise is at least this share of the grid's step. Rounding alone gives 0.29, but comes in whole steps."""
_OF_A_CLUSTER, _CLUSTER_CLUTTER, _CLUSTER_EXTENT = 0.3, 3.0, 1.25
"""A cluster's centre jumps by that share of its length when a leg is hidden, and it now and then falls in two. Both are
rare and come in runs, so the likeliest values make new trajectories of them: 22 for 15 people in a hallway. The
floors make that 19, and merging over an extent of 1 to 1.5 lengths makes it 15."""
_STRIDE, _LASTING = 4, 1.5
"""Errors last if every fourth detection shows a noise that is so many times that of all."""
_LEAST_VALUES = 30


def with_floors(clips: Sequence[Clip], values: Values) -> Values:
    """And for clusters, the extent over which their parts are merged."""
    floors = dict(values.floors)
    for number, name in enumerate(values.parameters.sensors):
        scans = [scan for clip in clips for scan in clip.scans if scan.sensor == name]
        points = np.vstack([np.zeros((0, 3)), *(scan.positions for scan in scans)])
        rates = np.concatenate([clip.range_rates[clip.sensor_of == number] for clip in clips])
        x, y, ranges, azimuths, elevations, rate = map(_grid_step, (*points.T[:2], *spherical(points).T, rates))
        across = azimuths * float(np.median(np.linalg.norm(points, axis=1))) if azimuths else 0.0
        steps = (max(x, y, ranges, across), max(ranges, x, y), azimuths, elevations, rate)
        floors |= {f"{name}.{noise}": _ON_GRID * step for noise, step in zip(NOISES, steps) if step}
        if len(points) and are_segmented(clips, number):
            lengths = np.concatenate([clip.column("sizes", 3)[clip.sensor_of == number, 0] for clip in clips])
            # The user may have turned segmentation off meanwhile, and scans from then on have no sizes.
            if not len(lengths := lengths[np.isfinite(lengths)]):
                continue
            floors[f"{name}.noise_std"] = _OF_A_CLUSTER * float(np.median(lengths))
            floors[f"{name}.clutter_rate"] = _CLUSTER_CLUTTER
            values = values.updated(
                {f"{name}.extent": _CLUSTER_EXTENT * float(np.median(lengths))}, origin="from the clusters' length"
            )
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


def with_lasting_errors(chains: Sequence[Chain], values: Values, least_noise: float) -> Values:
    sparse = [chain.only(np.s_[::_STRIDE]) for chain in chains if len(chain.rows) > 4 * _STRIDE]
    if sum(len(chain.rows) for chain in sparse) < _LEAST_VALUES:
        return values
    likelihood = NoiseLikelihood(sparse, values, least_noise)
    found = likelihood.maximised()[0]
    names = [name for name in likelihood.free if name.endswith(NOISES)]
    lows = {name: low for name, (low, _) in NoiseLikelihood(sparse, found, least_noise).intervals().items()}
    floors = {name: lows[name] for name in names if lows[name] > _LASTING * values.flat[name]}
    return replace(values.updated(floors), floors={**values.floors, **floors}) if floors else values
