"""The noise of boxes, and boxes in an image."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.scan import are_image_boxes
from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip, are_segmented
from phdpmb_ros.fitting.held_out import held_out_score
from phdpmb_ros.fitting.scores import score_scale
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.parameters import read_parameter_file
from phdpmb_ros.parameters.presets import file_or_preset

_SCALED_TOGETHER = (("motion.noise", "birth.speed_std"), ("noise_std", "noise_per_size"))
_FACTOR, _CLEAR_GAIN = 2.5, 1.25
"""A box's errors last, so following them predicts a little better: at a gain of 1.02, one sequence of MOT17 learnt
15 times the noise of motion. For the same reason no noise is lowered."""


def box_noises(chains: Sequence[Chain], values: Values) -> Iterator[dict[str, float]]:
    """The noise of boxes' sizes and headings, from their changes along trajectories."""
    columns = {clip: (clip.column("sizes", 3), clip.column("yaws")) for clip in {chain.clip for chain in chains}}
    for number, name in enumerate(values.parameters.sensors):
        if are_segmented(columns, number):
            continue  # A cluster's size is that of the side that is seen.
        sizes, yaws = [], []
        for chain in chains:
            rows = chain.rows[chain.clip.sensor_of[chain.rows] == number]
            size, yaw = (column[rows] for column in columns[chain.clip])
            sizes.append(np.diff(np.where(size > 0, size, np.nan), axis=0).ravel())
            yaws.append(np.sin(np.diff(yaw)))
        for leaf, parts in (("size_std", sizes), ("yaw_std", yaws)):
            changes = np.concatenate(parts)
            if np.any(np.abs(changes) > 0):
                yield {f"{name}.{leaf}": math.sqrt(np.nanmean(changes**2))}


def is_an_image(clips: Sequence[Clip], values: Values) -> bool:
    sizes, yaws = np.vstack([c.column("sizes", 3) for c in clips]), np.concatenate([c.column("yaws") for c in clips])
    return len(values.parameters.sensors) == 1 and values.parameters.dimensions == 2 and are_image_boxes(sizes, yaws)


def image_values(clips: Sequence[Clip], values: Values, tick: Callable[[], object]) -> Values:
    """The preset for cameras, whose values scale with the boxes, with its noises raised where that predicts better.

    Detections alone cannot say which of a detector's weak boxes are real: they move as people do.
    """
    name = next(iter(values.parameters.sensors))
    preset = read_parameter_file(file_or_preset("camera_boxes"))
    model: dict[str, Any] = {
        key.replace("sensor.", f"{name}.", 1): value
        for key, value in preset.items()
        if not key.endswith((".topic", ".position_source", ".min_score")) and not key.startswith("smoother.")
    }
    scores = np.concatenate([clip.column("scores") for clip in clips])
    scores = scores[scores > 0]
    if len(scores):
        scale = score_scale(float(scores.max()))
        # A detector that is seldom sure must still start trajectories.
        start = min(model[f"{name}.start_score"] * (scale or 1), float(np.quantile(scores, 0.8)))
        share = min(start / (scale or 1), 0.999) / model[f"{name}.start_score"]
        model |= {f"{name}.score_scale": scale, f"{name}.start_score": start}
        model[f"{name}.score_midpoint"] += 3 * math.log(share)
    values = values.updated(model)
    best = held_out_score(clips, values)
    for leaves in _SCALED_TOGETHER:
        names = [leaf if "." in leaf else f"{name}.{leaf}" for leaf in leaves]
        for _ in range(3):
            trial = values.updated({key: values.flat[key] * _FACTOR for key in names})
            tick()
            if (score := held_out_score(clips, trial)) <= _CLEAR_GAIN * best:
                break
            values, best = trial, score
    return values
