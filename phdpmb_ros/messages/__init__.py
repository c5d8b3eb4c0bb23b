"""Our messages and markers as plain fields, with no rclpy, for the node and the bag writer alike."""

from phdpmb_ros.messages.definitions import definitions
from phdpmb_ros.messages.estimates import object_set_fields, trajectory_set_fields
from phdpmb_ros.messages.fields import Fields
from phdpmb_ros.messages.markers import MarkerPainter
from phdpmb_ros.messages.typestore import to_typestore

__all__ = ["Fields", "MarkerPainter", "definitions", "object_set_fields", "to_typestore", "trajectory_set_fields"]
