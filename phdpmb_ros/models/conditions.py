"""The model's numbers at one scan, as kernels read them."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.records import record_type

POSITION, BEARING, BOX, GROUNDED_BOX = range(4)
"""What a scan's detections are. All but the first are sightings: see `models/sensors/sightings.py`."""
FLOW_NODES = 8
"""Along each axis of a flow's grid."""

CONDITIONS = record_type(
    stamp=np.int64,
    sensor=np.int64,  # Its place in the `sensors` parameter.
    gate=float,
    motion=np.int64,  # Its place in MOTION_MODELS.
    motion_noise=float,  # With manoeuvres, the root mean square over the modes.
    turn_noise=float,
    mean_lifetime=float,
    survival=float,  # These three are probabilities for the time since the previous scan of any sensor.
    hiding=float,
    reappearing=float,
    detection_probability=float,
    newborn_count=float,  # Expected births since the previous scan, for Gaussian birth.
    undetected_count=float,  # Expected objects in this sensor's view that it has not yet detected.
    log_view_volume=float,
    speed_std=float,
    turn_rate_std=float,
    class_confusion=float,
    size_std=float,
    yaw_std=float,
    largest_variance=float,  # Of this scan's detections.
    cruise_noise=float,  # From here on, see the parameters of the same names. Zero turns each model off.
    manoeuvre_noise=float,
    manoeuvre_rate=float,
    manoeuvre_duration=float,
    still_share=float,
    stop_rate=float,
    still_duration=float,
    still_noise=float,
    still_radius=float,
    outlier_probability=float,
    outlier_scale=float,
    size_drift=float,
    shape_drift=float,
    reference_size=float,
    size_std_per_size=float,
    size_spreads=(3,),  # Standard deviations of the logs of the sides of all recent boxes, clutter included.
    pan=(2,),  # What is added to an image's coordinates to hold the camera still, and how fast that changes.
    pan_rate=(2,),
    velocity_decay=float,
    foreshortening=float,
    fast_share=float,
    error_duration=float,
    error_share=float,
    echo_share=float,
    echo_duration=float,
    scan_interval=float,  # Since this sensor's last scan, if its errors last.
    measures=np.int64,  # This and the next ten are only for sightings.
    is_aid=np.bool_,  # See `SightingScan`.
    origin=(3,),  # Of their rays, in the fixed frame.
    angle_variance=float,  # The largest of their azimuths'.
    log_fan=float,  # Of the view's size in azimuth and in the log of range.
    worth=float,  # One over `run_length`.
    object_height=float,
    object_height_std=float,
    ground_height=float,
    tilt_std=float,
    body_depth=float,
    anchor=float,  # `motion.anchor`, if this scan's detections were moved to it.
    flow_seconds=float,  # From here on, only with a flow: see `models/motion/flow.py`. The time that it took,
    flow_corner=(2,),  # its grid's first node,
    flow_density=(2,),  # the nodes in a metre,
    flow_field=np.dtype((np.float32, (FLOW_NODES, FLOW_NODES, 3))),  # and each one's shift and variance.
)
FURTHER_CONDITIONS = (CONDITIONS.names or ())[(CONDITIONS.names or ()).index("cruise_noise") :]
"""Those that a `Pmb` message has no field for."""

DETECTION = record_type(
    position=(3,),  # In the fixed frame.
    variance=float,  # An upper bound for the position, along any direction.
    size=(3,),  # Zero if unknown.
    yaw=float,  # NaN if unknown.
    label=np.int64,  # See `label_of`; zero if unknown.
    index=np.int64,  # In the source message.
    birth_log_odds=float,  # Log odds of a new object against clutter.
    log_odds=float,  # Of being any object, by the filter: its Bernoulli's r / (1 - r).
    doubt=float,  # Its noises are 1 + this times the usual.
    agility=np.float32,  # These three are its kind's: see `KindFactors`. Zero stands for one.
    swiftness=np.float32,
    mortality=np.float32,
    fast_std=np.float32,  # These two are for a track that starts here at a speed of the tail: see `models/speeds.py`.
    log_fast=np.float32,
    feet=np.float32,  # These seven are a sighting's, whose `position` is a guess on its ray. First two elevations,
    head=np.float32,
    width=np.float32,  # an angle,
    azimuth_std=np.float32,
    edge_std=np.float32,  # the noise of each elevation, or zero if there is none,
    feet_hidden=np.float32,  # the probability that the box ends above the feet,
    log_ratio=np.float32,  # and the log of pD over the clutter's intensity among its angles.
    head_cut=np.bool_,
    weak=np.bool_,  # Its score is below `start_score`.
    signless=np.bool_,  # Its yaw may point to the front or to the back.
    cylinder=np.bool_,
    partial=np.bool_,  # Its size is only as much of the body as has been seen.
)
FURTHER_DETECTION = (
    *("doubt", "weak", "signless", "cylinder", "partial"),
    *("agility", "swiftness", "mortality", "fast_std", "log_fast"),
    *("feet", "head", "width", "azimuth_std", "edge_std", "feet_hidden", "log_ratio", "head_cut"),
)
