"""The Gaussian-mixture trajectory PHD filter (García-Fernández and Svensson, 2019), with no L-scan limit.

Absorption leaves the heaviest component's Gaussian as it is, so each component is one Kalman filter's history. Its
Gaussian over the whole trajectory is therefore never built: a backward pass along its ancestors gives the same mean.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.evaluation.baselines.recursion import EMPTY, MISSED, Mixture, Model, heaviest, leaders, object_count
from phdpmb_ros.evaluation.movement import from_paths
from phdpmb_ros.evaluation.scene import Scene

_NONE = -1


def trajectory_phd_filter(scene: Scene) -> Tracks:
    """The set of all trajectories: for each tag, the last trajectory that was reported with it.

    A component's tag names its first detection, because one birth Gaussian may start several objects at once.
    """
    model, mixture, tags = Model(scene), EMPTY, np.zeros(0, int)
    history: list[tuple[Mixture, np.ndarray]] = []
    last_reported: dict[int, tuple[int, int]] = {}
    detections_before = 0
    for step, scan in enumerate(scene.scans):
        updated, parents, detections = model.update(model.predict(mixture), scan.positions)
        totals = np.bincount(leaders(updated), updated.weights)
        kept = heaviest(totals)
        kept = kept[totals[kept] > 0]
        parents = np.where(parents[kept] < len(tags), parents[kept], _NONE)
        tags = np.append(tags, _NONE)[parents]
        first_detected = (tags == _NONE) & (detections[kept] != MISSED)
        tags[first_detected] = detections_before + detections[kept][first_detected]
        detections_before += len(scan.positions)
        mixture = Mixture(totals[kept], updated.means[kept], updated.covariances[kept])
        history.append((mixture, parents))
        # Lightest first, so that the heaviest of a tag is the one that stays.
        for component in reversed(range(object_count(mixture))):
            last_reported[int(tags[component])] = step, component
    last_reported.pop(_NONE, None)
    if not last_reported:
        return scene.truth[:0]
    return from_paths(scene.stamps, [_smooth(model, history, *end) for end in last_reported.values()])


def _smooth(
    model: Model, history: list[tuple[Mixture, np.ndarray]], step: int, component: int
) -> tuple[int, np.ndarray]:
    """The first scan and the mean states of the trajectory that ends in this component."""
    means, covariances = [], []
    while component != _NONE:
        mixture, parents = history[step]
        means.append(mixture.means[component])
        covariances.append(mixture.covariances[component])
        step, component = step - 1, parents[component]
    cross = model.transition @ np.array(covariances)
    gains = np.linalg.solve(cross @ model.transition.T + model.process_noise, cross).transpose(0, 2, 1)
    states = means[:1]
    for mean, gain in zip(means[1:], gains[1:]):
        states.append(mean + gain @ (states[-1] - model.transition @ mean))
    return step + 1, np.array(states[::-1])
