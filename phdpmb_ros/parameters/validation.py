"""From names and values to checked `Parameters`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from math import inf, isfinite
from numbers import Real
from typing import Any

from phdpmb_ros.datatypes.camera import projective_camera
from phdpmb_ros.errors import InputError
from phdpmb_ros.parameters.classes import OPTIONS, names_a_class, option_settings
from phdpmb_ros.parameters.methods import check_method
from phdpmb_ros.parameters.names import GENERAL, GROUPS, Setting, describe_unknown, dotted, settings
from phdpmb_ros.parameters.schema import MotionParameters, Options, Parameters, SensorParameters

# Every ROS node has these, so they turn up in the node's file and in `ros2 param dump`.
ROS_NAMES = ("use_sim_time", "start_type_description_service", "qos_overrides")
_TRUTH_VALUES = {
    "true": True,
    "yes": True,
    "on": True,
    "y": True,
    "false": False,
    "no": False,
    "off": False,
    "n": False,
}
_BOUND_COUNTS = {"region": (4, 6), "range_limits": (2,), "elevation_limits": (2,), "height_limits": (2,)}


def build_parameters(values: Mapping[str, Any] | None = None) -> Parameters:
    """Check values, by dotted or nested names, and fill in the defaults. `None` stands for the default."""
    given = {name: value for name, value in dotted(values or {}).items() if not is_ros_name(name)}
    sensors = convert("sensors", given.pop("sensors", None), GENERAL["sensors"])
    _check_sensor_names(sensors)
    known = settings(sensors)
    blocks: dict[str, dict[str, Any]] = {block: {} for block in ("", *GROUPS, *sensors)}
    for name, value in given.items():
        if name in known:
            block, _, leaf = name.rpartition(".")
            blocks[block][leaf] = convert(name, value, known[name])
        elif OPTIONS in name and name.partition(OPTIONS)[0] in ("motion", *sensors):
            continue
        elif value is not None or name not in blocks:
            raise InputError(describe_unknown(name, sensors))
    for block in ("motion", *sensors):
        blocks[block]["options"] = _options(block, blocks[block].get("model", ""), given)
    defaults = Parameters()
    parameters = Parameters(
        **blocks[""],
        **{group: replace(getattr(defaults, group), **blocks[group]) for group in GROUPS},
        sensors={sensor: SensorParameters(**blocks[sensor]) for sensor in sensors},
        given=frozenset(name for name, value in given.items() if value is not None),
    )
    _check_birth(parameters)
    _check_motion(parameters.motion)
    _check_kinds(parameters.motion)
    if parameters.motion.flow and len(sensors) > 1:
        raise InputError(f"`motion.flow` is measured by a lone sensor, and `sensors` names {len(sensors)}")
    for name, sensor in parameters.sensors.items():
        _check_sensor(name, sensor)
    check_method(parameters)
    return parameters


def convert(name: str, value: Any, setting: Setting) -> Any:
    """A value, or its text, as the setting's own type and within its range."""
    if value is None:
        return setting.default
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not setting.is_list:
        return _convert_one(name, value, setting)
    elements = value if isinstance(value, (list, tuple)) else [value]
    # ROS cannot give a type to `[]`, so people write `[""]`.
    return tuple(_convert_one(name, element, setting) for element in elements if not _is_blank(element))


def describe_range(setting: Setting) -> str:
    rule = setting.rule
    if rule.choices:
        return " or ".join(map(str, [*rule.choices, *["package.module:Class"] * rule.or_class]))
    if setting.kind in (bool, str) or (rule.low, rule.high) == (-inf, inf):
        return "true or false" if setting.kind is bool else ""
    return f"{rule.low} to {rule.high}" if setting.kind is int else f"{rule.low:g} to {rule.high:g}"


def _options(block: str, model: str, given: Mapping[str, Any]) -> Options:
    known = option_settings(block, model)
    for name in given.keys() - known.keys():
        if name.startswith(block + OPTIONS):
            has = ", ".join(f"`{each}`" for each in known) or "none"
            raise InputError(f"unknown parameter `{name}`; of such options, the model `{model or 'auto'}` has {has}")
    options = []
    for name, setting in known.items():
        value = given.get(name)
        if setting.is_list and isinstance(value, str):  # From a command line, which could not know its type.
            value = [part.strip().strip("'\"") for part in value.removeprefix("[").removesuffix("]").split(",")]
        if (value := convert(name, value, setting)) is None:
            raise InputError(f"the model `{model}` needs `{name}`")
        options.append((name.rpartition(".")[2], value))
    return tuple(options)


def _is_blank(value: Any) -> bool:
    return isinstance(value, str) and not value


