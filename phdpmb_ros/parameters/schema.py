"""Every parameter, once: its name, type, default, range and meaning."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf, pi
from typing import Any, NamedTuple


class Rule(NamedTuple):
    """What a parameter means and accepts. For a list, the range holds for each element."""

    meaning: str
    low: float = -inf
    high: float = inf
    choices: tuple[Any, ...] = ()
    live: bool = True
    """Whether it may change while the node runs."""
    or_class: bool = False
    """Whether it may also name a class of the user's."""


Options = tuple[tuple[str, Any], ...]
"""The parameters of a user's own model, as (name, value). In a file they are the block `options`."""


def _setting(default: Any, meaning: str, low: float = -inf, high: float = inf, **more: Any) -> Any:
    return field(default=default, metadata={"rule": Rule(meaning, low, high, **more)})


@dataclass(frozen=True)
class MotionParameters:
    model: str = _setting(
        "constant_velocity",
        "How objects move.",
        choices=("constant_velocity", "coordinated_turn"),
        live=False,
        or_class=True,
    )
    noise: float = _setting(1.0, "How much each velocity component drifts in one second, in m/s.", 1e-6, 1e6)
    turn_noise: float = _setting(0.2, "How much the turn rate drifts in one second, in rad/s.", 1e-6, 100)
    mean_lifetime: float = _setting(30.0, "Mean time that an object lasts, in seconds.", 1e-3, 1e9)
    manoeuvre_noise: float = _setting(0.0, "`motion.noise` during a manoeuvre. 0 for no manoeuvres.", 0, 1e7)
    manoeuvre_rate: float = _setting(0.2, "How often a cruising object begins a manoeuvre, per second.", 1e-9, 1e4)
    manoeuvre_duration: float = _setting(1.0, "Mean time that a manoeuvre lasts, in seconds.", 1e-4, 1e6)
    still_share: float = _setting(
        0.0, "The share of new objects that stand still. 0 has no model of standing.", 0, 0.99
    )
    stop_rate: float = _setting(0.02, "With `still_share`: how often a moving object stops, per second.", 1e-9, 1e4)
    still_duration: float = _setting(
        100.0, "With `still_share`: mean time that an object stands, in seconds.", 1e-3, 1e9
    )
    still_noise: float = _setting(
        0.0, "With `still_share`: how far a still thing drifts in one second, in metres.", 0, 1e6
    )
    still_radius: float = _setting(
        0.0, "How far a thing may wander, beyond its noise and size, and keep `moving` at 0, in metres.", 0, 1e9
    )
    size_drift: float = _setting(
        0.0, "The share by which a box's sides change in one second, as in an image. 0 for rigid objects.", 0, 100
    )
    shape_drift: float = _setting(0.0, "With `size_drift`: how much more a box's first side changes.", 0, 100)
    reference_size: float = _setting(
        0.0,
        "In an image: the noises of motion and `birth.speed_std` are for a box this high, and scale with the box. "
        "0 if they do not.",
        0,
        1e9,
    )
    velocity_decay: float = _setting(
        0.0,
        "The rate at which a velocity fades, per second. 0 is constant velocity; a rate far above the scans' is a "
        "random walk.",
        0,
        1e6,
    )
    kinds: tuple[str, ...] = _setting(
        (), "The classes that have values of their own. Each of the next four lists is empty, or has one for each."
    )
    kind_noise: tuple[float, ...] = _setting(
        (), "`motion.noise` for each of `motion.kinds`. That of a manoeuvre scales with it.", 1e-6, 1e6
    )
    kind_speed_std: tuple[float, ...] = _setting((), "`birth.speed_std` for each of them.", 1e-6, 1e6)
    kind_sensor_noise: tuple[float, ...] = _setting((), "The factor on every sensor's noises for each.", 1e-3, 1e3)
    kind_lifetime: tuple[float, ...] = _setting((), "`motion.mean_lifetime` for each.", 1e-3, 1e9)
    flow: bool = _setting(
        False, "Whether neighbours are carried along together, as in a current or a packed crowd. For a lone sensor."
    )
    anchor: float = _setting(
        0.0,
        "In an image: the point of a box that moves by this model, as the share of its height below its centre. 0.5 is "
        "its foot. What is published is still the centre.",
        -0.5,
        0.5,
    )
    foreshortening: float = _setting(
        0.0,
        "In an image: the noises of motion along y, over those along x. It is small for a camera near the ground. "
        "0 if they are the same.",
        0,
        100,
    )
    options: Options = ()


