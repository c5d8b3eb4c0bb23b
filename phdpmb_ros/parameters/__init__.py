"""One typed, validated schema, from which the node, the command and the reference page all come."""

from phdpmb_ros.parameters.schema import Parameters, SensorParameters

__all__ = ["Parameters", "SensorParameters"]
