"""A posterior as a `Pmb` message, and back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.errors import InputError
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.messages.fields import Fields, header_fields
from phdpmb_ros.models.conditions import CONDITIONS, DETECTION, FURTHER_CONDITIONS
from phdpmb_ros.models.motion import MOTION_MODELS, state_layout
from phdpmb_ros.models.view import VIEW
from phdpmb_ros.numerics.records import gaussian_type, join, likelihood_type

# For each kind of record: the message's field for each of the record's.
_DETECTIONS = {
    "variance": "detection_variances",
    "position": "detection_positions",
    "index": "detection_indices",
    "size": "detection_sizes",
    "yaw": "detection_yaws",
    "label": "detection_labels",
    "birth_log_odds": "detection_novelties",
}
_VIEWS = {
    "active": "view_active",
    "rotation": "view_rotations",
    "translation": "view_translations",
    "region": "view_regions",
    **{name: f"view_{name}" for name in ("sector", "ranges", "azimuths", "elevations", "labels")},
}
_EVIDENCE = {"count": "evidence_counts", "log_scale": "evidence_log_scales"}
_BERNOULLIS, _POISSON, _BIRTHS = (
    {"log_weight": f"{part}_{weights}", "mean": f"{part}_means", "covariance": f"{part}_covariances"}
    for part, weights in (("bernoulli", "log_odds"), ("poisson", "log_weights"), ("birth", "log_weights"))
)
_SCALARS = [
    name
    for name in CONDITIONS.names or ()
    if name not in ("stamp", "sensor", "motion", "largest_variance", *FURTHER_CONDITIONS)
]
_FIELDS = [
    *("epoch", "sequence", "sensor", "repeat", "sensors", "state_size", "motion_model"),
    *("class_labels", "class_names", "evidence_values", "evidence_rows", *_SCALARS),
    *(name for part in (_DETECTIONS, _VIEWS, _EVIDENCE, _BERNOULLIS, _POISSON, _BIRTHS) for name in part.values()),
]


def pmb_fields(posterior: PmbPosterior, frame: str) -> Fields:
    conditions, likelihood, count = posterior.conditions[0], posterior.likelihoods, len(posterior.detections)
    size = posterior.layout.size
    in_use = np.arange(size) < likelihood["count"][:, None]
    fields = {
        "header": header_fields(posterior.stamp, frame),
        **{name: getattr(posterior, name) for name in ("epoch", "sequence", "sensor", "repeat")},
        **{name: float(conditions[name]) for name in _SCALARS},
        "sensors": list(posterior.sensors),
        "state_size": size,
        "motion_model": MOTION_MODELS[conditions["motion"]],
        "class_labels": np.array(list(posterior.class_names), np.int64),
        "class_names": list(posterior.class_names.values()),
        "evidence_values": likelihood["values"][in_use],
        "evidence_rows": likelihood["rows"][in_use].ravel(),
    }
    for records, names in (
        (posterior.detections, _DETECTIONS),
        (posterior.views, _VIEWS),
        (likelihood, _EVIDENCE),
        (posterior.components[:count], _BERNOULLIS),
        (posterior.components[count:], _POISSON),
        (posterior.births, _BIRTHS),
    ):
        fields.update({name: records[column].flatten() for column, name in names.items()})
    fields["evidence_counts"] = fields["evidence_counts"].astype(np.uint8)
    return fields


def posterior_from(message: Any) -> PmbPosterior:
    """Of rclpy's message or a bag's. Kernels check no bounds, so one whose parts do not fit each other is refused."""
    try:
        fields = {name: getattr(message, name) for name in _FIELDS}
        return _posterior({"stamp": nanoseconds_of(message.header.stamp), "frame": message.header.frame_id, **fields})
    except (ValueError, AttributeError) as error:
        raise InputError(f"a PMB message is malformed: {error}") from None


def _posterior(fields: Mapping[str, Any]) -> PmbPosterior:
    size, sensors, model = int(fields["state_size"]), tuple(fields["sensors"]), fields["motion_model"]
    layout = next((each for each in (state_layout(model, 2), state_layout(model, 3)) if each.size == size), None)
    if model not in MOTION_MODELS or layout is None:
        raise ValueError(f"the motion model {model!r} with a state of size {size} is not known")
    detections, views = _records(fields, _DETECTIONS, DETECTION), _records(fields, _VIEWS, VIEW)
    bernoullis, poisson, births = (
        _records(fields, part, gaussian_type(layout)) for part in (_BERNOULLIS, _POISSON, _BIRTHS)
    )
    likelihood = _records(fields, _EVIDENCE, likelihood_type(layout))
    if not len(detections) == len(bernoullis) == len(likelihood) or (likelihood["count"] > size).any():
        raise ValueError("it does not have one Bernoulli and one likelihood for each detection")
    if fields["sensor"] not in sensors or len(views) != len(sensors):
        raise ValueError("its sensor, sensors and views do not agree")
    in_use = np.arange(size) < likelihood["count"][:, None]
    likelihood["values"][in_use] = np.reshape(fields["evidence_values"], in_use.sum())
    likelihood["rows"][in_use] = np.reshape(fields["evidence_rows"], (in_use.sum(), size))
    detections["log_odds"] = bernoullis["log_weight"]
    conditions = np.zeros(1, CONDITIONS)
    for name in (*_SCALARS, "stamp"):
        conditions[name] = fields[name]
    conditions["sensor"], conditions["motion"] = sensors.index(fields["sensor"]), MOTION_MODELS.index(model)
    conditions["cruise_noise"] = conditions["motion_noise"]
    conditions["largest_variance"] = detections["variance"].max(initial=0.0)
    numbers: list[Any] = [
        [fields[name] for name in _SCALARS],
        likelihood["rows"],
        likelihood["values"],
        likelihood["log_scale"],
    ]
    numbers += [detections["position"], detections["variance"], poisson["log_weight"], births["log_weight"]]
    numbers += [part[column] for part in (bernoullis, poisson, births) for column in ("mean", "covariance")]
    if not (all(np.isfinite(each).all() for each in numbers) and (bernoullis["log_weight"] < np.inf).all()):
        raise ValueError("it holds a number that is not finite")
    return PmbPosterior(
        stamp=fields["stamp"],
        sensor=fields["sensor"],
        repeat=int(fields["repeat"]),
        epoch=int(fields["epoch"]),
        sequence=int(fields["sequence"]),
        sensors=sensors,
        conditions=conditions,
        views=views,
        births=births,
        detections=detections,
        likelihoods=likelihood,
        components=join([bernoullis, poisson]),
        class_names=dict(zip(map(int, fields["class_labels"]), fields["class_names"], strict=True)),
        frame=fields["frame"],
    )


def _records(fields: Mapping[str, Any], names: Mapping[str, str], kind: np.dtype) -> np.ndarray:
    """The first name's array has one number for each record."""
    records = np.zeros(len(fields[next(iter(names.values()))]), kind)
    for column, name in names.items():
        if len(fields[name]) != records[column].size:
            raise ValueError(f"{name} has {len(fields[name])} numbers, not {records[column].size}")
        records[column] = np.reshape(fields[name], records[column].shape)
    return records
