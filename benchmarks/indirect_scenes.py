"""Scenes in which no one reading fixes a position, and their floor. The tests use them too."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from phdpmb_ros import Scan, SensorPose
from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.evaluation.metrics import gospa

LAG = 20
"""In time steps."""


class Kind(NamedTuple):
    model: str
    noise: float
    reach: float
    interval: float
    drift: float
    speed: float
    cutoff: float
    stations: tuple[tuple[float, float], ...] = ()
    """With none, there is one sensor, on a ship that zigzags."""


KINDS = {
    "microphones": Kind("bearing", np.radians(1.5), 30.0, 0.1, 0.3, 0.7, 2.0, ((0, 0), (20, 0), (10, 20))),
    "beacons": Kind("range", 0.1, 30.0, 0.1, 0.3, 0.7, 1.0, ((0, 0), (20, 0), (20, 20), (0, 20))),
    "sonar": Kind("bearing", np.radians(0.5), 15e3, 10.0, 0.005, 1.5, 1500.0),
}


class IndirectScene(NamedTuple):
    kind: Kind
    scans: list[Scan]
    parameters: dict[str, Any]
    truth: Tracks
    heard: list[list[tuple[np.ndarray, float]]]
    """For each row of the truth: the place of each sensor that detected it, and the noise of that reading."""

    def error(self, estimate: Any) -> float:
        return gospa(self.truth, estimate, self.kind.cutoff, np.unique([scan.stamp for scan in self.scans])).mean


def make_scene(name: str, seed: int, steps: int = 150, ending: bool = True) -> IndirectScene:
    """In each 150 steps, three objects come 20 steps apart. If they are `ending`, they go 20 steps apart too."""
    kind, rng = KINDS[name], np.random.default_rng(seed)
    sensors = [f"s{number}" for number in range(len(kind.stations) or 1)]
    lives = []
    for start in range(0, steps, 150):
        for number in range(3):
            first, stop = start + 20 * number * bool(kind.stations), start + 150 - 20 * (2 - number) * ending
            path = _path(kind, rng, stop - first, 2.1 * number + seed + start, _places(kind, start + 60)[0])
            lives.append((first, path[: max(steps - first, 0)]))
    rows = [(i, first + k, place) for i, (first, path) in enumerate(lives) for k, place in enumerate(path)]
    ids, times, positions = map(np.array, zip(*rows))
    stamps, scans, heard = round(kind.interval * 1e9) * np.arange(steps), [], [[] for _ in rows]
    for step, stamp in enumerate(stamps.tolist()):
        for sensor, place in zip(sensors, _places(kind, step)):
            values = (rng.random(rng.poisson(0.5)) * (kind.reach if kind.model == "range" else 2 * np.pi)).tolist()
            for row in np.flatnonzero((times == step) & (rng.random(len(times)) < 0.9)):
                heard[row].append((place, rng.normal(0, kind.noise)))
                values.append(_measured(kind, positions[row] - place)[0] + heard[row][-1][1])
            points = [(each, 0) if kind.model == "range" else (np.cos(each), np.sin(each)) for each in values]
            scans.append(Scan(stamp, np.reshape(points, (-1, 2)), sensor, SensorPose(translation=np.append(place, 0))))
    return IndirectScene(kind, scans, _parameters(kind, sensors), Tracks(ids, stamps[times], positions), heard)


def floor(scene: IndirectScene, lag: int = 10**9) -> Tracks:
    """A Kalman smoother that is told every association, birth and death, and linearises at the truth."""
    kind, truth, positions = scene.kind, scene.truth, np.zeros((len(scene.truth), 2))
    transition, noise = _motion(kind)
    for identity in np.unique(truth.ids):
        rows = np.flatnonzero(truth.ids == identity)
        mean = np.append(truth.positions[rows[0]], [0, 0])
        covariance, steps = np.diag([*[100 * kind.reach**2] * 2, *[kind.speed**2] * 2]), []
        for row in rows:
            predicted, spread = mean, covariance
            for place, error in scene.heard[row]:
                slope = np.append(_measured(kind, truth.positions[row] - place)[1], [0, 0])
                gain = covariance @ slope / (slope @ covariance @ slope + kind.noise**2)
                mean = mean + gain * (error + slope[:2] @ (truth.positions[row] - mean[:2]))
                covariance = covariance - np.outer(gain, slope @ covariance)
            steps.append((predicted, spread, mean, covariance))
            mean, covariance = transition @ mean, transition @ covariance @ transition.T + noise
        gains = [now[3] @ transition.T @ np.linalg.inv(then[1]) for now, then in zip(steps, steps[1:])]
        for step, row in enumerate(rows):
            last = min(step + lag, len(rows) - 1)
            mean = steps[last][2]
            for back in range(last - 1, step - 1, -1):
                mean = steps[back][2] + gains[back] @ (mean - steps[back + 1][0])
            positions[row] = mean[:2]
    return Tracks(truth.ids, truth.stamps, positions)


def _motion(kind: Kind) -> tuple[np.ndarray, np.ndarray]:
    t = kind.interval
    axis = [[t**3 / 3, t**2 / 2], [t**2 / 2, t]]
    return np.kron([[1, t], [0, 1]], np.eye(2)), kind.drift**2 * np.kron(axis, np.eye(2))


def _measured(kind: Kind, offset: np.ndarray) -> tuple[float, np.ndarray]:
    """And its gradient."""
    x, y = offset
    if kind.model == "range":
        return np.hypot(x, y), offset / np.hypot(x, y)
    return np.arctan2(y, x), np.array([-y, x]) / (x * x + y * y)


def _places(kind: Kind, step: int) -> np.ndarray:
    if kind.stations:
        return np.array(kind.stations, float)
    legs, rest = divmod(step, 60)
    return np.array([[30 * legs + min(rest, 30), 30 * legs + max(rest - 30, 0)]]) @ [[95.0, -30.0], [-60.0, 80.0]]


def _path(kind: Kind, rng: np.random.Generator, steps: int, direction: float, ship: np.ndarray) -> np.ndarray:
    """Inside the room, or about 5 km from the ship."""
    transition, noise = _motion(kind)
    while True:
        away = ship + rng.uniform(4e3, 6e3) * np.array([np.cos(direction), np.sin(direction)])
        states = [np.append(rng.uniform(3, 17, 2) if kind.stations else away, rng.normal(0, kind.speed, 2))]
        for kick in rng.multivariate_normal(np.zeros(4), noise, steps - 1):
            states.append(transition @ states[-1] + kick)
        path = np.array(states)[:, :2]
        if not kind.stations or (path.min() > 2 and path.max() < 18):
            return path


def _parameters(kind: Kind, sensors: list[str]) -> dict[str, Any]:
    own = {
        "model": kind.model,
        "range_std" if kind.model == "range" else "azimuth_std": float(kind.noise),
        "range_limits": [0.0, kind.reach],
        "detection_probability": 0.9,
        "clutter_rate": 0.5,
    }
    in_steps = {"motion.mean_lifetime": 200, "smoother.lag": LAG, "smoother.period": 5, "smoother.max_gap": 30}
    return {
        "sensors": sensors,
        "motion.noise": kind.drift,
        "birth.rate": 0.01 / kind.interval,
        "birth.initial_count": 2.0,
        "birth.speed_std": kind.speed,
        **{name: count * kind.interval for name, count in in_steps.items()},
        **{f"{sensor}.{name}": value for sensor in sensors for name, value in own.items()},
    }
