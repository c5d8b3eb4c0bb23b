"""Optional models that are read off the detections around the trajectories: uneven clutter, split objects, exits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from phdpmb_ros.fitting.associations import Chain, unexplained
from phdpmb_ros.fitting.candidates.parametric import Trials, better
from phdpmb_ros.fitting.candidates.unseen import halves, is_clear
from phdpmb_ros.fitting.clips import are_segmented
from phdpmb_ros.fitting.likelihood.presence import Presence
from phdpmb_ros.fitting.priors import LONGEST_OBJECT, MAP_MEMORY, UNRESOLVED, WIDEST_MARGIN
from phdpmb_ros.fitting.sensors import usual_noise
from phdpmb_ros.fitting.values import Values


def clutter_maps(trials: Trials, values: Values) -> Values:
    """In cells of the size at which one half of the false detections best predicts the other."""
    objective, clips = trials.objective, trials.objective.clips
    loose = [unexplained(clip, list(compress(objective.chains, objective.objects))) for clip in clips]
    for number, name in enumerate(values.parameters.sensors):
        rows = [own & (clip.sensor_of == number) for clip, own in zip(clips, loose)]
        points = np.vstack([clip.positions[own, :2] for clip, own in zip(clips, rows)])
        scans = np.concatenate([clip.scan_of[own] for clip, own in zip(clips, rows)])
        if (
            len(np.unique(half := halves(scans))) < 2
            or not values.is_free(f"{name}.clutter_rate")
            or are_segmented(clips, number)
            or values.flat[f"{name}.model"] in ("camera", "bearing")
        ):
            continue
        sides = np.diff(np.quantile(points, [0.01, 0.99], axis=0), axis=0)[0]
        places = np.vstack([clip.translations[clip.sensors == number, :2] for clip in clips])
        # A sensor that drives sees clutter along its path only, which is no sign of an uneven density.
        if not sides.min() or np.ptp(places, axis=0).max() > sides.max() / 2:
            continue
        cells = {cell: _gains_of_cells(points, half, cell, sides) for cell in sides.max() / 2 ** np.arange(3, 6.5, 0.5)}
        cell = max(cells, key=lambda cell: cells[cell].sum())
        model = {"clutter_cell": cell, "clutter_memory": MAP_MEMORY * objective.scales_of(name).interval}
        is_uneven = is_clear(cells[cell], scans, _cells_of(points, cell))
        changes = {f"{name}.{leaf}": value if is_uneven else None for leaf, value in model.items()}
        values = values.updated(changes, origin="from the unexplained detections")
    return values


def _cells_of(points: np.ndarray, cell: float) -> np.ndarray:
    return np.unique(np.floor(points / cell) @ [1, 1j], return_inverse=True)[1]


def _gains_of_cells(points: np.ndarray, half: np.ndarray, cell: float, sides: np.ndarray) -> np.ndarray:
    """Of a density that is half even, and half that of the other half's detections in each cell."""
    keys, gains = _cells_of(points, cell), np.zeros(len(points))
    for seen in (half, ~half):
        shares = np.bincount(keys[seen], minlength=len(points))[keys[~seen]] / seen.sum()
        gains[~seen] = np.log((1 + shares * np.prod(sides / cell)) / 2)
    return gains


