"""Why input is dropped before the tracker sees it, and what would help."""

from __future__ import annotations

from collections import Counter

from phdpmb_ros.scan import MAX_DETECTIONS

ADVICE = {
    "unreadable": "The message could not be read. Check the publisher against the message's definition.",
    "too_large": (
        f"A scan may have {MAX_DETECTIONS:,} detections. For a raw cloud, set the sensor's `cluster_distance`."
    ),
    "repeated_message": "The same message came again. Look for a second publisher or a relay on the topic.",
    "stray_stamp": "The stamp jumped and no later scan confirmed it. Check the sensor's clock.",
    "before_reset": "The scan is from before a reset. That is expected when a bag loops.",
    "other_clock": (
        "The stamps are far from the other sensors'. Put all sensors on one clock, or if this one is only slow, "
        "raise `smoother.lag`."
    ),
    "no_frame": "The message's `frame_id` is empty. Set the sensor's `frame`.",
    "pixels": (
        "Boxes in pixels cannot be moved to another frame. Leave `frame` empty and use this sensor alone, or set its "
        "`position_source` to `hypothesis`."
    ),
    "no_transform": "No transform to the fixed frame came in time. Publish it, or raise `transform_timeout`.",
    "no_ego_pose": "The scan's time is outside the file of poses. Give `--ego` a file that covers the recording.",
    "bad_transform": "A transform was not finite, had no unit quaternion, or lacked a frame. Check its publisher.",
}
SCAN_CAUSES = frozenset(ADVICE) - {"bad_transform"}
"""The causes that count whole scans."""


class Ledger:
    """Counts drops, and keeps the first warning of each kind for each sensor."""

    def __init__(self) -> None:
        self.drops: Counter[tuple[str, str]] = Counter()
        self.warnings: list[str] = []
        self._warned: set[tuple[str, str]] = set()

    def drop(self, sensor: str, cause: str, count: int = 1) -> None:
        if count:
            self.drops[sensor, cause] += count

    def has_warned(self, sensor: str, kind: str) -> bool:
        return (sensor, kind) in self._warned

    def warn(self, sensor: str, kind: str, text: str) -> None:
        if not self.has_warned(sensor, kind):
            self._warned.add((sensor, kind))
            self.warnings.append(f"{sensor}: {text}")
