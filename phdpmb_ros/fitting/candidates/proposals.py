"""The first guess at each parametric model. Most are the centres of their priors."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from phdpmb_ros.fitting.candidates.parametric import Changes
from phdpmb_ros.fitting.clips import are_segmented
from phdpmb_ros.fitting.expectation import sudden_noise
from phdpmb_ros.fitting.neighbours import may_flow
from phdpmb_ros.fitting.objective import Objective
from phdpmb_ros.fitting.prior_densities import centres
from phdpmb_ros.fitting.priors import LEAST_OF_A_KIND, NEXT_TO_NONE
from phdpmb_ros.fitting.sensors import usual_noise
from phdpmb_ros.fitting.values import Values

KIND_LISTS = ("motion.kinds", "motion.kind_noise", "motion.kind_speed_std", "motion.kind_sensor_noise")
_NOISES = (
    *("noise_std", "range_std", "azimuth_std", "elevation_std", "noise_per_metre", "noise_per_size"),
    *("pixel_std", "noise_per_width", "noise_per_height", "tilt_std"),
)


def growing_noise(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    own, distance = values.parameters.sensors[sensor], objective.scales.distance
    is_open = own.model == "cartesian" and not values.flat["motion.reference_size"]
    return [{"noise_std": own.noise_std / 2, "noise_per_metre": own.noise_std / 2 / distance}] * is_open


def polar_noise(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    own, distance = values.parameters.sensors[sensor], objective.scales.distance
    if f"{sensor}.noise_std" in values.floors and f"{sensor}.azimuth_std" not in values.floors:
        return []  # The detections lie on a grid of x and y.
    if own.model != "cartesian":
        return []
    noise = usual_noise(own, distance)
    angles = dict.fromkeys(("azimuth_std", "elevation_std"), noise / max(distance, noise))
    return [{"model": "polar", "noise_per_metre": None, "range_std": noise, **angles}] * (
        not values.flat["motion.reference_size"]
    )


def scaling_with_boxes(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    """Noise and speed grow with the height of a lone sensor's flat boxes, as in an image."""
    sizes, own = np.vstack([clip.sizes for clip in objective.clips]), values.parameters.sensors[sensor]
    if len(values.parameters.sensors) > 1 or own.model != "cartesian" or are_segmented(objective.clips, 0):
        return []
    if sizes[:, 2].any() or not (height := float(np.median(sizes[:, 1]))):
        return []
    return [{"motion.reference_size": height, "noise_std": own.noise_std / 4, "noise_per_size": own.noise_std / height}]


def camera_motion(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    return [{"camera_motion": True}] * bool(values.flat["motion.reference_size"])


def foreshortening(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    return [centres(objective.scales, "motion.foreshortening")] * bool(values.flat["motion.reference_size"])


def flow(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    return [{"motion.flow": True}] * may_flow(objective.clips, objective.chains, values)


def body_depth(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    """It takes a second point of view to see behind the near side."""
    is_open = values.flat[f"{sensor}.model"] == "camera" and len(values.parameters.sensors) > 1
    return [{"body_depth": NEXT_TO_NONE}] * is_open


def kinds(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    """Those that are given, or one for each class but the commonest, which has the usual values."""
    counts: Counter[str] = Counter()
    for chain in objective.chains:
        counts[chain.label] += len(chain.rows)
    known = {row[0]: row for row in zip(*(values.flat[name] for name in KIND_LISTS))}
    commonest = next((label for label, _ in counts.most_common() if label not in known), None)
    labels = sorted(
        label for label, count in counts.items() if label and label != commonest and count >= LEAST_OF_A_KIND
    )
    labels = values.given.get("motion.kinds", labels)
    rows = [
        known.get(label, (label, values.flat["motion.noise"], values.flat["birth.speed_std"], 1.0)) for label in labels
    ]
    return [{**dict(zip(KIND_LISTS, map(list, zip(*rows)))), "motion.kind_lifetime": None}] if rows else []


def lifetimes(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    """For the kinds that there are or, if all move alike, for the classes."""
    known = [{"motion.kinds": values.flat["motion.kinds"]}] * bool(values.flat["motion.kinds"])
    guesses = known or kinds(objective, values, sensor) * values.is_free("motion.kinds")
    usual = [values.flat["motion.mean_lifetime"]]
    return [{**guess, "motion.kind_lifetime": usual * len(guess["motion.kinds"])} for guess in guesses]


def manoeuvres(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    """Sudden ones, and lasting ones. Those that last as long as their objects are a second kind, with no class."""
    calm, interval = values.flat["motion.noise"], objective.scales.interval
    wild, rate = sudden_noise(values, interval), centres(objective.scales, "motion.manoeuvre_rate")
    return [
        {
            "motion.noise": calm / 2,
            "motion.manoeuvre_noise": noise,
            "motion.manoeuvre_duration": scans * interval,
            **rate,
        }
        for noise, scans in ((wild, 1), (math.sqrt(wild * calm), 10))
    ]


def pauses(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    guess = centres(objective.scales, "motion.stop_rate") | {"motion.still_duration": 30 * objective.scales.interval}
    return [{"motion.still_share": 0.1, **guess}]


def decay(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    return [centres(objective.scales, "motion.velocity_decay")]


def outliers(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    return [centres(objective.scales, "outlier_probability", "outlier_scale")] * _jitter_counts(values)


def lasting_errors(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    """Without the model, such errors have passed for motion."""
    guess = centres(objective.scales_of(sensor), "error_duration", "error_share")
    noises = {
        name: 2 * values.numbers[name]
        for name in values.intervals
        if name.startswith(f"{sensor}.") and name.endswith(_NOISES)
    }
    return [guess | noises | {"motion.noise": values.flat["motion.noise"] / 3}] * _jitter_counts(values)


def falloff(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    return [{"half_detection_range": 2 * objective.scales.distance}] * (not values.flat["motion.reference_size"])


def echoes(objective: Objective, values: Values, sensor: str) -> list[Changes]:
    return [
        centres(objective.scales_of(sensor), "echo_duration")
        | {"echo_share": 0.5, "motion.mean_lifetime": 4 * values.flat["motion.mean_lifetime"]}
    ]


def _jitter_counts(values: Values) -> bool:
    """In an image the tracker's noise is a floor, far above the jitter whose details these models describe."""
    return not values.flat["motion.size_drift"]
