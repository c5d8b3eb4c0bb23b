"""Learning for a user who has given no parameters: what to track with, and a few lines on why."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from phdpmb_ros.api import in_order
from phdpmb_ros.datatypes.returns import SegmentedScan
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.fitting.aids import UNMATCHED
from phdpmb_ros.fitting.clips import Clip, has_positions, make_clip, scan_interval
from phdpmb_ros.fitting.expectation import with_fast_objects
from phdpmb_ros.fitting.image import image_start, may_be_an_image
from phdpmb_ros.fitting.parameter_file import unsettled
from phdpmb_ros.fitting.sensors import with_timing
from phdpmb_ros.fitting.sighting_starts import camera_start, sighting_models, with_sighting_models
from phdpmb_ros.fitting.unlabelled import TooLittleError, learn
from phdpmb_ros.fitting.values import ASSUMED, IMPLIED, Learnt, Values
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.automatic import given_of
from phdpmb_ros.parameters.methods import models_of, require_gaussian

_MODELS = {
    "manoeuvre_noise": "manoeuvres",
    "velocity_decay": "velocities that decay",
    "kinds": "kinds",
    "flow": "a flow",
    "foreshortening": "foreshortening",
    "error_duration": "errors that last",
    "outlier_probability": "outliers",
    "echo_share": "echoes",
    "still_share": "still things",
    "clutter_cell": "a map of clutter",
    "extent": "split detections",
    "half_detection_range": "detection by range",
    "size_std": "sizes",
    "start_score": "scores",
    "body_depth": "the depth of bodies",
    "run_length": "runs of misses",
    "reference_size": "boxes in an image",
}
_HEADLINE = (
    "noise",
    "manoeuvre_noise",
    "speed_std",
    "noise_std",
    "range_std",
    "azimuth_std",
    "pixel_std",
    "height",
    "detection_probability",
    "clutter_rate",
    "lag",
)
_SIDES = {"azimuth_offset": ("further left", "further right"), "elevation_offset": ("higher", "lower")}
_WORTH_SAYING = 0.8
"""In degrees. Real detectors' own biases pass for smaller offsets."""


def clips_of(stretches: Iterable[Sequence[Scan]], parameters: Parameters) -> list[Clip]:
    """What is left out here is counted when the scans are tracked."""
    return [make_clip(scans, parameters, Counter()) for scans in stretches if scans]


def learn_or_default(
    clips: Sequence[Clip], parameters: Parameters, tick: Callable[[], object] = lambda: None
) -> Learnt:
    start = Values(given_of(parameters))
    try:
        fit = learn(clips, start, tick) if clips else None
    except TooLittleError:
        fit = None
    if fit is None or not any(chain.moves for chain in fit.chains):
        cause = "nothing was seen to move" if fit else "there are too few detections to learn from"
        interval = scan_interval(clips) if clips else float("inf")
        values = with_timing(start, interval) if interval < float("inf") else start
        if is_image := bool(clips) and may_be_an_image(clips, values):
            values = image_start(clips, values)
        values = with_sighting_models(clips, values)
        if "camera" in sighting_models(clips).values() and not has_positions(clips):
            values = camera_start(clips, values)
        line = f"{cause}, so the defaults {'for boxes in an image ' * is_image}are used"
        return Learnt(keeping_segmentation(with_fast_objects(values), clips), [line], False)
    values = keeping_segmentation(fit.values, clips)
    return Learnt(values, describe_values(values), True, fit.sharpness)


def keeping_segmentation(values: Values, clips: Sequence[Clip]) -> Values:
    """Dense clouds and swarms are found only while learning, so values that are kept have to ask for them."""
    scans = (scan for clip in clips for scan in clip.scans if isinstance(scan, SegmentedScan))
    names = {f"{scan.sensor}.{'swarms' if scan.of_swarms else 'segmentation'}" for scan in scans}
    return values.updated(dict.fromkeys(sorted(names), "always"), origin="as the scans were read")


def describe_values(values: Values) -> list[str]:
    learnt = {name: value for name, value in values.flat.items() if name in values.learnt}
    numbers = {name: value for name, value in learnt.items() if isinstance(value, float)}
    figures: dict[str, list[str]] = {"learnt": [], "assumed": []}
    for name in (name for name in numbers if name.rpartition(".")[2] in _HEADLINE):
        is_assumed = values.is_at_floor(name) or values.origins[name] in (IMPLIED, ASSUMED)
        figures["assumed" if is_assumed else "learnt"].append(f"{name} {numbers[name]:.2g}")
    models = dict.fromkeys(
        _MODELS[leaf]
        for name in learnt
        if (leaf := name.rpartition(".")[2]) in _MODELS and learnt[name] and not values.is_assumed(name)
    )
    doubts = [name for name in unsettled(values) if name.rpartition(".")[2] in _HEADLINE]
    return [
        *(f"{title}: {', '.join(own)}" for title, own in figures.items() if own),
        *([f"turned on: {', '.join(models)}"] if models else []),
        *([f"not settled by these data: {', '.join(doubts)}"] if doubts else []),
        *describe_offsets(values),
    ]


def describe_offsets(values: Values) -> list[str]:
    """Of the cameras that point elsewhere than their calibration says."""
    lines = []
    for sensor in values.parameters.sensors:
        if values.origins.get(f"{sensor}.run_length") == UNMATCHED:
            lines.append(
                f"the detections of '{sensor}' do not line up with the objects, and count little. Check its pose"
            )
        for leaf, (plus, minus) in _SIDES.items():
            degrees = math.degrees(values.learnt.get(f"{sensor}.{leaf}", 0.0))
            if abs(degrees) >= _WORTH_SAYING:
                lines.append(
                    f"the calibration of '{sensor}' seems to be off by {abs(degrees):.1f} degrees: it points "
                    f"{plus if degrees > 0 else minus} than that says. `{sensor}.{leaf}` allows for it"
                )
    return lines


def fit(scans: Iterable[Scan], parameters: Parameters | None = None) -> Parameters:
    """Parameters learnt from scans, with no labels. What was given to `build_parameters` stays as it is.

    With too little data, or none that moves, it warns and keeps the defaults.
    """
    parameters, ordered = parameters or Parameters(), in_order(scans)
    require_gaussian("Learning", parameters, models_of(ordered, parameters))
    learnt = learn_or_default(clips_of([ordered], parameters), parameters)
    if not learnt.found:
        warnings.warn(learnt.lines[0], stacklevel=2)
    return learnt.values.parameters
