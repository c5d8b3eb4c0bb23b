"""The state of a fit: what the user fixed, and what has been learnt so far."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from phdpmb_ros.parameters import Parameters, build_parameters, flatten
from phdpmb_ros.parameters.names import find_setting
from phdpmb_ros.parameters.schema import MotionParameters

Interval = tuple[float, float]
FITTED = "fitted to the trajectories"
GUESSED = "a first guess"
ASSUMED = "assumed, as the data cannot tell"
"""Such a value is not fitted, but an optional model that passes its test replaces it."""
IMPLIED = "assumed for this kind of sensor"
_USUAL = {
    "noise": "motion.noise",
    "speed_std": "birth.speed_std",
    "sensor_noise": "",
    "lifetime": "motion.mean_lifetime",
}


@dataclass(frozen=True, eq=False)
class Values:
    """All by dotted name. Nothing that is learnt ever takes the place of a given value."""

    given: Mapping[str, Any]
    learnt: Mapping[str, Any] = field(default_factory=dict)
    intervals: Mapping[str, Interval] = field(default_factory=dict)
    """About 95%, if the associations are right."""
    floors: Mapping[str, float] = field(default_factory=dict)
    """The least that the tracker is given, where the kind of detection says that there are such errors."""
    origins: Mapping[str, str] = field(default_factory=dict)
    """Where each learnt value comes from, in words for the user."""
    held: frozenset[str] = frozenset()
    """Learnt values that are no more changed than given ones."""

    @cached_property
    def parameters(self) -> Parameters:
        return self.overridden({})

    @cached_property
    def flat(self) -> dict[str, Any]:
        return flatten(self.parameters)

    @cached_property
    def numbers(self) -> dict[str, Any]:
        """What the likelihood goes by: `flat` with no floors, and each element of the kinds' lists as `name:place`."""
        lists = (f"motion.kind_{leaf}" for leaf in _USUAL)
        bare = {
            name: value for name, value in self.learnt.items() if isinstance(value, float) and name not in self.given
        }
        return (
            self.flat | bare | {f"{name}:{place}": each for name in lists for place, each in enumerate(self.flat[name])}
        )

    def is_free(self, name: str) -> bool:
        """Whether a fit may change it."""
        name = name.partition(":")[0]
        return name not in self.given and name not in self.held

    def is_assumed(self, name: str) -> bool:
        return name in self.learnt and self.origins[name] == ASSUMED

    def is_at_floor(self, name: str) -> bool:
        return name in self.floors and self.flat[name] <= 1.001 * self.floors[name]

    def updated(
        self, changes: Mapping[str, Any], intervals: Mapping[str, Interval] | None = None, origin: str = FITTED
    ) -> Values:
        """With new values, each brought within its parameter's range. `None` forgets one.

        An estimate that is not a number says nothing, so the value before it stays.
        """
        changes = {name: value for name, value in changes.items() if self.is_free(name) and not _has_nan(value)}
        learnt, origins = dict(self.learnt), dict(self.origins)
        for full_name, value in changes.items():
            name, _, place = full_name.partition(":")
            if place:
                value = [value if i == int(place) else each for i, each in enumerate(learnt[name])]
            learnt[name], origins[name] = within_range(name, value), origin
        known = {name: each for name, each in self.intervals.items() if name.partition(":")[0] not in changes}
        return replace(
            self,
            learnt={name: value for name, value in learnt.items() if value is not None and name not in self.given},
            intervals={name: each for name, each in {**known, **(intervals or {})}.items() if self.is_free(name)},
            origins=origins,
        )

    def with_given(self, given: Mapping[str, Any]) -> Values:
        """After the user has changed what is given. What was learnt of the kinds holds only for the same kinds."""
        stale = given.get("motion.kinds", self.learnt.get("motion.kinds", [])) != self.flat["motion.kinds"]
        names = [name for name in self.learnt if name.startswith("motion.kind") and stale]
        return replace(self, given=given).updated(dict.fromkeys(names))

    def holding(self, changes: Mapping[str, Any], origin: str = IMPLIED) -> Values:
        return replace(self.updated(changes, origin=origin), held=self.held | set(changes))

    def overridden(self, changes: Mapping[str, Any]) -> Parameters:
        """For a run of the fit's own, in which even a given value may differ."""
        raised = {name: max(self.learnt[name], low) for name, low in self.floors.items() if name in self.learnt}
        values = {**self.learnt, **raised, **self.given, **changes}
        calm, wild = values.get("motion.noise", MotionParameters.noise), values.get("motion.manoeuvre_noise")
        # Each is learnt for itself, and the two may cross.
        if wild and wild <= 1.01 * calm and "motion.manoeuvre_noise" in self.learnt:
            values["motion.manoeuvre_noise"] = 1.01 * calm
        elif wild and wild <= 1.01 * calm and "motion.noise" in self.learnt:
            values["motion.noise"] = wild / 1.01
        return build_parameters(values)


def named(changes: Mapping[str, Any], sensor: str) -> dict[str, Any]:
    """A name with no dot is the sensor's."""
    return {name if "." in name else f"{sensor}.{name}": value for name, value in changes.items()}


def of_kinds(trial: Mapping[str, float], leaf: str, count: int) -> np.ndarray:
    """`motion.kind_LEAF` for each kind, and last the value for all other classes."""
    usual = trial.get(_USUAL[leaf], 1.0)
    return np.array([*(trial.get(f"motion.kind_{leaf}:{place}", usual) for place in range(count)), usual])


def _has_nan(value: Any) -> bool:
    return any(
        isinstance(each, (float, np.floating)) and np.isnan(each)
        for each in (value if isinstance(value, list) else [value])
    )


def within_range(name: str, value: Any) -> Any:
    setting = find_setting(name)
    if value is None or setting is None or setting.kind is not float:
        return value
    return np.clip(value, setting.rule.low, setting.rule.high).tolist()


class Learnt(NamedTuple):
    values: Values
    lines: list[str]
    found: bool
    """False if it fell back on the defaults."""
    sharpness: float = float("nan")
    """See `Objective.sharpness`."""


def as_parameters(values: Values, original: Parameters) -> Parameters:
    """Still with only the user's names as given."""
    return replace(values.parameters, given=original.given)
