"""Setting aside the chains that are beyond doubt, so that particles search only among the other detections."""

from __future__ import annotations

from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.smoothing.chains import list_chains, own_score
from phdpmb_ros.smoothing.search_depth import LEAST_SCANS
from phdpmb_ros.smoothing.window import NONE, Window

_JUST_LOST = 2
"""For each sensor, the scans without a detection from which a chain may have gone astray."""
_CERTAIN = 10.0
"""The score from which a chain that has no rival is left alone."""


@kernel
def freeze_settled(window: Window, first_scan: int) -> None:
    """Freeze each chain that is strong, has not just been lost, and from a scan on has had no close rival."""
    sensors = window.views.shape[1]
    for chain in list_chains(window, 0.0):
        unseen_for = len(window.scans) - 1 - window.nodes[chain.last].scan
        just_lost = _JUST_LOST * sensors <= unseen_for < LEAST_SCANS * sensors
        settled = own_score(window, chain) > _CERTAIN and not just_lost and chain.last < len(window.evidence)
        node = chain.first
        while node != NONE:
            in_doubt = window.nodes[node].doubtful and window.nodes[node].scan + 1 >= first_scan
            settled, node = settled and not in_doubt, window.nodes[node].after
        node = chain.first
        while node != NONE:
            window.nodes[node].frozen, window.nodes[node].doubtful, node = settled, False, window.nodes[node].after


@leaf
def thaw(window: Window) -> None:
    for node in window.nodes:
        node.frozen, node.doubtful = node.frozen and not node.used, False
