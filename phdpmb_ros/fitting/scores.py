"""The score model, by logistic regression of whether a detection is of a labelled object."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.evaluation.metrics import match_states
from phdpmb_ros.fitting.labels import LabelledClip
from phdpmb_ros.fitting.regression import score_line
from phdpmb_ros.fitting.sensors import FROM_HIGHEST, score_scale
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.models.scores import score_logits

FROM_LABELS = "from the labels"
_LEAST_OF_EACH = 10


def learn_scores(clips: Sequence[LabelledClip], values: Values, cutoff: float) -> Values:
    """A sensor whose scores do not tell objects from clutter keeps a gain of zero."""
    table = np.vstack([_judge(each, cutoff) for each in clips])
    for number, name in enumerate(values.parameters.sensors):
        _, scores, real = table[(table[:, 0] == number) & (table[:, 1] > 0) & np.isfinite(table[:, 1])].T
        if min(real.sum(), len(real) - real.sum()) < _LEAST_OF_EACH or values.given.get(f"{name}.score_gain") == 0:
            continue
        scaled = values.updated({f"{name}.score_scale": score_scale(float(scores.max()))}, origin=FROM_HIGHEST)
        if model := score_line(score_logits(scores, scaled.parameters.sensors[name]), real):
            values = _with_score_model(scaled, name, *model)
    return values


def _with_score_model(values: Values, sensor: str, gain: float, midpoint: float) -> Values:
    values = values.updated({f"{sensor}.score_cap": values.flat[f"{sensor}.score_cap"]}, origin="the default")
    return values.updated({f"{sensor}.score_gain": gain, f"{sensor}.score_midpoint": midpoint}, origin=FROM_LABELS)


def _judge(labelled: LabelledClip, cutoff: float) -> np.ndarray:
    """(sensor, score, whether it is real) for each detection that the labels speak of."""
    clip, truth, stamps, positions = labelled
    rows = np.arange(len(clip.positions))
    detections = Tracks(rows, clip.stamps[clip.scan_of], positions)
    real, counts = np.zeros(len(rows)), np.isin(detections.stamps, stamps) & ~np.isnan(positions[:, 0])
    for sensor in np.unique(clip.sensors):
        own = rows[(clip.sensor_of == sensor) & ~np.isnan(positions[:, 0])]
        pairs = match_states(truth, detections[own], cutoff)
        real[own[pairs.estimated]] = 1
        if truth.ignore is not None:
            counts[own[pairs.estimated[truth.ignore[pairs.true]]]] = False
    return np.column_stack([clip.sensor_of, clip.column("scores"), real])[counts]
