"""Learning boxes in an image, whose noise and speed scale with their height.

A detector's error lasts for some frames, and from one frame to the next it looks like motion. So everything is learnt
from detections that are far enough apart in time to have errors of their own. What cannot be learnt has the value of
the preset `camera_boxes`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from phdpmb_ros.datatypes.scan import are_image_boxes
from phdpmb_ros.fitting.associations import QUICK, Chain, associate
from phdpmb_ros.fitting.clips import Clip, scan_interval
from phdpmb_ros.fitting.noise import NoiseLikelihood
from phdpmb_ros.fitting.rounds import Fit
from phdpmb_ros.fitting.scores import FROM_HIGHEST, score_scale
from phdpmb_ros.fitting.values import ASSUMED, Values
from phdpmb_ros.parameters import read_parameter_file
from phdpmb_ros.parameters.presets import presets

_START = {
    "motion.noise": 150.0,
    "motion.velocity_decay": 0.5,
    "birth.speed_std": 150.0,
    "motion.size_drift": 0.15,
    "motion.shape_drift": 0.3,
    "noise_per_size": 0.02,
    "size_std_per_size": 0.04,
}
"""Wide enough for a sprint or a passing car, since what the first search does not link is never learnt from."""
_START_WEIGHT = 50
"""As a prior, those values count for so many detections."""
_MANOEUVRES = ("motion.manoeuvre_noise", "motion.manoeuvre_rate", "motion.manoeuvre_duration")
"""However calm the scene has been, a car may pass close by or the camera may turn."""
_CALM = 20.0
"""Where the search for the other mode's noise begins."""
_ASSUMED = (
    *("motion.reference_size", "motion.mean_lifetime", "birth.rate", "birth.initial_count"),
    *("occlusion.rate", "occlusion.duration"),
    *("noise_std", "size_std", "cut_noise", "score_noise", "detection_probability", "clutter_rate", "score_gain"),
)
"""A detector's false boxes last and move as real ones do, so the counts in its trajectories say little of these."""
_SURE_SHARE = 0.2
"""For a detector that is seldom sure, the preset's `start_score` and `score_midpoint` fall until this share of its
boxes may start a trajectory."""
_ERRORS_LAST, _LONG_LAG = 0.2, 1.0
"""In seconds. Positions are taken at twice the first; sizes are compared across each of the two."""
_DRIFTING = 1.2
"""Sizes drift if their squared change over the long lag is so many times that from one frame to the next."""


def may_be_an_image(clips: Sequence[Clip], values: Values) -> bool:
    sizes, yaws = np.vstack([c.column("sizes", 3) for c in clips]), np.concatenate([c.column("yaws") for c in clips])
    return len(values.parameters.sensors) == 1 and values.parameters.dimensions == 2 and are_image_boxes(sizes, yaws)


def image_start(clips: Sequence[Clip], values: Values) -> Values:
    """What serves any camera until something has been learnt."""
    (sensor,) = values.parameters.sensors
    values = values.updated(_named(_START, sensor), origin="a first guess")
    return _with_scores(clips, values.updated(_named(_of_preset(*_ASSUMED), sensor), origin=ASSUMED), sensor)


def learn_image(clips: Sequence[Clip], values: Values, tick: Callable[[], object]) -> Fit:
    (sensor,), interval, values = values.parameters.sensors, scan_interval(clips), image_start(clips, values)
    chains = associate(clips, values.overridden({f"{sensor}.camera_motion": True, **values.given, **QUICK}))
    tick()
    stride = max(round(2 * _ERRORS_LAST / interval), 1)
    if sparse := [chain.only(np.s_[::stride]) for chain in chains if len(chain.rows) >= 3 * stride]:
        values = values.updated(_of_preset(*_MANOEUVRES), origin=ASSUMED).updated({"motion.noise": _CALM})
        options = (values.updated({f"{sensor}.camera_motion": on}, origin="the better fit") for on in (False, True))
        # The noise of one pixel is all that does not scale, and the data cannot tell it from the rest.
        fits = [
            NoiseLikelihood(sparse, option, 0.0, fixed=[f"{sensor}.noise_std", *_MANOEUVRES]).maximised()
            for option in options
        ]
        values = _with_sizes(chains, max(fits, key=lambda fit: fit[1])[0], sensor, interval)
        values = _drawn_to_start(values, sensor, sum(len(chain.rows) for chain in sparse))
    return Fit(values, chains, 0.0, clips, converged=True)


