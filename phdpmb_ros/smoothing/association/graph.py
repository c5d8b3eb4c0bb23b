"""The scans of one smoothing step as a graph. A track is a doubly linked list of its nodes.

A node is a detection, or a prior: the part of a track that lies before the graph's scans, marginalised.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from phdpmb_ros.models.attributes import ATTRIBUTES
from phdpmb_ros.models.conditions import BEARING
from phdpmb_ros.models.motion.modes import MODES
from phdpmb_ros.numerics.compilation import inline
from phdpmb_ros.numerics.numba_internals.bundles import Bundle
from phdpmb_ros.numerics.numba_internals.intrinsics import prefetch, record_on_stack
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
PREFETCH_DISTANCE = 8
"""How many turns of a loop it takes for a record to come from memory."""
ANCHOR = 1000.0
"""Added to the score of a prior, whose past is published, so that no move drops it as clutter."""

# A node's status. Moves and particles may touch only the first two.
FREE = 0  # In no track: clutter, so far.
OPEN = 1
SETTLED = 2  # In a track that is beyond doubt.
SPENT = 3  # Used by a final state, or room for a later scan's detection.

NODE = record_type(
    stamp=np.int64,
    log_end=float,  # The log probability of no detection after this one; NaN until it is needed.
    nis=float,  # Its normalised innovation squared.
    prior=np.int32,  # Its row among the priors, or NONE for a detection.
    scan=np.int32,  # For a prior, the last scan that it accounts for.
    before=np.int32,
    after=np.int32,
    status=np.int32,
    has_mode=np.bool_,  # Whether the mode of the link to it has been chosen, and whether it is an outlier.
    is_rejoined=np.bool_,  # Whether a sweep has given it another future, so that its track cannot be settled.
    has_forward=np.bool_,  # These two: whether its entry in that array is up to date.
    has_backward=np.bool_,
    is_sighting=np.bool_,  # Whether its likelihood is linearised anew for each track.
)
SCAN_TERMS = record_type(  # Those of the track score that all links to a scan from the one before share.
    seconds=float,
    log_arrival=float,
    log_switches=(MODES + 1, MODES),
    log_inlier=float,  # These three hold for any link: that its detection is no outlier,
    log_peak=float,  # the most that one can score,
    log_outlier=float,  # and the most that an outlier can, against that.
)


@cache
def forward_type(layout: StateLayout) -> np.dtype:
    """A track up to a node: its filtered Gaussian, whose log weight is the score so far, and its attributes."""
    return state_record_type(
        layout,
        gaussian=gaussian_type(layout),
        attributes=ATTRIBUTES,
        misfit=float,  # How far its detection scored below its peak.
        noise=float,  # These two are of the motion that led to the node.
        stature=np.float32,  # These two: its height as cameras showed it before the window, or zero.
        stature_variance=np.float32,
        mode=np.int32,
        outlier=np.bool_,  # Whether its detection is one.
    )


@cache
def backward_type(layout: StateLayout) -> np.dtype:
    """A track from a node on: the likelihood of all that, given the state at the node, and its attributes."""
    return state_record_type(
        layout,
        likelihood=likelihood_type(layout),
        seconds=float,  # These two are of the motion that leaves the node. Switching to it is not yet counted.
        mode=np.int32,
        attributes=ATTRIBUTES,  # Only in a graph that has any.
    )


local_forward = record_on_stack(lambda like: forward_type(layout_of(like)))
local_backward = record_on_stack(lambda like: backward_type(layout_of(like)))
local_attributes = record_on_stack(lambda _: ATTRIBUTES)


@dataclass(frozen=True, eq=False)
class TrackGraph(Bundle):
    scans: np.ndarray
    """CONDITIONS records."""
    rounds: np.ndarray
    """Each scan's time, counted in scans of the slowest sensor."""
    terms: np.ndarray
    """By scan: SCAN_TERMS records."""
    views: np.ndarray
    """By scan and sensor."""
    starts: np.ndarray
    """Each scan's first node, and then the end of the last scan's. The priors' nodes are the graph's last."""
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
    looks: np.ndarray
    """This and the next: see `recognising.py`."""
    tags: np.ndarray
    trust: np.ndarray
    """By sensor: TRUST records."""
    recognises: bool
    """Whether there are embeddings or tags."""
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
    sighted: bool
    """Whether any scan is of sightings."""
    attributed: bool
    """Whether any detection or prior has more than a place in the plane."""
    flows: bool
    """Whether any scan has a flow."""
    thresholds: Record


@inline
def in_track(node: Record) -> bool:
    return FREE < node.status < SPENT


@inline
def is_frozen(node: Record) -> bool:
    return node.status > OPEN


@inline
def has_range(graph: TrackGraph, scan: int) -> bool:
    """Whether a track may start with a detection of the scan."""
    return graph.scans[scan].measures != BEARING


@inline
def link(nodes: np.ndarray, first: int, second: int) -> None:
    """Make `second` follow `first`. Either may be NONE."""
    if first != NONE:
        nodes[first].after, nodes[first].status = second, max(nodes[first].status, OPEN)
        outdate_backward(nodes, first)
    if second != NONE:
        nodes[second].before, nodes[second].status = first, max(nodes[second].status, OPEN)
        nodes[second].has_forward = nodes[second].has_mode = False


@inline
def cut_after(nodes: np.ndarray, node: int) -> None:
    if nodes[node].after != NONE:
        link(nodes, NONE, nodes[node].after)
        link(nodes, node, NONE)


@inline
def release(node: Record) -> None:
    """Make a detection clutter again. The links that lead to it are the caller's to undo."""
    node.before, node.after, node.status, node.has_backward = NONE, NONE, FREE, False


@inline
def release_back_to(nodes: np.ndarray, last: int, kept: int) -> None:
    """Release a track's detections after node `kept`; with NONE, all of them."""
    while last != kept:
        node, last = nodes[last], nodes[last].before
        release(node)


@inline
def outdate_backward(nodes: np.ndarray, node: int) -> None:
    """After a change at a node. If its backward record is out of date, so are those of all before it."""
    while node != NONE and nodes[node].has_backward:
        nodes[node].has_backward, node = False, nodes[node].before


@inline
def prefetch_detection(graph: TrackGraph, node: int) -> None:
    """What filtering it will need."""
    prefetch(graph.likelihoods[node])
    prefetch(graph.forward[node])
    if graph.attributed:
        prefetch(graph.detections[node])
