"""One typed, validated schema, from which the node, the command and the reference page all come."""

from phdpmb_ros.parameters.loading import read_parameter_file
from phdpmb_ros.parameters.names import flatten, rules
from phdpmb_ros.parameters.schema import Parameters, Rule, SensorParameters
from phdpmb_ros.parameters.validation import build_parameters

__all__ = ["Parameters", "Rule", "SensorParameters", "build_parameters", "flatten", "read_parameter_file", "rules"]
