"""Fading counts of what the final trajectories did, for each sensor."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.smoothing.gaps import exposed
from phdpmb_ros.smoothing.window import NONE, Window

TALLY = record_type(
    scans=float, detections=float, unexplained=float, surprise=float, degrees=float, hits=float, misses=float
)
_FADING = 1 - 1 / 500
"""What each scan keeps of its sensor's earlier counts."""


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
