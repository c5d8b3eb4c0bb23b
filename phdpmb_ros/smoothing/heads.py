"""Summing a trajectory up, so that its scans can be forgotten: its filtered state, its gap, and its looks."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.models.conditions import DETECTION
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.records import copy, gaussian_type
from phdpmb_ros.smoothing.gaps import gap_until, within_reach
from phdpmb_ros.smoothing.looks import add_to_summary, open_summary
from phdpmb_ros.smoothing.window import ANCHOR, HEAD, NONE, Heads, Window


def no_heads(size: int) -> Heads:
    return Heads(np.zeros(0, HEAD), np.zeros(0, DETECTION), np.zeros(0, gaussian_type(size)))


@kernel
def summarise(window: Window, chains: np.ndarray, ids: np.ndarray, stop: int) -> Heads:
    """A head for each chain that has begun before scan `stop` and may go on."""
    nodes, count = window.nodes, 0
    records, gaussians = np.zeros(len(chains), HEAD), np.empty(len(chains), window.filtered.dtype)
    detections = np.empty(len(chains), DETECTION)
    for number, chain in enumerate(chains):
        last = chain.first
        if nodes[last].scan >= stop:
            continue
        head = records[count]
        open_summary(window, last, head)
        while nodes[last].after != NONE and nodes[nodes[last].after].scan < stop:
            last = nodes[last].after
            add_to_summary(window, last, head)
        if nodes[last].after == NONE and stop > 0 and not within_reach(window, last, stop - 1):
            continue
        head.id, head.chain = ids[number], number
        head.alternatives = chain.alternatives if stop == len(window.scans) else chain.final_alternatives
        head.visible, head.hidden, head.ended, head.missed = gap_until(window, last, window.filtered[last], stop)
        copy(window.detections[last], detections[count])
        copy(window.filtered[last], gaussians[count])
        gaussians[count].log_weight += ANCHOR * (chain.first < len(window.evidence))
        count += 1
    return Heads(records[:count], detections[:count], gaussians[:count])
