"""Kinds of object. A detection's class says how noisy it is, and how its object moves and lasts until the next one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phdpmb_ros.parameters.schema import Parameters


class KindFactors(NamedTuple):
    """For each detection, or for all: on the noise of motion, new speeds, the sensor's noise and the death rate."""

    agility: np.ndarray | float = 1.0
    swiftness: np.ndarray | float = 1.0
    noise: np.ndarray | float = 1.0
    mortality: np.ndarray | float = 1.0


def kind_factors(classes: Sequence[str] | np.ndarray | None, parameters: Parameters) -> KindFactors:
    motion = parameters.motion
    if classes is None or not motion.kinds:
        return KindFactors()
    places = {name: place for place, name in enumerate(motion.kinds)}
    rows = np.array([places.get(str(name), -1) for name in classes], int)
    columns = (
        (motion.kind_noise, motion.noise),
        (motion.kind_speed_std, parameters.birth.speed_std),
        (motion.kind_sensor_noise, 1.0),
        (tuple(1 / each for each in motion.kind_lifetime), 1 / motion.mean_lifetime),
    )
    return KindFactors(*(np.append(np.divide(own, usual), 1.0)[rows] if own else 1.0 for own, usual in columns))


def greatest_agility(parameters: Parameters) -> float:
    """The filter's components have no kind. It only proposes tracks, so it allows for the most agile."""
    return max((parameters.motion.noise, *parameters.motion.kind_noise)) / parameters.motion.noise