@dataclass(frozen=True)
class BirthParameters:
    rate: float = _setting(0.5, "New objects per second in a sensor's view.", 0, 1e6)
    initial_count: float = _setting(5.0, "Objects expected in a sensor's view at its first scan.", 0, 1e6)
    speed_std: float = _setting(5.0, "Spread of each velocity component of a new object, in m/s.", 1e-6, 1e6)
    turn_rate_std: float = _setting(0.3, "Spread of a new object's turn rate, in rad/s.", 1e-6, 100)
    means: tuple[float, ...] = _setting(
        (),
        "Where objects are born, if not anywhere in view: x, y, vx, vy (in 3D x, y, z, vx, vy, vz) of each Gaussian, "
        "in the fixed frame.",
        -1e9,
        1e9,
        live=False,
    )
    stds: tuple[float, ...] = _setting((), "The standard deviation for each of `birth.means`.", 1e-6, 1e9, live=False)
    fast_share: float = _setting(
        0.0, "The share of new objects that may have any speed, however far beyond `birth.speed_std`.", 0, 0.5
    )
    height: float = _setting(1.7, "Cameras: the usual height of an object, in metres.", 1e-3, 1e4)
    height_std: float = _setting(0.2, "Cameras: the spread of the objects' heights, in metres.", 1e-4, 1e4)


@dataclass(frozen=True)
class OcclusionParameters:
    rate: float = _setting(0.03, "How often an object hides from all sensors, per second. 0 for never.", 0, 100)
    duration: float = _setting(2.0, "Mean time that it stays hidden, in seconds.", 1e-3, 1e6)


@dataclass(frozen=True)
class FilterParameters:
    gate: float = _setting(25.0, "Squared Mahalanobis distance beyond which two things are not linked.", 4, 1e4)
    prune_threshold: float = _setting(
        1e-4, "Components lighter than this are dropped. It is lowered where new objects would start below it.", 0, 0.5
    )
    merge_threshold: float = _setting(4.0, "Squared Mahalanobis distance within which components merge.", 0, 100)
    max_components: int = _setting(0, "The most components to keep, heaviest first. 0 grows with the scene.", 0, 10**6)
    method: str = _setting(
        "auto",
        "Gaussian mixtures, or sequential Monte Carlo. `auto` is `gaussian` wherever that can serve.",
        choices=("auto", "gaussian", "smc"),
        live=False,
    )
    particles: int = _setting(400, "Sequential Monte Carlo: the particles for each detection.", 32, 10**5)


@dataclass(frozen=True)
class SmootherParameters:
    lag: float = _setting(2.0, "States older than this are final, in seconds.", 0, 1e6)
    period: float = _setting(0.2, "Time between passes by the scans' stamps, in seconds.", 0, 1e6)
    max_gap: float = _setting(
        3.0, "How long an unseen object keeps its id, in seconds. A slow sensor gets at least 4 of its scans.", 0, 1e6
    )
    estimator: str = _setting(
        "refined", "`particle` is the paper's; `refined` improves on it.", choices=("refined", "particle"), live=False
    )
    particles: int = _setting(8, "Backward simulations in each pass. In thin clutter, `refined` draws fewer.", 1, 10**5)
    hypotheses: int = _setting(100, "The most global hypotheses ranked for each backward step.", 1, 10**4)
    seed: int = _setting(0, "Each pass is seeded by this and its stamp.", 0, 2**31 - 1)
    return_time: float = _setting(
        60.0, "How long an object that has left is known again by its embeddings or its tag, in seconds.", 0, 1e6
    )


