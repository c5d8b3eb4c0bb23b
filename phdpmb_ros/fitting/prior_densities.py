"""A row of `priors.py` as a density, in a recording's own units.

A prior counts as `weight` observations of its `centre`. With u the log of a value over that centre, its log density is

    weight (power u - exp(power u) + 1) / |power|

which is conjugate: the power is 1 for a rate, -1 for a duration, and -2 for a spread, which then never reaches zero. A
power of 0 stands for a log-normal density. A share is taken as its odds. An offset, of either sign, is normal.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from phdpmb_ros.fitting.priors import DRIFT, DRIFT_DEGREES, FACTOR, PRIORS, SIGNED
from phdpmb_ros.fitting.values import Interval, Values, within_range

_OF_KINDS = {
    "motion.kind_noise": "motion.noise",
    "motion.kind_speed_std": "birth.speed_std",
    "motion.kind_lifetime": "motion.mean_lifetime",
}


class Scales(NamedTuple):
    interval: float = 1.0
    """Seconds from one scan to the next."""
    step: float = 1.0
    """From one detection of an object to its next."""
    speed: float = 1.0
    distance: float = 1.0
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
    unit: float = 0.0
    """Of a value that may have either sign, whose coordinate is then no log."""

    def coordinate(self, value: float) -> float:
        if self.unit:
            return value / self.unit
        return math.log(max(value / max(1 - value, 1e-12) if self.is_share else value, 1e-300))

    def value(self, coordinate: float) -> float:
        if self.unit:
            return coordinate * self.unit
        return 1 / (1 + math.exp(-coordinate)) if self.is_share else math.exp(coordinate)

    def at(self, coordinate: float) -> tuple[float, float, float]:
        """The log density, its slope, and a positive curvature."""
        u, weight, power = coordinate - self.centre, self.weight, self.power
        if self.is_remembered:
            curvature = (DRIFT_DEGREES + 1) * weight / (DRIFT_DEGREES + weight * u * u)
            return -(DRIFT_DEGREES + 1) / 2 * math.log1p(weight * u * u / DRIFT_DEGREES), -curvature * u, curvature
        if not power:
            return -weight * u * u / 2, -weight * u, weight
        grown, scale = math.exp(min(power * u, 200.0)), weight / abs(power)
        return scale * (power * u - grown + 1), scale * power * (1 - grown), scale * power**2 * grown


def prior_of(name: str, scales: Scales, values: Values, last: Values | None = None) -> Prior:
    """`last` is what the node's last step found. It takes the table's place, within the table's limits."""
    plain = name.partition(":")[0]
    row = PRIORS.get(_OF_KINDS.get(plain, plain)) or PRIORS[plain.rpartition(".")[2]]
    if row.power == SIGNED:
        return Prior(0.0, row.weight, unit=row.centre)
    unit = values.flat["birth.height"] if row.unit == "height" else scales.unit(row.unit)
    centre, low, high = (unit * each for each in (row.centre, row.low or 1e-6 * row.centre, row.high))
    if name == "occlusion.duration":  # Hiding for longer than any gap that can be bridged would pass for ending.
        high = max(values.parameters.smoother.max_gap / 2, 2 * low)
    if not name.endswith("_per_size"):  # Those floors are for errors that the likelihood cannot see.
        low = max(low, values.floors.get(name, 0.0) * (1 - 1e-9))
    if row.unit != "odds":
        low, high = (within_range(plain, each) for each in (low, high))
    prior = Prior(math.log(centre), row.weight, row.power, math.log(low), math.log(high), row.unit == "odds")
    if last is None or name not in last.intervals:
        return prior
    variance = _standard_error(prior, last.intervals[name]) ** 2 + DRIFT**2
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
