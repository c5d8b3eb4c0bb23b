"""Log lines that the launch file waits for."""

READY = "Ready for scans"
FRAME = "Tracking in the frame "
