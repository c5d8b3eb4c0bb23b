"""Where ids come from. The filter carries none."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.smoothing.window import NONE, TAKEN, Window


@kernel
def identify(window: Window, chains: np.ndarray, owners: np.ndarray, old_ids: np.ndarray, next_id: int) -> np.ndarray:
    """A chain has its head's id, or that of the previous pass's chain that shares most of its detections, or a new one.

    `owners` has each detection's chain in the previous pass, and `old_ids` those chains' ids.
    """
    ids, votes = np.full(len(chains), NONE), np.zeros(len(old_ids), np.int64)
    heirs, shares = np.full(len(old_ids), NONE), np.zeros(len(old_ids), np.int64)
    for head in window.heads:
        shares[head.chain] = len(owners) + 1
    for number, chain in enumerate(chains):
        if chain.first >= len(owners):
            ids[number] = window.heads[chain.first - len(owners)].id
            continue
        favourite, most = NONE, 0
        for counting in (True, False):
            node = chain.first
            while node != NONE:
                owner, node = owners[node], window.nodes[node].after
                if owner >= 0:
                    votes[owner] = votes[owner] + 1 if counting else 0
                    if votes[owner] > max(most, shares[owner]):
                        favourite, most = owner, votes[owner]
        if favourite != NONE:
            heirs[favourite], shares[favourite] = number, most
    for old, heir in enumerate(heirs):
        if heir != NONE:
            ids[heir] = old_ids[old]
    for number in range(len(chains)):
        if ids[number] == NONE:
            ids[number], next_id = next_id, next_id + 1
    return ids


@kernel
def record_owners(window: Window, chains: np.ndarray, old_owners: np.ndarray) -> np.ndarray:
    """Each detection's chain, for the next pass."""
    owners = np.full(len(old_owners), NONE)
    for node, owner in enumerate(old_owners):
        if owner == TAKEN:
            owners[node] = TAKEN
    for number, chain in enumerate(chains):
        node = chain.first
        while node != NONE:
            if node < len(owners):
                owners[node] = number
            node = window.nodes[node].after
    return owners
