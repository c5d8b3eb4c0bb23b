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
ASSUMED = "assumed, as the data cannot tell"


@dataclass(frozen=True, eq=False)
class Values:
    """All by dotted name. Nothing that is learnt ever takes the place of a given value."""

    given: Mapping[str, Any]
    learnt: Mapping[str, Any] = field(default_factory=dict)
    intervals: Mapping[str, Interval] = field(default_factory=dict)
    """About 95%, if the associations are right."""
    floors: Mapping[str, float] = field(default_factory=dict)
    """What a value may not be learnt below."""
    origins: Mapping[str, str] = field(default_factory=dict)
    """Where each learnt value comes from, in words for the user."""

    @cached_property
    def parameters(self) -> Parameters:
        return self.overridden({})

    @cached_property
    def flat(self) -> dict[str, Any]:
        return flatten(self.parameters)

    def is_free(self, name: str) -> bool:
        return name not in self.given

    def updated(
        self, changes: Mapping[str, Any], intervals: Mapping[str, Interval] | None = None, origin: str = FITTED
    ) -> Values:
        """With new values, each brought within its parameter's range. `None` forgets one.

        An estimate that is not a number says nothing, so the value before it stays.
        """
        changes = {name: value for name, value in changes.items() if not _has_nan(value)}
        origins = {**self.origins, **dict.fromkeys(changes, origin)}
        changes = self._kinds_in_step(changes) | changes
        learnt = {**self.learnt, **{name: within_range(name, value) for name, value in changes.items()}}
        known = {name: interval for name, interval in self.intervals.items() if name not in changes}
        return replace(
            self,
            learnt={name: value for name, value in learnt.items() if value is not None and self.is_free(name)},
            intervals={name: each for name, each in {**known, **(intervals or {})}.items() if self.is_free(name)},
            origins=origins,
        )

    def _kinds_in_step(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """A fit takes the kinds for multiples of the usual values, so learnt ones follow those."""
        pairs = (("motion.kind_noise", "motion.noise"), ("motion.kind_speed_std", "birth.speed_std"))
        return {
            own: [value * changes[usual] / self.flat[usual] for value in self.learnt[own]]
            for own, usual in pairs
            if own in self.learnt and changes.get(usual) and self.is_free(usual)
        }

    def overridden(self, changes: Mapping[str, Any]) -> Parameters:
        """For a run of the fit's own, in which even a given value may differ."""
        values = {**self.learnt, **self.given, **changes}
        calm, wild = values.get("motion.noise", MotionParameters.noise), values.get("motion.manoeuvre_noise")
        # Each is learnt for itself, and the two may cross.
        if wild and wild <= 1.01 * calm and "motion.manoeuvre_noise" in self.learnt:
            values["motion.manoeuvre_noise"] = 1.01 * calm
        elif wild and wild <= 1.01 * calm and "motion.noise" in self.learnt:
            values["motion.noise"] = wild / 1.01
        return build_parameters(values)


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


def as_parameters(values: Values, original: Parameters) -> Parameters:
    """Still with only the user's names as given."""
    return replace(values.parameters, given=original.given)
