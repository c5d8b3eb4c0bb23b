"""The scans of one smoothing step as a graph. A track is a doubly linked list of its nodes.

A node is a detection, or a prior: the part of a track that lies before the graph's scans, marginalised.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from phdpmb_ros.models.attributes import ATTRIBUTES
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.numba_internals import record_on_stack
from phdpmb_ros.numerics.records import (
    Record,
    StateLayout,
    gaussian_type,
    layout_of,
    likelihood_type,
    record_type,
    state_record_type,
)

NONE = -1
FINAL = -2
"""The owner of a detection that a final state has used."""
ANCHOR = 1000.0
"""Added to the score of a prior, whose past is published, so that no move drops it as clutter."""

# A node's status. Moves and particles may touch only the first two.
FREE = 0  # In no track: clutter, so far.
OPEN = 1
SETTLED = 2  # In a track that is beyond doubt.
SPENT = 3  # Used by a final state.

NODE = record_type(
    stamp=np.int64,
    log_end=float,  # The log probability of no detection after this one; NaN until it is needed.
    nis=float,  # Its normalised innovation squared.
    prior=np.int32,  # Its row among the priors, or NONE for a detection.
    scan=np.int32,  # For a prior, the last scan that it accounts for.
    before=np.int32,
    after=np.int32,
    status=np.int32,
    ambiguous=np.bool_,  # Another track competes for a link here, so the track cannot be settled.
    has_forward=np.bool_,  # These two: whether its entry in that array is up to date.
    has_backward=np.bool_,
)


@cache
def forward_type(layout: StateLayout) -> np.dtype:
    """A track up to a node: its filtered Gaussian, whose log weight is the score so far, and its attributes."""
    return state_record_type(
        layout,
        gaussian=gaussian_type(layout),
        attributes=ATTRIBUTES,
        noise=float,  # These two are of the motion that led to the node.
        mode=np.int32,
        outlier=np.bool_,  # Whether its detection is one.
    )


@cache
def backward_type(layout: StateLayout) -> np.dtype:
    """A track from a node on: the likelihood of all that, given the state at the node, and its attributes."""
    return state_record_type(
        layout,
        likelihood=likelihood_type(layout),
        attributes=ATTRIBUTES,
        seconds=float,  # These two are of the motion that leaves the node. Switching to it is not yet counted.
        mode=np.int32,
    )


local_forward = record_on_stack(lambda like: forward_type(layout_of(like)))
local_backward = record_on_stack(lambda like: backward_type(layout_of(like)))
local_attributes = record_on_stack(lambda _: ATTRIBUTES)


class TrackGraph(NamedTuple):
    scans: np.ndarray
    """CONDITIONS records."""
    rounds: np.ndarray
    """Each scan's time, counted in scans of the slowest sensor."""
    views: np.ndarray
    """By scan and sensor."""
    starts: np.ndarray
    """Each scan's first node, and then the first prior's."""
    births: np.ndarray
    detections: np.ndarray
    likelihoods: np.ndarray
    """Of each detection, against clutter."""
    spatial_index: np.ndarray
    priors: np.ndarray
    nodes: np.ndarray
    forward: np.ndarray
    """By node: see `forward_type`."""
    backward: np.ndarray
    """By node: see `backward_type`."""
    first_open: int
    """Earlier scans are final. They are here so that a new track can gather evidence even at a short lag."""
    interval: int
    """The usual length of a round, in nanoseconds."""
    max_gap: int
    """The longest time between two detections of a track, in nanoseconds."""
    log_contrast: float
    """About the most that a detection's likelihood ratio can be, times the spread of its innovation."""
    least_variance: float
    switching: bool
    """Whether there are modes or outliers to choose among."""
    thresholds: Record


@inline
def in_track(node: Record) -> bool:
    return FREE < node.status < SPENT


@inline
def is_frozen(node: Record) -> bool:
    return node.status > OPEN


@inline
def link(nodes: np.ndarray, first: int, second: int) -> None:
    """Make `second` follow `first`. Either may be NONE."""
    if first != NONE:
        nodes[first].after, nodes[first].status = second, max(nodes[first].status, OPEN)
    if second != NONE:
        nodes[second].before, nodes[second].status = first, max(nodes[second].status, OPEN)
        nodes[second].has_forward = False


@inline
def cut_after(nodes: np.ndarray, node: int) -> None:
    if nodes[node].after != NONE:
        link(nodes, NONE, nodes[node].after)
        nodes[node].after = NONE


@inline
def set_status(nodes: np.ndarray, first: int, status: int) -> None:
    """Of a whole track."""
    while first != NONE:
        nodes[first].status, first = status, nodes[first].after


@leaf
def forget_backward(nodes: np.ndarray) -> None:
    """A change to a track outdates the backward likelihoods before it, and no link keeps account of that."""
    for node in nodes:
        node.has_backward = False
