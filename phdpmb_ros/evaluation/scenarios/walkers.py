"""Scenes of one Cartesian sensor, with objects at nearly constant velocity that may be born anywhere."""

from __future__ import annotations

from typing import Any

import numpy as np

from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.evaluation.movement import drift, from_paths, population, regular_stamps, wander
from phdpmb_ros.evaluation.scene import Scene, observe

# For each walker of the demo: the first scan, the last, and the control points of a Bezier curve.
_DEMO_WALKS = (
    (0, 119, [(-9, -5), (-2, -7), (0, 6), (8, 4)]),
    (0, 104, [(-8, 5), (-3, 6), (1, -4), (7, -5)]),
    (10, 119, [(9, 0), (4, -4), (-2, 3), (-8, 0)]),
    (25, 109, [(2, 6), (7, 6), (8, 1), (4, -1)]),
    (40, 119, [(3, -6), (0, -4), (-3, -7), (-6, -3)]),
)


def demo(seed: int = 0) -> Scene:
    """Five people whose paths cross, for 12 s at 10 Hz. The seed changes the detections alone."""
    stamps = regular_stamps(120, 0.1)
    paths = []
    for first, last, points in _DEMO_WALKS:
        along = np.linspace(0, 1, last - first + 1)[:, None]
        blend = np.array([1, 3, 3, 1]) * along ** np.arange(4) * (1 - along) ** np.arange(3, -1, -1)
        positions = blend @ np.array(points, float)
        paths.append((first, np.hstack([positions, np.gradient(positions, 0.1, axis=0)])))
    parameters = {
        "motion.noise": 0.4,
        "birth.rate": 0.3,
        "birth.initial_count": 2.0,
        "birth.speed_std": 1.5,
        **_sensor(0.15, 0.85, 5.0, [-10.0, 10.0, -7.0, 7.0]),
    }
    return observe(np.random.default_rng(seed), from_paths(stamps, paths), parameters, {"sensor": stamps})


def crossing(seed: int = 0, clutter_rate: float = 10.0, detection_probability: float = 0.9) -> Scene:
    """Four slow objects that meet half way through 81 scans, where one of them ends."""
    random = np.random.default_rng(seed)
    stamps, noise, reverse = regular_stamps(81, 1.0), float(np.sqrt(0.02)), np.array([1, 1, -1, -1])
    paths = []
    for scans in (41, 81, 81, 81):
        meeting = np.array([150, 150, 0, 0]) + np.sqrt(0.1) * random.standard_normal(4)
        before = wander(random, meeting * reverse, 41, 1.0, noise)[:0:-1] * reverse
        paths.append((0, np.vstack([before, wander(random, meeting, scans - 40, 1.0, noise)])))
    parameters = {
        "motion.noise": noise,
        "motion.mean_lifetime": 100.0,
        "birth.rate": 0.005,
        "birth.initial_count": 3.0,
        "birth.speed_std": 1.0,
        "smoother.lag": 10.0,
        "smoother.period": 1.0,
        **_sensor(1.0, detection_probability, clutter_rate, [0.0, 300.0, 0.0, 300.0]),
    }
    return observe(random, from_paths(stamps, paths), parameters, {"sensor": stamps})


def crowd(seed: int = 0, objects: int = 50, scans: int = 100, clutter_rate: float | None = None) -> Scene:
    """A 10 Hz crowd with 25 square metres for each object and, unless it is given, as much clutter as objects."""
    side = 5.0 * float(np.sqrt(objects))
    sensor = _sensor(0.15, 0.9, objects if clutter_rate is None else clutter_rate, [0.0, side, 0.0, side])
    return _square(seed, objects, scans, 20.0, sensor)


def clutter(seed: int = 0, objects: int = 10, scans: int = 200, clutter_rate: float = 150.0) -> Scene:
    """Brief, often missed objects in 15 times as much clutter, so that many trajectories are in real doubt."""
    return _square(seed, objects, scans, 3.0, _sensor(0.15, 0.7, clutter_rate, [0.0, 25.0, 0.0, 25.0]))


def birth_rate(truth: Tracks, seconds: float) -> float:
    """Objects that appear after the first scan, per second. One is added so that the rate is never zero."""
    return (len(np.unique(truth.ids)) - int(np.count_nonzero(truth.stamps == 0)) + 1) / seconds


def _square(seed: int, objects: int, scans: int, lifetime: float, sensor: dict[str, Any]) -> Scene:
    random = np.random.default_rng(seed)
    stamps, side, noise = regular_stamps(scans, 0.1), sensor["sensor.region"][1], 0.5
    truth = population(
        random,
        stamps,
        objects,
        lifetime,
        newborn=lambda count: np.hstack([side * random.random((count, 2)), random.standard_normal((count, 2))]),
        step=lambda states: drift(random, states, 0.1, noise),
        inside=lambda positions: (np.abs(positions - side / 2) <= side / 2).all(axis=1),
    )
    parameters = {
        "motion.noise": noise,
        "motion.mean_lifetime": lifetime,
        "birth.rate": birth_rate(truth, 0.1 * scans),
        "birth.initial_count": float(objects),
        "birth.speed_std": 1.0,
        "smoother.period": 0.5,
        **sensor,
    }
    return observe(random, truth, parameters, {"sensor": stamps})


def _sensor(noise_std: float, detection_probability: float, clutter_rate: float, region: list[float]) -> dict[str, Any]:
    return {
        "sensor.noise_std": noise_std,
        "sensor.detection_probability": float(detection_probability),
        "sensor.clutter_rate": float(clutter_rate),
        "sensor.region": region,
    }
