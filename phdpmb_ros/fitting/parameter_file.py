"""A fit as the node's YAML, with each value's meaning and how far it can be trusted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from phdpmb_ros.fitting.likelihood.sighted import OFFSETS
from phdpmb_ros.fitting.values import FITTED, Interval, Values
from phdpmb_ros.parameters import rules
from phdpmb_ros.parameters.writing import Comments, as_parameter_file

_WIDEST_RATIO, _WIDEST_CHANCES = 4.0, 0.25
_CORE = ("motion.noise", "motion.mean_lifetime", "birth.rate", "birth.initial_count", "birth.speed_std")
_NOISES = {"polar": ("range_std", "azimuth_std"), "bearing": ("azimuth_std",), "camera": ("pixel_std",)}


def unsettled(values: Values) -> list[str]:
    """Values whose intervals are wide, or that the parameter's range holds back."""
    limits = rules(values.parameters.sensors)
    return [
        name
        for name, value in values.flat.items()
        if name in values.intervals
        and (
            _is_wide(name, values.intervals[name])
            or not limits[name].low + 0.001 * abs(limits[name].low) < value < 0.9999 * limits[name].high
        )
    ]


def not_learnt(values: Values) -> list[str]:
    """Values that the tracker needs and that nothing in the data bears on. They keep their defaults."""
    needed = [name for name in _CORE if not (name == "birth.speed_std" and values.parameters.birth.means)]
    for name, sensor in values.parameters.sensors.items():
        leaves = (*_NOISES.get(sensor.model, ("noise_std",)), "detection_probability", "clutter_rate")
        needed += [f"{name}.{leaf}" for leaf in leaves]
    return [name for name in needed if values.is_free(name) and name not in values.learnt]


def parameter_text(values: Values, heading: Sequence[str]) -> str:
    meanings, defaults, doubtful = rules(values.parameters.sensors), not_learnt(values), unsettled(values)
    written, comments = {}, {}
    for name, value in values.flat.items():
        if name in values.given:
            remark = "given"
        elif name in defaults:
            remark = "NOT SETTLED: nothing in the data bears on it, so this is the default"
        elif name in values.learnt:
            remark = "NOT SETTLED: " * (name in doubtful) + _origin(name, values)
            value = [*map(_rounded, value)] if name.startswith("motion.kind") else _rounded(value)
        else:
            continue
        written[name], comments[name] = value, Comments(meanings[name].meaning, remark)
    return as_parameter_file(written, heading, comments)


def _is_wide(name: str, interval: Interval) -> bool:
    low, high = interval
    if name.endswith(OFFSETS):
        return low < 0 < high
    return high - low > _WIDEST_CHANCES if name.endswith(".detection_probability") else high > _WIDEST_RATIO * low


def _origin(name: str, values: Values) -> str:
    if values.is_at_floor(name):
        return "the least that is allowed for such detections; they suggest less"
    if name in values.intervals:
        low, high = values.intervals[name]
        return f"likely {low:.3g} to {high:.3g}"
    return values.origins.get(name, FITTED)


def _rounded(value: Any) -> Any:
    return float(f"{value:.3g}") if isinstance(value, float) else value
