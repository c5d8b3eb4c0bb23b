"""Why the tracker leaves something out, and what would help."""

from phdpmb_ros.scan import MAX_DETECTIONS

ADVICE = {
    "late": "A scan came after its stamp was final. Raise smoother.lag above the sensor's delay.",
    "repeated": "A sensor sent two scans with one stamp, and the first was used. Check the driver's stamps.",
    "bad_pose": "A scan's transform was not finite. Check what publishes the transforms.",
    "too_large": f"A scan had over {MAX_DETECTIONS:,} detections. Set the sensor's cluster_distance or its limits.",
    "lost": "A PMB message did not reach the smoother, which went on without it. Check the link to the filter.",
    "not_finite": "A detection's position was NaN, infinite or beyond 1e9. Check the detector.",
    "low_score": "A detection's score was below the sensor's min_score.",
    "other_class": "A detection's class was not among the sensor's classes.",
    "crowded": (
        "An object had so many detections within its gate that only the nearest were tried. "
        "Set the sensor's cluster_distance, or lower its noise."
    ),
    "over_cap": "The filter had more components than its cap, and kept the heaviest. Raise filter.max_components.",
}

SCAN_CAUSES = frozenset({"late", "repeated", "bad_pose", "too_large", "lost"})
"""These count whole scans. Of the rest, `crowded` and `over_cap` count components, and the others detections."""
CHOSEN_CAUSES = frozenset({"low_score", "other_class"})
"""The parameters ask for these."""
