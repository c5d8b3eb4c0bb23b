"""A PHD filter with PMB trajectory smoothing (arXiv:2407.14806).

The names in `__all__` are the public Python interface. All else may change between releases.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phdpmb_ros.api import SampledStates, sample, track
    from phdpmb_ros.datatypes.estimates import ObjectSet, States, TrajectorySet
    from phdpmb_ros.datatypes.scan import Scan, SensorPose
    from phdpmb_ros.errors import InputError
    from phdpmb_ros.fitting.automatic import fit
    from phdpmb_ros.models.sampled.interface import MotionModel, SensorModel
    from phdpmb_ros.parameters import Parameters, build_parameters, read_parameter_file
    from phdpmb_ros.tracker import Tracker

# The generated `msg` package lives in the install space, which may not be where this file is.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "InputError",
    "MotionModel",
    "ObjectSet",
    "Parameters",
    "SampledStates",
    "Scan",
    "SensorModel",
    "SensorPose",
    "States",
    "Tracker",
    "TrajectorySet",
    "build_parameters",
    "fit",
    "read_parameter_file",
    "sample",
    "track",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that a program which only wants `phdpmb_ros.msg` does not load Numba."""
    if name in __all__:
        for module in (
            "errors",
            "datatypes.scan",
            "datatypes.estimates",
            "parameters",
            "models.sampled.interface",
            "tracker",
            "api",
            "fitting.automatic",
        ):
            try:
                found = import_module(f"{__name__}.{module}")
            except AttributeError as error:
                # Python would take this for the name's absence, and hide the cause.
                raise ImportError(f"{__name__}.{module} cannot be imported: {error}") from error
            if hasattr(found, name):
                return getattr(found, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
