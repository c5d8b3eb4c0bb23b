"""How far back particles look for new tracks, and how many it takes. Earlier steps have searched the older scans."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.numerics.records import join
from phdpmb_ros.smoothing.association.track_score import FIT_COST
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


class Effort(NamedTuple):
    first: int
    """The oldest scan to search."""
    particles: int


def faintness(own: Sequence[PmbPosterior]) -> float:
    """Twice the scans in which a sensor's new object usually outscores clutter, which is slow where that is thick."""
    recent = own[-int(THRESHOLDS["least_rounds"]) :]
    detections = join([each.detections for each in recent])
    if not len(detections):
        return 0.0
    seen = float(recent[-1].conditions["detection_probability"][0])
    per_hit = max([each.log_peak for each in recent]) - FIT_COST * recent[-1].layout.dimensions
    per_scan = seen * per_hit + (1 - seen) * math.log(max(1 - seen, 1e-9))
    debt = float(THRESHOLDS["start_cost"] - detections["birth_log_odds"].max())
    return min(max(2 * debt / max(per_scan, 1e-3), 0.0), float(THRESHOLDS["most_rounds"]))


def search_effort(posteriors: Sequence[PmbPosterior], is_new: np.ndarray, most_particles: int) -> Effort:
    """Each sensor that has new scans counts its own: its depth, or its new scans and half its depth before them, if
    that is more. A track that shows within a few scans is found by any particle. Each scan more is a chance to stray.
    """
    first, faintest, least = len(posteriors) - 1, 0.0, float(THRESHOLDS["least_rounds"])
    new = [each.sensor for each, is_so in zip(posteriors, is_new.tolist()) if is_so]
    for sensor in set(new) or {each.sensor for each in posteriors}:
        own = [scan for scan, each in enumerate(posteriors) if each.sensor == sensor]
        needed = faintness([posteriors[scan] for scan in own])
        depth, faintest = round(max(needed, least)), max(faintest, needed)
        first = min(first, own[-max(depth, new.count(sensor) + depth // 2) :][0])
    particles = max(round(most_particles * (faintest / least) ** 2), int(THRESHOLDS["least_particles"]))
    return Effort(first, min(particles, most_particles))
