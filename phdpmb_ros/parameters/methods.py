"""Which method filters and smooths, and what sequential Monte Carlo cannot do."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.errors import InputError
from phdpmb_ros.parameters.classes import names_a_class
from phdpmb_ros.parameters.schema import Parameters

GAUSSIAN_ONLY = {
    "motion": (
        "manoeuvre_noise",
        "still_share",
        "size_drift",
        "reference_size",
        "kinds",
        "flow",
        "anchor",
        "foreshortening",
    ),
    "birth": ("fast_share",),
    "sensor": (
        *("projection", "extent", "clutter_cell", "error_duration", "echo_share", "start_score", "score_noise"),
        *("size_std", "size_std_per_size", "yaw_std", "noise_per_size", "cut_noise", "camera_motion"),
        *("azimuth_offset", "use_tags", "embedding_topic"),
    ),
}
"""Each of these is off by default."""


def why_smc(parameters: Parameters, heard: Mapping[str, str] | None = None) -> str:
    """Why the method is `smc`; empty if it is `gaussian`. `heard` has the `Scan.model` of each sensor's scans."""
    if parameters.filter.method == "smc":
        return "`filter.method` is smc"
    models = {
        name: (heard or {}).get(name, "") if sensor.model == "auto" else sensor.model
        for name, sensor in parameters.sensors.items()
    }
    if own := [
        model
        for model in (parameters.motion.model, *(s.model for s in parameters.sensors.values()))
        if names_a_class(model)
    ]:
        return f"`{own[0]}` is a model of your own"
    if ranging := [name for name, model in models.items() if model == "range"]:
        return f"`{ranging[0]}` gives ranges alone"
    return "the sensors give bearings alone" if set(models.values()) == {"bearing"} else ""


def check_method(parameters: Parameters, heard: Mapping[str, str] | None = None) -> None:
    if not (reason := why_smc(parameters, heard)):
        return
    if parameters.filter.method == "gaussian":
        raise InputError(f"`filter.method` is gaussian, but {reason}, which needs smc")
    blocks = {"motion": parameters.motion, "birth": parameters.birth, **parameters.sensors}
    for name, block in blocks.items():
        for leaf in GAUSSIAN_ONLY.get(name, GAUSSIAN_ONLY["sensor"]):
            if getattr(block, leaf):
                refuse(f"`{name}.{leaf}`", reason)
    for name, sensor in parameters.sensors.items():
        if sensor.model == "camera" or sensor.run_length > 1:
            refuse(f"`{name}.model: camera`" if sensor.model == "camera" else f"`{name}.run_length`", reason)
        if names_a_class(sensor.model) and not (sensor.range_limits or sensor.region):
            raise InputError(f"`{sensor.model}` needs `{name}.range_limits` or `{name}.region`, which bound its view")
    if parameters.learning == "always":
        refuse("`learning: always`", reason)


def heard_as(parameters: Parameters, heard: Mapping[str, str]) -> Parameters:
    """With the sensors' models set, if it is only by what was heard that they need `smc`."""
    check_method(parameters, heard)
    if why_smc(parameters) or not why_smc(parameters, heard):
        return parameters
    sensors = {
        name: replace(sensor, model=heard[name]) if sensor.model == "auto" and heard.get(name) else sensor
        for name, sensor in parameters.sensors.items()
    }
    return replace(parameters, sensors=sensors)


def models_of(scans: Iterable[Scan], parameters: Parameters) -> dict[str, str]:
    """What was heard, by sensor."""
    return {scan.sensor or next(iter(parameters.sensors)): scan.model for scan in scans if scan.model}


def require_gaussian(what: str, parameters: Parameters, heard: Mapping[str, str] | None = None) -> None:
    if reason := why_smc(parameters, heard):
        refuse(what, reason)


def refuse(what: str, reason: str) -> None:
    raise InputError(f"{what} needs the Gaussian method. Sequential Monte Carlo is in use, because {reason}")


def describe_method(parameters: Parameters, reason: str) -> str:
    unlearnt = " It does not learn, so what is not given has its default." * (parameters.learning == "auto")
    return f"Tracking by sequential Monte Carlo, because {reason}.{unlearnt}"
