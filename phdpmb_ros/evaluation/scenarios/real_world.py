"""Scenes with what real ones have: manoeuvres, things that stand still, uneven clutter, and long objects."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from phdpmb_ros.evaluation.movement import drift, from_paths, regular_stamps, wander
from phdpmb_ros.evaluation.scene import CLUTTER, Scene, observe


def manoeuvres(seed: int = 0, objects: int = 6, scans: int = 300) -> Scene:
    """Objects that cruise and now and then swerve, at 10 Hz. One detection in 30 has four times the noise."""
    random, stamps = np.random.default_rng(seed), regular_stamps(scans, 0.1)
    noises, leaving = np.array([0.1, 4.0]), -np.expm1(-0.1 * np.array([0.2, 1.0]))
    paths = []
    for _ in range(objects):
        states, mode = [np.hstack([random.uniform(-30, 30, (1, 2)), random.normal(0, 2, (1, 2))])], 0
        for _ in range(scans - 1):
            mode ^= int(random.random() < leaving[mode])
            states.append(drift(random, states[-1], 0.1, noises[mode]))
        paths.append((0, np.vstack(states)))
    truth = from_paths(stamps, paths)
    side = float(np.ceil(np.abs(truth.positions).max()) + 5)
    parameters = {
        "motion.noise": 0.1,
        "motion.manoeuvre_noise": 4.0,
        "motion.manoeuvre_rate": 0.2,
        "motion.manoeuvre_duration": 1.0,
        "motion.mean_lifetime": 300.0,
        "birth.rate": 0.02,
        "birth.initial_count": float(objects),
        "birth.speed_std": 2.0,
        "sensor.noise_std": 0.15,
        "sensor.outlier_probability": 0.033,
        "sensor.clutter_rate": 20.0,
        "sensor.region": [-side, side, -side, side],
    }
    scene = observe(random, truth, parameters, {"sensor": stamps})
    for scan in scene.scans:
        wild = random.random(len(scan.positions)) < 0.033
        scan.positions[wild] += random.normal(0, 0.15 * np.sqrt(4**2 - 1), (wild.sum(), 2))
    return scene


def park(seed: int = 0, scans: int = 250) -> Scene:
    """Walkers who stop and go on, and a cyclist, among six posts and a bush that gives false detections.

    The posts have the highest ids, and no velocity.
    """
    random, stamps = np.random.default_rng(seed), regular_stamps(scans, 0.1)
    paths = []
    for number in range(6):
        first, speed = number * scans // 12, 5.0 if number == 3 else random.uniform(1.0, 1.5)
        bearing, count = random.uniform(0, 2 * np.pi), scans - first
        headings = bearing + random.normal(0, 0.3) + np.cumsum(random.normal(0, 0.08, count))
        walking = (np.abs(np.arange(count) - random.integers(50, 90)) > 15) | (speed > 2)
        velocities = (speed * walking)[:, None] * np.column_stack([np.cos(headings), np.sin(headings)])
        positions = -11 * np.array([np.cos(bearing), np.sin(bearing)]) + 0.1 * np.cumsum(velocities, axis=0)
        inside = np.logical_and.accumulate((np.abs(positions) < 12).all(axis=1))
        paths.append((first, np.hstack([positions, velocities])[inside]))
    paths += [(0, np.tile([*place, 0, 0], (scans, 1))) for place in random.uniform(-10, 10, (6, 2))]
    parameters = {
        "motion.noise": 0.4,
        "motion.manoeuvre_noise": 3.0,
        "motion.manoeuvre_rate": 0.05,
        "motion.manoeuvre_duration": 0.3,
        "motion.still_share": 0.4,
        "motion.stop_rate": 0.05,
        "motion.still_duration": 30.0,
        "birth.rate": 0.3,
        "birth.initial_count": 7.0,
        "birth.speed_std": 2.0,
        "sensor.noise_std": 0.07,
        "sensor.clutter_rate": 2.0,
        "sensor.clutter_cell": 0.8,
        "sensor.region": [-12.0, 12.0, -12.0, 12.0],
    }
    scene, bush = observe(random, from_paths(stamps, paths), parameters, {"sensor": stamps}), random.uniform(-7, 7, 2)
    leaves = [random.normal(bush, 0.7, (random.poisson(4), 2)) for _ in scene.scans]
    return _with_more(scene, leaves, [np.full(len(each), CLUTTER) for each in leaves])


def harbour(seed: int = 0, scans: int = 150) -> Scene:
    """Three boats, 16 m long, that pass close by a 1 Hz radar. Each gives several detections, and fewer far away.

    There is an echo at a range of 150 m.
    """
    random, stamps = np.random.default_rng(seed), regular_stamps(scans, 1.0)
    starts = [(-230, 40, 3, 0), (230, 58, -3, 0), (-60, -200, 0.5, 2.5)]
    truth = from_paths(stamps, [(0, wander(random, np.array(start, float), scans, 1.0, 0.004)) for start in starts])
    parameters: dict[str, Any] = {
        "motion.noise": 0.03,
        "motion.mean_lifetime": 600.0,
        "birth.rate": 0.005,
        "birth.initial_count": 3.0,
        "birth.speed_std": 2.5,
        "smoother.lag": 15.0,
        "smoother.period": 2.0,
        "smoother.max_gap": 20.0,
        "timeout": 10.0,
        "sensor.noise_std": 1.0,
        "sensor.detection_probability": 0.95,
        "sensor.half_detection_range": 280.0,
        "sensor.extent": 16.0,
        "sensor.clutter_rate": 3.0,
        "sensor.clutter_cell": 30.0,
        "sensor.clutter_memory": 120.0,
        "sensor.range_limits": [0.0, 400.0],
        "sensor.azimuth_limits": [-np.pi, np.pi],
    }
    empty = observe(random, truth[:0], parameters, {"sensor": stamps})
    points, origins = [], []
    for stamp in stamps:
        boats = truth[truth.stamps == stamp]
        seen = random.random(len(boats)) < 0.95 / (1 + (np.linalg.norm(boats.positions, axis=1) / 280) ** 4)
        parts = boats[np.repeat(np.arange(len(boats)), seen * (1 + random.poisson(1.5, len(boats))))]
        assert parts.velocities is not None
        along = parts.velocities / np.linalg.norm(parts.velocities, axis=1, keepdims=True)
        hull = random.normal(parts.positions + along * random.uniform(-8, 8, (len(parts), 1)), 1.0)
        count = random.poisson(5)
        echo = random.normal(150, 3, count) * np.exp(2j * np.pi * random.random(count))
        points.append(np.vstack([hull, np.column_stack([echo.real, echo.imag])]))
        origins.append(np.append(parts.ids, np.full(count, CLUTTER)))
    return replace(_with_more(empty, points, origins), truth=truth[np.lexsort((truth.ids, truth.stamps))])


def _with_more(scene: Scene, points: list[np.ndarray], origins: list[np.ndarray]) -> Scene:
    return replace(
        scene,
        scans=[replace(scan, positions=np.vstack([scan.positions, more])) for scan, more in zip(scene.scans, points)],
        origins=[np.concatenate(both) for both in zip(scene.origins, origins)],
    )
