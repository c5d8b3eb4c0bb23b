"""A posterior as an `ExtendedPmb` message, and back."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from phdpmb_ros.errors import InputError
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.messages.fields import Fields
from phdpmb_ros.messages.pmb import pmb_fields, posterior_from
from phdpmb_ros.models.conditions import BEARING, FURTHER_CONDITIONS, FURTHER_DETECTION
from phdpmb_ros.models.recognition import Marks
from phdpmb_ros.models.view import FURTHER_VIEW

SUFFIX = "_extended"
"""Its topic is that of the plain message, with this added."""
WITHOUT_MODELS = (
    "Plain Pmb messages are smoothed without manoeuvres, still things, flows, outliers, shadows, detection by range, "
    "embeddings, tags and the models of boxes, and with cameras and bearings as rough positions. "
    f"If the filter has those, give the smoother its `~/pmb{SUFFIX}`."
)


def extended_pmb_fields(posterior: PmbPosterior, frame: str) -> Fields:
    columns = {**_further(posterior), "foreground": posterior.foreground, **posterior.marks._asdict()}
    arrays = {name: column.ravel() for name, column in columns.items() if column.any()}
    return {
        "pmb": pmb_fields(posterior, frame),
        "names": list(arrays),
        "counts": np.array([len(each) for each in arrays.values()], np.uint32),
        "values": np.concatenate([np.zeros(0), *arrays.values()]),
    }


def any_posterior_from(message: Any) -> PmbPosterior:
    """Of a `Pmb` or an `ExtendedPmb`."""
    if not hasattr(message, "pmb"):
        return posterior_from(message)
    posterior, values = posterior_from(message.pmb), np.asarray(message.values, float)
    counts, columns = np.asarray(message.counts, np.int64), _further(posterior)
    if len(message.names) != len(counts) or counts.sum() != len(values) or not np.isfinite(values).all():
        raise InputError("an extended PMB message is malformed: its names, counts and values do not agree")
    for name, part in zip(message.names, np.split(values, np.cumsum(counts))):
        if name == "foreground" and len(part) % 3 == 0:
            posterior = replace(posterior, foreground=part.reshape(-1, 3))
        elif name in Marks._fields:
            posterior = replace(posterior, marks=_with_marks(posterior, name, part))
        elif name in columns:
            if len(part) != columns[name].size:
                raise InputError(f"an extended PMB message is malformed: {name} has {len(part)} numbers")
            columns[name][...] = part.reshape(columns[name].shape)
    if posterior.conditions["measures"][0] and not _are_sightings(posterior):
        raise InputError("an extended PMB message is malformed: its sightings lack their noises or their heights")
    return posterior


def _with_marks(posterior: PmbPosterior, name: str, part: np.ndarray) -> Marks:
    count = len(posterior.detections)
    if not count or len(part) % count or (len(part) == count) != (name == "tags"):
        raise InputError(f"an extended PMB message is malformed: {name} has {len(part)} numbers")
    if name == "tags":
        return posterior.marks._replace(tags=part.astype(np.int64))
    return posterior.marks._replace(looks=part.astype(np.float32).reshape(count, -1))


def _are_sightings(posterior: PmbPosterior) -> bool:
    conditions, detections = posterior.conditions[0], posterior.detections
    positive = [detections["azimuth_std"], conditions["worth"]]
    if conditions["measures"] != BEARING:
        positive += [detections["edge_std"], detections["head"] - detections["feet"]]
        positive += [conditions["object_height"], conditions["object_height_std"]]
    return all(np.all(each > 0) for each in positive)


def _further(posterior: PmbPosterior) -> dict[str, np.ndarray]:
    """Views into its records."""
    return {
        **{name: posterior.conditions[name] for name in FURTHER_CONDITIONS},
        **{f"view.{name}": posterior.views[name] for name in FURTHER_VIEW},
        **{f"detection.{name}": posterior.detections[name] for name in FURTHER_DETECTION},
    }