@dataclass(frozen=True)
class SensorParameters:
    topic: str = _setting("detections", "Its type is found from the graph or the bag.", live=False)
    frame: str = _setting("", "The sensor's frame, for messages whose `frame_id` is empty.", live=False)
    model: str = _setting(
        "auto",
        "What is measured: a position, range and angles, a box in an image, only a direction, or only a range. `auto` "
        "goes by the scans: it is `polar` for those that have range rates, and `camera` for boxes that have a "
        "calibration.",
        choices=("auto", "cartesian", "polar", "camera", "bearing", "range"),
        or_class=True,
    )
    noise_std: float = _setting(0.2, "Cartesian: noise of each coordinate, in metres.", 1e-6, 1e6)
    noise_per_metre: float = _setting(0.0, "Cartesian: what each metre of range adds to `noise_std`.", 0, 1)
    range_std: float = _setting(0.2, "Polar and range: noise of the range, in metres.", 1e-6, 1e6)
    azimuth_std: float = _setting(0.02, "Polar and bearing: noise of the azimuth, in radians.", 1e-8, 1)
    elevation_std: float = _setting(0.04, "Polar and bearing, in 3D: noise of the elevation, in radians.", 1e-8, 1)
    range_rate_std: float = _setting(0.2, "Polar: noise of the range rate, in m/s.", 1e-6, 1e6)
    use_range_rate: bool = _setting(True, "Polar: whether range rates are used.")
    doppler_sign: int = _setting(
        1, "1 if the driver's range rate is positive for a receding object, otherwise -1.", choices=(1, -1)
    )
    detection_probability: float = _setting(0.9, "Chance that a scan detects an object in view.", 1e-3, 1)
    clutter_rate: float = _setting(1.0, "False detections per scan.", 0, 1e6)
    region: tuple[float, ...] = _setting(
        (), "The view as a box in the sensor's frame: xmin, xmax, ymin, ymax, and optionally zmin, zmax.", -1e9, 1e9
    )
    range_limits: tuple[float, ...] = _setting(
        (), "The view's least and greatest range, in metres. Raw points beyond them are left out.", 0, 1e9
    )
    azimuth_limits: tuple[float, ...] = _setting(
        (), "The view's angles from the sensor's x axis, counter-clockwise from first to second.", -2 * pi, 2 * pi
    )
    elevation_limits: tuple[float, ...] = _setting((), "In 3D, the view's least and greatest elevation.", -1.571, 1.571)
    classes: tuple[str, ...] = _setting((), "The only classes that this sensor sees; all, if empty.")
    min_score: float = _setting(-1e9, "Detections with a lower score are left out.", -1e9, 1e9)
    score_gain: float = _setting(
        0.0, "Evidence for an object in each unit of logit(score) above the midpoint. 0 ignores scores.", 0, 100
    )
    score_midpoint: float = _setting(0.0, "The logit(score) that is evidence neither way.", -100, 100)
    score_midpoint_per_metre: float = _setting(
        0.0, "What each metre of range adds to `score_midpoint`. Negative, if far objects score lower.", -100, 100
    )
    score_cap: float = _setting(2.0, "The most evidence that one score gives, as a log-likelihood ratio.", 0, 100)
    score_scale: float = _setting(1.0, "The highest possible score: 100 for percentages.", 1e-6, 1e9)
    class_confusion: float = _setting(0.1, "Odds that an object's class differs between two detections.", 1e-6, 1)
    size_std: float = _setting(
        0.0, "Noise of a box's sides, to tell objects from clutter and each other. 0 does not compare.", 0, 1e6
    )
    yaw_std: float = _setting(0.0, "Noise of a box's heading, for the same use. 0 does not compare.", 0, pi)
    position_source: str = _setting(
        "auto",
        "vision_msgs: whether positions come from the box or from the hypothesis's pose.",
        choices=("auto", "box", "hypothesis"),
    )
    height_limits: tuple[float, ...] = _setting((), "Clouds: points whose z is beyond these are left out.", -1e9, 1e9)
    cluster_distance: float = _setting(
        0.0,
        "Clouds and laser scans: points this close make one detection. 0 makes one of each point. "
        "A segmented laser scan finds its own distance.",
        0,
        1e6,
    )
    cluster_min_points: int = _setting(1, "Clusters of fewer points are left out.", 1, 10**9)
    cluster_max_size: float = _setting(0.0, "Clusters wider than this are left out, in metres. 0 keeps all.", 0, 1e6)
    range_rate_field: str = _setting("", "Clouds: the range rate's field, if it has none of the usual names.")
    outlier_probability: float = _setting(0.0, "The share of an object's detections that have a larger noise.", 0, 0.5)
    outlier_scale: float = _setting(4.0, "How many times as large the noise of those is.", 1.1, 100)
    clutter_cell: float = _setting(
        0.0, "The side of a cell of the map of clutter, in metres. 0 takes clutter to be even.", 0, 1e9
    )
    clutter_memory: float = _setting(30.0, "How long the map of clutter remembers, in seconds.", 1e-3, 1e9)
    extent: float = _setting(
        0.0, "The length of an object that can give several detections in a scan, in metres. 0 if none does.", 0, 1e9
    )
    half_detection_range: float = _setting(
        0.0, "The range at which `detection_probability` has fallen to half, in metres. 0 if it does not fall.", 0, 1e9
    )
    detection_falloff: float = _setting(
        4.0, "How steeply it falls: it is divided by 1 + (range / `half_detection_range`) to this power.", 0.1, 100
    )
    segmentation: str = _setting(
        "auto",
        "Whether raw returns lose their ground and background. `auto` does so for a laser scan unless a `cluster_` "
        "parameter is given, and likewise for a dense cloud while learning.",
        choices=("auto", "always", "never"),
    )
    standing_legs: bool = _setting(
        False, "A segmented laser scan: whether what looks like a pair of legs is tracked even if it has never moved."
    )
    noise_per_size: float = _setting(0.0, "In an image: the share of a box's height that adds to `noise_std`.", 0, 10)
    size_std_per_size: float = _setting(0.0, "The share of each side of a box that adds to `size_std`.", 0, 10)
    cut_noise: float = _setting(
        0.0, "In an image: a box that the border or a nearer box cuts has up to 1 + this times the noise.", 0, 100
    )
    score_noise: float = _setting(0.0, "A score of zero has 1 + this times the noise of the highest score.", 0, 100)
    start_score: float = _setting(
        0.0,
        "A trajectory needs one detection with this score. Weaker ones may come before and after it. "
        "It falls with range as `score_midpoint` does.",
        0,
        1e9,
    )
    score_floor: float = _setting(-1e9, "The least evidence that one score gives, as a log-likelihood ratio.", -1e9, 0)
    camera_motion: bool = _setting(
        False, "In an image: whether the motion that all boxes share is taken to be the camera's."
    )
    mount_frame: str = _setting("", "The frame that the sensor is fixed to, where tf does not say.", live=False)
    mount: tuple[float, ...] = _setting(
        (),
        "The sensor's x, y, z, roll, pitch and yaw in `mount_frame`. For CSV, in the frame of `--ego`, or else in the "
        "fixed one.",
        -1e6,
        1e6,
        live=False,
    )
    error_duration: float = _setting(
        0.0, "How long a detection's error lasts, as a correlation time in seconds. 0 if each is new.", 0, 1e6
    )
    error_share: float = _setting(1.0, "With `error_duration`: the share of the noise's variance that lasts.", 0, 1)
    echo_share: float = _setting(
        0.0, "The share of the tracks that this sensor starts which are echoes: false, but lasting a while.", 0, 0.999
    )
    echo_duration: float = _setting(0.5, "With `echo_share`: mean time that an echo lasts, in seconds.", 1e-3, 1e6)
    origin_frame: str = _setting(
        "",
        "Clouds: the frame in which the rays began, if the points are in another, such as the fixed one.",
        live=False,
    )
    deskew: bool = _setting(
        True,
        "Whether a beam or point that has its own time is placed by the pose at that time. False if the driver does.",
    )
    legs: str = _setting(
        "auto",
        "A segmented laser scan: whether two thin clusters make one person. `auto` does so while many movers are thin.",
        choices=("auto", "always", "never"),
    )
    swarms: str = _setting(
        "auto",
        "Whether detections that crowd together are one body, as a person's are before a millimetre-wave radar. "
        "`auto` does so while learning, if they have range rates and most are that close.",
        choices=("auto", "always", "never"),
    )
    projection: tuple[float, ...] = _setting(
        (), "Camera: the 3 by 4 matrix from the sensor's frame to pixels, row by row, in place of a CameraInfo."
    )
    image_size: tuple[float, ...] = _setting(
        (),
        "Camera: the width and height of the image that the detector saw. With a CameraInfo, only for a scaled copy.",
        1,
        1e6,
    )
    camera_info: str = _setting(
        "", "Camera: the topic of its CameraInfo. If empty, the one that has the boxes' `frame_id`.", live=False
    )
    rectified: bool = _setting(False, "Camera: whether the detector saw the rectified image, and not the raw one.")
    on_ground: str = _setting(
        "auto",
        "Camera: whether objects stand on level ground. `auto` takes them to, until another sensor gives a position.",
        choices=("auto", "always", "never"),
    )
    ground_height: float = _setting(0.0, "Camera: the z of that ground in the fixed frame, in metres.", -1e6, 1e6)
    pixel_std: float = _setting(2.0, "Camera: noise of a box's edges and of its centre, in pixels.", 1e-6, 1e6)
    noise_per_width: float = _setting(0.05, "Camera: the share of a box's width that adds to it sideways.", 0, 10)
    noise_per_height: float = _setting(
        0.02, "Camera: the share of its height that adds to it at top and bottom.", 0, 10
    )
    tilt_std: float = _setting(
        0.002, "Camera: noise of its pitch against the ground, which moves a whole box, in radians.", 0, 1
    )
    body_depth: float = _setting(
        0.0, "Camera: how far an object's centre lies behind the side that is seen, as a share of its width.", -2, 2
    )
    azimuth_offset: float = _setting(
        0.0, "Camera and bearing: how far it points to the left of where its calibration says, in radians.", -1, 1
    )
    elevation_offset: float = _setting(0.0, "Camera: how far it points above that, in radians.", -1, 1)
    run_length: float = _setting(
        1.0, "Camera and bearing: its hits and misses come in runs, so this many scans count as one.", 1, 1e4
    )
    use_tags: bool = _setting(False, "Whether the detector's own ids are evidence of who is who.", live=False)
    embedding_topic: str = _setting(
        "",
        "A topic of `phdpmb_ros/Embeddings`, with a message for each of the sensor's, of the same stamp.",
        live=False,
    )
    options: Options = ()


