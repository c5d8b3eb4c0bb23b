"""The noise of rigid boxes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import are_segmented
from phdpmb_ros.fitting.values import Values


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
