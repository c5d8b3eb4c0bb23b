"""What one step of sequential Monte Carlo hands to the next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.smoothing.smc.tracks import Track
from phdpmb_ros.smoothing.smc.window import SampledWindow


class KnownTracks(NamedTuple):
    window: SampledWindow
    tracks: list[Track]
    ids: np.ndarray
