"""People who are watched by cameras. The projection here shares no code with the tracker's."""

from __future__ import annotations

from typing import Any

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.evaluation.movement import drift, population, regular_stamps
from phdpmb_ros.evaluation.scenarios.walkers import birth_rate
from phdpmb_ros.evaluation.scene import CLUTTER, Scene

_IMAGE, _FOCAL = np.array([1280.0, 720.0]), 800.0
_CAMERAS = {"door": ((-3.0, -1.0, 2.6), 0.45, 2), "window": ((13.0, -3.0, 3.0), 2.2, 3)}
"""Each one's place, its heading, and the twentieths of a second between its scans."""
_PITCH, _FLOOR = 0.2, np.array([12.0, 8.0])
_HEIGHT, _HEIGHT_STD, _WIDTH = 1.7, 0.12, 0.5
_PIXEL_STD, _PER_WIDTH, _PER_HEIGHT, _TILT_STD = 1.5, 0.04, 0.015, 0.002
_HIDDEN = 0.6
"""A person is missed if a nearer one covers so much of their box."""


def cameras(
    seed: int = 0, objects: int = 4, scans: int = 400, clutter_rate: float = 0.5, detection_probability: float = 0.9
) -> Scene:
    """Two cameras, at 10 and 7 Hz, give boxes of people who hide each other in a hall."""
    random = np.random.default_rng(seed)
    stamps, noise, speed_std, lifetime = regular_stamps(scans, 0.05), 0.3, 0.5, 60.0
    truth = population(
        random,
        stamps,
        objects,
        lifetime,
        newborn=lambda count: np.hstack(
            [random.uniform(0, _FLOOR, (count, 2)), random.normal(0, speed_std, (count, 2))]
        ),
        step=lambda states: drift(random, states, 0.05, noise),
        inside=lambda positions: np.abs(2 * positions / _FLOOR - 1).max(axis=1) <= 1,
    )
    heights = random.normal(_HEIGHT, _HEIGHT_STD, truth.ids.max() + 1)
    parameters: dict[str, Any] = {
        "sensors": list(_CAMERAS),
        "motion.noise": noise,
        "motion.mean_lifetime": 10.0,  # Most leave the hall first.
        "birth.rate": birth_rate(truth, 0.05 * scans),
        "birth.initial_count": float(objects),
        "birth.speed_std": speed_std,
        "birth.height": _HEIGHT,
        "birth.height_std": _HEIGHT_STD,
    }
    made = []
    for name, (place, heading, stride) in _CAMERAS.items():
        projection = projection_of(np.array(place), heading, _PITCH)
        settings = {
            "topic": name,
            "projection": projection.ravel().tolist(),
            "image_size": _IMAGE.tolist(),
            "pixel_std": _PIXEL_STD,
            "noise_per_width": _PER_WIDTH,
            "noise_per_height": _PER_HEIGHT,
            "tilt_std": _TILT_STD,
            "detection_probability": detection_probability,
            "clutter_rate": clutter_rate,
        }
        parameters |= {f"{name}.{leaf}": value for leaf, value in settings.items()}
        for stamp in stamps[::stride].tolist():
            present, false = truth[truth.stamps == stamp], random.poisson(clutter_rate)
            places = np.vstack([present.positions, random.uniform(-_FLOOR / 4, 1.25 * _FLOOR, (false, 2))])
            tall = np.append(heights[present.ids], _HEIGHT * np.exp(random.normal(-0.3, 0.4, false)))
            corners, depths = boxes_of(projection, places, tall)
            is_seen = _are_visible(corners, depths, len(present))
            is_seen[: len(present)] &= random.random(len(present)) < detection_probability
            centres, sizes = _as_detected(random, corners[is_seen])
            order = random.permutation(np.flatnonzero(sizes.min(axis=1) > 1))
            scan = Scan(stamp, centres[order], name, sizes=np.column_stack([sizes, 0 * sizes[:, 0]])[order])
            made.append((scan, np.append(present.ids, np.full(false, CLUTTER))[is_seen][order]))
    made.sort(key=lambda each: each[0].stamp)
    truth = truth[np.isin(truth.stamps, [scan.stamp for scan, _ in made])]
    return Scene([scan for scan, _ in made], truth, parameters, [origins for _, origins in made])


def projection_of(place: np.ndarray, heading: float, pitch: float) -> np.ndarray:
    """A positive pitch looks down."""
    ahead = np.array([np.cos(heading) * np.cos(pitch), np.sin(heading) * np.cos(pitch), -np.sin(pitch)])
    right = np.array([np.sin(heading), -np.cos(heading), 0.0])
    rows = np.array([_FOCAL * right, _FOCAL * np.cross(ahead, right), 0 * ahead]) + np.outer([*_IMAGE / 2, 1], ahead)
    return np.column_stack([rows, -rows @ place])


def boxes_of(projection: np.ndarray, places: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The top left and the bottom right corner of each upright person, and their depths."""
    feet, head = (np.column_stack([places, z, np.ones(len(places))]) @ projection.T for z in (0 * heights, heights))
    depths = np.maximum(np.minimum(feet[:, 2], head[:, 2]), 1e-3)
    feet, head = (each[:, :2] / np.maximum(each[:, 2:], 1e-3) for each in (feet, head))
    beside = np.outer(_FOCAL * _WIDTH / 2 / depths, [1, 0])
    return np.stack([np.minimum(feet, head) - beside, np.maximum(feet, head) + beside], axis=1), depths


def _are_visible(corners: np.ndarray, depths: np.ndarray, real: int) -> np.ndarray:
    """Only the first so many hide others."""
    low, high, middles = corners[:, 0], corners[:, 1], corners.mean(axis=1)
    overlaps = (np.minimum(high[:, None], high[:real]) - np.maximum(low[:, None], low[:real])).clip(0).prod(axis=2)
    covered = (overlaps * (depths[:real] < depths[:, None])).max(axis=1, initial=0) / (high - low).prod(axis=1)
    return (covered < _HIDDEN) & ((middles > 0) & (middles < _IMAGE)).all(axis=1) & (depths > _WIDTH)


def _as_detected(random: np.random.Generator, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centres and sizes, with noise, and clipped to the image."""
    (widths, heights), noisy = np.ptp(corners, axis=1).T, corners.copy()
    noisy[..., 0] += random.normal(0, _PIXEL_STD + _PER_WIDTH * widths)[:, None]
    noisy[..., 1] += random.normal(0, _PIXEL_STD + _PER_HEIGHT * heights, (2, len(corners))).T
    noisy[..., 1] += random.normal(0, _FOCAL * _TILT_STD)
    noisy = noisy.clip(0, _IMAGE)
    return noisy.mean(axis=1), noisy[:, 1] - noisy[:, 0]
