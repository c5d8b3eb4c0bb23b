"""What is believed of each value before any data, in units of the recording's own scales.

A prior counts as `weight` observations of its `centre`. With u the log of a value over that centre, its log density is

    weight (power u - exp(power u) + 1) / |power|

which is conjugate: the power is 1 for a rate, -1 for a duration, and -2 for a spread, which then never reaches zero. A
power of 0 stands for a log-normal density. A share is taken as its odds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from phdpmb_ros.fitting.values import Interval, Values, within_range

RATE, DURATION, SPREAD, FACTOR = 1, -1, -2, 0


class Row(NamedTuple):
    centre: float
    unit: str
    power: int
    weight: float = 0.5
    """Half an observation is Jeffreys's: an event that was never seen is rare, and not impossible."""
    low: float = 0.0
    high: float = math.inf


PRIORS = {
    # Noises are small beside the steps. A simulator's are zero, and the first bend would then end each trajectory.
    "noise_std": Row(0.1, "step", SPREAD),
    "range_std": Row(0.1, "step", SPREAD),
    "azimuth_std": Row(0.1, "angle", SPREAD),
    "elevation_std": Row(0.1, "angle", SPREAD),
    "noise_per_metre": Row(0.01, "angle", SPREAD),
    "range_rate_std": Row(0.01, "speed", SPREAD),
    "motion.noise": Row(0.01, "drift", SPREAD),
    "birth.speed_std": Row(0.5, "speed", SPREAD),
    "motion.turn_noise": Row(0.01, "turning", SPREAD),
    "birth.turn_rate_std": Row(0.01, "per scan", SPREAD),
    # Modes that switch at every other scan are heavy-tailed noise, and the search cannot choose among them.
    "motion.manoeuvre_noise": Row(0.03, "drift", SPREAD),
    "motion.manoeuvre_rate": Row(0.01, "per scan", RATE, high=0.1),
    "motion.manoeuvre_duration": Row(3, "scans", DURATION, low=0.3),
    "motion.stop_rate": Row(0.005, "per scan", RATE, high=0.03),
    "motion.still_duration": Row(300, "scans", FACTOR, low=10),
    "motion.velocity_decay": Row(0.1, "per scan", FACTOR, high=3),
    # An error that lasted much longer could not be told from motion.
    "error_duration": Row(2, "scans", FACTOR, 2, high=10),
    "error_share": Row(4, "odds", DURATION),
    "outlier_probability": Row(0.01, "odds", RATE, high=0.11),
    "outlier_scale": Row(4, "", FACTOR, 4, low=3),
    "kind_sensor_noise": Row(1, "", FACTOR),
    # Boxes err by a few hundredths of their sides, and a doubtful one by about twice as much.
    "noise_per_size": Row(0.04, "", FACTOR),
    "size_std_per_size": Row(0.08, "", FACTOR),
    "motion.size_drift": Row(0.1, "", FACTOR, 4),
    "motion.shape_drift": Row(0.2, "", FACTOR, 4),
    # Hiding for under 4 scans cannot be told from misses.
    "detection_probability": Row(9, "odds", DURATION, high=1000),
    "half_detection_range": Row(1, "range", FACTOR),
    "occlusion.rate": Row(0.001, "per scan", RATE, high=0.1),
    "occlusion.duration": Row(10, "scans", FACTOR, 1, low=4),
    "motion.mean_lifetime": Row(100, "scans", DURATION, low=2),
    # Only its short life tells an echo from an object, so that is held firmly.
    "echo_share": Row(0.1, "odds", RATE, high=20),
    "echo_duration": Row(5, "scans", FACTOR, 4, high=15),
    # These centres are high, so that they add next to no time in which nothing came.
    "clutter_rate": Row(10, "", RATE),
    "birth.initial_count": Row(10, "", RATE),
    "birth.rate": Row(0.1, "per scan", RATE),
}

