"""The coarse search's starting points, from how nearly detections of three scans in a row lie on a straight path."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from phdpmb_ros.fitting.clips import Clip, resolution, scan_interval
from phdpmb_ros.fitting.values import GUESSED, Values

TRIPLE = np.dtype([("clip", int), ("scan", int), ("sensor", int), ("bend", float), ("speed", float)])
"""`bend` is the middle detection's distance from the path between the other two."""
_NEIGHBOURS = 6
_STEP_WEIGHT = 0.05
"""Far neighbours line up by chance, so a long step counts as a small bend."""
_RUNG, _MOST_STARTS = 3.0, 5


def find_triples(clips: Sequence[Clip]) -> np.ndarray:
    """For each detection, the straightest triple that has it in the middle."""
    found = [np.zeros(0, TRIPLE)]
    for number, clip in enumerate(clips):
        for sensor in np.unique(clip.sensors):
            scans = np.flatnonzero((clip.sensors == sensor) & (clip.counts > 0))
            points = [clip.points(scan) for scan in scans]
            trees = [cKDTree(each) for each in points]
            for i in range(1, len(scans) - 1):
                triples = np.zeros(len(points[i]), TRIPLE)
                triples["clip"], triples["scan"], triples["sensor"] = number, scans[i], sensor
                before, after = (_steps_to(trees[other], points[i]) for other in (i - 1, i + 1))
                triples["bend"], triples["speed"] = _straightest(before, after, clip.times[scans[i - 1 : i + 2]])
                found.append(triples)
    return np.concatenate(found)


def liveliest(clips: Sequence[Clip], triples: np.ndarray, work: float) -> Clip:
    """The excerpt with the most straight triples, which is the likeliest to hold objects."""
    straight = np.zeros(len(triples), bool)
    for sensor in np.unique(triples["sensor"]):
        own = triples["sensor"] == sensor
        straight[own] = triples["bend"][own] <= np.quantile(triples["bend"][own], 0.1)
    best = (-1, 0, 0)
    for number, clip in enumerate(clips):
        places = clip.work[triples["scan"][straight & (triples["clip"] == number)]]
        first, stop = np.searchsorted(np.sort(places), [clip.work - work / 2, clip.work + work / 2])
        best = max(best, (int((stop - first).max()), number, int((stop - first).argmax())))
    return clips[best[1]].stretch(best[2], work)


def starting_values(clips: Sequence[Clip], triples: np.ndarray, values: Values) -> list[list[Values]]:
    """A ladder of guesses: from objects being most of the triples to their being only the very straightest."""
    by_sensor = {name: triples[triples["sensor"] == number] for number, name in enumerate(values.parameters.sensors)}
    ends = {
        name: np.maximum(np.quantile(own["bend"], [np.clip(5 / len(own), 0.01, 0.5), 0.8]), resolution(clips))
        for name, own in by_sensor.items()
        if len(own)
    }
    widest = max(high / low for low, high in ends.values())
    rungs = min(1 + round(math.log(widest, _RUNG)), _MOST_STARTS)
    ladders = {name: np.geomspace(high, low, rungs) for name, (low, high) in ends.items()}
    guesses = (
        _guesses(clips, by_sensor, {name: ladder[rung] for name, ladder in ladders.items()}) for rung in range(rungs)
    )
    return [[values.updated(guess, origin=GUESSED) for guess in pair] for pair in guesses]


def _guesses(clips: Sequence[Clip], triples: dict[str, np.ndarray], bends: dict[str, float]) -> list[dict[str, Any]]:
    """In thick clutter the triples' speeds are the clutter's, so a second guess is of slow, faint objects."""
    guess: dict[str, Any] = {}
    interval, speeds, objects = scan_interval(clips), [], 1.0
    for number, (name, own) in enumerate(triples.items()):
        if name not in bends:
            continue
        counts = np.concatenate([clip.counts[clip.sensors == number] for clip in clips])
        offsets = np.vstack([clip.offsets[clip.sensor_of == number] for clip in clips])
        straight = own[own["bend"] <= max(bends[name], own["bend"].min())]
        share, noise = len(straight) / len(own), bends[name] / 1.5
        angle = noise / max(float(np.median(np.linalg.norm(offsets, axis=1))), noise)
        speeds.append(np.quantile(straight["speed"], 0.75))
        objects = max(objects, share * counts.mean())
        guess |= {f"{name}.noise_std": noise, f"{name}.range_std": noise}
        guess |= {f"{name}.azimuth_std": angle, f"{name}.elevation_std": angle}
        guess |= {f"{name}.detection_probability": 0.8, f"{name}.clutter_rate": max(1 - share, 0.2) * counts.mean()}
    step = min(bends.values()) / interval
    guess |= {
        "motion.noise": 0.2 * step / math.sqrt(interval),
        "motion.mean_lifetime": 100 * interval,
        "birth.rate": objects / (100 * interval),
        "birth.initial_count": objects,
        "birth.speed_std": max(min(speeds), step / 2),
        "occlusion.rate": 0.001 / interval,
        "occlusion.duration": 10 * interval,
    }
    slow = {"motion.noise": guess["motion.noise"] / 5, "birth.speed_std": step / 2}
    return [guess, guess | slow | {f"{name}.detection_probability": 0.6 for name in bends}]


def _steps_to(tree: cKDTree, points: np.ndarray) -> np.ndarray:
    """(points, neighbours, dimensions)."""
    neighbours = tree.query(points, list(range(1, min(_NEIGHBOURS, tree.n) + 1)))[1]
    return tree.data[neighbours] - points[:, None]


def _straightest(before: np.ndarray, after: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    share = (times[1] - times[0]) / (times[2] - times[0])
    before, after = before[:, :, None], after[:, None]
    lengths = np.linalg.norm(after - before, axis=-1).reshape(len(before), -1)
    bends = np.linalg.norm((1 - share) * before + share * after, axis=-1).reshape(len(before), -1)
    best = np.arange(len(before)), np.hypot(bends, _STEP_WEIGHT * lengths).argmin(axis=1)
    return bends[best], lengths[best] / (times[2] - times[0])
