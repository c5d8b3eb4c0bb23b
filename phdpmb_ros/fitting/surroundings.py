"""Models that are read off the detections around the trajectories: uneven clutter, split objects and range."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from phdpmb_ros.fitting.associations import Chain, unexplained
from phdpmb_ros.fitting.clips import Clip, are_segmented
from phdpmb_ros.fitting.extent import sees
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.models.view import log_falloff
from phdpmb_ros.parameters import SensorParameters

_LEAST_GAIN, _LEAST_GAIN_EACH = 15.0, 0.15
"""What a model has to add to the log-likelihood: in all, and for each false detection."""
_BLOCK = 10
"""Scans that are kept together in one half of the data, since a false detection may last."""
_MAP_MEMORY = 300
"""In scans."""
_UNRESOLVED = 4.0
"""Within so many times a coarser sensor's noise, even two lasting trajectories are taken for parts of one object."""
_LONGEST = 12.0
"""In noises. A long object's detections are noisy, so a neighbour further off is another object."""
_SPLIT_SHARE = 0.08
"""Of an object's detections, that have to have a fragment beside them."""


def learn_clutter_maps(clips: Sequence[Clip], chains: Sequence[Chain], values: Values) -> Values:
    """A map is on where one half of the false detections, in cells of some size, predicts the other half."""
    loose = [unexplained(clip, chains) for clip in clips]
    for number, name in enumerate(values.parameters.sensors):
        rows = [own & (clip.sensor_of == number) for clip, own in zip(clips, loose)]
        points = np.vstack([clip.positions[own, :2] for clip, own in zip(clips, rows)])
        if len(points) < 2 * _LEAST_GAIN or are_segmented(clips, number):
            continue
        halves = np.concatenate([clip.scan_of[own] // _BLOCK % 2 for clip, own in zip(clips, rows)]) > 0
        sides = np.diff(np.quantile(points, [0.01, 0.99], axis=0), axis=0)[0]
        cells = sides.max() / 2 ** np.arange(3, 6.5, 0.5)
        if not sides.min() or halves.all() or not halves.any() or _is_moving(clips, number, cells[0]):
            continue
        gains = [_gain_of_cells(points, halves, cell, float(np.prod(sides / cell + 1))) for cell in cells]
        is_uneven = max(gains) > max(_LEAST_GAIN, _LEAST_GAIN_EACH * len(points))
        interval = np.median(np.concatenate([np.diff(clip.times[clip.sensors == number]) for clip in clips]))
        model = {"clutter_cell": cells[np.argmax(gains)], "clutter_memory": _MAP_MEMORY * interval}
        values = values.updated(
            {f"{name}.{leaf}": value if is_uneven else None for leaf, value in model.items()},
            origin="from the unexplained detections",
        )
    return values


def _is_moving(clips: Sequence[Clip], sensor: int, cell: float) -> bool:
    """A sensor that drives sees clutter along its path only, which is no sign of an uneven density."""
    places = np.vstack([clip.translations[clip.sensors == sensor, :2] for clip in clips])
    return bool(np.ptp(places, axis=0).max() > 4 * cell)


def _gain_of_cells(points: np.ndarray, halves: np.ndarray, cell: float, count: float) -> float:
    keys = np.unique(np.floor(points / cell) @ [1, 1j], return_inverse=True)[1]
    total = 0.0
    for seen in (halves, ~halves):
        shares = np.bincount(keys[seen], minlength=len(points))[keys[~seen]] / seen.sum()
        total += max(np.log(even + (1 - even) * shares * count).sum() for even in (0.15, 0.4, 0.8))
    return total


def proposed_extents(chains: Sequence[Chain], values: Values) -> dict[str, float]:
    """For sensors whose objects often have a second detection close by, which no trajectory of a like length takes."""
    proposals, sensors = {}, values.parameters.sensors.values()
    noises = [sensor.range_std if sensor.model == "polar" else sensor.noise_std for sensor in sensors]
    blur = _UNRESOLVED * max(noises) if max(noises) > 2 * min(noises) else 0.0
    for number, name in enumerate(values.parameters.sensors):
        pairs = np.array(list(_fragments(chains, number, blur))).reshape(-1, 2)
        if len(pairs) < 30 or not np.isfinite(pairs[:, 0]).any():
            continue
        # By chance, one would be as near to where the object is some time later.
        radii = np.sort(pairs[pairs[:, 0] < _LONGEST * max(noises), 0])
        excess = np.arange(1, len(radii) + 1) - 2 * np.searchsorted(np.sort(pairs[:, 1]), radii)
        if excess.max(initial=0) > max(_SPLIT_SHARE * len(pairs), _LEAST_GAIN):
            # A loose fragment may lie to either side. Lasting parts are the object's two ends.
            proposals[f"{name}.extent"] = float(radii[np.argmax(excess >= 0.9 * excess.max())]) * (1 if blur else 2)
    return proposals


def _fragments(chains: Sequence[Chain], sensor: int, blur: float) -> Iterator[tuple[float, float]]:
    """For each detection of a mover: the distance to a loose one in its scan, and in a scan long before or after."""
    lengths = {clip: np.zeros(len(clip.positions)) for clip in {chain.clip for chain in chains}}
    for chain in chains:
        lengths[chain.clip][chain.rows] = len(chain.rows)
    for chain in chains:
        clip, scans = chain.clip, np.flatnonzero(chain.clip.sensors == sensor)
        if not (chain.moves and len(scans)) or clip.is_segmented(sensor):
            continue
        for row in chain.rows[clip.sensor_of[chain.rows] == sensor][::2]:
            other = scans[(np.searchsorted(scans, clip.scan_of[row]) + len(scans) // 2) % len(scans)]
            found = []
            for scan in (clip.scan_of[row], other):
                is_loose = lengths[clip][clip.starts[scan] : clip.starts[scan + 1]] < 0.6 * len(chain.rows)
                distances = np.linalg.norm(clip.points(scan) - clip.positions[row], axis=1)
                found.append(distances[is_loose | ((distances > 0) & (distances < blur))].min(initial=np.inf))
            yield found[0], found[1]


def learn_falloffs(chains: Sequence[Chain], values: Values) -> Values:
    """From the hits and misses within trajectories. Their ends say little, as a far object is not followed."""
    for number, (name, sensor) in enumerate(values.parameters.sensors.items()):
        ranges, seen = np.hstack([np.zeros((2, 0)), *(_hits_by_range(chain, number, sensor) for chain in chains)])
        if min(seen.sum(), len(seen) - seen.sum()) < _LEAST_GAIN or not ranges.max():
            continue
        halves = np.quantile(ranges, 0.9) * np.array([1e3, *np.geomspace(0.4, 2.5, 15)])
        scores, peaks = [], []
        for half in halves:
            shares = np.exp(log_falloff(replace(sensor, half_detection_range=half), ranges))
            peaks.append(min(seen.sum() / shares.sum(), 0.99))
            scores.append(np.log(np.where(seen, peaks[-1] * shares, 1 - peaks[-1] * shares)).sum())
        best = int(np.argmax(scores))
        if scores[best] - scores[0] > max(_LEAST_GAIN, 0.02 * len(seen)):
            model = {"half_detection_range": halves[best], "detection_probability": peaks[best]}
            values = values.updated({f"{name}.{leaf}": value for leaf, value in model.items()})
    return values


def _hits_by_range(chain: Chain, number: int, sensor: SensorParameters) -> np.ndarray:
    clip, seen = chain.clip, chain.scans
    scans = np.arange(seen[0] + 1, seen[-1])
    scans = scans[clip.sensors[scans] == number]
    places = np.column_stack([np.interp(clip.times[scans], clip.times[seen], axis) for axis in chain.positions.T])
    points = clip.in_sensor_frame(places, scans)
    return np.array([np.linalg.norm(points, axis=1), np.isin(scans, seen)])[:, sees(sensor, points, places.shape[1])]
