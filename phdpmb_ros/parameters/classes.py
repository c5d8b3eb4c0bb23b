"""A user's own model, named in the parameters as `package.module:Class`, and the parameters that it has."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import MISSING, fields, is_dataclass
from functools import lru_cache
from importlib import import_module
from typing import get_args, get_origin, get_type_hints

from phdpmb_ros.errors import InputError
from phdpmb_ros.parameters.names import Setting
from phdpmb_ros.parameters.schema import Parameters, Rule

OPTIONS = ".options."


@lru_cache(maxsize=64)
def names_a_class(model: str) -> bool:
    return re.fullmatch(r"\w+(\.\w+)*[.:]\w+", model) is not None


def load_class(name: str) -> type:
    module, _, leaf = name.replace(":", ".").rpartition(".")
    try:
        found = getattr(import_module(module), leaf, None)
    except Exception as error:
        is_missing = isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}.")
        advice = ". Install its package, or add its folder to PYTHONPATH" * is_missing
        raise InputError(f"the model `{name}` cannot be imported: {type(error).__name__}: {error}{advice}") from error
    if not isinstance(found, type):
        raise InputError(f"the model `{name}` is missing: `{module}` has no class `{leaf}`")
    return found


def option_settings(block: str, model: str) -> dict[str, Setting]:
    """By dotted name: the fields of the block's class. One that has no default has None."""
    if not (names_a_class(model) and is_dataclass(kind := load_class(model))):
        return {}
    try:
        hints, found = get_type_hints(kind), {}
    except NameError as error:
        raise InputError(f"the types of the fields of `{model}` cannot be read: {error}") from None
    for entry in filter(lambda each: each.init, fields(kind)):
        hint, parts = hints[entry.name], get_args(hints[entry.name])
        is_list = get_origin(hint) in (list, Sequence) or (get_origin(hint) is tuple and parts[1:] == (...,))
        if (element := parts[0] if is_list and parts else hint) not in (float, int, bool, str):
            raise InputError(f"`{model}.{entry.name}` must be a float, int, bool or str, or like tuple[float, ...]")
        default = entry.default if entry.default_factory is MISSING else entry.default_factory()
        if default is not MISSING and (default is None or is_list != isinstance(default, (list, tuple))):
            raise InputError(f"the default of `{model}.{entry.name}`, {default!r}, is not of its type")
        default = None if default is MISSING else tuple(default) if is_list else default
        found[block + OPTIONS + entry.name] = Setting(element, is_list, default, Rule(f"Of {model}.", live=False))
    return found


def all_option_settings(parameters: Parameters) -> dict[str, Setting]:
    models = {"motion": parameters.motion.model, **{name: each.model for name, each in parameters.sensors.items()}}
    return {name: each for block, model in models.items() for name, each in option_settings(block, model).items()}
