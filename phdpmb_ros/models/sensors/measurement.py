"""What every sensor model gives the filter: each detection as a linear Gaussian measurement of the state."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.evidence import whiten
from phdpmb_ros.numerics.gaussian import LOG_TWO_PI
from phdpmb_ros.numerics.records import evidence_type, local_gaussian


class Linearisation(NamedTuple):
    """values = jacobians @ state + N(0, noises), for each detection. A last value of NaN was not measured."""

    values: np.ndarray
    jacobians: np.ndarray
    noises: np.ndarray
    log_clutter: np.ndarray
    """Add this to the log of the clutter's intensity over position to get its intensity over the values."""


class SensorModel(Protocol):
    """Made for one scan, from (scan, the sensor's parameters, all parameters)."""

    linear: bool
    variances: np.ndarray
    """For each detection, an upper bound on its position's variance along any direction."""
    resolution: float
    """The noise that sets the scale of a view that has no limits."""

    def linearise(self, around: np.ndarray | None) -> Linearisation:
        """Around one Gaussian for each detection or, at first, around what the detection alone suggests."""


def likelihood_ratios(linearisation: Linearisation, log_ratios: np.ndarray) -> np.ndarray:
    """Evidence records of pD l(z | x) / clutter(z), given log(pD / clutter intensity over position) for each."""
    values, jacobians, noises, log_clutter = linearisation
    evidence = np.zeros(len(values), evidence_type(jacobians.shape[2]))
    evidence["values"][:, : values.shape[1]] = values
    evidence["rows"][:, : values.shape[1]] = jacobians
    evidence["log_scale"] = log_ratios - log_clutter
    _whiten_all(evidence, np.ascontiguousarray(noises))
    return evidence


@leaf
def _whiten_all(all_evidence: np.ndarray, noises: np.ndarray) -> None:
    for detection, evidence in enumerate(all_evidence):
        count = noises.shape[1]
        evidence.count = count - math.isnan(evidence.values[count - 1])
        noise = local_gaussian(evidence)
        for i in range(evidence.count):
            for j in range(evidence.count):
                noise.covariance[i, j] = noises[detection, i, j]
        evidence.log_scale -= 0.5 * evidence.count * LOG_TWO_PI
        whiten(evidence, noise)
        if evidence.count < count:
            evidence.values[count - 1] = 0.0