# What the data cannot tell is assumed.
FAST_SHARE, TAILS = 0.01, 0.005
SUDDEN = 1.5
UNWITNESSED = 0.99
WIDER = 2.5
LEAST_OF_A_KIND = 50
LEAST_EVIDENCE, CLEAR_EVIDENCE = 20.0, 100.0
MAP_MEMORY = 300
UNRESOLVED, LONGEST_OBJECT = 4.0, 12.0
WIDEST_MARGIN = 0.05
SURE_CLUTTER = 0.02
BOX_ERRORS_LAST = 0.1
RIGID = 1.2
IMAGE_START = {
    "motion.noise": 150.0,
    "birth.speed_std": 150.0,
    "clutter_rate": 2.0,
    "birth.rate": 1.0,
    "birth.initial_count": 10.0,
}
DETECTOR = {
    "motion.reference_size": 100.0,
    "score_gain": 3.0,
    "noise_std": 1.0,
    "size_std": 1.0
}
SURE_SCORE, SURE_SHARE, HOPELESS = 0.77, 0.2, 0.13
_OF_KINDS = {
    "motion.kind_noise": "motion.noise",
    "motion.kind_speed_std": "birth.speed_std",
    "motion.kind_lifetime": "motion.mean_lifetime",
}
_DRIFT, _DEGREES = 0.03, 3.0
"""From one step of the node's learning to the next, a value's log moves by Student's t of this scale and these degrees
of freedom. So a value stays precise while the world stays, and is forgotten once new data are 4 standard errors off."""


class Scales(NamedTuple):
    interval: float
    """Seconds from one scan to the next."""
    step: float
    """From one detection of an object to its next."""
    speed: float
    distance: float
    """From the sensor."""

    def unit(self, name: str) -> float:
        units = {"step": self.step, "angle": self.step / self.distance, "range": self.distance, "speed": self.speed}
        units |= {"scans": self.interval, "per scan": 1 / self.interval, "turning": self.interval**-1.5}
        return (units | {"drift": self.speed / math.sqrt(self.interval)}).get(name, 1.0)


@dataclass(frozen=True)
class Prior:
    """On a value's coordinate: its log or, for a share, that of its odds."""

    centre: float
    weight: float
    power: int = FACTOR
    low: float = -math.inf
    high: float = math.inf
    is_share: bool = False
    is_remembered: bool = False
    """Then it is Student's t, and the weight is its inverse squared scale."""

    def coordinate(self, value: float) -> float:
        return math.log(max(value / max(1 - value, 1e-12) if self.is_share else value, 1e-300))

    def value(self, coordinate: float) -> float:
        return 1 / (1 + math.exp(-coordinate)) if self.is_share else math.exp(coordinate)

    def at(self, coordinate: float) -> tuple[float, float, float]:
        """The log density, its slope, and a positive curvature."""
        u, weight, power = coordinate - self.centre, self.weight, self.power
        if self.is_remembered:
            curvature = (_DEGREES + 1) * weight / (_DEGREES + weight * u * u)
            return -(_DEGREES + 1) / 2 * math.log1p(weight * u * u / _DEGREES), -curvature * u, curvature
        if not power:
            return -weight * u * u / 2, -weight * u, weight
        grown, scale = math.exp(min(power * u, 200.0)), weight / abs(power)
        return scale * (power * u - grown + 1), scale * power * (1 - grown), scale * power**2 * grown


def prior_of(name: str, scales: Scales, values: Values, last: Values | None = None) -> Prior:
    """`last` is what the node's last step found. It takes the table's place, within the table's limits."""
    plain = name.partition(":")[0]
    row = PRIORS.get(_OF_KINDS.get(plain, plain)) or PRIORS[plain.rpartition(".")[2]]
    unit = scales.unit(row.unit)
    centre, low, high = (unit * each for each in (row.centre, row.low or 1e-6 * row.centre, row.high))
    if name == "occlusion.duration":  # Hiding for longer than any gap that can be bridged would pass for ending.
        high = max(values.parameters.smoother.max_gap / 2, 2 * low)
    if row.unit != "odds":
        low, high = (within_range(plain, each) for each in (low, high))
    prior = Prior(math.log(centre), row.weight, row.power, math.log(low), math.log(high), row.unit == "odds")
    if last is None or name not in last.intervals:
        return prior
    variance = _standard_error(prior, last.intervals[name]) ** 2 + _DRIFT**2
    return replace(prior, centre=prior.coordinate(last.numbers[name]), weight=1 / variance, is_remembered=True)


def _standard_error(prior: Prior, interval: Interval) -> float:
    return (prior.coordinate(interval[1]) - prior.coordinate(interval[0])) / 4


def centres(scales: Scales, *names: str) -> dict[str, float]:
    """By their names in the table."""
    rows = {name: PRIORS[name] for name in names}
    return {
        name: row.centre / (1 + row.centre) if row.unit == "odds" else row.centre * scales.unit(row.unit)
        for name, row in rows.items()
    }
