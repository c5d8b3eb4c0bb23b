"""The PHD filter with its own estimator: states with no identity, and no smoothing."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.evaluation.baselines.recursion import EMPTY, Mixture, Model, heaviest, leaders, object_count
from phdpmb_ros.evaluation.scene import Scene


def phd_filter(scene: Scene) -> Tracks:
    """The estimates of every scan. Each state has an id of its own.

    They are taken before merging, which reproduces the paper's Table I. Taken after it, they score better than
    the table where detections are often missed.
    """
    model, mixture, estimates = Model(scene), EMPTY, []
    for scan in scene.scans:
        updated = model.update(model.predict(mixture), scan.positions)[0]
        estimates.append(updated.means[: object_count(updated)])
        mixture = merge(updated)
    states = np.vstack(estimates)
    stamps = np.repeat(scene.stamps, [len(estimate) for estimate in estimates])
    return Tracks(np.arange(len(states)), stamps, states[:, :2], states[:, 2:])


def merge(mixture: Mixture) -> Mixture:
    """Each group of close components becomes the Gaussian of the same moments."""
    leader = leaders(mixture)
    totals = np.bincount(leader, mixture.weights)
    kept = heaviest(totals)
    kept = kept[totals[kept] > 0]
    shares = (leader == kept[:, None]) * mixture.weights / totals[kept, None]
    means = shares @ mixture.means
    offsets = mixture.means - means[:, None]
    spread = (shares[:, :, None] * offsets).transpose(0, 2, 1) @ offsets
    return Mixture(totals[kept], means, np.tensordot(shares, mixture.covariances, 1) + spread)