def are_rigid(fit: Fit) -> bool:
    """Whether the boxes keep their sizes, as footprints do. In an image they change as their objects come and go."""
    interval = scan_interval(fit.clips)
    short, long = (_squared_changes(fit.chains, lag, interval) for lag in (1, max(round(_LONG_LAG / interval), 5)))
    return bool(np.all(long <= _DRIFTING * short))


@cache
def _of_preset(*names: str) -> Mapping[str, float]:
    """A name with no dot is the sensor's."""
    preset = read_parameter_file(presets()["camera_boxes"])
    return {name: preset[name if "." in name else f"sensor.{name}"] for name in names}


def _named(table: Mapping[str, float], sensor: str) -> dict[str, float]:
    return {name if "." in name else f"{sensor}.{name}": value for name, value in table.items()}


def _drawn_to_start(values: Values, sensor: str, detections: int) -> Values:
    """By a log-normal prior, so that the first few frames do not settle everything."""
    share, starts = _START_WEIGHT / (_START_WEIGHT + detections), _named(_START, sensor)
    del starts["motion.velocity_decay"]
    means = {name: start**share * max(values.flat[name], start / 100) ** (1 - share) for name, start in starts.items()}
    return replace(values.updated(means), origins=values.origins)


def _with_scores(clips: Sequence[Clip], values: Values, sensor: str) -> Values:
    scores = np.concatenate([clip.column("scores") for clip in clips])
    scale = score_scale(float(scores[scores > 0].max(initial=0.0)))
    sure = float(np.quantile(scores[scores > 0], 1 - _SURE_SHARE)) / (scale or 1) if np.any(scores > 0) else 1.0
    usual_start, usual_midpoint, gain = _of_preset("start_score", "score_midpoint", "score_gain").values()
    start = min(usual_start, sure)
    midpoint = usual_midpoint + gain * math.log(start / usual_start)
    model = {f"{sensor}.start_score": start * (scale or 1), f"{sensor}.score_midpoint": midpoint}
    values = values.updated({f"{sensor}.score_scale": scale}, origin=FROM_HIGHEST)
    return values.updated(model, origin=ASSUMED if sure > usual_start else "from the best fifth of the scores")


def _with_sizes(chains: Sequence[Chain], values: Values, sensor: str, interval: float) -> Values:
    """The log of a side is a random walk seen with noise, so its variogram is a line: 2 noise^2 + drift^2 lag."""
    first = max(round(_ERRORS_LAST / interval), 1)
    second = max(round(_LONG_LAG / interval), first + 1)
    near, far = (_squared_changes(chains, lag, interval) for lag in (first, second))
    if not np.isfinite(far).all():
        return values
    slopes = np.maximum(far - near, 0.0) / (second - first)
    # A box that grows steadily bends the line, which would then leave no noise at all.
    noise = math.sqrt(np.maximum(near - first * slopes, near / 4).mean() / 2)
    width_drift, height_drift = np.sqrt(slopes / interval)
    sizes = {
        "motion.size_drift": max(height_drift, noise / 10),
        "motion.shape_drift": max(width_drift - height_drift, 0.0),
        f"{sensor}.size_std_per_size": noise,
    }
    # The centre is the mean of two edges, and a side their difference. So it errs by half as much.
    if values.flat[f"{sensor}.noise_per_size"] < noise / 2:
        sizes[f"{sensor}.noise_per_size"] = noise / 2
    return values.updated(sizes, origin="from the changes of the boxes' sides")


def _squared_changes(chains: Sequence[Chain], scans: int, interval: float) -> np.ndarray:
    """The mean for the logs of the width and the height, across so many scans. NaN if no chain lasts so long."""
    sizes = {clip: clip.column("sizes", 3)[:, :2] for clip in {chain.clip for chain in chains}}
    changes = [np.zeros((0, 2))]
    for chain in chains:
        is_sized = (sizes[chain.clip][chain.rows] > 0).all(axis=1)
        logs, times = np.log(sizes[chain.clip][chain.rows[is_sized]]), chain.clip.times[chain.scans[is_sized]]
        later = np.minimum(np.searchsorted(times, times + (scans - 0.5) * interval), len(times) - 1)
        changes.append((logs[later] - logs)[np.abs(times[later] - times - scans * interval) <= interval / 2])
    squares = np.vstack(changes) ** 2
    return squares.mean(axis=0) if len(squares) else np.full(2, np.nan)
