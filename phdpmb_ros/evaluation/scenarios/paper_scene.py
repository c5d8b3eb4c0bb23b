"""The scene of arXiv:2407.14806, section V."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.alignment import snap
from phdpmb_ros.evaluation.movement import from_paths, regular_stamps, wander
from phdpmb_ros.evaluation.scene import Scene, observe
from phdpmb_ros.files import read_truth

SCANS = 100
INTERVAL = 0.5
SIDE = 2000.0
MOTION_NOISE = 1.8
SURVIVAL = 0.99
BIRTH_WEIGHT = 0.1
BIRTH_MEANS = np.array([[85.0, 140.0, 0.0, 0.0], [-5.0, 220.0, 0.0, 0.0], [7.0, 50.0, 0.0, 0.0]])
BIRTH_STDS = np.array([15.0, 15.0, 10.0, 10.0])

# The birth Gaussian, the first scan and the number of scans of each object of a drawn truth.
_LIVES = ((0, 0, 79), (0, 0, 79), (1, 4, 65), (2, 9, 85))


def paper(
    seed: int = 0, clutter_rate: float = 50.0, detection_probability: float = 0.9, truth: Tracks | None = None
) -> Scene:
    """The paper's model: four objects over 100 scans, drawn anew for each seed unless `truth` is given."""
    random = np.random.default_rng(seed)
    stamps = regular_stamps(SCANS, INTERVAL)
    if truth is None:
        truth = from_paths(stamps, [(first, _draw_path(random, place, scans)) for place, first, scans in _LIVES])
    elif not len(truth) or not np.isin(truth.stamps, stamps).all():
        raise InputError(f"the paper's scene needs truth at t = 0, {INTERVAL}, ... {(SCANS - 1) * INTERVAL} s only")
    expected_births = BIRTH_WEIGHT * len(BIRTH_MEANS)
    parameters = {
        "motion.noise": MOTION_NOISE,
        "motion.mean_lifetime": float(INTERVAL / -np.log(SURVIVAL)),
        "birth.rate": round(expected_births / INTERVAL, 9),
        "birth.initial_count": round(expected_births, 9),
        "birth.means": BIRTH_MEANS.ravel().tolist(),
        "birth.stds": BIRTH_STDS.tolist() * len(BIRTH_MEANS),
        "smoother.lag": 10 * INTERVAL,
        "smoother.period": INTERVAL,
        "sensor.noise_std": 2.0,
        "sensor.detection_probability": float(detection_probability),
        "sensor.clutter_rate": float(clutter_rate),
        "sensor.region": [0.0, SIDE, 0.0, SIDE],
    }
    return observe(random, truth, parameters, {"sensor": stamps})


def read_paper_truth(path: str | Path) -> Tracks:
    """A truth file, fit to give to `paper`. Its ids are numbered anew from 1, which keeps them apart from clutter."""
    labels = read_truth(path)
    ids = np.unique(labels.ids, return_inverse=True)[1] + 1
    return Tracks(ids, snap(labels.stamps, regular_stamps(SCANS, INTERVAL)), labels.positions[:, :2])


def _draw_path(random: np.random.Generator, place: int, scans: int) -> np.ndarray:
    """Drawn again until it stays in view, because the paper's sensor can always see its objects."""
    while True:
        start = random.normal(BIRTH_MEANS[place], BIRTH_STDS)
        if min(start[:2]) > 0:
            path = wander(random, start, scans, INTERVAL, MOTION_NOISE)
            if path[:, :2].min() > 0 and path[:, :2].max() < SIDE:
                return path