def _convert_one(name: str, value: Any, setting: Setting) -> Any:
    converted = _as_kind(value, setting.kind)
    subject = f"each of `{name}`" if setting.is_list else f"`{name}`"
    if converted is None:
        wanted = {float: "a finite number", int: "a whole number", bool: "true or false", str: "text"}[setting.kind]
        hint = "; write a decimal point" if isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value) else ""
        raise InputError(f"{subject} must be {wanted}, not {value!r:.60}{hint}")
    rule = setting.rule
    if rule.choices and converted not in rule.choices and not (rule.or_class and names_a_class(converted)):
        raise InputError(f"{subject} must be {describe_range(setting)}, not {value!r:.60}")
    if setting.kind in (int, float) and not rule.low <= converted <= rule.high:
        raise InputError(f"{subject} must be in the range {describe_range(setting)}, not {converted:g}")
    return converted


def _as_kind(value: Any, kind: type) -> Any:
    if isinstance(value, bool):
        return value if kind is bool else None
    if kind is bool:
        return _TRUTH_VALUES.get(value.strip().lower()) if isinstance(value, str) else None
    if kind is str:
        # A detector's classes are often numbers.
        return str(value) if isinstance(value, (str, int)) else None
    try:
        number = float(value) if isinstance(value, (str, Real)) else inf
    except (ValueError, OverflowError):
        return None
    return kind(number) if isfinite(number) and (kind is float or number.is_integer()) else None


def _check_sensor_names(sensors: tuple[str, ...]) -> None:
    if not sensors:
        raise InputError("`sensors` must name at least one sensor")
    for name in sensors:
        if not re.fullmatch(r"[\w-]+", name):
            raise InputError(f"`sensors`: {name!r} must be made of letters, digits, `_` and `-`")
        if name in GROUPS or name in GENERAL or name in ROS_NAMES:
            raise InputError(f"`sensors`: `{name}` is already the name of a parameter")
        if sensors.count(name) > 1:
            raise InputError(f"`sensors` names `{name}` twice")


def _check_birth(parameters: Parameters) -> None:
    birth, size = parameters.birth, 2 * parameters.dimensions
    if len(birth.means) % size:
        raise InputError(f"`birth.means` needs {size} numbers for each Gaussian, and has {len(birth.means)}")
    if len(birth.stds) != len(birth.means):
        raise InputError(f"`birth.stds` has {len(birth.stds)} numbers, and `birth.means` {len(birth.means)}")
    if birth.rate == 0 and birth.initial_count == 0:
        raise InputError("`birth.rate` and `birth.initial_count` are both 0, so there could be no object")


def _check_motion(motion: MotionParameters) -> None:
    if 0 < motion.manoeuvre_noise <= motion.noise:
        raise InputError(
            f"`motion.manoeuvre_noise` must be 0 or above `motion.noise`, {motion.noise:g}, "
            f"not {motion.manoeuvre_noise:g}"
        )


def _check_kinds(motion: MotionParameters) -> None:
    if twice := [name for name in motion.kinds if motion.kinds.count(name) > 1]:
        raise InputError(f"`motion.kinds` names `{twice[0]}` twice")
    for leaf, values in vars(motion).items():
        if leaf.startswith("kind_") and values and len(values) != len(motion.kinds):
            raise InputError(f"`motion.{leaf}` has {len(values)} numbers, and `motion.kinds` {len(motion.kinds)} names")


def _check_sensor(name: str, sensor: SensorParameters) -> None:
    if len(sensor.mount) not in (0, 6):
        raise InputError(f"`{name}.mount` needs 6 numbers, x, y, z, roll, pitch and yaw, not {len(sensor.mount)}")
    _check_camera(name, sensor)
    if not sensor.topic:
        raise InputError(f"`{name}.topic` must not be empty")
    for leaf, counts in {**_BOUND_COUNTS, "azimuth_limits": (2,)}.items():
        bounds = getattr(sensor, leaf)
        if bounds and len(bounds) not in counts:
            raise InputError(f"`{name}.{leaf}` needs {' or '.join(map(str, counts))} numbers, and has {len(bounds)}")
        for low, high in zip(bounds[::2], bounds[1::2]):
            # A view may run counter-clockwise through pi, from 3 to -3.
            if low == high or (low > high and leaf != "azimuth_limits"):
                raise InputError(f"`{name}.{leaf}`: the lower limit {low:g} must be below the upper, {high:g}")


def _check_camera(name: str, sensor: SensorParameters) -> None:
    if len(sensor.image_size) not in (0, 2):
        raise InputError(f"`{name}.image_size` needs 2 numbers, the width and the height, not {len(sensor.image_size)}")
    if len(sensor.projection) not in (0, 12):
        raise InputError(f"`{name}.projection` needs 12 numbers, 3 rows of 4, not {len(sensor.projection)}")
    if sensor.projection and sensor.model not in ("auto", "camera"):
        raise InputError(f"`{name}.projection` is for a camera, but `{name}.model` is {sensor.model}")
    if sensor.projection:
        try:
            projective_camera(sensor.projection, sensor.image_size)
        except InputError as error:
            raise InputError(f"`{name}.projection`: {error}") from None


def is_ros_name(name: str) -> bool:
    return name.partition(".")[0] in ROS_NAMES
