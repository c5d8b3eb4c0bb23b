"""Scenes for the models beyond the paper: radar, two sensors, and turns."""

from __future__ import annotations

from typing import Any

import numpy as np

from phdpmb_ros.evaluation.movement import drift, from_paths, population, regular_stamps, turn, wander
from phdpmb_ros.evaluation.scenarios.walkers import birth_rate
from phdpmb_ros.evaluation.scene import Scene, in_view, observe, sensor_settings


def lidar_radar(seed: int = 0, objects: int = 8, scans: int = 300) -> Scene:
    """A 10 Hz lidar that sees to 40 m and a 20 Hz radar that sees from 20 m to 70 m, with traffic through both."""
    random = np.random.default_rng(seed)
    stamps, noise = regular_stamps(scans, 0.05), 0.7
    paths = []
    for index in range(objects):
        azimuth = random.uniform(-0.4, 0.4)
        start, speed = (random.uniform(50, 65), -6.0) if index % 2 else (random.uniform(6, 15), 6.0)
        state = np.kron([start, speed + random.normal()], [np.cos(azimuth), np.sin(azimuth)])
        first = int(random.integers(scans // 2 + 1)) if index >= 2 else 0
        paths.append((first, wander(random, state, scans - first, 0.05, noise)))
    parameters = {
        "sensors": ["lidar", "radar"],
        "motion.noise": noise,
        "birth.initial_count": 1.0,
        "lidar.topic": "lidar",
        "lidar.noise_std": 0.15,
        "lidar.detection_probability": 0.9,
        "lidar.clutter_rate": 2.0,
        "lidar.range_limits": [2.0, 40.0],
        "lidar.azimuth_limits": [-1.2, 1.2],
        "radar.topic": "radar",
        **_radar("radar", [20.0, 70.0]),
    }
    lidar_settings, radar_settings = sensor_settings(parameters, "lidar"), sensor_settings(parameters, "radar")
    for index, (first, path) in enumerate(paths):
        visible = in_view(lidar_settings, path) | in_view(radar_settings, path)
        paths[index] = first, path[np.logical_and.accumulate(visible)]
    return observe(random, from_paths(stamps, paths), parameters, {"lidar": stamps[::2], "radar": stamps})


def radar(seed: int = 0, objects: int = 8, scans: int = 150) -> Scene:
    """One 10 Hz radar that measures range, azimuth and range rate."""
    random = np.random.default_rng(seed)
    stamps, noise, speed_std, lifetime = regular_stamps(scans, 0.1), 1.0, 4.0, 30.0
    parameters = _radar("sensor", [5.0, 70.0])
    sensor = sensor_settings(parameters, "sensor")

    def newborn(count: int) -> np.ndarray:
        places = np.sqrt(random.uniform(5**2, 70**2, count)) * np.exp(1j * random.uniform(-0.6, 0.6, count))
        return np.column_stack([places.real, places.imag, random.normal(0, speed_std, (count, 2))])

    truth = population(
        random,
        stamps,
        objects,
        lifetime,
        newborn,
        step=lambda states: drift(random, states, 0.1, noise),
        inside=lambda positions: in_view(sensor, positions),
    )
    parameters |= {
        "motion.noise": noise,
        "motion.mean_lifetime": lifetime,
        "birth.rate": birth_rate(truth, 0.1 * scans),
        "birth.initial_count": float(objects),
        "birth.speed_std": speed_std,
    }
    return observe(random, truth, parameters, {"sensor": stamps})


def turning(seed: int = 0, objects: int = 6, scans: int = 100) -> Scene:
    """Vehicles in tight turns whose rates drift, seen at 5 Hz."""
    random = np.random.default_rng(seed)
    stamps, noise, turn_noise, speed_std, turn_rate_std = regular_stamps(scans, 0.2), 0.3, 0.1, 7.0, 0.5
    truth = population(
        random,
        stamps,
        objects,
        60.0,
        newborn=lambda count: np.hstack(
            [random.uniform(-80, 80, (count, 2)), random.normal(0, [speed_std, speed_std, turn_rate_std], (count, 3))]
        ),
        step=lambda states: turn(random, states, 0.2, noise, turn_noise),
        inside=lambda positions: (np.abs(positions) <= 80).all(axis=1),
    )
    parameters = {
        "motion.model": "coordinated_turn",
        "motion.noise": noise,
        "motion.turn_noise": turn_noise,
        "motion.mean_lifetime": 60.0,
        "birth.rate": birth_rate(truth, 0.2 * scans),
        "birth.initial_count": float(objects),
        "birth.speed_std": speed_std,
        "birth.turn_rate_std": turn_rate_std,
        "sensor.noise_std": 0.5,
        "sensor.detection_probability": 0.85,
        "sensor.clutter_rate": 10.0,
        "sensor.region": [-80.0, 80.0, -80.0, 80.0],
    }
    return observe(random, truth, parameters, {"sensor": stamps})


def _radar(name: str, range_limits: list[float]) -> dict[str, Any]:
    settings = {
        "model": "polar",
        "range_std": 0.3,
        "azimuth_std": 0.015,
        "range_rate_std": 0.15,
        "detection_probability": 0.7,
        "clutter_rate": 5.0,
        "range_limits": range_limits,
        "azimuth_limits": [-0.6, 0.6],
    }
    return {"birth.speed_std": 5.0, **{f"{name}.{key}": value for key, value in settings.items()}}
