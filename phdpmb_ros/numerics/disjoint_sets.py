"""Union-find on an array of parents, which starts as `np.arange`."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import leaf


@leaf
def root_of(parents: np.ndarray, item: int) -> int:
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@leaf
def unite(parents: np.ndarray, first: int, second: int) -> None:
    """Join two sets. A set's root is always its least item."""
    first, second = root_of(parents, first), root_of(parents, second)
    parents[max(first, second)] = min(first, second)
