"""Errors that last from scan to scan: the share `error_share` of their variance fades as exp(-t / `error_duration`).

Such errors do not average out as new ones would. To a smoother they are like new ones of a larger variance: their
spectral density at the frequency where it stops following the detections. That is where the motion's density is equal,

    noise^2 t^3 / (s (s + (decay t)^2)) = variance S(s) / pD,     s = 2 - 2 cos(frequency in radians a scan)
    S(s) = 1 + share pD ((1 - r^2) / ((1 - r)^2 + r s) - 1),      r = exp(-t / duration)

for a scan interval t. So a detection counts as 1 / S of one, at no cost in the size of the state.
"""

from __future__ import annotations

import math

from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.records import Record

_PASSBAND = 0.25
"""Of s at the crossing. The errors that get through are those of all lower frequencies. Against the exact smoother, for
durations of 1.5 to 10 scans, the squared error is at most 10% larger. The variance is right where the motion is smooth,
and down to a third of the truth where it is not. At 0.5 it is too small sooner; at 0.12 the error is up to 12%
larger."""


@leaf
def worth_of_a_detection(conditions: Record, variance: float, noise: float) -> float:
    """From 0 to 1. `noise` is that of its object's motion."""
    seconds, seen = conditions.scan_interval, conditions.detection_probability
    if seconds <= 0.0:
        return 1.0
    kept, damping = math.exp(-seconds / conditions.error_duration), (conditions.velocity_decay * seconds) ** 2 / 2
    ratio, density = seen * noise**2 * seconds**3 / variance, 1.0
    for _ in range(4):
        crossing = _PASSBAND * (math.sqrt(ratio / density + damping**2) - damping)
        lasting = (1.0 - kept**2) / max((1.0 - kept) ** 2 + kept * crossing, 1e-30)
        density = 1.0 + conditions.error_share * seen * max(lasting - 1.0, 0.0)
    return 1.0 / density
