"""Why something is left out, and what would help. The causes' names are public: they are in the diagnostics."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from phdpmb_ros.datatypes.returns import MAX_RETURNS
from phdpmb_ros.datatypes.scan import MAX_DETECTIONS, MAX_READINGS

Drops = Counter[tuple[str, str]]
"""By sensor and cause."""

TRANSFORM_SOURCE = "tf"
"""Stands for the sensor in the count of bad transforms."""


class Cause(NamedTuple):
    advice: str
    unit: str = "scan"
    chosen: bool = False
    """Whether the parameters ask for it."""


CAUSES = {
    # On the way to the node.
    "never_read": Cause(
        "Messages were lost on the way, or came faster than the filter. Publish reliably, or less often."
    ),
    "overload": Cause(
        "Scans come faster than they can be handled, so the node skips to the newest. Publish fewer scans or fewer "
        "points, or free a core."
    ),
    "compiling": Cause("It came while the kernels were being compiled, and had no room to wait. Run `phdpmb compile`."),
    "unreadable": Cause("The message could not be read. Check the publisher against the message's definition."),
    "too_large": Cause(
        f"A scan may have {MAX_DETECTIONS:,} detections, or {MAX_READINGS} with sequential Monte Carlo, and a cloud "
        f"{MAX_RETURNS:,} points. Thin it out, or set the sensor's `segmentation`, its `cluster_distance` or its "
        "limits."
    ),
    "lost": Cause("A PMB message did not reach the smoother, which went on without it. Check the link to the filter."),
    # Time.
    "repeated": Cause("The same scan came again. Look for a second publisher or a relay on the topic."),
    "same_stamp": Cause("The sensor sent too many scans with one stamp. Check the driver's clock."),
    "late": Cause("A scan came after its stamp was final. Raise `smoother.lag` above the sensor's delay."),
    "stray_stamp": Cause("The stamp jumped and no later scan confirmed it. Check the sensor's clock."),
    "before_reset": Cause("The scan is from before a reset. That is expected when a bag loops."),
    "other_clock": Cause(
        "The stamps are far from the other sensors'. Put all sensors on one clock, or if this one is only slow, "
        "raise `smoother.lag`."
    ),
    # Frames.
    "no_frame": Cause("The message's `frame_id` is empty. Set the sensor's `frame`."),
    "pixels": Cause(
        "Boxes in pixels need a CameraInfo or a `projection` to be tracked in another frame. Or leave `frame` empty "
        "and use this sensor alone, or set its `position_source` to `hypothesis`."
    ),
    "bad_calibration": Cause("The CameraInfo could not be used. Calibrate the camera, or give its `projection`."),
    "no_transform": Cause(
        "No transform to the fixed frame came in time. In the node, `transform_timeout` sets the wait."
    ),
    "no_ego_pose": Cause(
        "The scan's time is outside the file of poses. Give `--ego` a file that covers the recording."
    ),
    "bad_pose": Cause("A scan's transform was not finite. Check what publishes the transforms."),
    "bad_transform": Cause(
        "A transform was not finite, had no unit quaternion, or lacked a frame. Check its publisher.", "transform"
    ),
    # Parts of a scan.
    "not_finite": Cause("A detection's position was NaN, infinite or beyond 1e9. Check the detector.", "detection"),
    "no_box": Cause("A camera's detection had no width or no height. Check the detector.", "detection"),
    "no_direction": Cause("A bearing was a vector of no length. Check the detector.", "detection"),
    "bad_embedding": Cause("It was missing, all zeros or not finite. Its detection is still tracked.", "embedding"),
    "embedding_length": Cause(
        "Its length differed from that of the first. Its detection is still tracked. Use one network for all.",
        "embedding",
    ),
    "no_embeddings": Cause(
        "No message of the same stamp, with one for each detection, came on `embedding_topic` within "
        "`transform_timeout`. The detections are still tracked.",
        "embedding",
    ),
    "low_score": Cause("The score was below the sensor's `min_score`.", "detection", chosen=True),
    "other_class": Cause("The class was not among the sensor's `classes`.", "detection", chosen=True),
    "crowded": Cause(
        "An object had so many detections within its gate that only the nearest were tried. "
        "Set the sensor's `cluster_distance`, or lower its noise.",
        "full gate",
    ),
    "over_cap": Cause("The filter kept only its heaviest components. Raise `filter.max_components`.", "component"),
}


def describe_drop(sensor: str, cause: str, count: int) -> str:
    advice, unit, _ = CAUSES[cause]
    return f"dropped from {sensor}: {count:,} {unit}{'s' * (count != 1)} ({cause}). {advice}"


def describe_drops(drops: Drops) -> list[str]:
    return [describe_drop(sensor, cause, count) for (sensor, cause), count in sorted(drops.items())]


def scans_dropped(drops: Drops) -> int:
    return sum(count for (_, cause), count in drops.items() if CAUSES[cause].unit == "scan")
