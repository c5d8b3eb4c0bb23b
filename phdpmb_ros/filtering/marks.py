"""A scan's embeddings and tags, as the smoother takes them. The filter itself does not use them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.drops import Drops
from phdpmb_ros.datatypes.scan import Scan, are_image_boxes
from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.models.attributes import label_of
from phdpmb_ros.models.boxes import cut_shares
from phdpmb_ros.models.recognition import Marks
from phdpmb_ros.parameters.schema import SensorParameters

_LEAST_WEIGHT, _MANY = 0.05, 100
_TAG_BITS = 8
"""A tag's label is so much shorter than a class's, so that a message's float64 holds it."""


class MarkChecks:
    """It remembers the length of the first embeddings, which all others must have."""

    def __init__(self) -> None:
        self._length = 0
        self._untagged: dict[str, float] = {}

    def warnings(self) -> list[str]:
        return [
            f"No detection of '{name}' has had a tag, though {name}.use_tags is set."
            for name, count in self._untagged.items()
            if count >= _MANY
        ]

    def checked(self, scan: Scan, sensor: SensorParameters, drops: Drops) -> Scan:
        """A screened scan, whose embeddings are then of unit length or else all zeros."""
        if sensor.use_tags:
            count = -np.inf if scan.tags is not None and any(map(_text, scan.tags)) else len(scan.positions)
            self._untagged[scan.sensor] = self._untagged.get(scan.sensor, 0) + count
        if scan.embeddings is None:
            return scan
        with np.errstate(all="ignore"):
            lengths = np.sqrt(np.einsum("ni,ni->n", scan.embeddings, scan.embeddings))
            is_sound, units = (lengths > 0) & (lengths < np.inf), scan.embeddings / lengths[:, None]
        self._length = self._length or units.shape[1] * bool(is_sound.any())
        if bad := int(np.count_nonzero(~is_sound)):
            drops[scan.sensor, "bad_embedding"] += bad
            units[~is_sound] = 0.0
        if (fits := units.shape[1] == self._length) or bad == len(units):
            return replace(scan, embeddings=units if fits and self._length else None)
        drops[scan.sensor, "embedding_length"] += len(units) - bad
        return replace(scan, embeddings=None)


def marks_of(scan: Scan, sensor: SensorParameters) -> tuple[Marks, dict[int, str]]:
    """Of a checked scan; and the text of each tag's label."""
    marks, names = Marks(), {}
    if scan.embeddings is not None:
        looks = np.empty((len(scan.embeddings), scan.embeddings.shape[1] + 1), np.float32)
        looks[:, :-1], looks[:, -1] = scan.embeddings, scan.embeddings.any(axis=1) * _weights(scan)
        marks = marks._replace(looks=looks)
    if sensor.use_tags:
        texts = [""] * len(scan.positions) if scan.tags is None else list(map(_text, scan.tags))
        labels = [label_of(text) >> _TAG_BITS for text in texts]
        marks, names = marks._replace(tags=np.array(labels, np.int64)), {k: v for k, v in zip(labels, texts) if k}
    return marks, names


def _text(tag: object) -> str:
    """A table of pandas has NaN for none."""
    return "" if tag is None or (isinstance(tag, float) and np.isnan(tag)) else str(tag)


def _weights(scan: Scan) -> np.ndarray | float:
    """A box that a nearer one covers shows some of that one."""
    if isinstance(scan, SightingScan) and scan.boxes is not None:
        covered = scan.boxes["covered"]
    elif scan.sizes is not None and are_image_boxes(scan.sizes, scan.yaws):
        covered = cut_shares(scan.positions[:, :2], np.nan_to_num(scan.sizes[:, :2]), ())
    else:
        return 1.0
    return np.clip(1 - covered, _LEAST_WEIGHT, 1.0)
