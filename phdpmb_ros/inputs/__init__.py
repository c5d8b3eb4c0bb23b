"""From messages to scans: types, stamps and frames. It reads by attribute, so live messages and a bag's are alike."""

from phdpmb_ros.inputs.conversion import RAW_TYPES
from phdpmb_ros.inputs.events import Event, Reset
from phdpmb_ros.inputs.intake import Intake

__all__ = ["RAW_TYPES", "Event", "Intake", "Reset"]
