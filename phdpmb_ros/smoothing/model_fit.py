"""Whether the final trajectories look as the parameters say they should."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.parameters.schema import SensorParameters
from phdpmb_ros.smoothing.gaps import exposed
from phdpmb_ros.smoothing.window import NONE, Window

TALLY = record_type(
    scans=float, detections=float, unexplained=float, surprise=float, degrees=float, hits=float, misses=float
)
_FADING = 1 - 1 / 500
"""What each scan keeps of its sensor's earlier counts."""
_LEAST_SCANS, _LEAST_HITS = 20, 50


class ModelFit(NamedTuple):
    """Over about a sensor's last 500 scans. A value is NaN until there are enough data."""

    scans: float
    innovation_ratio: float
    """The mean squared innovation over what the model expects: 1 if the noise settings are right."""
    unexplained_per_scan: float
    detection_rate: float


@leaf
def add_to_tallies(window: Window, chains: np.ndarray, stop: int, tallies: np.ndarray) -> None:
    """Count the open scans before `stop`, for each sensor."""
    for scan in range(window.first_open, stop):
        tally = tallies[window.scans[scan].sensor]
        tally.scans, tally.detections = _FADING * tally.scans + 1, _FADING * tally.detections
        tally.unexplained, tally.surprise = _FADING * tally.unexplained, _FADING * tally.surprise
        tally.degrees, tally.hits, tally.misses = _FADING * tally.degrees, _FADING * tally.hits, _FADING * tally.misses
        for number in range(window.starts[scan], window.starts[scan + 1]):
            node = window.nodes[number]
            tally.detections += 1
            tally.unexplained += not node.used
            if node.before != NONE:
                tally.hits += 1
                tally.surprise += node.surprise
                tally.degrees += window.evidence[number].count
                for missed in range(window.nodes[node.before].scan + 1, scan):
                    seen = exposed(window, node.before, window.filtered[node.before], missed)
                    tallies[window.scans[missed].sensor].misses += seen
        for chain in chains:
            # A head's gap is split between passes, so each pass counts its own part of one that is still open.
            node = window.nodes[chain.first]
            if chain.first >= len(window.evidence) and node.after != NONE and window.nodes[node.after].scan >= stop:
                tally.misses += exposed(window, chain.first, window.filtered[chain.first], scan)


def model_fit(tally: np.void) -> ModelFit:
    scans, hits = float(tally["scans"]), float(tally["hits"])
    return ModelFit(
        scans,
        float(tally["surprise"] / tally["degrees"]) if hits >= _LEAST_HITS else math.nan,
        float(tally["unexplained"]) / scans if scans >= _LEAST_SCANS else math.nan,
        hits / (hits + float(tally["misses"])) if hits >= _LEAST_HITS else math.nan,
    )


def contradictions(name: str, fit: ModelFit, sensor: SensorParameters) -> list[str]:
    """A sentence for each figure that is far from what the sensor's parameters predict."""
    found = []
    # Where scores count, only the best detections are used: the rest stay unexplained, and these look too good.
    selective = sensor.score_gain > 0
    if fit.innovation_ratio > 1.8 or (fit.innovation_ratio < 0.25 and not selective):
        found.append(
            f"Detections of '{name}' lie {math.sqrt(fit.innovation_ratio):.2g} times as far from their predictions as "
            f"expected. {'Raise' if fit.innovation_ratio > 1 else 'Lower'} its noise ({name}.noise_std, or the polar "
            "ones) or motion.noise."
        )
    if fit.unexplained_per_scan > 2 * sensor.clutter_rate + 0.5 and not selective:
        found.append(
            f"{fit.unexplained_per_scan:.3g} detections per scan of '{name}' belong to no trajectory, but "
            f"{name}.clutter_rate is {sensor.clutter_rate:g}. Raise it or, if they are objects, the noise or "
            "birth.speed_std."
        )
    if fit.unexplained_per_scan < 0.25 * sensor.clutter_rate - 1:
        found.append(
            f"Only {fit.unexplained_per_scan:.3g} detections per scan of '{name}' are false. Lower "
            f"{name}.clutter_rate from {sensor.clutter_rate:g}."
        )
    surplus = fit.detection_rate - sensor.detection_probability
    if surplus < -0.2 or (surplus > 0.2 and not selective):
        found.append(
            f"'{name}' detects a tracked object in {fit.detection_rate:.0%} of its scans. Change "
            f"{name}.detection_probability from {sensor.detection_probability:g}, or correct its view."
        )
    return found
