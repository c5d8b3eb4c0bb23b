"""Echoes: false detections that last a while, and so make tracks.

An echo moves as an object does, but ends sooner, and only one sensor sees it. So the search need not tell them apart.
Of the tracks that a sensor starts, the share `echo_share` are echoes. For a track that it alone has seen for a time T,

    P(echo) / P(object) = share / (1 - share)  exp(-T / echo_duration + T / lifetime)  E_echo / E_object

where E is the probability of no detection after the last.
"""

from __future__ import annotations

import math

from phdpmb_ros.numerics.compilation import inline


@inline
def log_echo_odds(share: float, duration: float, lifetime: float, seconds: float) -> float:
    """At a track's last detection, so many seconds after its first."""
    return math.log(share / (1.0 - share)) - seconds * (1.0 / duration - 1.0 / lifetime)