def split_detections(trials: Trials, values: Values) -> Values:
    """Where objects often have a second detection close by, which no trajectory of a like length takes."""
    objective, sensors = trials.objective, values.parameters.sensors
    chains = list(compress(objective.chains, objective.objects))
    noises = [
        usual_noise(sensor, objective.scales.distance)
        for sensor in sensors.values()
        if sensor.model not in ("camera", "bearing")
    ] or [0.0]
    blur = UNRESOLVED * max(noises) if max(noises) > 2 * min(noises) else 0.0
    for number, (name, sensor) in enumerate(sensors.items()):
        if sensor.extent or values.flat["motion.reference_size"] or sensor.model in ("camera", "bearing"):
            continue
        if sensor.use_tags:  # A detector that names its objects reports each once.
            continue
        now, by_chance, scans, owners = np.reshape(list(_fragments(chains, number, blur)), (-1, 4)).T
        if not len(radii := np.sort(now[now < LONGEST_OBJECT * max(noises)])) or len(np.unique(halves(scans))) < 2:
            continue
        # Objects keep company, so chance is taken to be twice what other times show.
        excess = np.arange(1, len(radii) + 1) - 2 * np.searchsorted(np.sort(by_chance), radii)
        radius = float(radii[np.argmax(excess >= 0.9 * excess.max())])
        is_near, chance = now <= radius, min(2 * (np.sum(by_chance <= radius) + 0.5) / len(now), 0.99)
        shares = np.where(halves(scans), is_near[~halves(scans)].mean(), is_near[halves(scans)].mean()).clip(
            chance, 0.99
        )
        if is_clear(np.log(np.where(is_near, shares / chance, (1 - shares) / (1 - chance))), scans, owners):
            # A loose fragment may lie to either side. Lasting parts are the object's two ends.
            values = values.updated({f"{name}.extent": radius * (1 if blur else 2)}, origin="from second detections")
    return values


def _fragments(chains: Sequence[Chain], sensor: int, blur: float) -> Iterator[tuple[float, ...]]:
    """For some of the movers' detections: the distance to a loose one in its scan, and in a scan long before or after;
    its scan, and its chain."""
    lengths = {clip: np.zeros(len(clip.positions)) for clip in {chain.clip for chain in chains}}
    for chain in chains:
        lengths[chain.clip][chain.rows] = len(chain.rows)
    stride = 2 + sum(len(chain.rows) for chain in chains) // 1000
    for owner, chain in enumerate(chains):
        clip, scans = chain.clip, np.flatnonzero(chain.clip.sensors == sensor)
        if not (chain.moves and len(scans)) or clip.is_segmented(sensor):
            continue
        for row in chain.rows[clip.sensor_of[chain.rows] == sensor][::stride]:
            other = scans[(np.searchsorted(scans, clip.scan_of[row]) + len(scans) // 2) % len(scans)]
            found = []
            for scan in (clip.scan_of[row], other):
                is_loose = lengths[clip][clip.starts[scan] : clip.starts[scan + 1]] < 0.6 * len(chain.rows)
                distances = np.linalg.norm(clip.points(scan) - clip.positions[row], axis=1)
                found.append(distances[is_loose | ((distances > 0) & (distances < blur))].min(initial=np.inf))
            yield *found, clip.scan_of[row], owner


def exits(trials: Trials, values: Values) -> Values:
    """A view that ends where objects were last seen. Noise and false detections reach further, and in that margin an
    object that has left would count as missed."""
    changes, chains = {}, trials.objective.chains
    for number, name in enumerate(values.parameters.sensors):
        owned = [(chain, chain.clip.sensor_of[chain.rows] == number) for chain in chains]
        points = np.vstack([chain.clip.in_sensor_frame(chain.positions[own], chain.scans[own]) for chain, own in owned])
        for leaf, axes in (("region", points.T), ("range_limits", np.linalg.norm(points, axis=1)[None])):
            if len(points) and (limits := values.learnt.get(f"{name}.{leaf}")):
                pairs = zip(axes, limits[::2], limits[1::2])
                changes[f"{name}.{leaf}"] = [limit for pair in pairs for limit in _drawn_in(*pair)]
    drawn = values.updated(changes, origin="as far as objects were seen")
    return better(trials, Presence, values, [drawn]) if drawn.flat != values.flat else values


def _drawn_in(reached: np.ndarray, low: float, high: float) -> list[float]:
    edges = (round(float(each), 3 - math.floor(math.log10(high - low))) for each in (reached.min(), reached.max()))
    return [
        edge if 0 < sign * (limit - edge) < WIDEST_MARGIN * (high - low) else limit
        for sign, limit, edge in zip((-1, 1), (low, high), edges)
    ]
