"""True paths for the scenes. These share no code with the tracker's models, so a fault there shows as an error."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.datatypes.tracks import Tracks


def regular_stamps(count: int, interval: float) -> np.ndarray:
    return np.arange(count, dtype=np.int64) * round(interval * NANOSECONDS)


def constant_velocity(interval: float, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """The paper's F and Q, for the state x, y, vx, vy."""
    transition = np.eye(4) + interval * np.eye(4, k=2)
    covariance = np.diag(np.repeat([interval**3 / 3, interval], 2)) + interval**2 / 2 * (
        np.eye(4, k=2) + np.eye(4, k=-2)
    )
    return transition, noise**2 * covariance


def drift(random: np.random.Generator, states: np.ndarray, interval: float, noise: float) -> np.ndarray:
    """One step of nearly constant velocity for rows of x, y, vx, vy."""
    first, second = noise * np.sqrt(interval) * random.standard_normal((2, len(states), 2))
    positions = states[:, :2] + interval * (states[:, 2:4] + first / 2 + second / np.sqrt(12))
    return np.hstack([positions, states[:, 2:4] + first])


def turn(
    random: np.random.Generator, states: np.ndarray, interval: float, noise: float, turn_noise: float
) -> np.ndarray:
    """One step of a nearly coordinated turn for rows of x, y, vx, vy and the turn rate."""
    velocity, angle = states[:, 2] + 1j * states[:, 3], states[:, 4] * interval
    chord = velocity * interval * np.exp(0.5j * angle) * np.sinc(angle / (2 * np.pi))
    velocity = velocity * np.exp(1j * angle)
    moved = np.column_stack([states[:, 0] + chord.real, states[:, 1] + chord.imag, velocity.real, velocity.imag])
    moved += drift(random, np.zeros_like(moved), interval, noise)
    return np.column_stack([moved, random.normal(states[:, 4], turn_noise * np.sqrt(interval))])


def wander(random: np.random.Generator, start: np.ndarray, scans: int, interval: float, noise: float) -> np.ndarray:
    """One object's states at nearly constant velocity, the first being `start`."""
    states = [np.reshape(start, (1, 4))]
    for _ in range(scans - 1):
        states.append(drift(random, states[-1], interval, noise))
    return np.vstack(states)


def from_paths(stamps: np.ndarray, paths: Sequence[tuple[int, np.ndarray]]) -> Tracks:
    """Truth from each object's first scan and its states from there on."""
    states = np.vstack([path for _, path in paths])
    ids = np.repeat(np.arange(1, len(paths) + 1), [len(path) for _, path in paths])
    times = np.concatenate([stamps[first : first + len(path)] for first, path in paths])
    return Tracks(ids, times, states[:, :2], states[:, 2:4])


def population(
    random: np.random.Generator,
    stamps: np.ndarray,
    count: int,
    lifetime: float,
    newborn: Callable[[int], np.ndarray],
    step: Callable[[np.ndarray], np.ndarray],
    inside: Callable[[np.ndarray], np.ndarray],
) -> Tracks:
    """About `count` objects at any time. Each ends at random or on leaving, and births make up for both."""
    ending = -np.expm1(-np.diff(stamps, append=stamps[-1]) / NANOSECONDS / lifetime)
    states, ids, issued = newborn(count), np.arange(1, count + 1), count
    all_states, all_ids = [], []
    for chance in ending:
        all_states.append(states)
        all_ids.append(ids)
        states = step(states)
        within = inside(states[:, :2])
        survives = within & (random.random(len(ids)) >= chance)
        births = random.poisson(count * chance + np.count_nonzero(~within))
        states = np.vstack([states[survives], newborn(births)])
        ids = np.concatenate([ids[survives], np.arange(issued + 1, issued + births + 1)])
        issued += births
    states = np.vstack(all_states)
    times = np.repeat(stamps, [len(ids) for ids in all_ids])
    return Tracks(np.concatenate(all_ids), times, states[:, :2], states[:, 2:4])
