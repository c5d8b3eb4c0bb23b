"""Why input is dropped before the tracker sees it, and what would help."""

MAX_DETECTIONS = 100_000
"""In one scan."""

ADVICE = {
    "unreadable": "The message could not be read. Check the publisher against the message's definition.",
    "too_many_detections": (
        f"A scan may have {MAX_DETECTIONS:,} detections. For a raw cloud, set the sensor's `cluster_distance`."
    ),
    "repeated_message": "The sensor sent the same stamp again. Look for a second publisher, or a driver's stale stamp.",
    "stray_stamp": "The stamp jumped and no later scan confirmed it. Check the sensor's clock.",
    "before_reset": "The scan is from before time jumped back. That is expected when a bag loops.",
    "other_clock": "The stamps are far from the other sensors'. Put all sensors on one clock.",
    "no_frame": "The message's `frame_id` is empty. Set the sensor's `frame`.",
    "no_transform": "No transform to the fixed frame came in time. Publish it, or raise `transform_timeout`.",
    "no_ego_pose": "The scan's time is outside the file of poses. Give `--ego` a file that covers the recording.",
    "bad_transform": "A transform was not finite, had no unit quaternion, or lacked a frame. Check its publisher.",
}
SCAN_CAUSES = frozenset(ADVICE) - {"bad_transform"}
"""The causes that count whole scans."""
