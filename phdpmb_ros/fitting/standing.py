"""Things that stand still. They are easier to predict than any mover, so a fit that saw them would freeze the world."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from phdpmb_ros.fitting.associations import Chain, unexplained
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.prior_densities import Scales, centres
from phdpmb_ros.fitting.values import ASSUMED, Values

_LEAST_FAR, _MOST_FAR = 12, 50
"""How many scans away the far ones begin. A walker's pause is shorter, and belongs to its trajectory."""
_LEAST_SCANS = 10
_CREEP = 3.0
"""A detection stands if the nearest of the far scans are at most so many times as far as those of the near ones,"""
_CHANCE = 0.2
"""and at most this share of the way to the second nearest, as they would not be by chance."""
_LEAST_SHARE = 0.05
_BALLISTIC = 3.0
"""The growth of a squared displacement in twice the time: half way between a drift's 2 and a mover's 4."""


class Standing(NamedTuple):
    others: list[Clip]
    """The clips without what stands."""
    things: float
    """Things that stand, in a scan."""
    drift: float
    """How far one wanders in a second."""
    jitter: float


def find_standing(clips: Sequence[Clip], chains: Sequence[Chain] = ()) -> Standing | None:
    """None if hardly any detections stand. Those of chains that travel, however slowly, or only pause, do not."""
    near, far, second, seconds = (np.concatenate(each) for each in zip(*map(_distances, clips)))
    near = np.minimum(near, _CREEP * np.median(near))  # Where a thing was missed, the nearest is another.
    stands = (far <= _CREEP * near) & (far <= _CHANCE * second) & np.isfinite(far)
    cuts = np.cumsum([len(clip.positions) for clip in clips])[:-1]
    by_clip = dict(zip(clips, np.split(stands, cuts)))
    travellers = [chain for chain in chains if _travels(chain) or by_clip[chain.clip][chain.rows].mean() < 0.5]
    is_free = [unexplained(clip, travellers) for clip in clips]
    stands &= np.concatenate(is_free)
    if stands.sum() <= _LEAST_SHARE * len(stands):
        return None
    # A thing's own detections vouch for its wilder ones.
    parts = np.split(stands, cuts)
    reach = 2.5 * float(np.quantile(far[stands], 0.75))
    parts = [_with_neighbours(clip, own, reach) & free for clip, own, free in zip(clips, parts, is_free)]
    drift = max(np.median(far[stands]) ** 2 - 1.2 * np.median(near[stands]) ** 2, 0.0) / np.median(seconds[stands])
    count = stands.sum() / sum(len(clip.scans) for clip in clips)
    return Standing([clip.only(~own) for clip, own in zip(clips, parts)], count, math.sqrt(drift), reach)


def with_standing(values: Values, standing: Standing, interval: float) -> Values:
    """With the model of standing turned on for those things."""
    times = centres(Scales(interval), "motion.stop_rate", "motion.still_duration")
    movers = values.flat["birth.initial_count"] + values.flat["birth.rate"] * times["motion.still_duration"]
    count, drift, jitter = standing[1:]
    model = {
        "motion.still_share": np.clip(count / (count + movers), 0.1, 0.7),
        "motion.still_noise": drift or None,
        "motion.still_radius": jitter if drift else None,
    }
    model |= {"birth.initial_count": values.flat["birth.initial_count"] + count}
    values = values.updated(times, origin=ASSUMED)
    return values.updated(model, origin="from the detections that stay in place")


def _travels(chain: Chain) -> bool:
    """In twice the time, a mover's squared displacement is four times as large, and that of a drift only twice."""
    points = chain.clip.positions[chain.rows]
    lag = min(len(points) // 4, _LEAST_FAR)
    if lag < 3:
        return False
    noise, near, far = (np.mean(np.square(points[each:] - points[:-each])) for each in (1, lag, 2 * lag))
    return bool(far > _BALLISTIC * noise and far - noise > _BALLISTIC * (near - noise))


def _distances(clip: Clip) -> np.ndarray:
    """For each detection: to the nearest in near scans and in far ones, to the second nearest, and those seconds."""
    found = np.full((4, len(clip.positions)), np.inf)
    size = float(np.linalg.norm(np.ptp(clip.positions, axis=0))) if len(clip.positions) else 0.0
    for sensor in np.unique(clip.sensors):
        scans, rows = np.flatnonzero(clip.sensors == sensor), np.flatnonzero(clip.sensor_of == sensor)
        if len(scans) < _LEAST_SCANS or not len(rows):
            continue
        # Scans lie further apart along one more axis than any two points do, so one tree serves them all.
        places, apart = np.searchsorted(scans, clip.scan_of[rows]), 2 * size + 1e-9
        tree = cKDTree(np.column_stack([clip.positions[rows], places * apart]))
        far = min(int(np.clip(len(scans) // 5, _LEAST_FAR, _MOST_FAR)), len(scans) // 2)
        for kind, lags in enumerate(((1, 2), (far, far * 5 // 4, far * 3 // 2))):
            table = np.full((2 * len(lags), len(rows), 2), np.nan)
            for line, lag in zip(table, (*lags, *(-lag for lag in lags))):
                inside = (places + lag >= 0) & (places + lag < len(scans))
                points = np.column_stack([clip.positions[rows], (places + lag) * apart])[inside]
                line[inside] = np.minimum(tree.query(points, 2, distance_upper_bound=0.6 * apart)[0], size)
            found[kind, rows], found[2, rows] = np.nanmedian(table, axis=0).T
        found[3, rows] = 1.25 * far * np.median(np.diff(clip.times[scans]))
    return found


def _with_neighbours(clip: Clip, stands: np.ndarray, reach: float) -> np.ndarray:
    if not stands.any():
        return stands
    distances = cKDTree(clip.positions[stands]).query(clip.positions, [_LEAST_FAR], distance_upper_bound=reach + 1e-12)[
        0
    ]
    return stands | np.isfinite(distances[:, 0])
