"""The schema as a flat table of dotted names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple

from phdpmb_ros.parameters.schema import Parameters, Rule, SensorParameters

_KINDS = {"float": float, "int": int, "bool": bool, "str": str}
_DEFAULTS = Parameters()
GROUPS = tuple(entry.name for entry in fields(Parameters) if is_dataclass(getattr(_DEFAULTS, entry.name)))


class Setting(NamedTuple):
    kind: type
    """Of the value, or of each element of a list."""
    is_list: bool
    default: Any
    rule: Rule


def _settings_of(block: Any, prefix: str = "") -> dict[str, Setting]:
    found = {}
    for entry in fields(block):
        if "rule" in entry.metadata:
            annotation = str(entry.type)
            element = annotation.removeprefix("tuple[").removesuffix(", ...]")
            rule = entry.metadata["rule"]
            found[prefix + entry.name] = Setting(_KINDS[element], element != annotation, entry.default, rule)
    return found


GENERAL = {
    **_settings_of(_DEFAULTS),
    **{name: s for group in GROUPS for name, s in _settings_of(getattr(_DEFAULTS, group), f"{group}.").items()},
    "sensors": Setting(
        str, True, tuple(_DEFAULTS.sensors), Rule("The sensors' names. Each has a block of its own.", live=False)
    ),
}
PER_SENSOR = _settings_of(SensorParameters)


def settings(sensor_names: Iterable[str]) -> dict[str, Setting]:
    """Every parameter that a tracker with these sensors has."""
    return {**GENERAL, **{f"{sensor}.{name}": s for sensor in sensor_names for name, s in PER_SENSOR.items()}}


def rules(sensor_names: Iterable[str]) -> dict[str, Rule]:
    """The meaning and range of every parameter that a tracker with these sensors has."""
    return {name: setting.rule for name, setting in settings(sensor_names).items()}


def find_setting(name: str) -> Setting | None:
    """What a name stands for, while the sensors' names are not yet known."""
    block, _, rest = name.partition(".")
    return GENERAL.get(name) or (None if block in GROUPS else PER_SENSOR.get(rest))


def flatten(parameters: Parameters) -> dict[str, Any]:
    """Every value by its dotted name, with lists for tuples. `build_parameters` is the inverse."""
    values = {}
    for name, setting in settings(parameters.sensors).items():
        block, _, leaf = name.rpartition(".")
        owner = parameters.sensors.get(block) or (getattr(parameters, block) if block else parameters)
        values[name] = list(getattr(owner, leaf)) if setting.is_list else getattr(owner, leaf)
    for block, model in {"motion": parameters.motion, **parameters.sensors}.items():
        for leaf, value in getattr(model, "options", ()):
            values[f"{block}.options.{leaf}"] = list(value) if isinstance(value, tuple) else value
    return values


def dotted(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in values.items():
        flat.update(dotted(value, f"{prefix}{name}.") if isinstance(value, Mapping) else {f"{prefix}{name}": value})
    return flat


def describe_unknown(name: str, sensor_names: Iterable[str]) -> str:
    """Why a name is refused, with the likeliest one that was meant."""
    sensor_names = list(sensor_names)
    known = list(settings(sensor_names))
    block, _, leaf = name.rpartition(".")
    if name in GROUPS or name in sensor_names:
        example = next(other for other in known if other.startswith(f"{name}."))
        return f"`{name}` is a block of parameters, such as `{example}`, and takes no value itself"
    same_leaf = [other for other in known if other.rpartition(".")[2] == leaf]
    longer = [other for other in known if other.startswith(f"{name}_")]
    nearest = longer[0] if longer else get_close_matches(name.lower(), same_leaf or known, n=1, cutoff=0)[0]
    message = f"unknown parameter `{name}`; the nearest is `{nearest}`"
    if block and find_setting(name):
        message += f". If `{block}` is a sensor, add it to `sensors`, now [{', '.join(sensor_names)}]"
    return message
