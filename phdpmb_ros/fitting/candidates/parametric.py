"""Optional models that are more values in one factor of the objective. Each needs only its names and a first guess."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from phdpmb_ros.fitting.candidates.unseen import Prediction, is_clear, predict_unseen
from phdpmb_ros.fitting.likelihood.readings import NOISES
from phdpmb_ros.fitting.likelihood.sighted import OFFSETS
from phdpmb_ros.fitting.objective import Factor, Kind, Objective
from phdpmb_ros.fitting.values import Values, named

Changes = Mapping[str, Any]
"""By name. One with no dot is the sensor's."""
_MOST_DETECTIONS = 2000
"""A limit on time. A model that so many cannot tell from none gains under 0.01 on each."""
_PROPOSED = "not fitted itself, but its model predicts unseen scans better"
_ALWAYS_REFITTED = (
    *("motion.noise", "manoeuvre_noise", "noise_per_size", *NOISES, "lifetime", "detection_probability"),
    *("noise_per_width", "noise_per_height", "birth.height", *OFFSETS),
)
"""Beside a model's own values. The others change little with it, and wait for the maximisation step."""


@dataclass
class Trials:
    """The tests of one expectation step's chains."""

    objective: Objective
    _known: dict[tuple[Kind, Values], Prediction] = field(default_factory=dict)

    def predict(self, kind: Kind, values: Values, own: Collection[str] = ()) -> Prediction:
        if (kind, values) not in self._known:
            found = self.predict_by(self.objective.factor(kind, values, most=_MOST_DETECTIONS), values, own)
            self._known[kind, values] = self._known[kind, found.values] = found
        return self._known[kind, values]

    @staticmethod
    def predict_by(factor: Factor, values: Values, own: Collection[str] = ()) -> Prediction:
        names = [name for name in factor.priors if name.endswith(_ALWAYS_REFITTED) or name.partition(":")[0] in own]
        return predict_unseen(replace(factor, priors={name: factor.priors[name] for name in names}), values)


@dataclass(frozen=True)
class Parametric:
    kind: Kind
    off: Changes
    """What turns it off. The first name is its switch: if that is given, there is no test."""
    propose: Callable[[Objective, Values, str], Sequence[Changes]]
    """First guesses, from the objective, the values and the sensor's name. None where it does not apply."""
    is_renewed: bool = False
    """Whether it is proposed again when it is on."""

    def __call__(self, trials: Trials, values: Values) -> Values:
        """With the model on if it passes, and otherwise off."""
        for sensor in [""] if all("." in name for name in self.off) else list(values.parameters.sensors):
            off = named(self.off, sensor)
            if not values.is_free(switch := next(iter(off))):
                continue
            plain = values.updated(off, origin="the better fit")
            is_on = plain.flat[switch] != values.flat[switch]
            guesses = self.propose(trials.objective, values, sensor) if self.is_renewed or not is_on else []
            starts = [values.updated(named(guess, sensor), origin=_PROPOSED) for guess in guesses]
            if starts := starts or [values] * is_on:
                values = better(
                    trials,
                    self.kind,
                    plain if is_on else values,
                    starts,
                    [*off, *(name for each in guesses for name in named(each, sensor))],
                )
        return values


def better(trials: Trials, kind: Kind, plain: Values, richer: Sequence[Values], own: Collection[str] = ()) -> Values:
    """The best of the richer values if it passes the test, and otherwise the plain ones. Either are fitted."""
    without = trials.predict(kind, plain)
    best = max((trials.predict(kind, each, own) for each in richer), key=lambda each: each.terms.sum())
    return best.values if is_clear(best.terms - without.terms, best.scans, best.owners) else without.values
