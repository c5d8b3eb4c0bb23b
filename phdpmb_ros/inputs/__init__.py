"""From messages to scans: types, stamps and frames. It reads by attribute, so live messages and a bag's are alike."""

from phdpmb_ros.inputs.causes import ADVICE, MAX_DETECTIONS, SCAN_CAUSES
from phdpmb_ros.inputs.conversion import MESSAGE_TYPES, RAW_TYPES
from phdpmb_ros.inputs.events import Event, Reset
from phdpmb_ros.inputs.intake import Intake

__all__ = ["ADVICE", "MAX_DETECTIONS", "MESSAGE_TYPES", "RAW_TYPES", "SCAN_CAUSES", "Event", "Intake", "Reset"]
