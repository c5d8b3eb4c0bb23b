"""What passes between the launch file and the node: log lines that the launch file waits for, and one file."""

LOGGER = "state"
"""A child of the node's logger, so that the launch file can hear it at any `log_level`."""
READY = "Ready for scans"
FRAME = "Tracking in the frame "
VIEW = "RViz's view is set up, in the frame "
RVIZ_FILE = "PHDPMB_RVIZ_FILE"
"""An environment variable: the launch file's copy of the RViz configuration, for the node to fit to the scene."""
