"""What `auto` comes to, which depends on what the user has given."""

from __future__ import annotations

from typing import Any

from phdpmb_ros.parameters.methods import why_smc
from phdpmb_ros.parameters.names import flatten
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.parameters.validation import build_parameters

_MODEL_BLOCKS = ("motion", "birth", "occlusion")
_SENSOR_MODEL = (
    *("noise_std", "noise_per_metre", "range_std", "azimuth_std", "elevation_std", "range_rate_std"),
    *("outlier_probability", "outlier_scale", "extent", "error_duration", "error_share"),
    *("detection_probability", "half_detection_range", "detection_falloff"),
    *("clutter_rate", "clutter_cell", "clutter_memory", "echo_share", "echo_duration"),
    *("score_gain", "score_midpoint", "score_midpoint_per_metre", "score_cap", "score_scale"),
    *("noise_per_size", "cut_noise", "score_noise", "start_score", "score_floor"),
    *("pixel_std", "noise_per_width", "noise_per_height", "tilt_std", "body_depth", "run_length"),
)


def given_of(parameters: Parameters) -> dict[str, Any]:
    """The values from which `build_parameters` makes these again, with the same names counting as given."""
    values, defaults = flatten(parameters), flatten(build_parameters({"sensors": list(parameters.sensors)}))
    return {
        name: value
        for name, value in values.items()
        if name in parameters.given or name == "sensors" or value != defaults.get(name)
    }


def is_model_parameter(name: str) -> bool:
    block, _, leaf = name.rpartition(".")
    return block in _MODEL_BLOCKS or (bool(block) and leaf in _SENSOR_MODEL)


def learns(parameters: Parameters) -> bool:
    if parameters.learning == "auto":
        return not (any(map(is_model_parameter, parameters.given)) or why_smc(parameters))
    return parameters.learning == "always"


def may_segment(parameters: Parameters, name: str, is_laser: bool) -> bool:
    """Whether a sensor's laser scans, or its clouds if they are dense, are segmented."""
    sensor = parameters.sensors[name]
    if sensor.segmentation != "auto":
        return sensor.segmentation == "always"
    clustered = sensor.cluster_distance or any(each.startswith(f"{name}.cluster_") for each in parameters.given)
    return not clustered and (is_laser or learns(parameters))


def dump_warning(parameters: Parameters, name: str) -> str:
    """A dump gives every parameter. One from before `segmentation` was decided thereby turns it off."""
    leaves = ("segmentation", "cluster_distance", "cluster_min_points", "cluster_max_size")
    sensor = parameters.sensors[name]
    if (
        sensor.segmentation != "auto"
        or sensor.cluster_distance
        or not parameters.given >= {f"{name}.{x}" for x in leaves}
    ):
        return ""
    return (
        "the parameters look like a `ros2 param dump` from release 0.2, or from before the first scan. Its defaults "
        f"count as given, so nothing is learnt, and `{name}.cluster_distance: 0.0` makes a detection of every point. "
        f"For a laser or a dense cloud, set `{name}.segmentation` to always, or make a new dump; otherwise to never."
    )
