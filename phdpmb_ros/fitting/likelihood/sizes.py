"""How boxes change along their trajectories."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip, are_segmented
from phdpmb_ros.fitting.priors import BOX_LAGS
from phdpmb_ros.fitting.values import Values


class Sizes:
    """For boxes in an image: the log of each side is a random walk that is seen with noise.

    One term for each detection, of its changes across both lags. They overlap, so each counts for its scan's share.
    """

    def __init__(self, clips: Sequence[Clip], chains: Sequence[Chain], values: Values) -> None:
        (self._sensor,), parts = values.parameters.sensors, [np.zeros((0, 10))]
        for number, chain in enumerate(chains):
            rows = chain.rows[(chain.clip.sizes[chain.rows, :2] > 0).all(axis=1)]
            logs, scans = np.log(chain.clip.sizes[rows, :2]), chain.clip.scan_of[rows]
            times, noises = chain.clip.times[scans], (1 + chain.clip.doubts(values.parameters)[rows]) ** 2
            for least, lag in enumerate(BOX_LAGS, 1):
                later = np.maximum(np.searchsorted(times, times + 0.999 * lag), np.arange(len(rows)) + least**2)
                (first,) = np.nonzero(later < len(rows))
                last = later[first]
                columns = (times[last] - times[first], noises[first] + noises[last], 1 / (last - first), scans[last])
                parts.append(
                    np.column_stack(
                        [
                            (logs[last] - logs[first]) ** 2,
                            np.exp(-logs[last]),
                            *columns,
                            0 * last + number,
                            0 * last + least,
                        ]
                    )
                )
        table = np.vstack(parts)
        self._squares, self._smallness = table[:, :2], table[:, 2:4]
        self._seconds, self._noises, self._shares = table[:, 4:7].T[..., None]
        self.scans, self.owners, self._lags = table[:, 7:].T.astype(int)
        self._smallness = self._smallness * values.flat[f"{self._sensor}.size_std"]
        self.names = [
            f"{self._sensor}.size_std_per_size",
            "motion.size_drift",
            "motion.shape_drift",
        ]

    def __call__(self, trial: Mapping[str, float]) -> np.ndarray:
        share, drift, shape = (trial[name] for name in self.names)
        variances = (
            (self._smallness + share) ** 2 * self._noises + self._seconds * np.square([drift + shape, drift]) + 1e-12
        )
        return -0.5 * (self._shares * (np.log(math.tau * variances) + self._squares / variances)).sum(axis=1)

    def growth(self) -> float:
        """The squared change across the long lag over that across the short. NaN if no chain is so long."""
        if not np.any(self._lags > 1):
            return math.nan
        short, long = (self._squares[self._lags == lag].mean(axis=0) for lag in (1, 2))
        return float((long / (short + 1e-300)).max())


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
