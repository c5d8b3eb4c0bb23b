"""The start of a fit for boxes in an image, whose noise and speed scale with their height."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.scan import are_image_boxes
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.em import Fit
from phdpmb_ros.fitting.likelihood.sizes import Sizes
from phdpmb_ros.fitting.prior_densities import Scales, centres
from phdpmb_ros.fitting.priors import DETECTOR, FOOT, HOPELESS, IMAGE_START, RIGID, SURE_SCORE, SURE_SHARE
from phdpmb_ros.fitting.sensors import FROM_HIGHEST, score_scale
from phdpmb_ros.fitting.values import GUESSED, IMPLIED, Values, named

_OF_BOXES = ("noise_per_size", "size_std_per_size", "motion.size_drift", "motion.shape_drift")


def may_be_an_image(clips: Sequence[Clip], values: Values) -> bool:
    sizes, yaws = np.vstack([c.column("sizes", 3) for c in clips]), np.concatenate([c.column("yaws") for c in clips])
    return len(values.parameters.sensors) == 1 and values.parameters.dimensions == 2 and are_image_boxes(sizes, yaws)


def image_start(clips: Sequence[Clip], values: Values) -> Values:
    """What serves any camera until something has been learnt."""
    (sensor,), guesses = values.parameters.sensors, centres(Scales(), *_OF_BOXES) | IMAGE_START
    values = values.updated(named(guesses, sensor), origin=GUESSED)
    values = values.holding(named(DETECTOR | {"model": "cartesian", "motion.anchor": FOOT}, sensor))
    values = replace(values, floors={**values.floors, **named(centres(Scales(), *_OF_BOXES[:2]), sensor)})
    return with_detector_scores(clips, values, sensor)


def with_detector_scores(clips: Sequence[Clip], values: Values, sensor: str) -> Values:
    """An image detector's scores, taken at their word."""
    number = list(values.parameters.sensors).index(sensor)
    scores = np.concatenate([clip.column("scores")[clip.sensor_of == number] for clip in clips])
    scale = score_scale(float(scores[scores > 0].max(initial=0.0)))
    sure = float(np.quantile(scores[scores > 0], 1 - SURE_SHARE)) / (scale or 1) if np.any(scores > 0) else 1.0
    start = min(SURE_SCORE, sure)
    midpoint = math.log(SURE_SCORE / (1 - SURE_SCORE)) + DETECTOR["score_gain"] * math.log(start / SURE_SCORE)
    values = values.updated({f"{sensor}.score_scale": scale}, origin=FROM_HIGHEST)
    model = named(
        {
            "start_score": start * (scale or 1),
            "min_score": HOPELESS * start * (scale or 1) if np.any(scores > 0) else None,
            "score_midpoint": midpoint,
        },
        sensor,
    )
    return values.updated(model, origin=IMPLIED if sure > SURE_SCORE else "from the best fifth of the scores")


def are_rigid(fit: Fit) -> bool:
    """Whether the boxes keep their sizes, as footprints do. In an image they change as their objects come and go."""
    return Sizes(fit.clips, fit.chains, fit.values).growth() <= RIGID
