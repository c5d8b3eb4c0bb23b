"""The expectation step. It searches more widely than the values say: what it does not link is never learnt from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum, auto
from itertools import compress, groupby

import numpy as np
from scipy.spatial import cKDTree

from phdpmb_ros.fitting.associations import QUICK, Chain, associate
from phdpmb_ros.fitting.clips import Clip, scan_interval
from phdpmb_ros.fitting.likelihood.placement import Placement
from phdpmb_ros.fitting.priors import FAST_SHARE, SUDDEN, TAILS, WIDER
from phdpmb_ros.fitting.values import ASSUMED, FITTED, Values, named
from phdpmb_ros.models.motion.modes import mean_noise

_POOLED_SCANS, _NEIGHBOURS_PER_SCAN = 10, 3
"""The density around a detection is from so many. An object that stands is then little of it, and a bush is most."""


class Width(Enum):
    """What a search allows beyond the values."""

    NONE = auto()
    SPEEDS = auto()
    EVERYTHING = auto()


def with_fast_objects(values: Values) -> Values:
    return values.updated({"birth.fast_share": FAST_SHARE}, origin=ASSUMED)


def with_tails(values: Values, interval: float) -> Values:
    """Now and then an object is far faster than the rest, turns about, or is seen far off. Where no model of that has
    been learnt, a rare one is assumed."""
    sudden, names = sudden_noise(values, interval), [f"motion.manoeuvre_{x}" for x in ("noise", "rate", "duration")]
    if all(map(values.is_free, names)) and (values.flat[names[0]] < sudden / WIDER or values.is_assumed(names[0])):
        if values.flat[names[0]] and not values.is_assumed(names[0]):
            # There are two levels of noise, so mild manoeuvres make way for sudden ones. Cruising takes their variance.
            factor = mean_noise(values.parameters.motion) / values.flat["motion.noise"]
            values = _scaled(values, ["motion.noise", "motion.kind_noise"], factor, "the mean over mild manoeuvres")
        values = values.updated(dict(zip(names, (sudden, TAILS / interval, 2 * interval))), origin=ASSUMED)
    for name, sensor in values.parameters.sensors.items():
        if not sensor.outlier_probability and values.is_free(f"{name}.outlier_probability"):
            outliers = {"outlier_probability": TAILS, "outlier_scale": sensor.outlier_scale}
            values = values.updated(named(outliers, name), origin=ASSUMED)
    return with_fast_objects(values)


def _scaled(values: Values, names: Sequence[str], factor: float, origin: str = FITTED) -> Values:
    changes = {name: np.multiply(factor, values.flat[name]).tolist() for name in names if values.flat[name]}
    return values.updated(changes, origin=origin)


def sudden_noise(values: Values, interval: float) -> float:
    return SUDDEN * max(values.flat["birth.speed_std"] / math.sqrt(interval), 3 * values.flat["motion.noise"])


def find_chains(clips: Sequence[Clip], values: Values, width: Width = Width.SPEEDS) -> list[Chain]:
    """Echoes among them."""
    searched = values
    if width is Width.EVERYTHING:
        searched = _scaled(with_tails(values, scan_interval(clips)), ["motion.noise", "motion.kind_noise"], WIDER)
    if width is not Width.NONE:
        searched = _scaled(searched, ["birth.speed_std", "motion.kind_speed_std"], WIDER)
    echoes = {f"{name}.echo_share": 0.0 for name in values.parameters.sensors}
    return _convincing(associate(clips, searched.overridden(QUICK | echoes)), searched)


def _convincing(chains: Sequence[Chain], values: Values) -> list[Chain]:
    """Those whose score is still positive against the density of detections around them.

    Until it has a map, the tracker takes clutter to be even, and strings it together where it is thick. Sightings
    have no density in the plane, and are not judged.
    """
    if not chains:
        return []
    by_clip = {clip: np.concatenate([c.rows for c in own]) for clip, own in groupby(chains, key=lambda c: c.clip)}
    placement = Placement(list(by_clip), chains, values)
    densities = np.concatenate([_log_density(*each) for each in by_clip.items()])
    gains = placement.of_positions(values.numbers | values.flat) - densities
    gains[np.diff(placement.owners, prepend=-1) > 0] = 0.0
    birth = math.log(len(chains) / sum(len(clip.positions) for clip in by_clip))
    is_placed = ~np.concatenate([clip.is_sighting[clip.scan_of[rows]] for clip, rows in by_clip.items()])
    totals, counts = (np.bincount(placement.owners, each) for each in (np.where(is_placed, gains, 0.0), is_placed))
    return list(compress(chains, (birth + totals > 0) | (counts == 0)))


def _log_density(clip: Clip, rows: np.ndarray) -> np.ndarray:
    """Of the same sensor's detections around some, by their nth neighbour. Minus infinity where they are too few."""
    densities, points = np.full(len(rows), -math.inf), clip.in_sensor_frame(clip.positions, clip.scan_of)
    for sensor in np.unique(clip.sensor_of[rows]):
        scans, own = np.flatnonzero(clip.sensors == sensor), clip.sensor_of[rows] == sensor
        scans = scans[:: max(len(scans) // _POOLED_SCANS, 1)]
        pool, neighbours = points[np.isin(clip.scan_of, scans)], _NEIGHBOURS_PER_SCAN * len(scans)
        if len(pool) > 2 * neighbours:
            radii = np.maximum(cKDTree(pool).query(points[rows[own]], [neighbours])[0][:, 0], 1e-12)
            volumes = math.pi * radii**2 * (4 / 3 * radii if clip.positions.shape[1] == 3 else 1)
            densities[own] = np.log(_NEIGHBOURS_PER_SCAN / volumes)
    return densities