@dataclass(frozen=True)
class Parameters:
    """All settings. In a file, `sensors` is a list of names, and each name has a block of `SensorParameters`."""

    frame: str = _setting("", "The fixed frame to track in. If empty, the first scan's.", live=False)
    dimensions: int = _setting(2, "Track in the x-y plane, or in space.", choices=(2, 3), live=False)
    threads: int = _setting(1, "Threads that share a pass's particles. The result is the same for any count.", 1, 256)
    timeout: float = _setting(
        2.0,
        "After this long with no scan, in seconds, all states become final and objects expire. "
        "A slower sensor gets 2.5 of its intervals.",
        0.01,
        1e6,
    )
    transform_timeout: float = _setting(0.5, "How long a scan waits for its transform, in seconds.", 0, 60)
    motion: MotionParameters = field(default_factory=MotionParameters)
    birth: BirthParameters = field(default_factory=BirthParameters)
    occlusion: OcclusionParameters = field(default_factory=OcclusionParameters)
    filter: FilterParameters = field(default_factory=FilterParameters)
    smoother: SmootherParameters = field(default_factory=SmootherParameters)
    sensors: dict[str, SensorParameters] = field(default_factory=lambda: {"sensor": SensorParameters()})
    report: str = _setting("all", "`moving` leaves out what has never been seen to move.", choices=("all", "moving"))
    map_topic: str = _setting(
        "map", "An OccupancyGrid whose walls are background in raw scans. Empty for none.", live=False
    )
    learning: str = _setting(
        "auto",
        "Whether the node and the command learn the model's parameters that are not given. `auto` does so if none is.",
        choices=("auto", "always", "never"),
        live=False,
    )
    learnt_file: str = _setting(
        "", "Where `~/save_parameters` writes. If empty, `phdpmb_ros/NODE.yaml` in ROS's home folder."
    )
    prediction_horizon: float = _setting(2.0, "How far the predictions look ahead, in seconds.", 0, 1e4)
    given: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    """The dotted names that the user set, even if to their defaults. `build_parameters` fills it in."""
